"""What can be read from one world of a simulation, all for the decision now pending."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from satenv.engine import actions
from satenv.engine.arguments import KEYWORDS, refuse_keyword
from satenv.engine.guard import Guard
from satenv.engine.observations import Observation
from satenv.engine.outlook import Outlook, outlook_of
from satenv.engine.settings import Settings
from satenv.engine.simulation import ENGINE_INFO, Simulation
from satenv.engine.stepping import OUTCOME
from satenv.errors import AttributeNotOffered, checked_count
from satenv.inputs.ground.targets import Targets
from satenv.jit import B1, F2
from satenv.scenario import Scenario
from satenv.tasks import TASKS, Decision, Geometry, Objective, Problem, Scene, Task
from satenv.tasks.base.task import positions_km_of
from satenv.tasks.registry import for_each_task

_EMPTY_OUTCOME: Any = np.zeros(1, OUTCOME).item()


def interval_ended(info: Mapping[str, Any]) -> bool:
    """Whether a call of `step` completed a step of time, and was not just one pick of it.

    Args:
        info: The info of that call, with or without `steady_info`.

    Returns:
        False after a pick that does not commit in sequential mode, and otherwise True.

    Example:
        >>> import gymnasium as gym
        >>> import satenv
        >>> env = gym.make("SatSelect-v0", action_mode="sequential")
        >>> _ = env.reset(seed=0)
        >>> [satenv.interval_ended(env.step(action)[4]) for action in (0, 1, 240)]
        [False, False, True]
    """
    return bool(info.get("committed", "selected" in info or "decided_s" in info))


def _with_dtype(value: Any) -> Any:
    """With a dtype, which TorchRL needs. Gymnasium would batch an `np.bool_` as an object."""
    array = np.asarray(value)
    return array if array.ndim or array.dtype == bool else array[()]


class View:
    """What can be read from an environment at its current step.

    `env.unwrapped` is one of these, and a vector environment has one for each of its own. Each
    keyword that `randomize` takes is an attribute too, and a value that is given to it holds from
    the next reset on.
    """

    def __init__(self, simulation: Simulation, index: int) -> None:
        self.simulation = simulation
        self.index = index
        self.constellation = simulation.mission.constellation
        self.info_names = (*ENGINE_INFO, *self.task.info)
        columns = simulation.info_columns.items()
        self._info_numbers = [(name, column) for name, column in columns if isinstance(column, int)]
        self._info_arrays = [
            (name, column) for name, column in columns if isinstance(column, slice)
        ]
        self._live: Problem | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        if name in KEYWORDS and name != "constellation" and not hasattr(type(self), name):
            refuse_keyword(name)
        super().__setattr__(name, value)

    def settings_with(self, name: str, value: Any) -> Settings:
        """This world's settings with one more keyword, which is checked but not yet set."""
        scenario = self.simulation.mission.scenario
        if name not in scenario.all_variable_keywords:
            refuse_keyword(name)
        self.simulation.guard.refuse_setting(name)
        return self.simulation.settings[self.index].with_value(scenario, name, value)

    def __getstate__(self) -> dict[str, Any]:
        self.simulation.guard.note_copy()
        return vars(self) | {"_live": None}

    @property
    def scenario(self) -> Scenario:
        """The keywords of this episode, as `randomize`, attributes and `reset` have varied them."""
        return self.simulation.missions[self.index].scenario

    @property
    def task(self) -> Task:
        return self.simulation.missions[self.index].task

    @property
    def observation(self) -> Observation:
        """The latest observation."""
        simulation = self.simulation
        if simulation.sets:
            return simulation.sets.named(simulation.agent_rows[self.index])
        row = simulation.rows[self.index]
        return {name: row[part] for name, part in simulation.layout.items()}

    @property
    def flat_observation(self) -> Observation:
        """The latest observation in the flat form, whichever form the agent gets."""
        row = self.simulation.rows[self.index]
        return {name: row[part] for name, part in self.simulation.layout.items()}

    def is_latest(self, observation: Any) -> bool:
        """Whether this is the very flat observation that a single environment gave last."""
        try:
            gain = observation["gain"]
            return gain.ndim == 1 and gain.base is self.simulation.rows
        except (AttributeError, IndexError, KeyError, TypeError):
            return False

    @property
    def flat_sizes(self) -> dict[str, int]:
        """The length of each array of the flat observation, which is known before a reset."""
        return {name: part.stop - part.start for name, part in self.simulation.layout.items()}

    @property
    def latest_reward(self) -> float:
        """The reward of the latest call of `step`, before any wrapper has changed it."""
        return float(self.simulation.outcomes["reward"][self.index])

    @property
    def guard(self) -> Guard:
        """What keeps a policy that is being scored from stepping this environment, or peeking."""
        return self.simulation.guard

    @property
    def problem(self) -> Problem:
        """The current decision as a `satenv.Problem`, which stays valid after later steps."""
        live = self.live_problem
        f = live.objective
        if isinstance(f, Objective):
            f = f.snapshot()
        return Problem(f, live.costs.copy(), live.available.copy(), live.budget, live.threshold)

    @property
    def live_problem(self) -> Problem:
        """The same with nothing copied: not to be changed, and valid only until the next step."""
        world = self.simulation.world(self.index)
        mission = self.simulation.missions[self.index]
        budget = mission.scenario.budget
        problem = self._live  # still valid if it is of this world, and the task keeps its arrays
        if not (problem and problem.costs is world.tasking.costs and mission.task.keeps_arrays):
            objective = mission.task.objective(*self._pending())
            problem = Problem(objective, world.tasking.costs, world.decision.available, budget)
            self._live = problem
        if budget is None:
            problem.threshold = world.status["threshold"].item()
        elif mission.scenario.total_budget is not None:
            problem.budget = world.tasking.budget_state["budget"].item()
        return problem

    @property
    def decision(self) -> Decision:
        """The engine's arrays, as the task sees them."""
        return self.simulation.world(self.index).decision

    @property
    def task_state(self) -> Any:
        """The task's own state. It holds the truth, so no policy may read it."""
        self.simulation.guard.refuse_truth("task_state")
        return self._state

    @property
    def scene(self) -> Scene:
        """The current geometry and belief, as a `satenv.Scene`."""
        return self.task.scene(*self._pending())

    @property
    def positions_km(self) -> F2:
        """The Earth-fixed positions (N, 3); zero for a satellite that has decayed or run away."""
        return positions_km_of(self.decision, self.simulation.geometry(self.index))

    @property
    def time(self) -> datetime:
        """The time, in UTC."""
        return self.task.setting.time_of(self.decision)

    @property
    def targets(self) -> Targets:
        """The targets of this episode, as `satenv.load_targets` gives them.

        On imaging they include requests that have not arrived. In a suite, those keep their index,
        but have no name or window, and zeros for their place and value.
        """
        if self.simulation.guard.hides:
            return self.task.known_targets(self._state, self.decision)
        return self.task.present_targets(self._state, self.decision)

    def outlook(self, hindsight: bool = False, *, steps: int | None = None) -> Outlook:
        """What will limit the selections of the steps that are left. It works on every id.

        Args:
            hindsight: Whether to include the outages that have not begun. A suite forbids it.
            steps: The most steps to cover, which saves time in a long episode. `total_budget` is
                still all that is left.

        Returns:
            An `Outlook`.
        """
        if hindsight:
            self.simulation.guard.refuse_truth("hindsight")
        if steps is not None:
            steps = checked_count(steps, "steps", 1)
        return outlook_of(self.simulation, self.index, hindsight, steps)

    @property
    def features(self) -> dict[str, tuple[str, ...]]:
        """With `observation="sets"`, the names of the columns of `satellites`, `targets` and
        `overall`.

        They depend on the keywords, so look them up here. A column that is named after an array of
        the flat observation has its values, and numbered ones such as `gain_0` or `coming_gain_0`
        are one for each task or step. `x`, `y` and `z` are a satellite's `position`, or a target's
        `target_position`. These are the others.

        Of `satellites` and `overall`:

        - `velocity_x`, `velocity_y`, `velocity_z`: the Earth-fixed velocity, divided by 12 km/s.
        - `sunlit`: 1 outside the Earth's shadow.
        - `outage_left`: the steps left of an outage, this one included, over `outage_steps`.
        - `edges_cut`: 1 if some edges did not fit into `max_edges`.
        """
        if self.simulation.sets is None:
            raise AttributeNotOffered(
                'features names the columns of observation="sets". Give that keyword.'
            )
        return dict(self.simulation.sets.features)

    def action_masks(self) -> B1:
        """The valid actions, in the form that sb3-contrib's MaskablePPO takes."""
        world = self.simulation.world(self.index)
        return actions.action_masks(world.tasking, world.decision.available)

    def info_of(self, outcome: tuple[Any, ...]) -> dict[str, Any]:
        """The info of the interval just completed, given its outcome as a tuple."""
        simulation = self.simulation
        e = self.index
        _reward, _step, _committed, cost, value, feasible, dropped = outcome
        info = {"cost": cost, "value": value, "feasible": feasible, "dropped": dropped}
        for name, column in self._info_numbers:
            info[name] = simulation.infos.item(e, column)
        info["selected"] = simulation.selected[e].copy()
        for name, part in self._info_arrays:
            info[name] = simulation.infos[e, part].copy()
        if simulation.mission.scenario.steady_info:
            info["committed"] = True
            return {name: _with_dtype(value) for name, value in info.items()}
        return info

    def idle_info(self) -> dict[str, Any]:
        """The info when no interval has ended: empty, or with `steady_info` all zeros."""
        if not self.scenario.steady_info:
            return {}
        info = self.info_of(_EMPTY_OUTCOME)
        return {
            name: np.zeros_like(value) if isinstance(value, np.ndarray) else type(value)()
            for name, value in info.items()
        }

    @property
    def _state(self) -> Any:
        return self.simulation.state(self.index)

    def _pending(self) -> tuple[Any, Decision, Geometry]:
        return self._state, self.decision, self.simulation.geometry(self.index)


