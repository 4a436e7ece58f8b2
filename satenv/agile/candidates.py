"""Every image that could be made: a satellite, a request, and a start on the grid."""

from typing import NamedTuple

import numpy as np

from satenv.agile.access import Accesses, accesses_of, cones_rad, find_passes
from satenv.agile.problem import AgileProblem
from satenv.agile.turns import TICK_S, Sights, Turning, turn_times_s, turning_of
from satenv.agile.views import Views, views_of
from satenv.errors import InputError
from satenv.geometry.passes import Passes
from satenv.jit import B1, F1, I1, I2, expanded

MOST_CANDIDATES = 5_000_000


class Candidates(NamedTuple):
    """C images of N satellites, by satellite and then by start.

    A *slot* is a satellite and a start for which there is some image. There are K of them.
    """

    request: I1  # (C,)
    slot: I1  # (C,)
    shifted: I2  # (C, 2) the same image at the start before and at the one after, or −1
    end_s: F1  # (C,)
    sights: Sights
    first_turn_s: F1  # (C,) the time to turn to it from nadir, with settling
    off_nadir_deg: F1  # (C,) the greater of its two ends'
    sun_elevation_deg: F1  # (C,) at its start
    first_of_slot: I1  # (K + 1,) slot k has the images first_of_slot[k] : first_of_slot[k + 1]
    start_s: F1  # (K,)
    satellite: I1  # (K,)
    first_slot: I1  # (N + 1,) satellite j has the slots first_slot[j] : first_slot[j + 1]
    turning: Turning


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
    access, grid_index = _starts_on_grid(problem, accesses)
    satellite, request = accesses.satellite[access], accesses.request[access]
    start_s = grid_index.astype(float) * problem.grid_s
    views = views_of(problem, satellite, request, start_s)

    sensors = problem.mission.setting.sensors
    in_cone = views.off_nadir_rad <= cones_rad(problem)[satellite]
    in_view = in_cone & (views.sin_elevation >= sensors.sin_elevation)
    feasible = in_view & (views.sin_sun_elevation >= sensors.sin_sun_elevation[satellite])
    reach = _reach(problem, passes, accesses, in_view=request[in_view], feasible=request[feasible])

    kept = feasible & (problem.requests.value[request] > 0)
    views = views.where(kept)
    return _in_slots(problem, accesses, access[kept], grid_index[kept], views), reach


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
    access, grid_index = expanded(np.where(counts > 0, first, 0).astype(np.int64), counts)
    order = np.lexsort((accesses.request[access], grid_index, accesses.satellite[access]))
    return access[order], grid_index[order]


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


def _in_slots(
    problem: AgileProblem, accesses: Accesses, access: I1, grid_index: I1, views: Views
) -> Candidates:
    """Group some images, which are in order of satellite and start, into slots."""
    satellite = accesses.satellite[access]
    slot_key = satellite * (grid_index.max(initial=0) + 1) + grid_index
    begins_slot = np.diff(slot_key, prepend=-1) > 0
    turning = turning_of(problem.agility, problem.margin_deg)
    return Candidates(
        request=accesses.request[access],
        slot=begins_slot.cumsum() - 1,
        shifted=_shifted(access),
        end_s=views.end_s,
        sights=Sights(views.start_sight, views.end_sight),
        first_turn_s=turn_times_s(turning, satellite, views.start_off_nadir_rad),
        off_nadir_deg=np.degrees(views.off_nadir_rad),
        sun_elevation_deg=np.degrees(np.arcsin(views.sin_sun_elevation.clip(-1, 1))),
        first_of_slot=np.append(np.flatnonzero(begins_slot), len(access)),
        start_s=grid_index[begins_slot] * problem.grid_s,
        satellite=satellite[begins_slot],
        first_slot=np.searchsorted(satellite[begins_slot], np.arange(problem.satellites + 1)),
        turning=turning,
    )


def _shifted(access: I1) -> I2:
    """(C, 2) the images before and after each that are of the same access, or −1."""
    by_access = np.argsort(access, kind="stable")
    same_access = np.diff(access[by_access]) == 0
    earlier, later = by_access[:-1][same_access], by_access[1:][same_access]
    shifted = np.full((len(access), 2), -1)
    shifted[later, 0] = earlier
    shifted[earlier, 1] = later
    return shifted
