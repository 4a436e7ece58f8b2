"""Copies of a world's pending decision, which stay valid after it moves on."""

from datetime import datetime, timedelta

import numpy as np

from satenv import bits
from satenv.compiled import F2
from satenv.frames import Frame
from satenv.mission import Mission
from satenv.objectives.mse import Looks
from satenv.objectives.objective import CoverageObjective, MseObjective, Objective, RobustObjective
from satenv.objectives.oracle import Tasks
from satenv.objectives.problem import Scene
from satenv.world import World

_OBJECTIVES = {"mse": MseObjective, "coverage": CoverageObjective, "robust": RobustObjective}


def objective_of(world: World, frame: Frame, mission: Mission) -> Objective:
    visible, prior, weight, task, information = world.looks
    if mission.information is None:  # drawn again at each reset
        information = information.copy()
    looks = Looks(visible.copy(), prior.copy(), weight.copy(), task, information)
    tasks = Tasks(looks, frame.footprints, world.operations.available.copy(), world.totals.copy())
    return _OBJECTIVES[str(mission.scenario.objective)](tasks)


def time_of(world: World, mission: Mission) -> datetime:
    return mission.start + timedelta(seconds=world.status["tick"].item() * mission.scenario.step_s)


def positions_km_of(world: World, frame: Frame) -> F2:
    """(N, 3), with a satellite that has failed at the Earth's centre."""
    failed = world.operations.failed
    return np.where(failed[:, None], 0.0, frame.positions_km[:, : len(failed)].T)


def scene_of(world: World, frame: Frame, mission: Mission) -> Scene:
    return Scene(
        time=time_of(world, mission),
        positions_km=positions_km_of(world, frame),
        available=world.operations.available.copy(),
        visible=bits.unpack(world.looks.visible, mission.satellites).T,
        estimate=world.weather.estimate.copy(),
        prior=world.weather.covariance.copy(),
        weights=world.looks.weight.copy(),
    )
