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
from satenv.tasks.base.state import BELOW_ONE
from satenv.tolerances import TINY, VALUE_SLACK

Observation = dict[str, Any]

# Where each array begins in the row, in units of N. `position` has three of those.
_COST, _AVAILABLE, _SELECTED, _CHARGE, _POSITION = range(5)
_GAIN = _POSITION + 3
# The single figures that follow `gain` and `utility`.
_OVERALL = ("remaining", "room", "potential", "time")
_REMAINING, _ROOM, _POTENTIAL, _TIME = range(len(_OVERALL))


def features_of(mission: Mission) -> dict[str, Feature]:
    """All the arrays, in the order of the row."""
    satellites = mission.satellites
    functions = mission.task.functions
    per_satellite = Feature(satellites, of="satellites")
    single = Feature(1, of="overall")
    features = dict.fromkeys(("cost", "available", "selected", "charge"), per_satellite)
    features["position"] = Feature(3 * satellites, low=-1.0, of="satellites")
    features["gain"] = Feature(functions * satellites, of="satellites")
    features["utility"] = Feature(functions, of="overall")
    features |= dict.fromkeys(_OVERALL, single)
    if mission.scenario.storage is not None:
        features["storage"] = per_satellite
    if mission.scenario.total_budget is not None:
        features["total_remaining"] = single
    return features | mission.task.features


def layout(mission: Mission) -> dict[str, slice]:
    """Where each array lies in the row. The overall figures and the matrix are listed last."""
    slices = {}
    start = 0
    for name, feature in features_of(mission).items():
        slices[name] = slice(start, start + feature.size)
        start += feature.size
    for name in (*_OVERALL, "visibility"):
        if name in slices:
            slices[name] = slices.pop(name)
    return slices


def observation_space(mission: Mission) -> spaces.Space[Any]:
    boxes: dict[str, spaces.Space[Any]] = {
        name: spaces.Box(feature.low, 1.0, (feature.size,), np.float32)
        for name, feature in features_of(mission).items()
    }
    return spaces.Dict(boxes)


@kernel
def observe(world: World, geometry: Geometry, gains: F2, values: F1, totals: F1, row: Row) -> int:
    """Write the engine's arrays, given the oracle's, and return how many numbers those are."""
    tasking = world.tasking
    storage = world.fleet.storage
    functions = len(values)
    satellites = len(tasking.costs)
    overall_start = (_GAIN + functions) * satellites + functions
    _show_satellites(world, geometry, row)
    show_tasks(gains, values, world.full_values, row[_GAIN * satellites : overall_start])
    _show_overall(world, values, totals, row[overall_start:])
    end = overall_start + len(_OVERALL)
    if storage.use > 0:
        for j in range(satellites):
            row[end + j] = storage.level[j] / storage.capacity
        end += satellites
    if tasking.total_budget < math.inf:
        total_left = tasking.budget_state[0]["total_left"] - tasking.budget_state[0]["spent"]
        row[end] = total_left / tasking.total_budget if total_left > 0 else 0.0
        end += 1
    return end


@inlined
def _write_scaled(source: NDArray[np.generic], factor: float, out: Row) -> None:
    for i in range(len(source)):
        out[i] = source[i] * factor


@inlined
def _show_satellites(world: World, geometry: Geometry, row: Row) -> None:
    """`cost`, `available`, `selected`, `charge` and `position`."""
    satellites = len(world.tasking.costs)
    _write_scaled(world.tasking.costs, 1 / world.rules.largest_cost, row[_COST * satellites :])
    _write_scaled(world.decision.available, 1.0, row[_AVAILABLE * satellites :])
    _write_scaled(world.tasking.selected, 1.0, row[_SELECTED * satellites :])
    if world.fleet.battery.use > 0:
        _write_scaled(world.fleet.battery.level, 1.0, row[_CHARGE * satellites :])
    else:
        row[_CHARGE * satellites : _POSITION * satellites] = 1.0
    failed = world.decision.failed
    factor = 1 / world.rules.farthest_km
    for axis in range(3):
        coordinates_km = geometry.positions_km[axis]
        out = row[(_POSITION + axis) * satellites :]
        for j in range(satellites):
            out[j] = coordinates_km[j] * (0.0 if failed[j] else factor)


@kernel
def show_tasks(gains: F2, values: F1, full_values: F1, row: Row) -> None:
    """`gain` (K N) and `utility` (K), which fill `row`, as shares of the `full_values` (K,)."""
    functions = len(values)
    satellites = len(row) // functions - 1
    for i in range(functions):
        full_value = full_values[i]
        factor = 1 / full_value if full_value > TINY else 0.0
        function_gains = gains[i]
        out = row[i * satellites :]
        for j in range(satellites):
            out[j] = unit(max(function_gains[j], 0.0) * factor)
        row[functions * satellites + i] = unit(utility(values[i], full_value))


@kernel
def show_progress(
    budget: float, spent: float, largest_cost: float, shortfall: float, full_value: float, row: Row
) -> None:
    """`remaining` and `room`. The budget is infinite under a threshold."""
    if budget < math.inf:
        unspent = max(budget - spent, 0.0)
        row[_REMAINING] = unspent / budget if budget > 0 else 0.0
        row[_ROOM] = min(unspent / (unspent + largest_cost), BELOW_ONE)
    else:
        falls_short = shortfall > VALUE_SLACK * full_value > 0
        row[_REMAINING] = unit(shortfall / full_value) if falls_short else 0.0
        row[_ROOM] = 1.0


@inlined
def _show_overall(world: World, values: F1, totals: F1, row: Row) -> None:
    budget = world.tasking.budget_state[0]["budget"]
    spent = world.tasking.budget_state[0]["spent"]
    full_value = worst(world.full_values, totals)
    shortfall = world.status[0]["threshold"] - worst(values, totals)
    show_progress(budget, spent, world.rules.largest_cost, shortfall, full_value, row)
    row[_POTENTIAL] = logarithmic(full_value)
    row[_TIME] = world.decision.clock[0]["step"] / world.rules.horizon
