"""Where the satellites of a plan are, and the ground beneath them."""

import math

import numpy as np

from satenv.geometry import Propagator, normals, surface_points_km
from satenv.jit import F1, F2, I1
from satenv.tasks import Setting

_SPACING_S = 10.0  # at most, between the points of a ground track
_LATITUDE_ITERATIONS = 5


def ground_tracks(setting: Setting, satellite: I1, start_s: F1, length_s: F1) -> list[F2]:
    """For each recording, the longitudes and latitudes beneath its satellite, until that fails."""
    segments = max(math.ceil(length_s.max(initial=0) / _SPACING_S), 1)
    fractions = np.linspace(0, 1, segments + 1)
    times_s = start_s[:, None] + length_s[:, None] * fractions
    positions_km, _ = positions_and_sun(setting, satellite.repeat(len(fractions)), times_s.ravel())
    tracks = _points_beneath(positions_km).reshape(*times_s.shape, 2)
    in_orbit = np.reshape(positions_km.any(axis=1), times_s.shape)
    return [track[kept] for track, kept in zip(tracks, in_orbit, strict=True)]


def positions_and_sun(setting: Setting, satellite: I1, times_s: F1) -> tuple[F2, F2]:
    """For n satellites, each at one time: its position in km, and the direction to the Sun."""
    positions_km = np.empty((len(times_s), 3))
    sun = np.empty((len(times_s), 3))
    for j in np.unique(satellite).tolist():
        rows = satellite == j
        alone = setting.constellation.part(slice(j, j + 1))
        track = Propagator(alone, setting.start).track(times_s[rows])
        positions_km[rows] = track.positions_km[:, 0]
        sun[rows] = track.sun
    return positions_km, sun


def _points_beneath(positions_km: F2) -> F2:
    """(n, 2) longitudes and geodetic latitudes in degrees.

    A fixed-point iteration turns the ellipsoid's normal until it points at the satellite.
    """
    longitude = np.degrees(np.arctan2(positions_km[:, 1], positions_km[:, 0]))
    radius_km = np.linalg.norm(positions_km, axis=1)
    normal = positions_km
    for _ in range(_LATITUDE_ITERATIONS):
        latitude = np.degrees(np.arctan2(normal[:, 2], np.hypot(normal[:, 0], normal[:, 1])))
        ups = normals(latitude, longitude)
        to_satellite_km = positions_km - surface_points_km(ups)
        ground_radius_km = radius_km - np.linalg.norm(to_satellite_km, axis=1)
        normal = to_satellite_km + ups * ground_radius_km[:, None]
    return np.column_stack([longitude, latitude])
