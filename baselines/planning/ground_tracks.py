"""The geometry of a plan: how each image is seen, and the ground under each recording."""

import math
from typing import NamedTuple

import numpy as np

from baselines.planning.swath.solving import Images
from satenv.geometry import Propagator, angles_between, normals, surface_points_km
from satenv.jit import F1, F2, I1
from satenv.tasks import Setting
from satenv.tasks.imaging import Episode

_TRACK_S = 10.0  # between the points of a ground track


class Views(NamedTuple):
    """For each image, the part of its pass within its step and its request's window."""

    start_s: F1
    end_s: F1
    off_nadir_deg: F1  # at the moment of that part when it is least
    sun_elevation_deg: F1  # then, at the target


def views_of(setting: Setting, episode: Episode, images: Images) -> Views:
    passes, sightings, targets = episode.passes, episode.sightings, episode.targets

    def codes(step: I1, satellite: I1, request: I1) -> I1:
        return (step * setting.satellites + satellite) * len(episode.requests.value) + request

    known = codes(
        sightings.step, passes.satellite[sightings.of_pass].astype(int), sightings.request
    )
    order = np.lexsort((sightings.start_s, known))  # a long step may hold several passes
    own = order[np.searchsorted(known[order], codes(images.step, images.satellite, images.request))]
    start_s, end_s = sightings.start_s[own], sightings.end_s[own]
    best_s = np.clip(passes.closest_s[sightings.of_pass[own]] - episode.first_s, start_s, end_s)
    positions_km, sun = _positions_km(setting, images.satellite, episode.first_s + best_s)
    target = episode.requests.target[images.request]
    ups = normals(targets.latitude_deg[target], targets.longitude_deg[target])
    off_nadir = np.degrees(angles_between(positions_km, positions_km - surface_points_km(ups)))
    return Views(start_s, end_s, off_nadir, 90 - np.degrees(angles_between(ups, sun)))


def ground_tracks(setting: Setting, satellite: I1, start_s: F1, length_s: F1) -> list[F2]:
    """For each recording, the longitudes and latitudes beneath its satellite."""
    shares = np.linspace(0, 1, math.ceil(length_s.max(initial=1e-3) / _TRACK_S) + 1)
    seconds = (start_s[:, None] + length_s[:, None] * shares).ravel()
    above_km, _ = _positions_km(setting, satellite.repeat(len(shares)), seconds)
    flying = above_km.any(axis=1)
    longitude, line = np.degrees(np.arctan2(above_km[:, 1], above_km[:, 0])), above_km
    for _ in range(5):  # until the ellipsoid's normal points at the satellite
        latitude = np.degrees(np.arctan2(line[:, 2], np.hypot(line[:, 0], line[:, 1])))
        ups = normals(latitude, longitude)
        rest = above_km - surface_points_km(ups)
        line = (
            rest + ups * (np.linalg.norm(above_km, axis=1) - np.linalg.norm(rest, axis=1))[:, None]
        )
    points = np.column_stack([longitude, latitude]).reshape(len(start_s), len(shares), 2)
    return [one[kept] for one, kept in zip(points, flying.reshape(-1, len(shares)), strict=True)]


def _positions_km(setting: Setting, satellite: I1, seconds: F1) -> tuple[F2, F2]:
    """Each satellite's place at its own moment, and the direction to the Sun then."""
    positions_km, sun = np.empty((2, len(seconds), 3))
    for j in np.unique(satellite).tolist():
        own, one = satellite == j, setting.constellation.part(slice(j, j + 1))
        track = Propagator(one, setting.start).track(seconds[own])
        positions_km[own], sun[own] = track.positions_km[:, 0], track.sun
    return positions_km, sun
