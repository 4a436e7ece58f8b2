"""From passes and requests to looks: which satellite could image which request at which step."""

from typing import NamedTuple

import numpy as np

from satenv import limits
from satenv.errors import InputError
from satenv.geometry import geodesy
from satenv.geometry.passes import Passes, Points
from satenv.geometry.propagation import Times
from satenv.inputs.ground.targets import Targets
from satenv.jit import F1, I1, expanded, kernel
from satenv.tasks.base.task import Setting
from satenv.tasks.imaging import clouds
from satenv.tasks.imaging.requests import Requests, in_steps


class Sightings(NamedTuple):
    """The parts of passes that fall within one request's window and one step."""

    of_pass: I1
    request: I1
    step: I1
    start_s: F1  # from the episode's start
    end_s: F1


class Looks(NamedTuple):
    """L looks at R requests. A *slot* is a satellite at a step, numbered step × N + satellite."""

    slot: I1  # (L,) ascending; in an agile satellite's slot, the most valuable look is first
    request: I1  # (L,)
    chance: F1  # (L,) of a clear sky
    slot_start: I1  # slot s has the looks slot_start[s] : slot_start[s + 1]
    by_request: I1  # (L,) the looks' indices, by request and then by slot
    request_start: I1  # (R + 1,) the same, into by_request


class Episode(NamedTuple):
    """All that an episode's key fixes but the weather, for those who describe a plan."""

    targets: Targets
    requests: Requests
    passes: Passes  # on the mission's clock
    first_s: float  # the episode's start on that clock
    sightings: Sightings


def find_sightings(
    setting: Setting, points: Points, first_s: float, requests: Requests
) -> tuple[Passes, Sightings]:
    """`first_s` is the episode's start on the passes' clock.

    A swept pass is judged for daylight as a whole, and an instant look at its own moment.
    """
    sensors = setting.sensors
    last_s = first_s + setting.horizon * setting.step_s
    if sensors.need_daylight and not setting.swept:
        any_light = np.full_like(sensors.sin_sun_elevation, -np.inf)
        sensors = sensors._replace(sin_sun_elevation=any_light, need_daylight=False)
    passes = setting.pass_finder.find(sensors, points, first_s, last_s)
    places_deg = points.latitude_deg, points.longitude_deg
    return passes, sightings_of(setting, passes, places_deg, first_s, requests)


def sightings_of(
    setting: Setting, passes: Passes, places_deg: tuple[F1, F1], first_s: float, requests: Requests
) -> Sightings:
    """`places_deg` has the latitudes and the longitudes of the passes' points."""
    sightings = _sightings(setting, passes, first_s, requests)
    if setting.swept or not setting.sensors.need_daylight:
        return sightings
    seconds = first_s + setting.step_s * np.arange(setting.horizon, dtype=np.float64)
    sun = Times(setting.start, seconds, setting.constellation.synthetic).sun()[sightings.step]
    normals = geodesy.normals(*places_deg)[passes.point[sightings.of_pass]]
    least_sines = setting.sensors.sin_sun_elevation[passes.satellite[sightings.of_pass]]
    is_lit = np.einsum("si,si->s", sun, normals) >= least_sines
    return Sightings._make(column[is_lit] for column in sightings)


