"""The compiled entry points, for a batch of E pinned worlds. One environment is a batch of one."""

import numpy as np
from numpy.typing import NDArray

from satenv.engine import actions, stepping
from satenv.engine.ephemeris import Geometry
from satenv.engine.observations import Row
from satenv.engine.world import World
from satenv.jit.intrinsics import prefetch
from satenv.jit.kernels import F2, I1, kernel
from satenv.jit.pinning import pinned_at

READY, NEEDS_GEOMETRY, FINISHED, BAD_ACTION = range(4)
SKIP = 0  # in place of a world's address


@kernel
def check(addresses: I1, directory: I1, action_rows: F2) -> tuple[int, int]:
    """READY, or the first obstacle to a step and the index of the world that it is in."""
    for e in range(len(addresses)):
        if addresses[e] != SKIP:
            world = pinned_at(addresses[e], World)
            status = world.status[0]
            if status["step"] >= world.rules.horizon:
                return FINISHED, e
            if directory[status["tick"]] == 0 or directory[status["tick"] + 1] == 0:
                return NEEDS_GEOMETRY, e
            if status["begun"] and actions.validate(
                world.tasking, world.operations.available, action_rows[e]
            ):
                return BAD_ACTION, e
    return READY, 0


@kernel
def step(
    addresses: I1,
    directory: I1,
    action_rows: F2,
    rows: Row,
    outcomes: NDArray[np.void],
    selected: NDArray[np.bool_],
    utilities: F2,
) -> tuple[int, int]:
    """Step every world, or none if `check` finds an obstacle. Returns what `check` does."""
    verdict = check(addresses, directory, action_rows)
    if verdict[0] == READY:
        for e in range(len(addresses)):
            if addresses[e] != SKIP:
                world = pinned_at(addresses[e], World)
                if e + 1 < len(addresses) and addresses[e + 1] != SKIP:
                    _warm(pinned_at(addresses[e + 1], World))
                    prefetch(action_rows[e + 1])
                prefetch(rows[e])
                tick = world.status[0]["tick"]
                frames = (
                    pinned_at(directory[tick], Geometry),
                    pinned_at(directory[tick + 1], Geometry),
                )
                out = rows[e], outcomes[e], selected[e], utilities[e]
                stepping.step(world, world, frames, action_rows[e], out)
    return verdict


@kernel
def _warm(world: World) -> None:
    """Fetch a world's state ahead of its step. A large batch does not fit in the cache."""
    weather, tasking, operations = world.weather, world.tasking, world.operations
    for array in (weather.truth, weather.estimate, world.sites.normals):
        prefetch(array)
    for values in (tasking.costs, operations.base_weight, operations.weight):
        prefetch(values)
    for flags in (tasking.selected, operations.available, operations.failed):
        prefetch(flags)
    prefetch(tasking.by_cost[:64])
    prefetch(weather.covariance)
    prefetch(world.sites.directions)
    prefetch(world.looks.visible)
