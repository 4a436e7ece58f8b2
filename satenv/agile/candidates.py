"""Every image that could be made: a satellite, a request, and a start on the grid."""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.planning import statuses as reasons
from satenv import InputError
from satenv.agile.problem import AgileProblem
from satenv.geometry import EARTH_RAD_S, Points, angles_between, normals, surface_points_km
from satenv.jit import F1, F2, I1, expanded, inlined

MOST_CANDIDATES = 5_000_000
TICK_S = 1e-6  # within which two times are the same
_PASS_ERROR_S = 0.1  # more than the error in the ends of a pass


class Candidates(NamedTuple):
    """C images, by satellite and then by start. A *slot* is a satellite's start that has some."""

    request: I1
    slot: I1
    chain: I1  # (C × 2) the same image one start earlier and one later, or −1
    end_s: F1
    sight: F2  # (C, 6) the inertial directions to the target, at the start and at the end
    first_turn_s: F1  # from nadir, with settling
    first_of_slot: I1  # (K + 1,)
    start_s: F1  # (K,)
    satellite: I1  # (K,)
    first_slot: I1  # (N + 1,) of each satellite
    turning: F2  # (N, 4) the rate, the acceleration, the settling time and the margin, in radians


class Survey(NamedTuple):
    candidates: Candidates
    angles_deg: F2  # (C, 2) the greater off-nadir angle of the two ends, and the Sun at the start
    statuses: I1  # (R,) in `reasons.STATUSES`, if the request is not imaged


@inlined
def turn_s(turning: F2, j: int, angle: float) -> float:
    rate, acceleration, angle = turning[j, 0], turning[j, 1], angle + turning[j, 3]
    if angle < rate * rate / acceleration:
        return turning[j, 2] + 2 * math.sqrt(angle / acceleration)
    return turning[j, 2] + angle / rate + rate / acceleration


@inlined
def least_cosine(turning: F2, j: int, gap_s: float) -> float:
    """That of the widest turn that fits in a gap, or 2 if none does."""
    rate, acceleration, free_s = turning[j, 0], turning[j, 1], gap_s + TICK_S - turning[j, 2]
    if free_s < 0:
        return 2.0
    if free_s < 2 * rate / acceleration:
        angle = acceleration * free_s * free_s / 4 - turning[j, 3]
    else:
        angle = rate * (free_s - rate / acceleration) - turning[j, 3]
    return 2.0 if angle < 0 else -2.0 if angle >= math.pi else math.cos(angle)


@inlined
def cosine_between(sight: F2, first: int, then: int) -> float:
    a, b = sight[first], sight[then]
    return a[3] * b[0] + a[4] * b[1] + a[5] * b[2]


def turns_s(turning: F2, j: Any, angles: F1) -> F1:
    """`turn_s` for arrays."""
    rate, acceleration, settle_s, margin = turning[j].T
    angles = angles + margin
    cruising = angles / rate + rate / acceleration
    is_short = angles < rate * rate / acceleration
    return settle_s + np.where(is_short, 2 * np.sqrt(angles / acceleration), cruising)


