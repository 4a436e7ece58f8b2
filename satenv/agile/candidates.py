"""Every image that could be made: a satellite, a request, and a start on the grid."""

import math
from typing import Any, NamedTuple

import numpy as np

from satenv.agile.access import Accesses, accesses_of, cones_rad, find_passes
from satenv.agile.problem import AgileProblem
from satenv.agile.turns import TICK_S, Sights, Turning, turn_time_s, turning_of
from satenv.agile.views import views_of
from satenv.errors import InputError
from satenv.geometry.passes import Passes
from satenv.jit import B1, F1, F2, I1, I2, S2, expanded, kernel

MOST_CANDIDATES = 5_000_000


class Candidates(NamedTuple):
    """C images of N satellites, by satellite and then by start.

    A *slot* is a satellite and a start for which there is some image. There are K of them.
    """

    request: I1  # (C,)
    slot: I1  # (C,)
    access: I1  # (C,) the same number for all the starts of one request in one pass
    shifted: I2  # (C, 2) the same image at the start before and at the one after, or −1
    end_s: F1  # (C,)
    sights: Sights
    direction: S2  # (C, 2) the start's sight along the track, and across it to the left
    first_turn_s: F1  # (C,) the time to turn to it from nadir, with settling
    cos_off_nadir: F1  # (C,) at the end that is farther from nadir
    sin_sun_elevation: F1  # (C,) at its start
    first_of_slot: I1  # (K + 1,) slot k has the images first_of_slot[k] : first_of_slot[k + 1]
    start_s: F1  # (K,)
    satellite: I1  # (K,)
    first_slot: I1  # (N + 1,) satellite j has the slots first_slot[j] : first_slot[j + 1]
    turning: Turning

    def off_nadir_deg(self, image: int) -> float:
        return math.degrees(math.acos(min(self.cos_off_nadir.item(image), 1.0)))

    def sun_elevation_deg(self, image: int) -> float:
        return math.degrees(math.asin(min(max(self.sin_sun_elevation.item(image), -1.0), 1.0)))


class Reach(NamedTuple):
    """For each of R requests, which of the conditions for an image it meets."""

    sensor_is_carried: B1  # some satellite has the sensor that it needs
    window_is_missed: B1  # it lies outside the period, or its target's passes are all of no use
    has_pass: B1  # within its window
    has_usable_pass: B1  # within its window, of a satellite with that sensor
    has_lit_pass: B1  # a usable one, in which the Sun may be high enough
    fits_in_pass: B1  # some such pass holds a whole image
    can_be_imaged: B1  # and the Sun is high enough at that image's start


def find_candidates(problem: AgileProblem) -> tuple[Candidates, Reach]:
    """List a problem's images, but for those of no value, and say why a request has none."""
    passes = find_passes(problem)
    accesses = accesses_of(problem, passes)
    candidates, in_view, feasible = _listed(problem, accesses)
    return candidates, _reach(problem, passes, accesses, in_view, feasible)


def list_candidates(problem: AgileProblem) -> Candidates:
    """`find_candidates` without the reasons."""
    return _listed(problem, accesses_of(problem, find_passes(problem)))[0]


def _listed(problem: AgileProblem, accesses: Accesses) -> tuple[Candidates, I1, I1]:
    """The candidates, and the requests of the images that are in view and that are feasible."""
    access, grid_index = _starts_on_grid(problem, accesses)
    satellite, request = accesses.satellite[access], accesses.request[access]
    start_s = grid_index.astype(float) * problem.grid_s
    views = views_of(problem, satellite, request, start_s)

    sensors = problem.mission.setting.sensors
    in_cone = views.cos_off_nadir >= np.cos(cones_rad(problem))[satellite]
    in_view = in_cone & (views.sin_elevation >= sensors.sin_elevation)
    feasible = in_view & (views.sin_sun_elevation >= sensors.sin_sun_elevation[satellite])
    kept = np.flatnonzero(feasible & (problem.requests.value[request] > 0))

    turning = turning_of(problem.agility, problem.margin_deg)
    first_turn_s = views.start_cos_off_nadir[kept]
    _time_first_turns(turning, satellite[kept], first_turn_s)
    candidates = Candidates(
        request=request[kept],
        access=access[kept],
        end_s=views.end_s[kept],
        sights=Sights(_compacted(views.start_sight, kept), _compacted(views.end_sight, kept)),
        direction=views.direction.take(kept, axis=0),
        first_turn_s=first_turn_s,
        cos_off_nadir=views.cos_off_nadir[kept],
        sin_sun_elevation=views.sin_sun_elevation[kept],
        turning=turning,
        **_in_slots(satellite[kept], start_s[kept], access[kept], problem.satellites),
    )
    return candidates, request[in_view], request[feasible]


@kernel
def _time_first_turns(turning: Turning, satellite: I1, cosines: F1) -> None:
    """Replace the cosine of each angle from nadir by the time of that turn."""
    for image in range(len(cosines)):
        angle_rad = math.acos(min(cosines[image], 1.0))
        cosines[image] = turn_time_s(turning, satellite[image], angle_rad)


