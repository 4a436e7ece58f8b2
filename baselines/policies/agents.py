"""Trained agents as small JSON files, and the policies that run them with numpy alone."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from baselines.algorithms.greedy.loop import ask_all, pick, restart
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.runs import Run, Selection, limit_of
from baselines.documents import read_document, write_document
from baselines.policies.base import Policy
from baselines.policies.networks import NETWORKS, PICKER, PRICER, RECORDER
from baselines.tasks.batteries.priced_greedy import PricedGreedy, calls_for_prices
from baselines.tasks.batteries.wrapper import priced_selection
from baselines.tasks.imaging.features import Rows, calls_for_recording
from baselines.tasks.imaging.paced import Recording
from satenv import InputError, Problem
from satenv.engine import show_progress, show_tasks
from satenv.inputs import FilePath
from satenv.jit import F1, kernel
from satenv.scenario import Scenario
from satenv.tasks import Oracle, worst

SHIPPED = Path(__file__).parent / "shipped"


@dataclass(frozen=True)
class Agent:
    """A network's name, its weights, and a record of how they were trained."""

    network: str
    weights: dict[str, NDArray[np.float32]]
    training: dict[str, Any]

    def save(self, path: FilePath, **extra: Any) -> None:
        weights = {name: as_lists(array) for name, array in self.weights.items()}
        content = {"network": self.network, "training": self.training, "weights": weights}
        write_document(path, "agent", content | extra, indent=None)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        document = read_document(path, "agent", "network", "training", "weights")
        if str(document["network"]) not in NETWORKS:
            raise InputError(
                f"{path} uses the unknown network {document['network']!r}. Upgrade satenv."
            )
        shapes = NETWORKS[document["network"]].shapes()
        try:
            weights = {name: np.array(document["weights"][name], np.float32) for name in shapes}
            whole = all(w.shape == shapes[n] and np.isfinite(w).all() for n, w in weights.items())
        except (KeyError, TypeError, ValueError):
            whole = False
        if not whole:
            raise InputError(
                f"{path} is damaged: its weights do not fit its network. Train it again."
            )
        return cls(document["network"], weights, document["training"])

    def outputs(self, observation: dict[str, Any]) -> NDArray[np.float32]:
        """The logits of a picker, or the action of a pricer, for one observation."""
        batch = {name: array[None] for name, array in observation.items()}
        return NETWORKS[self.network].forward(np, self.weights, batch)[0, :-1]

    def policy(self, env: Any) -> Policy:
        return {PICKER: Picker, PRICER: Pricer, RECORDER: Recorder}[self.network](env, self)


def as_lists(array: NDArray[np.float32]) -> Any:
    """Single-precision numbers as nested lists, each with the fewest digits that restore it."""
    return array.astype(str).astype(float).tolist()


def shipped_file(scenario: Scenario) -> Path:
    """The shipped agent that was trained on the problem most like this one."""
    if scenario.budget is None:
        name = "coverage"
    elif scenario.task.worst_of_several:
        name = "robust"
    elif calls_for_recording(scenario):
        name = "imaging"
    else:
        name = "ops" if calls_for_prices(scenario) else "mse"
    return SHIPPED / f"{name}.json"


class Pricer(Policy):
    """An agent that sets prices and weights for greedy, as through `GreedyPrices`."""

    def __init__(self, env: Any, agent: Agent) -> None:
        super().__init__(env)
        self.agent, self.kind = agent, NETWORKS[agent.network].kind

    def attach(self, env: Any) -> None:
        super().attach(env)
        self._greedy = PricedGreedy(self.scenario)

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        action = self.agent.outputs(observation)
        return priced_selection(self._greedy, self.scenario, problem, observation, action)


class Recorder(Recording):
    """An agent whose one network says, for each satellite by itself, whether it records."""

    label = "This agent"

    def __init__(self, env: Any, agent: Agent) -> None:
        super().__init__(env)
        self.agent, self.kind = agent, NETWORKS[agent.network].kind

    def scores(self, terms: Rows) -> NDArray[Any]:
        return NETWORKS[RECORDER].forward(np, self.agent.weights, {"terms": terms})[:, 1]


class Picker(Policy):
    """An agent that picks every satellite itself, always its likeliest choice.

    It plays out sequential mode on the problem, so it can serve any action mode.
    """

    def __init__(self, env: Any, agent: Agent) -> None:
        super().__init__(env)
        self.agent, self.kind = agent, NETWORKS[agent.network].kind

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        run, satellites = self.run(problem), len(problem.costs)
        budget = math.inf if problem.budget is None else problem.budget
        limit, ceilings = limit_of(problem), self._ceilings(run, problem)
        dearest = _dearest(problem, observation)
        tasks, progress = (
            np.empty(len(ceilings) * (satellites + 1), np.float32),
            np.empty(2, np.float32),
        )
        seen = {name: observation[name] for name in ("cost", "available")}
        seen |= {"gain": tasks[: -len(ceilings)], "utility": tasks[-len(ceilings) :]}
        seen |= {"remaining": progress[:1], "room": progress[1:]}
        choice = -1
        while choice < satellites:
            run.call(_advance, choice, limit)
            oracle, spent = run.oracle, run.search.state["spent"].item()
            allowed = run.search.candidate & (spent + problem.costs <= limit)
            if not allowed.any():
                break
            show_tasks(oracle.gains, oracle.values, ceilings, tasks)
            value, everything = worst(oracle.values, oracle.totals), worst(ceilings, oracle.totals)
            show_progress(
                budget, spent, dearest, (problem.threshold or 0.0) - value, everything, progress
            )
            seen["selected"] = (run.ground & ~run.search.candidate).astype(np.float32)
            logits = self.agent.outputs(seen)
            choice = int(np.where(np.append(allowed, True), logits, -np.inf).argmax())
        return run.selection()

    def _ceilings(self, run: Run, problem: Problem) -> F1:
        """What the observation's gains are shares of, which may count uncharged satellites too."""
        ceilings, fraction = run.assess(run.ground), self.scenario.min_fraction
        if self.scenario.battery_use and len(ceilings) > 1:
            return run.oracle.totals
        if self.scenario.battery_use and fraction and problem.threshold:
            return np.array([problem.threshold / fraction])
        return ceilings


def _dearest(problem: Problem, observation: dict[str, Any]) -> float:
    """The cost that the observation shows as 1."""
    shown = float(observation["cost"].max())
    return float(problem.costs.max()) / shown if shown else 1.0


@kernel
def _advance(oracle: Oracle, search: Search, choice: int, limit: float) -> None:
    if choice < 0:
        restart(oracle, search)
    else:
        pick(oracle, search, choice)
    ask_all(oracle, search, limit)
