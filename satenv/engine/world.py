"""The whole state of one environment, as kernels see it."""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from satenv.engine.actions import (
    ACTION_MODES,
    OVER_BUDGET,
    SEQUENTIAL,
    Tasking,
    new_tasking,
    set_costs,
)
from satenv.engine.ephemeris import Geometry
from satenv.engine.operations import Operations, new_operations
from satenv.geometry.geodesy import Sites, locate
from satenv.geometry.visibility import Sensor
from satenv.jit import bits
from satenv.jit.kernels import F1, F3, aligned_zeros
from satenv.jit.pinning import generic_methods
from satenv.scenario.mission import Mission
from satenv.tasks.oracle import Oracle, Tally, Tasks, new_tally, oracle_of
from satenv.tasks.weather import lorenz, ukf
from satenv.tasks.weather.instruments import mixed_information
from satenv.tasks.weather.mse import Looks

STATUS = np.dtype(
    [
        ("key", np.int64),  # fixes every draw of the episode
        ("begun", np.int64),  # 0 between `draw_episode` and the first observation
        ("step", np.int64),
        ("tick", np.int64),
        ("threshold", np.float64),
        ("earned", np.float64),  # by the picks of this interval, in sequential mode
    ]
)
Status = Annotated[NDArray[np.void], numba.from_dtype(STATUS)[::1]]

REWARD_VALUE, REWARD_MSE, REWARD_SQUARED_ERROR, REWARD_COST = range(4)


class Rules(NamedTuple):
    """The scenario's numbers."""

    horizon: int
    min_fraction: float  # 0 under a budget
    reward: int
    pays_picks: bool  # whether a pick in sequential mode earns at once
    normalised: bool  # whether each task is divided by what all satellites give it
    dearest: float  # the scales of the observation
    farthest_km: float


@generic_methods
class World(NamedTuple):
    """One environment. Its methods are the parts of a step that `HostedParts` can replace."""

    rules: Rules
    status: Status  # (1,)
    sensor: Sensor
    sites: Sites
    weather: lorenz.Weather
    operations: Operations
    tasking: Tasking
    looks: Looks  # shares the weather's covariance and the operations' weight
    tally: Tally
    totals: F1  # (K,)
    ceilings: F1  # (K,) each task's value with all the satellites that it is measured against

    def oracle_at(self, frame: Geometry) -> Oracle:
        tasks = Tasks(self.looks, frame.footprints, self.operations.available, self.totals)
        return oracle_of(tasks, self.tally)

    def pose(self, frame: Geometry) -> Oracle:
        """The oracle of a new decision."""
        return self.oracle_at(frame)

    def assimilate(self, information: F3) -> None:
        ukf.update(self.weather, information)

    def forecast(self) -> None:
        weather = self.weather
        lorenz.flow(weather.truth, weather.lanes, weather.substep, weather.substeps)
        ukf.predict(weather)


Parts = Any  # a `World`, or `HostedParts`


def new_world(mission: Mission) -> World:
    """A blank world, for `draw_episode` and a first `intervals.step` to fill."""
    scenario, satellites, targets = mission.scenario, mission.satellites, mission.target_count
    weather = lorenz.new_weather(targets, scenario.kappa * scenario.step_s, scenario.process_noise)
    operations = new_operations(scenario, satellites, targets)
    grid_words = 0 if mission.grid is None else len(mission.grid.inside)
    tally = new_tally(mission.task_count, satellites, targets, grid_words)
    return World(
        rules=Rules(
            horizon=scenario.horizon,
            min_fraction=scenario.min_fraction or 0.0,
            reward=_reward(mission),
            pays_picks=scenario.reward_shaping or _reward(mission) in (REWARD_VALUE, REWARD_COST),
            normalised=scenario.objective == "robust",
            dearest=mission.dearest or 1.0,
            farthest_km=float(mission.farthest_km.max()),
        ),
        status=np.zeros(1, STATUS),
        sensor=mission.sensor,
        sites=Sites(np.zeros((targets, 3)), np.zeros((targets, 3), np.float32)),
        weather=weather,
        operations=operations,
        tasking=new_tasking(
            satellites,
            scenario.budget,
            ACTION_MODES.index(scenario.action_mode),
            OVER_BUDGET.index(scenario.over_budget),
        ),
        looks=Looks(
            visible=np.zeros((targets, bits.words_for(satellites)), np.uint64),
            prior=weather.covariance,
            weight=operations.weight,
            task=mission.task_of_target,
            information=np.zeros((satellites, 3, 3))
            if mission.information is None
            else mission.information,
        ),
        tally=tally._replace(gains=aligned_zeros(tally.gains.shape)),
        totals=np.ones(mission.task_count),
        ceilings=np.ones(mission.task_count),
    )


def sharing_scratch(world: World, other: World) -> World:
    """A world that uses another's scratch space, so that a batch stays in the processor's cache.

    The two must never step at the same time.
    """
    weather = world.weather._replace(noise=other.weather.noise, lanes=other.weather.lanes)
    tasking = world.tasking._replace(heap=other.tasking.heap)
    tally = world.tally if tasking.mode == SEQUENTIAL else other.tally  # picks span several steps
    return world._replace(weather=weather, tasking=tasking, tally=tally)


def draw_episode(world: World, mission: Mission, key: int) -> None:
    """Put in the costs, targets, instruments and start of the episode that a key fixes."""
    world.status[0] = key, 0, 0, mission.first_tick(key), 0.0, 0.0
    set_costs(world.tasking, mission.costs(key), distinct=mission.scenario.costs is None)
    targets = mission.targets(key)
    locate(targets.latitude_deg, targets.longitude_deg, world.sites)
    world.operations.base_weight[:] = targets.weights
    if mission.information is None:
        noise = mission.scenario.measurement_noise
        world.looks.information[:] = mixed_information(key, noise, mission.satellites)


def _reward(mission: Mission) -> int:
    scenario = mission.scenario
    if scenario.budget is None:
        return REWARD_COST
    if scenario.objective != "mse":
        return REWARD_VALUE
    return REWARD_SQUARED_ERROR if scenario.reward == "squared_error" else REWARD_MSE
