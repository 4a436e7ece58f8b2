"""What can be read from one world of a simulation, all for the decision now pending."""

import warnings
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from satenv.engine import actions, snapshots
from satenv.engine.observations import Observation
from satenv.engine.simulation import Simulation
from satenv.errors import InputWarning
from satenv.inputs.ground.targets import Targets
from satenv.jit.kernels import B1, F2
from satenv.tasks.problem import Problem, Scene


class IgnoredOptions:
    """Warns once that `reset` has no use for options. Wrappers pass theirs, so it is no error."""

    _warned_of_options = False

    def _ignore_options(self, options: Any, *known: str) -> None:
        names = options if isinstance(options, Mapping) else [options] * (options is not None)
        unused = [name for name in names if not (isinstance(name, str) and name in known)]
        if unused and not self._warned_of_options:
            self._warned_of_options = True
            warnings.warn(
                f"reset() ignores the options {unused!r:.80}. Give keywords to gym.make instead.",
                InputWarning,
                stacklevel=3,
            )


class View:
    """`env.unwrapped` is one of these, and a vector environment has one for each of its worlds."""

    def __init__(self, simulation: Simulation, index: int) -> None:
        self.simulation, self.index = simulation, index
        self.scenario = simulation.mission.scenario
        self.constellation = simulation.mission.constellation
        self._live: Problem | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_live": None}

    @property
    def observation(self) -> Observation:
        """The latest observation."""
        row = self.simulation.rows[self.index]
        return {name: row[at] for name, at in self.simulation.layout.items()}

    @property
    def problem(self) -> Problem:
        """The decision as an optimisation problem, valid for good."""
        return snapshots.copy_of(self.live_problem)

    @property
    def live_problem(self) -> Problem:
        """The same with nothing copied: not to be changed, and valid only until the next step."""
        simulation, budget, problem = self.simulation, self.scenario.budget, self._live
        world, objective = simulation.world(self.index), simulation.own_objective(self.index)
        if objective is not None or problem is None or simulation.mission.grid is not None:
            if objective is None:
                frame = simulation.frame(self.index)
                objective = snapshots.live_objective(world, frame, simulation.mission)
            problem = Problem(objective, world.tasking.costs, world.operations.available, budget)
            self._live = problem
        if budget is None:
            problem.threshold = world.status["threshold"].item()
        return problem

    @property
    def scene(self) -> Scene:
        """The geometry and the belief."""
        simulation, index = self.simulation, self.index
        return snapshots.scene_of(
            simulation.world(index), simulation.frame(index), simulation.mission
        )

    @property
    def positions_km(self) -> F2:
        """The Earth-fixed positions (N, 3); zero for a satellite that has decayed or run away."""
        simulation, index = self.simulation, self.index
        return snapshots.positions_km_of(simulation.world(index), simulation.frame(index))

    @property
    def time(self) -> datetime:
        """The time, in UTC."""
        return snapshots.time_of(self.simulation.world(self.index), self.simulation.mission)

    @property
    def targets(self) -> Targets:
        """The targets of this episode."""
        key = self.simulation.world(self.index).status["key"].item()
        return self.simulation.mission.targets(key)

    def action_masks(self) -> B1:
        """The valid actions, in the form that sb3-contrib's MaskablePPO takes."""
        world = self.simulation.world(self.index)
        return actions.action_masks(world.tasking, world.operations.available)
