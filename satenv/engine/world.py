"""The engine's state of one environment, as kernels see it. The task's state stands beside it."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.engine.actions import Tasking, new_tasking, set_costs
from satenv.engine.fleet import Fleet, new_fleet
from satenv.jit import F1, bits, record_array
from satenv.scenario import Mission
from satenv.tasks.base.state import CLOCK, Decision

STATUS = np.dtype(
    [
        ("begun", np.int64),  # 0 between `draw_episode` and the first observation
        ("threshold", np.float64),
        ("earned", np.float64),  # by the picks of this interval, in sequential mode
    ]
)


class Rules(NamedTuple):
    """The scenario's numbers."""

    horizon: int
    min_fraction: float  # 0 under a budget
    pays_picks: bool  # whether a pick in sequential mode earns at once
    normalised: bool  # whether each set function is divided by its full value
    largest_cost: float  # the scales of the observation
    farthest_km: float


class World(NamedTuple):
    """One environment."""

    rules: Rules
    status: Annotated[NDArray[np.void], record_array(STATUS)]  # (1,)
    decision: Decision  # shares the tasking's `selected`
    fleet: Fleet
    tasking: Tasking
    full_values: F1  # (K,) each set function's value with all the satellites it is measured against
    values: F1  # (K,) scratch


def new_world(mission: Mission, neighbour: World | None) -> World:
    """A blank world, for `draw_episode` and a first step to fill.

    It shares the scratch space of a neighbour, so that a batch stays in the processor's cache. The
    two must never step at the same time.
    """
    scenario = mission.scenario
    satellites = mission.satellites
    task = mission.task
    tasking = new_tasking(scenario, satellites)
    values = np.zeros(task.functions)
    if neighbour is not None:
        tasking = tasking._replace(heap=neighbour.tasking.heap)
        values = neighbour.values
    reward_is_error = task.reward_is_error and scenario.budget is not None
    return World(
        rules=Rules(
            horizon=scenario.horizon,
            min_fraction=scenario.min_fraction or 0.0,
            pays_picks=scenario.reward_shaping or not reward_is_error,
            normalised=task.worst_of_several,
            largest_cost=mission.dearest or 1.0,
            farthest_km=float(mission.setting.farthest_km.max()),
        ),
        status=np.zeros(1, STATUS),
        decision=Decision(
            clock=np.zeros(1, CLOCK),
            origin=np.zeros(1, np.int64),
            failed=np.zeros(satellites, bool),
            available=np.ones(satellites, bool),
            available_bits=np.zeros(bits.words_for(satellites), np.uint64),
            selected=tasking.selected,
        ),
        fleet=new_fleet(scenario, satellites),
        tasking=tasking,
        full_values=np.ones(task.functions),
        values=values,
    )


def draw_episode(world: World, mission: Mission, key: int) -> None:
    """Put in the costs and the start of the episode that a key fixes."""
    world.status[0] = 0, 0.0, 0.0  # not begun, with no threshold and nothing earned
    world.decision.clock[0] = key, 0, mission.first_tick(key)  # at step 0
    world.decision.origin[0] = key
    set_costs(world.tasking, mission.costs(key), distinct=mission.scenario.costs is None)
