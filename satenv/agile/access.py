"""Access windows: the times in which a satellite's cone covers a request that is open."""

import math
from typing import NamedTuple

import numpy as np

from satenv.agile.problem import AgileProblem
from satenv.geometry.passes import Passes, Points
from satenv.jit import B1, F1, I1, expanded

_PASS_ERROR_S = 0.1  # more than the error in the ends of a pass
_SUN_S_PER_DEG = 200  # the Sun takes at least 240 s to climb a degree
_SUN_ERROR_DEG = 0.01


class Accesses(NamedTuple):
    """A pairs of a pass and a request of its target. Each window errs on the wide side."""

    satellite: I1
    request: I1
    opens_s: F1
    closes_s: F1  # not after it opens, if the pass misses the request's window
    is_usable: B1  # the window is not empty, and the satellite has the sensor
    may_be_lit: B1  # it is usable, and the Sun may be high enough at some time of the pass


def cones_rad(problem: AgileProblem) -> F1:
    """(N,) how far from nadir each satellite may point, less the margin."""
    half_angles = np.arccos(problem.mission.setting.sensors.cos_half_angle)
    return half_angles - math.radians(problem.margin_deg)


def find_passes(problem: AgileProblem) -> Passes:
    """The passes of those cones over the targets, by day or by night."""
    setting = problem.mission.setting
    in_any_light = setting.sensors._replace(
        cos_half_angle=np.cos(cones_rad(problem)),
        sin_sun_elevation=np.full(problem.satellites, -np.inf),
        need_daylight=False,
    )
    points = Points(problem.targets.latitude_deg, problem.targets.longitude_deg)
    return setting.pass_finder.find(in_any_light, points, 0.0, problem.span_s)


def accesses_of(problem: AgileProblem, passes: Passes) -> Accesses:
    requests = problem.requests
    of_pass, request = expanded(*_requests_in_passes(problem, passes))
    satellite = passes.satellite[of_pass].astype(np.int64)
    start_s, end_s = passes.start_s[of_pass], passes.end_s[of_pass]

    opens_s = np.maximum(start_s - _PASS_ERROR_S, requests.release_s[request].clip(0))
    closes_s = np.minimum(end_s + _PASS_ERROR_S, requests.deadline_s[request])
    closes_s = np.minimum(closes_s, problem.span_s)
    is_usable = (closes_s > opens_s) & problem.has_sensor(satellite, request)

    most_climb_deg = (end_s - start_s) / _SUN_S_PER_DEG
    highest_sun_deg = passes.sun_elevation_deg[of_pass] + most_climb_deg + _SUN_ERROR_DEG
    sin_highest_sun = np.sin(np.radians(highest_sun_deg.clip(max=90)))
    sin_needed_sun = problem.mission.setting.sensors.sin_sun_elevation[satellite]
    may_be_lit = is_usable & (sin_highest_sun >= sin_needed_sun)
    return Accesses(satellite, request, opens_s, closes_s, is_usable, may_be_lit)


def _requests_in_passes(problem: AgileProblem, passes: Passes) -> tuple[I1, I1]:
    """For each pass, the first and the number of its target's requests that it may overlap."""
    first_of_target = np.searchsorted(problem.requests.target, np.arange(len(problem.targets) + 1))
    first = first_of_target[passes.point]
    count = np.diff(first_of_target)[passes.point]
    revisit_hours = problem.mission.scenario.task_keywords.revisit_hours
    if not revisit_hours:
        return first, count
    first_release_s = problem.requests.release_s[first]

    def period_at(time_s: F1) -> I1:
        period = np.floor((time_s - first_release_s) / (3600 * revisit_hours))
        return np.clip(period, 0, count - 1).astype(np.int64)

    earliest = period_at(passes.start_s - _PASS_ERROR_S)
    latest = period_at(passes.end_s + _PASS_ERROR_S)
    return first + earliest, latest - earliest + 1
