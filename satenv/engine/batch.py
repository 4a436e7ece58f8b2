"""The compiled entry points, for a batch of E pinned worlds. One environment is a batch of one.

A row of `addresses` (E, 2) holds the address of a world and that of its task's state.
`directory` holds the address of each tick's geometry, or 0 where that is not loaded.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satenv.engine import actions, stepping
from satenv.engine.world import World
from satenv.jit import F2, I1, Pinned, kernel, pinned_at, prefetch
from satenv.tasks import Geometry, Row

READY, NEEDS_GEOMETRY, FINISHED, BAD_ACTION = range(4)
WORLD, STATE = range(2)  # the columns of `addresses`
SKIP = 0  # in place of a world's address
_PREFETCHED_RANKS = 64  # how many of `by_cost`, from the cheapest, are fetched ahead


@kernel
def check(addresses: NDArray[np.int64], directory: I1, action_rows: F2) -> tuple[int, int]:
    """READY, or the first obstacle to a step and the index of the world that it is in."""
    for e in range(len(addresses)):
        if addresses[e, WORLD] == SKIP:
            continue
        world = pinned_at(addresses[e, WORLD], World)
        clock = world.decision.clock[0]
        if clock["step"] >= world.rules.horizon:
            return FINISHED, e
        if directory[clock["tick"]] == 0 or directory[clock["tick"] + 1] == 0:
            return NEEDS_GEOMETRY, e
        if world.status[0]["begun"]:
            validity = actions.validate(world.tasking, world.decision.available, action_rows[e])
            if validity != actions.VALID:
                return BAD_ACTION, e
    return READY, 0


@kernel
def step(
    example_state: Pinned[Any],
    directory: I1,
    addresses: NDArray[np.int64],
    action_rows: F2,
    rows: Row,
    outcomes: NDArray[np.void],
    selected: NDArray[np.bool_],
    infos: F2,
) -> tuple[int, int]:
    """Step every world, or none if `check` finds an obstacle. Returns what `check` does.

    The kernel is compiled for the class of `example_state`, and so for one task alone.
    """
    verdict = check(addresses, directory, action_rows)
    if verdict[0] != READY:
        return verdict
    for e in range(len(addresses)):
        if addresses[e, WORLD] == SKIP:
            continue
        world = pinned_at(addresses[e, WORLD], World)
        state = pinned_at(addresses[e, STATE], example_state)
        if e + 1 < len(addresses) and addresses[e + 1, WORLD] != SKIP:
            _prefetch_world(pinned_at(addresses[e + 1, WORLD], World))
            pinned_at(addresses[e + 1, STATE], example_state).prefetch()
            prefetch(action_rows[e + 1])
        prefetch(rows[e])
        tick = world.decision.clock[0]["tick"]
        geometries = pinned_at(directory[tick], Geometry), pinned_at(directory[tick + 1], Geometry)
        out = rows[e], outcomes[e], selected[e], infos[e]
        stepping.step(world, state, geometries, action_rows[e], out)
    return verdict


@kernel
def _prefetch_world(world: World) -> None:
    """Fetch a world's state ahead of its step. A large batch does not fit in the cache."""
    decision = world.decision
    for flags in (decision.selected, decision.available, decision.failed, world.fleet.working):
        prefetch(flags)
    prefetch(world.tasking.costs)
    prefetch(world.tasking.by_cost[:_PREFETCHED_RANKS])
