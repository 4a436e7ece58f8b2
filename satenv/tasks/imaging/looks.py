"""From passes and requests to looks: which satellite could image which request at which step."""

from typing import NamedTuple

import numpy as np

from satenv import limits
from satenv.errors import InputError
from satenv.geometry import geodesy
from satenv.geometry.passes import Passes, Points
from satenv.geometry.propagation import Times
from satenv.jit import F1, I1
from satenv.tasks.imaging import clouds
from satenv.tasks.imaging.requests import Requests, expanded, in_steps
from satenv.tasks.task import Setting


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


def find_sightings(
    setting: Setting, points: Points, first_s: float, requests: Requests
) -> tuple[Passes, Sightings]:
    """`first_s` is the episode's start on the passes' clock.

    A swept pass is judged for daylight as a whole, and an instant look at its own moment.
    """
    sensors, last_s = setting.sensors, first_s + setting.horizon * setting.step_s
    by_moment, needs = sensors.need_daylight and not setting.swept, sensors.sin_sun_elevation
    if by_moment:
        any_light = np.full_like(needs, -np.inf)
        sensors = sensors._replace(sin_sun_elevation=any_light, need_daylight=False)
    passes = setting.pass_finder.find(sensors, points, first_s, last_s)
    found = _sightings(setting, passes, first_s, requests)
    if not by_moment:
        return passes, found
    seconds = first_s + setting.step_s * np.arange(setting.horizon, dtype=np.float64)
    sun = Times(setting.start, seconds, setting.constellation.synthetic).sun()[found.step]
    ups = geodesy.normals(points.latitude_deg, points.longitude_deg)[passes.point[found.of_pass]]
    lit = np.einsum("si,si->s", sun, ups) >= needs[passes.satellite[found.of_pass]]
    return passes, Sightings._make(column[lit] for column in found)


def _sightings(setting: Setting, passes: Passes, first_s: float, requests: Requests) -> Sightings:
    counts = np.bincount(requests.target, minlength=setting.target_count)
    _check_size(counts[passes.point].sum())
    of_pass, request = expanded((np.cumsum(counts) - counts)[passes.point], counts[passes.point])
    step_s, release_s, deadline_s = setting.step_s, requests.release_s, requests.deadline_s
    start_s = np.maximum(passes.start_s[of_pass] - first_s, release_s[request])
    end_s = np.minimum(passes.end_s[of_pass] - first_s, np.nextafter(deadline_s, -np.inf)[request])
    first = (np.floor if setting.swept else np.ceil)(in_steps(start_s, step_s))
    closing = np.minimum(np.ceil(in_steps(deadline_s, step_s)), setting.horizon)
    last = np.minimum(np.floor(in_steps(end_s, step_s)), closing[request] - 1)
    steps = np.where(start_s <= end_s, np.maximum(last - first + 1, 0), 0).astype(np.int64)
    _check_size(steps.sum())
    part, step = expanded(np.minimum(first, setting.horizon).astype(np.int64), steps)
    return Sightings(
        of_pass[part],
        request[part],
        step,
        np.maximum(start_s[part], step * step_s),
        np.minimum(end_s[part], (step + setting.swept) * step_s),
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
    satellites, count = setting.satellites, len(requests.value)
    slot = sightings.step * satellites + passes.satellite[sightings.of_pass]
    codes = np.sort(slot * count + sightings.request)
    codes = codes[np.diff(codes, prepend=-1) > 0]  # a long step has repeats
    slot, request = np.divmod(codes, count)
    period = (slot // satellites * setting.step_s // clouds.FORECAST_S).astype(np.int64)
    chance = np.empty(len(slot))
    clouds.fill_chances(key, mean, requests.target[request], period, chance)
    return indexed(setting, requests, slot, request, chance)


def indexed(setting: Setting, requests: Requests, slot: I1, request: I1, chance: F1) -> Looks:
    """Looks from their columns, which are in order of slot and then of request."""
    satellites, count = setting.satellites, len(requests.value)
    if setting.targets_per_step.any():
        order = np.lexsort((-chance * requests.value[request], slot))
        request, chance = request[order], chance[order]
    return Looks(
        slot,
        request,
        chance,
        _starts(slot, (setting.horizon + 1) * satellites),
        np.sort(request * len(slot) + np.arange(len(slot))) % max(len(slot), 1),
        _starts(request, count),
    )


def _starts(owner: I1, owners: int) -> I1:
    return np.cumsum(np.bincount(owner + 1, minlength=owners + 1))


def _check_size(looks: int) -> None:
    if looks > limits.MAX_PASSES:
        raise InputError(
            f"An episode would have some {looks:,} looks, past the limit of {limits.MAX_PASSES:,}. "
            "Use fewer satellites, targets, revisits or steps."
        )