def _add_offered_attributes(task: type[Task]) -> None:
    """Give every view the attributes that a task offers."""

    def read(name: str, view: View) -> Any:
        if name not in view.task.offers:
            cure = f"Use {next(iter(task.presets))}." if task.presets else "Use that."
            raise AttributeNotOffered(f"Only the objective {task.name!r} has {name}. {cure}")
        return getattr(view.task, name)(view._state, view.decision)

    for name in task.offers:
        setattr(View, name, property(partial(read, name), doc=getattr(task, name).__doc__))


def _add_variable_keywords(task: type[Task]) -> None:
    """Give every view an attribute for each keyword that can change between a task's episodes."""

    def read(name: str, view: View) -> Any:
        if name not in view.scenario.all_variable_keywords:
            raise AttributeNotOffered(f"The objective {view.task.name!r} has no keyword {name}.")
        settings = view.simulation.settings[view.index]
        return settings.values[name] if name in settings.pending else view.scenario.values()[name]

    def write(name: str, view: View, value: Any) -> None:
        view.simulation.settings[view.index] = view.settings_with(name, value)

    for name in Scenario.variable_keywords + task.Keywords.variable_keywords:
        if not hasattr(View, name):
            doc = f"The keyword `{name}` of this episode, or what it has been set to since."
            setattr(View, name, property(partial(read, name), partial(write, name), doc=doc))


_COMMON_FEATURES_HELP = inspect.cleandoc(View.features.__doc__ or "")


def _document_columns(_: type[Task]) -> None:
    """End the docstring of `View.features` with what each task says of its own columns."""
    helps = [inspect.cleandoc(task.columns_help) for task in TASKS.values() if task.columns_help]
    distinct_helps = dict.fromkeys(helps)  # a task may inherit its columns
    View.features.__doc__ = "\n\n".join([_COMMON_FEATURES_HELP, *distinct_helps])


for_each_task(_add_offered_attributes)
for_each_task(_add_variable_keywords)
for_each_task(_document_columns)
