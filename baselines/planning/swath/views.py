"""When and at what angles each image of a swath plan is taken."""

from typing import NamedTuple

import numpy as np

from baselines.planning.ground_tracks import positions_and_sun
from baselines.planning.swath.solving import Images
from satenv.geometry import angles_between, normals, surface_points_km
from satenv.jit import F1, I1
from satenv.tasks import Setting
from satenv.tasks.imaging import Episode


class Views(NamedTuple):
    """For each image, the part of its pass within its step and its request's window."""

    start_s: F1
    end_s: F1
    off_nadir_deg: F1  # at the moment of that part when it is least
    sun_elevation_deg: F1  # then, at the target


def views_of(setting: Setting, episode: Episode, images: Images) -> Views:
    sightings, targets = episode.sightings, episode.targets
    sighting = _sighting_of(setting, episode, images)
    start_s, end_s = sightings.start_s[sighting], sightings.end_s[sighting]
    closest_s = episode.passes.closest_s[sightings.of_pass[sighting]] - episode.first_s
    best_s = np.clip(closest_s, start_s, end_s)
    positions_km, sun = positions_and_sun(setting, images.satellite, episode.first_s + best_s)
    target = episode.requests.target[images.request]
    ups = normals(targets.latitude_deg[target], targets.longitude_deg[target])
    to_satellite_km = positions_km - surface_points_km(ups)
    return Views(
        start_s=start_s,
        end_s=end_s,
        off_nadir_deg=np.degrees(angles_between(positions_km, to_satellite_km)),
        sun_elevation_deg=90 - np.degrees(angles_between(ups, sun)),
    )


def _sighting_of(setting: Setting, episode: Episode, images: Images) -> I1:
    """Each image's sighting. A long step may hold several passes, of which it is the first."""

    def keys(step: I1, satellite: I1, request: I1) -> I1:
        return (step * setting.satellites + satellite) * len(episode.requests.value) + request

    sightings = episode.sightings
    satellite = episode.passes.satellite[sightings.of_pass].astype(int)
    sighting_keys = keys(sightings.step, satellite, sightings.request)
    image_keys = keys(images.step, images.satellite, images.request)
    order = np.lexsort((sightings.start_s, sighting_keys))
    return order[np.searchsorted(sighting_keys[order], image_keys)]
