"""The observation: the belief, never the truth, as named float32 arrays within [-1, 1].

Kernels write all the arrays into one row, in the order of `layout`.
"""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from satenv.engine.ephemeris import Geometry
from satenv.engine.world import World
from satenv.jit import bits, matrices
from satenv.jit.intrinsics import count_bits
from satenv.jit.kernels import F1, F2, inlined, kernel
from satenv.scenario.mission import Mission
from satenv.tasks.oracle import utility, worst
from satenv.tolerances import VALUE_SLACK

Row = NDArray[np.float32]
Observation = dict[str, Row]

STATE_SCALE = 60.0  # the attractor lies within this distance of the origin
LOG_SCALE = 16.0  # variances are shown as log(1 + x) / LOG_SCALE
_BELOW_ONE = 1 - 2.0**-24  # in single precision too
_SIGNED = ("position", "target_position", "estimate")


def layout(mission: Mission) -> dict[str, slice]:
    """Where each array lies in the row."""
    n, t, k = mission.satellites, mission.target_count, mission.task_count
    sizes = {"cost": n, "available": n, "selected": n, "charge": n, "position": 3 * n}
    sizes |= {"gain": k * n, "utility": k}
    sizes |= {
        "target_position": 3 * t,
        "estimate": 3 * t,
        "uncertainty": t,
        "weight": t,
        "viewers": t,
    }
    sizes |= {"remaining": 1, "room": 1, "potential": 1, "time": 1}
    if mission.scenario.observe_visibility:
        sizes["visibility"] = n * t
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


def observation_space(slices: dict[str, slice]) -> spaces.Space[Any]:
    return spaces.Dict(
        {
            name: spaces.Box(
                -1.0 if name in _SIGNED else 0.0, 1.0, (at.stop - at.start,), np.float32
            )
            for name, at in slices.items()
        }
    )


@kernel
def observe(world: World, frame: Geometry, gains: F2, values: F1, row: Row) -> None:
    """Write the observation, given the oracle's gains (K, N) and values (K,)."""
    k, n, t = len(values), len(world.tasking.costs), len(world.sites.normals)
    _show_satellites(world, frame, row)
    show_tasks(gains, values, world.ceilings, row[7 * n : 7 * n + k * n + k])
    rest = row[7 * n + k * n + k :]
    _show_targets(world, rest)
    _show_globals(world, values, rest[9 * t :])
    matrix = rest[9 * t + 4 :]
    for pair in range(len(matrix)):
        matrix[pair] = bits.has(world.looks.visible[pair % t], pair // t)


@inlined
def _unit(x: float) -> float:
    return min(max(x, 0.0), 1.0)


@inlined
def _scaled(source: NDArray[np.generic], factor: float, out: Row) -> None:
    for i in range(len(source)):
        out[i] = source[i] * factor


@inlined
def _show_satellites(world: World, frame: Geometry, row: Row) -> None:
    n, failed = len(world.tasking.costs), world.operations.failed
    _scaled(world.tasking.costs, 1 / world.rules.dearest, row)
    _scaled(world.operations.available, 1.0, row[n:])
    _scaled(world.tasking.selected, 1.0, row[2 * n :])
    if world.operations.battery_use > 0:
        _scaled(world.operations.charge, 1.0, row[3 * n :])
    else:
        row[3 * n : 4 * n] = 1.0
    factor = 1 / world.rules.farthest_km
    for axis in range(3):
        source, out = frame.positions_km[axis], row[(4 + axis) * n :]
        for j in range(n):
            out[j] = source[j] * (0.0 if failed[j] else factor)


@kernel
def show_tasks(gains: F2, values: F1, ceilings: F1, row: Row) -> None:
    """`gain` and `utility`, which fill `row`, as shares of what all available satellites give."""
    k, n = len(values), len(row) // len(values) - 1
    for i in range(k):
        ceiling, source, out = ceilings[i], gains[i], row[i * n :]
        factor = 1 / ceiling if ceiling > 1e-300 else 0.0
        for j in range(n):
            out[j] = _unit(max(source[j], 0.0) * factor)
        row[k * n + i] = _unit(utility(values[i], ceiling))


@inlined
def _show_targets(world: World, row: Row) -> None:
    targets, looks, operations = len(world.sites.normals), world.looks, world.operations
    heaviest = 1e-300
    for weight in operations.base_weight:
        heaviest = max(heaviest, weight)
    if operations.alerts.probability > 0:
        heaviest *= operations.alert_weight
    for t in range(targets):
        for axis in range(3):
            row[axis * targets + t] = world.sites.normals[t, axis]
            state = world.weather.estimate[t, axis] * (1 / STATE_SCALE)
            row[(3 + axis) * targets + t] = min(max(state, -1.0), 1.0)
        variance = matrices.trace(matrices.read(looks.prior, t))
        row[6 * targets + t] = _unit(math.log(1 + variance) * (1 / LOG_SCALE))
        row[7 * targets + t] = looks.weight[t] * (1 / heaviest)
        viewers = 0
        for word in looks.visible[t]:
            viewers += count_bits(word)
        row[8 * targets + t] = viewers * (1 / len(operations.available))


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
        row[0] = _unit(shortfall / everything) if shortfall > VALUE_SLACK * everything > 0 else 0.0
        row[1] = 1.0


@inlined
def _show_globals(world: World, values: F1, row: Row) -> None:
    tasking, status = world.tasking, world.status[0]
    everything = worst(world.ceilings, world.totals)
    shortfall = status["threshold"] - worst(values, world.totals)
    show_progress(tasking.budget, tasking.spent[0], world.rules.dearest, shortfall, everything, row)
    row[2] = _unit(math.log(1 + max(everything, 0.0)) / LOG_SCALE)
    row[3] = status["step"] / world.rules.horizon
