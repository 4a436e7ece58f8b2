"""A world's pending decision, as the objects that users and policies read."""

from datetime import datetime, timedelta

import numpy as np

from satenv.engine.ephemeris import Geometry
from satenv.engine.world import World
from satenv.jit import bits
from satenv.jit.kernels import F2
from satenv.scenario.mission import Mission
from satenv.tasks.objective import CoverageObjective, MseObjective, Objective, RobustObjective
from satenv.tasks.oracle import Tasks
from satenv.tasks.problem import Problem, Scene
from satenv.tasks.weather.mse import Looks

_OBJECTIVES = {"mse": MseObjective, "coverage": CoverageObjective, "robust": RobustObjective}


def live_objective(world: World, frame: Geometry, mission: Mission) -> Objective:
    """The built-in objective over the world's own arrays."""
    return _OBJECTIVES[str(mission.scenario.objective)](world.oracle_at(frame).tasks)


def copy_of(problem: Problem) -> Problem:
    """A problem that shares only what never changes: footprints, or the user's set function."""
    objective = problem.objective
    if isinstance(objective, Objective):
        looks, footprints, available, totals = objective.tasks
        looks = Looks._make([array.copy() for array in looks])
        objective = type(objective)(Tasks(looks, footprints, available.copy(), totals.copy()))
    costs, available = problem.costs.copy(), problem.available.copy()
    return Problem(objective, costs, available, problem.budget, problem.threshold)


def time_of(world: World, mission: Mission) -> datetime:
    return mission.start + timedelta(seconds=world.status["tick"].item() * mission.scenario.step_s)


def positions_km_of(world: World, frame: Geometry) -> F2:
    """(N, 3), with a satellite that has failed at the Earth's centre."""
    failed = world.operations.failed
    return np.where(failed[:, None], 0.0, frame.positions_km[:, : len(failed)].T)


def scene_of(world: World, frame: Geometry, mission: Mission) -> Scene:
    return Scene(
        time=time_of(world, mission),
        positions_km=positions_km_of(world, frame),
        available=world.operations.available.copy(),
        visible=bits.unpack(world.looks.visible, mission.satellites).T,
        estimate=world.weather.estimate.copy(),
        prior=world.weather.covariance.copy(),
        weights=world.looks.weight.copy(),
    )