def _compacted(rows: F2, kept: I1) -> F2:
    """The ascending rows `kept`, moved up in place, since nearly all are kept."""
    _move_up(rows, kept)
    return rows[: len(kept)]


@kernel
def _move_up(rows: F2, kept: I1) -> None:
    for place in range(len(kept)):
        for column in range(rows.shape[1]):
            rows[place, column] = rows[kept[place], column]


def candidates_where(candidates: Candidates, is_kept: B1) -> Candidates:
    """Some of the images, in slots of their own."""
    kept = np.flatnonzero(is_kept)
    slot = candidates.slot[kept]
    access = candidates.access[kept]
    satellites = len(candidates.first_slot) - 1
    return Candidates(
        request=candidates.request[kept],
        access=access,
        end_s=candidates.end_s[kept],
        sights=Sights._make(sights.take(kept, axis=0) for sights in candidates.sights),
        direction=candidates.direction.take(kept, axis=0),
        first_turn_s=candidates.first_turn_s[kept],
        cos_off_nadir=candidates.cos_off_nadir[kept],
        sin_sun_elevation=candidates.sin_sun_elevation[kept],
        turning=candidates.turning,
        **_in_slots(candidates.satellite[slot], candidates.start_s[slot], access, satellites),
    )


def _starts_on_grid(problem: AgileProblem, accesses: Accesses) -> tuple[I1, I1]:
    """The access and the start of each image that fits in one, by satellite, start and request.

    A start is counted in steps of the grid.
    """
    duration_s = problem.durations_s(accesses.satellite, accesses.request)
    first = np.ceil((accesses.opens_s - TICK_S) / problem.grid_s)
    last = np.floor((accesses.closes_s - duration_s + TICK_S) / problem.grid_s)
    counts = np.where(accesses.may_be_lit, last - first + 1, 0).clip(0).astype(np.int64)
    if counts.sum() > MOST_CANDIDATES:
        raise InputError(
            f"This mission has about {counts.sum():,} candidate images, past the limit of "
            f"{MOST_CANDIDATES:,}. Raise time_grid_s, or plan fewer hours, satellites or targets."
        )
    order = np.lexsort((accesses.request, accesses.satellite))
    order = order[counts[order] > 0]
    place, grid_index = expanded(first[order].astype(np.int64), counts[order])
    access = order[place]
    slot_key = accesses.satellite[access] * (grid_index.max(initial=0) + 1) + grid_index
    by_slot = np.argsort(slot_key, kind="stable")
    return access[by_slot], grid_index[by_slot]


def _reach(
    problem: AgileProblem, passes: Passes, accesses: Accesses, in_view: I1, feasible: I1
) -> Reach:
    """`in_view` and `feasible` are the requests of the images that are so."""
    requests = problem.requests
    every_request = np.arange(len(requests.value))
    sensors = [problem.has_sensor(j, every_request) for j in range(problem.satellites)]
    with_usable_pass = accesses.request[accesses.is_usable]
    outside_period = (requests.deadline_s <= 0) | (requests.release_s >= problem.span_s)
    target_has_pass = np.isin(requests.target, passes.point)
    # A revisit's period may lack a pass though others of the same window have one.
    target_has_usable_pass = np.isin(requests.target, requests.target[with_usable_pass])
    return Reach(
        sensor_is_carried=np.any(sensors, axis=0),
        window_is_missed=outside_period | (target_has_pass & ~target_has_usable_pass),
        has_pass=np.isin(every_request, accesses.request[accesses.closes_s > accesses.opens_s]),
        has_usable_pass=np.isin(every_request, with_usable_pass),
        has_lit_pass=np.isin(every_request, accesses.request[accesses.may_be_lit]),
        fits_in_pass=np.isin(every_request, in_view),
        can_be_imaged=np.isin(every_request, feasible),
    )


def _in_slots(satellite: I1, start_s: F1, access: I1, satellites: int) -> dict[str, Any]:
    """The fields of `Candidates` that group images, in order of satellite and start, into slots."""
    begins_slot = (np.diff(satellite, prepend=-1) != 0) | (np.diff(start_s, prepend=-1) != 0)
    shifted = np.full((len(access), 2), -1)
    _link_starts(access, np.full(access.max(initial=0) + 1, -1), shifted)
    return {
        "slot": begins_slot.cumsum() - 1,
        "shifted": shifted,
        "first_of_slot": np.append(np.flatnonzero(begins_slot), len(access)),
        "start_s": start_s[begins_slot],
        "satellite": satellite[begins_slot],
        "first_slot": np.searchsorted(satellite[begins_slot], np.arange(satellites + 1)),
    }


@kernel
def _link_starts(access: I1, latest: I1, shifted: I2) -> None:
    """Fill in `shifted`. `latest` is scratch space that holds −1 for each access."""
    for image in range(len(access)):
        earlier = latest[access[image]]
        if earlier >= 0:
            shifted[image, 0] = earlier
            shifted[earlier, 1] = image
        latest[access[image]] = image
