"""The observation: named float32 arrays within [-1, 1], which kernels write into one row.

The engine's arrays come first in the row, and the task's after them.
"""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from satenv.engine.world import World
from satenv.jit import F1, F2, inlined, kernel
from satenv.scenario import Mission
from satenv.tasks import Feature, Geometry, Row, logarithmic, unit, utility, worst
from satenv.tolerances import VALUE_SLACK

Observation = dict[str, Any]

_BELOW_ONE = 1 - 2.0**-24  # in single precision too
_OVERALL = ("remaining", "room", "potential", "time")


def features_of(mission: Mission) -> dict[str, Feature]:
    """All the arrays, in the order of the row."""
    n, k = mission.satellites, mission.task.functions
    each, overall = Feature(n, of="satellites"), Feature(1, of="overall")
    features = dict.fromkeys(("cost", "available", "selected", "charge"), each)
    features["position"] = Feature(3 * n, -1.0, "satellites")
    features |= {"gain": Feature(k * n, of="satellites"), "utility": Feature(k, of="overall")}
    features |= dict.fromkeys(_OVERALL, overall)
    if mission.scenario.storage is not None:
        features["storage"] = each
    if mission.scenario.total_budget is not None:
        features["total_remaining"] = overall
    return features | mission.task.features


def layout(mission: Mission) -> dict[str, slice]:
    """Where each array lies in the row. The overall figures and the matrix are listed last."""
    slices, end = {}, 0
    for name, feature in features_of(mission).items():
        slices[name], end = slice(end, end + feature.size), end + feature.size
    last = [name for name in (*_OVERALL, "visibility") if name in slices]
    return {name: slices[name] for name in [*(name for name in slices if name not in last), *last]}


def observation_space(mission: Mission) -> spaces.Space[Any]:
    features = features_of(mission).items()
    return spaces.Dict(
        {name: spaces.Box(low, 1.0, (size,), np.float32) for name, (size, low, _) in features}
    )


@kernel
def observe(world: World, geometry: Geometry, gains: F2, values: F1, totals: F1, row: Row) -> int:
    """Write the engine's arrays, given the oracle's, and return how many numbers those are."""
    k, n = len(values), len(world.tasking.costs)
    overall = 7 * n + k * n + k
    _show_satellites(world, geometry, row)
    show_tasks(gains, values, world.ceilings, row[7 * n : overall])
    _show_overall(world, values, totals, row[overall:])
    end, storage, tasking = overall + len(_OVERALL), world.fleet.storage, world.tasking
    if storage.use > 0:
        for j in range(n):
            row[end + j] = storage.level[j] / storage.capacity
        end += n
    if tasking.total_budget < math.inf:
        left = tasking.purse[0]["total_left"] - tasking.purse[0]["spent"]
        row[end] = left / tasking.total_budget if left > 0 else 0.0
        end += 1
    return end


@inlined
def _scaled(source: NDArray[np.generic], factor: float, out: Row) -> None:
    for i in range(len(source)):
        out[i] = source[i] * factor


@inlined
def _show_satellites(world: World, geometry: Geometry, row: Row) -> None:
    n, failed = len(world.tasking.costs), world.decision.failed
    _scaled(world.tasking.costs, 1 / world.rules.dearest, row)
    _scaled(world.decision.available, 1.0, row[n:])
    _scaled(world.tasking.selected, 1.0, row[2 * n :])
    if world.fleet.battery.use > 0:
        _scaled(world.fleet.battery.level, 1.0, row[3 * n :])
    else:
        row[3 * n : 4 * n] = 1.0
    factor = 1 / world.rules.farthest_km
    for axis in range(3):
        source, out = geometry.positions_km[axis], row[(4 + axis) * n :]
        for j in range(n):
            out[j] = source[j] * (0.0 if failed[j] else factor)


@kernel
def show_tasks(gains: F2, values: F1, ceilings: F1, row: Row) -> None:
    """`gain` and `utility`, which fill `row`, as shares of the `ceilings`."""
    k, n = len(values), len(row) // len(values) - 1
    for i in range(k):
        ceiling, source, out = ceilings[i], gains[i], row[i * n :]
        factor = 1 / ceiling if ceiling > 1e-300 else 0.0
        for j in range(n):
            out[j] = unit(max(source[j], 0.0) * factor)
        row[k * n + i] = unit(utility(values[i], ceiling))


@kernel
def show_progress(
    budget: float, spent: float, dearest: float, shortfall: float, everything: float, row: Row
) -> None:
    """`remaining` and `room`. The budget is infinite under a threshold."""
    if budget < math.inf:
        left = max(budget - spent, 0.0)
        row[0] = left / budget if budget > 0 else 0.0
        row[1] = min(left / (left + dearest), _BELOW_ONE)
    else:
        row[0] = unit(shortfall / everything) if shortfall > VALUE_SLACK * everything > 0 else 0.0
        row[1] = 1.0


@inlined
def _show_overall(world: World, values: F1, totals: F1, row: Row) -> None:
    purse, rules = world.tasking.purse[0], world.rules
    everything = worst(world.ceilings, totals)
    shortfall = world.status[0]["threshold"] - worst(values, totals)
    show_progress(purse["budget"], purse["spent"], rules.dearest, shortfall, everything, row)
    row[2] = logarithmic(everything)
    row[3] = world.decision.clock[0]["step"] / rules.horizon
