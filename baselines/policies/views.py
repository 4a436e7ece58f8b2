"""How a policy reads its environment, whether that is single, a batch, or in other processes."""

from collections.abc import Sequence
from typing import Any

import gymnasium
from gymnasium.error import ResetNeeded

from satenv import InputError, Problem, Scene
from satenv.agile import SatSelectAgileEnv
from satenv.engine import Observation, Outlook, View
from satenv.scenario import Scenario
from satenv.tasks.field import FieldOutlook
from satenv.tasks.imaging import OrderBook


def read(env: Any, name: str) -> Sequence[Any]:
    """An attribute of each environment in a single, Gymnasium vector or Stable-Baselines3 one."""
    inner: Any = getattr(env, "unwrapped", None)
    if isinstance(inner, View | SatSelectAgileEnv):
        return [getattr(inner, name)]
    try:
        return (inner if isinstance(env, gymnasium.vector.VectorEnv) else env).get_attr(name)
    except (InputError, ResetNeeded):  # these may be AttributeErrors too, and name their cause
        raise
    except AttributeError:
        raise InputError(
            f"{env!r:.80} is not a satenv environment. Make one with gym.make('SatSelect-v0')."
        ) from None


def view_of(env: Any) -> View:
    """The single satenv environment under any wrappers, whose steps are selections."""
    if isinstance(getattr(env, "unwrapped", None), SatSelectAgileEnv):
        raise InputError(
            "This is for selections, and a step of SatSelectAgile-v0 is one satellite's choice. "
            "Use baselines.bounds.episode_bound(env) for its bound, and baselines.verify(env) to "
            "check its schedule."
        )
    if not isinstance(getattr(env, "unwrapped", None), View):
        raise InputError(f"{env!r:.80} is not a single satenv environment. Make one with gym.make.")
    return env.unwrapped


class PolicyView:
    """What any agent may know of one environment, as a policy's `view` shows it during `select`.

    Each attribute means what it does on `env.unwrapped`.

    Args:
        env: A single or a vector environment, with any wrappers.

    Example:
        >>> import baselines
        >>> class EvenSpender(baselines.tasks.Policy):
        ...     def select(self, problem, observation):
        ...         outlook = self.view.outlook()
        ...         budget = outlook.total_budget / len(outlook.working)
        ...         return baselines.mrg(problem.objective, problem.costs, budget)
        >>> results = baselines.evaluate("SatSelect-v0", [EvenSpender], 1, total_budget=500)
        >>> 4 < results.summary[0]["cost"] <= 5
        True
    """

    def __init__(self, env: Any) -> None:
        self._env = env
        self._local_views = _local_views(env)
        self.index = 0  # of the environment in its batch

    def attribute(self, name: str) -> Any:
        """Any attribute by its name, such as one that a task of your own offers."""
        if self._local_views:
            return getattr(self._local_views[self.index], name)
        return read(self._env, name)[self.index]

    @property
    def scenario(self) -> Scenario:
        scenario: Scenario = self.attribute("scenario")
        return scenario

    @property
    def live_problem(self) -> Problem:
        problem: Problem = self.attribute("live_problem")
        return problem

    @property
    def observation(self) -> Observation:
        observation: Observation = self.attribute("observation")
        return observation

    @property
    def flat_observation(self) -> Observation:
        observation: Observation = self.attribute("flat_observation")
        return observation

    @property
    def scene(self) -> Scene:
        scene: Scene = self.attribute("scene")
        return scene

    @property
    def order_book(self) -> OrderBook:
        book: OrderBook = self.attribute("order_book")
        return book

    @property
    def step(self) -> int:
        """How many steps of the episode are complete."""
        return int(self.attribute("decision").clock["step"].item())

    def outlook(self, *, steps: int | None = None) -> Outlook:
        outlook: Outlook = self.attribute("outlook")(steps=steps)
        return outlook

    def field_outlook(self) -> FieldOutlook:
        outlook: FieldOutlook = self.attribute("field_outlook")()
        return outlook


def _local_views(env: Any) -> Sequence[Any]:
    """Those of a single environment or a native batch. Other batches are asked by `get_attr`."""
    inner = getattr(env, "unwrapped", None)
    if isinstance(inner, View | SatSelectAgileEnv):
        return [inner]
    batch = getattr(inner, "native", inner)
    return getattr(batch, "views", ())
