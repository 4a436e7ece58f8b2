"""Why a swath plan does not image a request."""

import dataclasses

import numpy as np

from baselines.planning import statuses
from satenv.geometry import Points
from satenv.jit import I1
from satenv.tasks import Setting
from satenv.tasks.imaging import Episode, find_sightings


def statuses_of(setting: Setting, episode: Episode, imaged_requests: I1) -> I1:
    """Each request's index in `STATUSES`, from its sightings under ever fewer conditions."""
    requests = episode.requests
    points = Points(episode.targets.latitude_deg, episode.targets.longitude_deg)
    swept = dataclasses.replace(setting, swept=True)
    without_daylight = setting.sensors._replace(
        sin_sun_elevation=np.full(setting.satellites, -np.inf), need_daylight=False
    )
    swept_in_any_light = dataclasses.replace(swept, sensors=without_daylight)
    passes, in_any_light = find_sightings(swept_in_any_light, points, episode.first_s, requests)
    if setting.swept:
        in_daylight = episode.sightings
    else:
        _, in_daylight = find_sightings(swept, points, episode.first_s, requests)

    every_request = np.arange(len(requests.value))
    in_reach = np.isin(every_request, episode.sightings.request)
    span_s = setting.horizon * setting.step_s
    outside_period = (requests.deadline_s <= 0) | (requests.release_s >= span_s)
    target_has_pass = np.isin(requests.target, passes.point)
    # A revisit's period may lack a pass though others of the same window have one.
    window_has_pass = np.isin(requests.target, requests.target[in_any_light.request])
    return statuses.first_that_holds(
        {
            statuses.IMAGED: np.isin(every_request, imaged_requests),
            statuses.OUTBID: in_reach & (requests.value > 0),
            statuses.WORTHLESS: in_reach,
            statuses.BETWEEN_STEPS: np.isin(every_request, in_daylight.request),
            statuses.NIGHT: np.isin(every_request, in_any_light.request),
            statuses.OUTSIDE_WINDOW: outside_period | (target_has_pass & ~window_has_pass),
        }
    )
