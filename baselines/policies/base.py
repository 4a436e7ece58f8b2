"""What every policy does: read its environment's problems, and speak its action mode."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from baselines.algorithms.runs import (
    Run,
    Seed,
    Selection,
    generator_of,
    limit_of,
    run_sharing_arrays,
)
from baselines.policies.memories import Memory, Moment
from baselines.policies.views import PolicyView, read
from satenv import InputError, Problem
from satenv.engine import View
from satenv.jit import F1
from satenv.scenario import Scenario

_Memory = TypeVar("_Memory")
# Enough to tell two states apart, of those that an observation has.
_IDENTITY_KEYS = ("cost", "gain", "estimate", "time", "satellites", "overall")
_FOR_SELECTIONS = (
    "This policy selects among satellites, and a step of SatSelectAgile-v0 is one satellite's "
    "choice. Use greedy, paced, planner, ground, ppo or random."
)
_FOR_AGILE = "This policy points agile satellites. Use it on SatSelectAgile-v0."


def as_action(indices: list[int], satellites: int, mode: str) -> NDArray[Any]:
    """A whole selection as a mask or as scores."""
    action = np.zeros(satellites, np.int8)
    action.put(indices, 1)
    return action if mode == "mask" else (2 * action - 1).astype(np.float32)


def suited_algorithm(scenario: Scenario) -> str:
    """The name of the paper's algorithm for a scenario's problems."""
    if scenario.budget is None:
        return "drg"
    return "wssa" if scenario.task.worst_of_several else "mrg"


class _Interval(NamedTuple):
    """A step of sequential mode whose selection has been made, and is given out pick by pick."""

    identity: bytes
    costs: F1
    limit: float


class Policy:
    """The base class of the built-in policies, which speaks every action mode.

    A subclass defines `select(problem, observation)`, which returns a `Selection`. It reads the
    environment through `self.view`, a `PolicyView`. What it carries from step to step belongs in
    `memory`.

    Args:
        env: The environment that the policy reads and acts on, single or vector.
        seed: The seed of `self.generator`.

    Example:
        >>> import baselines
        >>> class TopFive(baselines.tasks.Policy):
        ...     def select(self, problem, observation):
        ...         return baselines.top_k(problem.objective, problem.costs, budget=5)
        >>> baselines.evaluate("SatSelect-v0", [TopFive], episodes=1).summary[0]["cost"] <= 5
        True
    """

    kind = "algorithm"  # for tables
    learning = ""  # for tables: what decides in a learned policy, and how it was trained
    reads_look_ahead = False  # whether the keyword `lookahead` changes what it does
    is_for_agile_id = False  # or else for the ids whose steps are selections
    has_theorem = False  # whether each of its steps is promised the guarantee of a greedy run
    overspends = False  # whether it is meant to run with over_budget="allow"
    samples = False  # whether a second `predict` is to call `select` again, on a new memory
    plans_ahead = False  # whether `select` needs a step to be left in the episode

    def __init__(self, env: Any, *, seed: Seed = None) -> None:
        self.generator = generator_of(seed)
        self.attach(env)

    def attach(self, env: Any) -> None:
        """Read this environment from now on."""
        self.env = env
        self.scenario: Scenario = read(env, "scenario")[0]  # in `select`, that of the episode
        if self.is_for_agile_id == self.scenario.selects:
            raise InputError(_FOR_AGILE if self.is_for_agile_id else _FOR_SELECTIONS)
        self.evaluations = 0  # of the set function, over all decisions so far
        self.latest: dict[int, Selection] = {}  # by environment
        self.serving = 0  # the environment of a batch that `select` is deciding for
        self._kept: tuple[Problem, Run] | None = None
        self._memories: dict[int, Memory] = {}  # by environment
        self._in_select = False
        self._memory_in_use: Memory | None = None  # by the `select` that is running
        self._underway: dict[int, _Interval] = {}  # by environment
        self.view = self._served = PolicyView(env)  # a subclass may use the name `view` otherwise
        inner = getattr(env, "unwrapped", None)
        self._single = inner if isinstance(inner, View) else None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": None}

    def reseed(self, seed: int) -> None:
        """Sample from a stream of this seed that no environment uses."""
        self.generator = np.random.default_rng([seed, 1])

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        raise NotImplementedError

    def own(self, name: str) -> Any:
        """An attribute of the environment that `select` is serving. A method is called."""
        value = self._served.attribute(name)
        return value() if callable(value) else value

    def memory(self, begin: Callable[[], _Memory]) -> _Memory:
        """What `begin` gave earlier in this episode. It is asked again if a step was missed.

        A second `predict` on the same observation repeats the answer without calling `select`, so
        the memory moves on once in each step.
        """
        memory = self._memory_in_use
        if memory is None:
            moment = self._moment()
            memory = self._memories.get(self.serving)
            if memory is None or memory.value is None or not moment.is_after(memory.moment, 1):
                memory = self._memories[self.serving] = Memory(begin(), moment)
            memory.moment = moment
            memory.answer = None
            self._memory_in_use = memory if self._in_select else None
        value: _Memory = memory.value
        return value

    def run(self, problem: Problem) -> Run:
        """A run on the problem. A live problem that keeps its arrays keeps its run as well."""
        if self._kept is None or self._kept[0] is not problem:
            self._kept = problem, run_sharing_arrays(problem)
        self._kept[1].search.state["evaluations"] = 0
        return self._kept[1]

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """Choose the action for the environment's latest observation.

        Args:
            observation: That observation, unchanged, or a vector environment's batch of them.
            state: Returned as it is. This and the other arguments are there for Stable-Baselines3.
            episode_start: Ignored.
            deterministic: Ignored, since only the seed governs sampling.
            action_masks: Ignored.

        Returns:
            The action, or the batch of actions, and `state`.
        """
        if self._single is not None and self._single.is_latest(observation):
            return self._act(0, observation, None), state
        rows = self._split(observation)
        is_batch = np.ndim(observation.get("time", observation.get("overall"))) > 1
        underway = all(self._is_underway(e, row) for e, row in enumerate(rows))
        problems = [None] * len(rows) if underway else read(self.env, "live_problem")
        actions = [self._act(e, row, problems[e]) for e, row in enumerate(rows)]
        return (np.array(actions) if is_batch else actions[0]), state

    def _split(self, observation: Any) -> Sequence[dict[str, Any]]:
        """The environments' flat observations, once it is clear that their own were given."""
        rows = read(self.env, "observation")
        if not _is_batch_of(observation, rows):
            raise InputError(
                "This is not the latest observation of the policy's own environment. Build the "
                "policy on the environment that you step, and pass its observation unchanged."
            )
        return rows if self.scenario.observation == "flat" else read(self.env, "flat_observation")

    def _is_underway(self, e: int, observation: dict[str, Any]) -> bool:
        """Whether the picks so far belong to an interval that this policy has planned."""
        return (
            self.scenario.action_mode == "sequential"
            and observation["selected"].any()
            and e in self._underway
            and self._underway[e].identity == _identity_of_interval(observation)
        )

    def _act(self, e: int, observation: dict[str, Any], problem: Problem | None) -> Any:
        mode = self.scenario.action_mode
        picked = observation["selected"]
        if not self._is_underway(e, observation):
            self.serving = self._served.index = e
            if problem is None:
                problem = self._served.live_problem
            self.scenario = self._served.scenario
            if self.plans_ahead and _is_last(observation):
                self.latest[e] = Selection([], 0.0, 0.0, 0)
            elif e not in self._memories or self.samples or not self._has_answered(observation):
                self._select_anew(problem, observation)
            if mode != "sequential":
                return as_action(self.latest[e].indices, len(picked), mode)
            self._underway[e] = _Interval(
                _identity_of_interval(observation), problem.costs, limit_of(problem)
            )
        return self._next_pick(e, picked)

    def _next_pick(self, e: int, picked: NDArray[Any]) -> np.int64:
        """In sequential mode, the next satellite of the selection that fits, or else the commit."""
        _, costs, limit = self._underway[e]
        room = math.inf if self.overspends else limit - costs @ picked  # others may have picked too
        for j in self.latest[e].indices:
            if not picked[j] and costs[j] <= room:
                return np.int64(j)
        return np.int64(len(picked))

    def _select_anew(self, problem: Problem, observation: dict[str, Any]) -> None:
        """Run `select`. If it uses a memory, note what it answered."""
        self._in_select = True
        try:
            selection = self.latest[self.serving] = self.select(problem, observation)
            memory = self._memory_in_use
        finally:
            self._in_select = False
            self._memory_in_use = None
        self.evaluations += selection.evaluations
        if memory is not None:
            memory.note_answer(observation)

    def _has_answered(self, observation: dict[str, Any]) -> bool:
        """Whether `latest` already answers this decision."""
        return self._memories[self.serving].has_answered(self._moment(), observation)

    def _moment(self) -> Moment:
        key, step, _ = self._served.attribute("decision").clock.item()
        return Moment(key, step, self.scenario)


def _is_batch_of(observation: Any, rows: Sequence[dict[str, Any]]) -> bool:
    """Whether an observation holds these observations of single environments."""
    if not isinstance(observation, dict):
        return False
    return all(
        np.array_equal(np.ravel(observation.get(name, [])), np.ravel([row[name] for row in rows]))
        for name in _IDENTITY_KEYS
        if name in rows[0]
    )


def _is_last(observation: dict[str, Any]) -> bool:
    """Whether the episode is over. A vector environment asks for an action, and ignores it."""
    return bool(observation["time"][0] >= 1)


def _identity_of_interval(observation: dict[str, Any]) -> bytes:
    """What tells intervals apart, and stays the same during the picks of one."""
    return bytes(
        observation["time"].tobytes()
        + observation["potential"].tobytes()
        + observation["available"].tobytes()
        + observation.get("estimate", observation["cost"]).tobytes()
    )


class AgentPolicy(Policy):
    """A policy that runs the network of a trained `Agent`."""

    def __init__(self, env: Any, agent: Any) -> None:
        super().__init__(env)
        self.agent = agent
        self.kind = agent.architecture.kind
        self.learning = agent.learning
