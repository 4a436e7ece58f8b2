"""Why a request is not imaged."""

import dataclasses

import numpy as np

from satenv.geometry import Points
from satenv.jit import B1, I1
from satenv.tasks import Setting
from satenv.tasks.imaging import Episode, find_sightings

IMAGED, OUTBID, WORTHLESS = "imaged", "outbid", "weight is 0"
BETWEEN, NIGHT, OUTSIDE, NO_PASS = "between steps", "only at night", "outside its window", "no pass"
TOO_SHORT, NO_SENSOR = "pass too short", "no such sensor"
# From the nearest miss to the farthest.
STATUSES = (IMAGED, OUTBID, WORTHLESS, TOO_SHORT, BETWEEN, NIGHT, OUTSIDE, NO_PASS, NO_SENSOR)


def statuses_of(setting: Setting, episode: Episode, imaged: I1) -> I1:
    """Each request's index in `STATUSES`."""
    requests, targets = episode.requests, episode.targets
    points = Points(targets.latitude_deg, targets.longitude_deg)
    any_light = setting.sensors._replace(
        sin_sun_elevation=np.full(setting.satellites, -np.inf), need_daylight=False
    )
    swept = dataclasses.replace(setting, swept=True)
    passes, at_all = find_sightings(
        dataclasses.replace(swept, sensors=any_light), points, episode.first_s, requests
    )
    lit = episode.sightings
    if not setting.swept:
        _, lit = find_sightings(swept, points, episode.first_s, requests)

    def among(chosen: I1) -> B1:
        return np.isin(np.arange(len(requests.value)), chosen)

    in_reach = among(episode.sightings.request)
    # A revisit's period may lack a pass though others of the same window have one.
    window_met = np.isin(requests.target, requests.target[at_all.request])
    closed = (requests.deadline_s <= 0) | (requests.release_s >= setting.horizon * setting.step_s)
    tests = {
        IMAGED: among(imaged),
        OUTBID: in_reach & (requests.value > 0),
        WORTHLESS: in_reach,
        BETWEEN: among(lit.request),
        NIGHT: among(at_all.request),
        OUTSIDE: closed | (np.isin(requests.target, passes.point) & ~window_met),
    }
    return first_that_holds(tests)


def first_that_holds(tests: dict[str, B1]) -> I1:
    """For each request, an index in `STATUSES`. If no test holds, it had no pass."""
    return np.select(
        list(tests.values()), list(map(STATUSES.index, tests)), STATUSES.index(NO_PASS)
    )