def _sightings(setting: Setting, passes: Passes, first_s: float, requests: Requests) -> Sightings:
    """In any light. Each pass is cut to each window of its target, and then to each step."""
    requests_per_target = np.bincount(requests.target, minlength=setting.target_count)
    first_request = np.cumsum(requests_per_target) - requests_per_target
    _check_size(requests_per_target[passes.point].sum())
    of_pass, request = expanded(first_request[passes.point], requests_per_target[passes.point])
    last_moment_s = np.nextafter(requests.deadline_s, -np.inf)
    start_s = np.maximum(passes.start_s[of_pass] - first_s, requests.release_s[request])
    end_s = np.minimum(passes.end_s[of_pass] - first_s, last_moment_s[request])

    step_s = setting.step_s
    if setting.swept:
        first_step = np.floor(in_steps(start_s, step_s))
    else:  # only the start of a step counts
        first_step = np.ceil(in_steps(start_s, step_s))
    closing_step = np.minimum(np.ceil(in_steps(requests.deadline_s, step_s)), setting.horizon)
    last_step = np.minimum(np.floor(in_steps(end_s, step_s)), closing_step[request] - 1)
    steps = np.maximum(last_step - first_step + 1, 0)
    steps = np.where(start_s <= end_s, steps, 0).astype(np.int64)
    _check_size(steps.sum())
    part, step = expanded(np.minimum(first_step, setting.horizon).astype(np.int64), steps)
    end_step = step + 1 if setting.swept else step
    return Sightings(
        of_pass=of_pass[part],
        request=request[part],
        step=step,
        start_s=np.maximum(start_s[part], step * step_s),
        end_s=np.minimum(end_s[part], end_step * step_s),
    )


def looks_of(
    setting: Setting,
    passes: Passes,
    sightings: Sightings,
    requests: Requests,
    key: int,
    mean: float,
) -> Looks:
    """`mean` is that of the chances of a clear sky."""
    slot, request = slots_of(setting, passes, sightings, len(requests.value))
    chance = chances(setting, requests, slot, request, key, mean)
    return indexed(setting, requests, slot, request, chance)


def slots_of(setting: Setting, passes: Passes, sightings: Sightings, count: int) -> tuple[I1, I1]:
    """Each look's slot, and which of `count` requests it is at."""
    slot = sightings.step * setting.satellites + passes.satellite[sightings.of_pass]
    codes = np.sort(slot * count + sightings.request)
    return np.divmod(codes[np.diff(codes, prepend=-1) > 0], count)  # a long step has repeats


def chances(
    setting: Setting, requests: Requests, slot: I1, request: I1, key: int, mean: float
) -> F1:
    """Each look's chance of a clear sky, from the forecast for its period."""
    step = slot // setting.satellites
    period = (step * setting.step_s // clouds.FORECAST_S).astype(np.int64)
    chance = np.empty(len(slot))
    clouds.fill_chances(key, mean, requests.target[request], period, chance)
    return chance


def indexed(setting: Setting, requests: Requests, slot: I1, request: I1, chance: F1) -> Looks:
    """Looks from their columns, in which those of one slot are in order of request."""
    if setting.targets_per_step.any():
        order = np.argsort(-chance * requests.value[request], kind="stable")
        slot, request, chance = slot[order], request[order], chance[order]
    order, slot_start = grouped(slot, (setting.horizon + 1) * setting.satellites)
    request = request[order]
    by_request, request_start = grouped(request, len(requests.value))
    return Looks(
        slot=slot[order],
        request=request,
        chance=chance[order],
        slot_start=slot_start,
        by_request=by_request,
        request_start=request_start,
    )


def grouped(group: I1, groups: int) -> tuple[I1, I1]:
    """The items in a stable order of their `group`, and where each group begins (groups + 1,)."""
    order = np.empty(len(group), np.int64)
    starts = np.zeros(groups + 1, np.int64)
    _counting_sort(group, order, starts)
    return order, starts


@kernel
def _counting_sort(group: I1, order: I1, starts: I1) -> None:
    total = 0
    for g in group:
        starts[g] += 1
    for i in range(len(starts)):
        total += starts[i]
        starts[i] = total
    for item in range(len(group) - 1, -1, -1):
        starts[group[item]] -= 1
        order[starts[group[item]]] = item


def _check_size(looks: int) -> None:
    if looks > limits.MAX_PASSES:
        raise InputError(
            f"An episode would have some {looks:,} looks, past the limit of {limits.MAX_PASSES:,}. "
            "Use fewer satellites, targets, revisits or steps."
        )