def survey(problem: AgileProblem) -> Survey:
    agility, requests, sensors = problem.agility, problem.requests, problem.mission.setting.sensors
    margin, n = math.radians(problem.margin_deg), len(problem.costs)
    cones = np.arccos(sensors.cos_half_angle) - margin
    rates = np.radians([agility.slew_rate_deg_s, agility.slew_acceleration_deg_s2])
    turning = np.column_stack([*rates, agility.settle_s, np.full(n, margin)])
    any_light = sensors._replace(
        cos_half_angle=np.cos(cones), sin_sun_elevation=np.full(n, -np.inf), need_daylight=False
    )
    points = Points(problem.targets.latitude_deg, problem.targets.longitude_deg)
    passes = problem.mission.setting.pass_finder.find(any_light, points, 0.0, problem.span_s)

    firsts = np.searchsorted(requests.target, np.arange(len(points) + 1))
    of_pass, request = expanded(*_requests_met(problem, passes, firsts))
    satellite = passes.satellite[of_pass].astype(np.int64)
    opens = np.maximum(passes.start_s[of_pass] - _PASS_ERROR_S, requests.release_s[request].clip(0))
    closes = np.minimum(passes.end_s[of_pass] + _PASS_ERROR_S, requests.deadline_s[request])
    closes = np.minimum(closes, problem.span_s)
    met = (closes > opens) & problem.has_sensor(satellite, request)
    sun = passes.sun_elevation_deg[of_pass] + (passes.end_s - passes.start_s)[of_pass] / 200 + 0.01
    may_be_lit = met & (
        np.sin(np.radians(sun.clip(max=90))) >= sensors.sin_sun_elevation[satellite]
    )
    first = np.ceil((opens - TICK_S) / problem.grid_s)
    last = np.floor((closes - problem.durations_s(satellite, request) + TICK_S) / problem.grid_s)
    counts = np.where(may_be_lit, last - first + 1, 0).clip(0).astype(np.int64)
    if counts.sum() > MOST_CANDIDATES:
        raise InputError(
            f"This mission has about {counts.sum():,} candidate images, past the limit of "
            f"{MOST_CANDIDATES:,}. Raise time_grid_s, or plan fewer hours, satellites or targets."
        )
    sighting, tick = expanded(np.where(counts, first, 0).astype(np.int64), counts)
    order = np.lexsort((request[sighting], tick, satellite[sighting]))
    sighting, tick = sighting[order], tick[order]
    views = np.empty((len(tick), 11))
    starts = np.searchsorted(satellite[sighting], np.arange(n + 1))
    for j in np.flatnonzero(np.diff(starts)).tolist():
        own = slice(*starts[j : j + 2])
        views[own] = _views(problem, j, request[sighting[own]], tick[own] * problem.grid_s)
    flying = satellite[sighting]
    in_view = (views[:, 8] <= cones[flying]) & (views[:, 9] >= sensors.sin_elevation)
    kept = in_view & (views[:, 10] >= sensors.sin_sun_elevation[flying])

    def among(chosen: I1) -> Any:
        return np.isin(np.arange(len(requests.value)), chosen)

    in_reach, everyone = among(request[sighting[kept]]), np.arange(len(requests.value))
    carried = np.any([problem.has_sensor(j, everyone) for j in range(n)], axis=0)
    overflown = requests.target[request[met]], passes.point
    closed = (requests.deadline_s <= 0) | (requests.release_s >= problem.span_s)
    tests = {
        reasons.OUTBID: in_reach & (requests.value > 0),
        reasons.WORTHLESS: in_reach,
        reasons.NO_SENSOR: ~carried,
        reasons.TOO_SHORT: among(request[may_be_lit]) & ~among(request[sighting[in_view]]),
        reasons.NIGHT: among(request[met]),
        reasons.NO_PASS: among(request[closes > opens]),
        reasons.OUTSIDE: closed
        | (np.isin(requests.target, overflown[1]) & ~np.isin(requests.target, overflown[0])),
    }
    statuses = reasons.first_that_holds(tests)

    kept &= requests.value[request[sighting]] > 0
    sighting, tick, views, flying = sighting[kept], tick[kept], views[kept], flying[kept]
    is_new = np.diff(flying * (tick.max(initial=0) + 1) + tick, prepend=-1) > 0
    candidates = Candidates(
        request[sighting],
        is_new.cumsum() - 1,
        _chains(sighting),
        views[:, 6].copy(),
        views[:, :6].copy(),
        turns_s(turning, flying, views[:, 7]),
        np.append(np.flatnonzero(is_new), len(tick)),
        tick[is_new] * problem.grid_s,
        flying[is_new],
        np.searchsorted(flying[is_new], np.arange(n + 1)),
        turning,
    )
    angles = np.column_stack([views[:, 8], np.arcsin(views[:, 10].clip(-1, 1))])
    return Survey(candidates, np.degrees(angles), statuses)


def _requests_met(problem: AgileProblem, passes: Any, firsts: I1) -> tuple[I1, I1]:
    """For each pass, the first and the number of its target's requests that it may meet."""
    first, count = firsts[passes.point], np.diff(firsts)[passes.point]
    if not (hours := problem.mission.scenario.task_keywords.revisit_hours):
        return first, count
    opens = problem.requests.release_s[first]
    low, high = (
        np.clip(np.floor((time - opens) / (3600 * hours)), 0, count - 1).astype(np.int64)
        for time in (passes.start_s - _PASS_ERROR_S, passes.end_s + _PASS_ERROR_S)
    )
    return first + low, high - low + 1


def _views(problem: AgileProblem, j: int, request: I1, start_s: Any) -> F2:
    """The columns are `sight`, the end, the angle off nadir at the start and at the worse end,
    and the sines of the lower elevation and of the Sun's."""
    target = problem.requests.target[request]
    ups = normals(problem.targets.latitude_deg[target], problem.targets.longitude_deg[target])
    end_s, places_km = start_s + problem.durations_s(j, request), surface_points_km(ups)
    times, at = np.unique(np.concatenate([start_s, end_s]), return_inverse=True)
    track, sights, off_nadir, heights = problem.propagator(j).track(times), [], [], []
    for own in at.reshape(2, -1):
        above_km, turned = track.positions_km[own, 0], EARTH_RAD_S * times[own]
        line = places_km - above_km
        line /= np.linalg.norm(line, axis=1, keepdims=True)
        (x, y, z), cosine, sine = line.T, np.cos(turned), np.sin(turned)
        sights += [cosine * x - sine * y, sine * x + cosine * y, z]
        off_nadir.append(angles_between(line, -above_km))
        heights.append(np.where(track.failed[own, 0], -1.0, -(line * ups).sum(axis=1)))
    sun = (track.sun[at[: len(request)]] * ups).sum(axis=1)
    return np.column_stack(
        [*sights, end_s, off_nadir[0], np.maximum(*off_nadir), np.minimum(*heights), sun]
    )


def _chains(sighting: I1) -> I1:
    order, chain = np.argsort(sighting, kind="stable"), np.full((len(sighting), 2), -1)
    same = np.diff(sighting[order]) == 0
    chain[order[1:][same], 0], chain[order[:-1][same], 1] = order[:-1][same], order[1:][same]
    return chain.ravel()
