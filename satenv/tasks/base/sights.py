"""Who sees which of a task's fixed targets: at the pending step, and at those to come."""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from satenv.geometry.geodesy import Sites
from satenv.geometry.instant import Geometry
from satenv.geometry.passes import Points
from satenv.geometry.visibility import Sensors, hide_in_darkness, mark_visible
from satenv.jit import I1, U1, U2, bits, copied, expanded, inlined, kernel, lowest_bit
from satenv.tasks.base.state import Decision, Edges, Row, add_edge
from satenv.tasks.base.task import ComingPasses, Setting

_UNDER_WAY, _BEGUN = range(2)  # the entries of `Sights.counts`


class Sights(NamedTuple):
    """P passes, in order of their first step."""

    first: I1  # (P,)
    last: I1  # (P,)
    satellite: I1  # (P,)
    target: I1  # (P,)
    current: I1  # (P,) the passes under way come first
    counts: I1  # (2,) how many are under way, and how many have begun


def no_sights() -> Sights:
    """What stands in where visibility is instant."""
    return Sights._make(np.zeros(0, np.int64) for _ in Sights._fields)


def episode_sights(setting: Setting, points: Points, first_tick: int) -> Sights:
    """The pass table of the episode, and that of one more step for its last observation."""
    tables: list[I1] = []
    for offset, steps in ((0, setting.horizon), (setting.horizon, 1)):
        first_s = (first_tick + offset) * setting.step_s
        last_s = (first_tick + offset + steps) * setting.step_s
        passes = setting.pass_finder.find(setting.sensors, points, first_s, last_s)
        first, last = passes.steps(first_s, setting.step_s, steps)
        tables.append(np.array([first + offset, last + offset, passes.satellite, passes.point]))
    table = np.concatenate(tables, axis=1)
    by_first_step = table[0].argsort()
    first, last, satellite, target = np.ascontiguousarray(table[:, by_first_step])
    return Sights(
        first, last, satellite, target, current=np.empty_like(first), counts=np.zeros(2, np.int64)
    )


@kernel
def mark_swept(sights: Sights, step: int, available: U1, out: U2) -> None:
    """Set bit j of `out[t]` (T, W) where the available satellite j passes target t in a step.

    This is a sweep line over the steps: passes join `current` as they begin, and leave as they end.
    """
    under_way = sights.counts[_UNDER_WAY]
    begun = sights.counts[_BEGUN]
    while begun < len(sights.first) and sights.first[begun] <= step:
        sights.current[under_way] = begun
        under_way += 1
        begun += 1
    for t in range(len(out)):
        for index in range(len(available)):
            out[t, index] = bits.NONE
    kept = 0
    for i in range(under_way):
        p = sights.current[i]
        if sights.last[p] >= step:
            sights.current[kept] = p
            kept += 1
            j = sights.satellite[p]
            index = j >> 6  # of the word that has bit j
            out[sights.target[p], index] |= available[index] & (bits.ONE << np.uint64(j & 63))
    sights.counts[_UNDER_WAY] = kept
    sights.counts[_BEGUN] = begun


@inlined
def mark(
    sensors: Sensors, sights: Sights, sites: Sites, decision: Decision, geometry: Geometry, out: U2
) -> None:
    """Set bit j of `out[t]` (T, W) where the available satellite j sees target t in this step."""
    is_swept = len(sights.counts) > 0
    if is_swept:
        mark_swept(sights, decision.clock[0]["step"], decision.available_bits, out)
    else:
        available = decision.available_bits
        mark_visible(sensors, geometry.positions_km, geometry.caps, available, sites, out)
        if sensors.need_daylight:
            hide_in_darkness(sensors, geometry.sun, sites, out)


@kernel
def show_matrix(visible: U2, matrix: Row) -> None:
    """The observation's `visibility`, satellite by satellite, if `matrix` is not empty."""
    for pair in range(len(matrix)):
        matrix[pair] = bits.has(visible[pair % len(visible)], pair // len(visible))


@kernel
def list_edges(visible: U2, edges: Edges) -> int:
    """Write an edge for each bit of `visible` (T, W) as far as there is room, and count them."""
    count = 0
    for t in range(len(visible)):
        for index in range(visible.shape[1]):
            word = visible[t, index]
            while word:
                count = add_edge(edges, count, 64 * index + int(np.int64(lowest_bit(word))), t)
                word = bits.without_lowest(word)
    return count


def coming(
    setting: Setting,
    sights: Sights,
    sites: Sites,
    decision: Decision,
    geometry_at: Callable[[int], Geometry],
) -> Callable[[], ComingPasses]:
    """As `Task.coming_passes`."""
    _, step, tick = decision.clock.item()
    if setting.swept:
        return functools.partial(_swept_passes, sights, step, setting.horizon - step)
    ticks = range(tick, tick + setting.horizon - step)
    present_sites = copied(sites)  # the next episode writes over them
    return lambda: _instant_passes(setting.sensors, present_sites, map(geometry_at, ticks))


def _swept_passes(sights: Sights, step: int, steps: int) -> ComingPasses:
    """Those of so many `steps` from `step` on."""
    first = np.maximum(sights.first - step, 0)
    last = np.minimum(sights.last - step, steps - 1)
    of_pass, ahead = expanded(first, np.maximum(last - first + 1, 0))
    table = np.unique([ahead, sights.satellite[of_pass], sights.target[of_pass]], axis=1)
    return ComingPasses(*np.ascontiguousarray(table))


def _instant_passes(sensors: Sensors, sites: Sites, geometries: Iterable[Geometry]) -> ComingPasses:
    """Those at the start of each step, given each step's geometry."""
    satellites = len(sensors.cos_half_angle)
    targets = len(sites.normals)
    everyone = np.full(bits.words_for(satellites), ~bits.NONE)
    visible = np.empty((targets, len(everyone)), np.uint64)
    flat_indices = [np.zeros(0, np.int64)]  # into an array (steps, N, T)
    for ahead, geometry in enumerate(geometries):
        mark_visible(sensors, geometry.positions_km, geometry.caps, everyone, sites, visible)
        if sensors.need_daylight:
            hide_in_darkness(sensors, geometry.sun, sites, visible)
        sees = bits.unpack(visible, satellites).T & ~geometry.failed[:, None]
        flat_indices.append(np.flatnonzero(sees) + ahead * satellites * targets)
    slot, target = np.divmod(np.concatenate(flat_indices), targets)
    step, satellite = np.divmod(slot, satellites)
    return ComingPasses(step, satellite, target)
