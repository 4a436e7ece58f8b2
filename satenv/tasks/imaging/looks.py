"""From passes and requests to looks: which satellite could image which request at which step."""

from typing import Any, NamedTuple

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
    sensors, last_s = setting.sensors, first_s + setting.horizon * setting.step_s
    if sensors.need_daylight and not setting.swept:
        any_light = np.full_like(sensors.sin_sun_elevation, -np.inf)
        sensors = sensors._replace(sin_sun_elevation=any_light, need_daylight=False)
    passes = setting.pass_finder.find(sensors, points, first_s, last_s)
    return passes, sightings_of(
        setting, passes, (points.latitude_deg, points.longitude_deg), first_s, requests
    )


def sightings_of(
    setting: Setting, passes: Passes, places_deg: Any, first_s: float, requests: Requests
) -> Sightings:
    """`places_deg` has the latitudes and the longitudes of the passes' points."""
    found = _sightings(setting, passes, first_s, requests)
    if setting.swept or not setting.sensors.need_daylight:
        return found
    seconds = first_s + setting.step_s * np.arange(setting.horizon, dtype=np.float64)
    sun = Times(setting.start, seconds, setting.constellation.synthetic).sun()[found.step]
    ups = geodesy.normals(*places_deg)[passes.point[found.of_pass]]
    needs = setting.sensors.sin_sun_elevation[passes.satellite[found.of_pass]]
    return Sightings._make(column[np.einsum("si,si->s", sun, ups) >= needs] for column in found)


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
    slot, request = slots_of(setting, passes, sightings, len(requests.value))
    return indexed(
        setting, requests, slot, request, chances(setting, requests, slot, request, key, mean)
    )


def slots_of(setting: Setting, passes: Passes, sightings: Sightings, count: int) -> tuple[I1, I1]:
    """Each look's slot, and which of `count` requests it is at."""
    slot = sightings.step * setting.satellites + passes.satellite[sightings.of_pass]
    codes = np.sort(slot * count + sightings.request)
    return np.divmod(codes[np.diff(codes, prepend=-1) > 0], count)  # a long step has repeats


def chances(
    setting: Setting, requests: Requests, slot: I1, request: I1, key: int, mean: float
) -> F1:
    period = (slot // setting.satellites * setting.step_s // clouds.FORECAST_S).astype(np.int64)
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
    return Looks(
        slot[order], request, chance[order], slot_start, *grouped(request, len(requests.value))
    )


def grouped(owner: I1, owners: int) -> tuple[I1, I1]:
    """The items by their owner, in their own order, and where each owner's begin."""
    order, starts = np.empty(len(owner), np.int64), np.zeros(owners + 1, np.int64)
    _sort_by_counting(owner, order, starts)
    return order, starts


@kernel
def _sort_by_counting(owner: I1, order: I1, starts: I1) -> None:
    total = 0
    for one in owner:
        starts[one] += 1
    for i in range(len(starts)):
        total += starts[i]
        starts[i] = total
    for item in range(len(owner) - 1, -1, -1):
        starts[owner[item]] -= 1
        order[starts[owner[item]]] = item


def _check_size(looks: int) -> None:
    if looks > limits.MAX_PASSES:
        raise InputError(
            f"An episode would have some {looks:,} looks, past the limit of {limits.MAX_PASSES:,}. "
            "Use fewer satellites, targets, revisits or steps."
        )
