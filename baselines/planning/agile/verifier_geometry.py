"""The verifier's geometry, which is its own and shares only the propagator with the search."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from satenv.agile import AgileProblem
from satenv.jit import B1, F1, F2
from satenv.tolerances import TINY

# WGS84
_RADIUS_KM = 6378.137
_FLATTENING = 1 / 298.257223563
_SIDEREAL_DAY_S = 86_164.0905

_SAMPLE_STEP_S = 5.0  # in the search for sunlight and contacts
_BISECTIONS = 14


def on_ellipsoid(latitude_deg: F1, longitude_deg: F1) -> tuple[F2, F2]:
    """The points in km, and the directions that are straight up.

    With (x, y, z) that direction and e² = 1 − (1 − f)², a point is N (x, y, (1 − e²) z), where
    N = a / √(1 − e² sin² latitude).
    """
    lat, lon = np.radians(latitude_deg), np.radians(longitude_deg)
    axis_ratio_squared = (1 - _FLATTENING) ** 2
    ups = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    radii_km = _RADIUS_KM / np.sqrt(np.cos(lat) ** 2 + axis_ratio_squared * np.sin(lat) ** 2)
    return radii_km[:, None] * ups * (1, 1, axis_ratio_squared), ups


def angles_deg(a: F2, b: F2) -> Any:
    """Between vectors along the last axis, by Kahan's 2 atan2(‖â − b̂‖, ‖â + b̂‖)."""
    a, b = _normalised(a), _normalised(b)
    half_angle = np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1))
    return np.degrees(2 * half_angle)


def _normalised(vectors: F2) -> F2:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(TINY)


def elevation_deg(sine: float) -> float:
    """The elevation with a given sine. A limit of −∞, which is none, gives −90°."""
    return math.degrees(math.asin(max(sine, -1.0)))


def slews_deg(problem: AgileProblem, satellite: int, places_km: F2, start_s: F1, end_s: F1) -> F1:
    """The turn before each of one satellite's images, of which the first is from nadir.

    Each last line of sight is carried into the Earth-fixed frame of the next image's start.
    """
    propagator = problem.propagator(satellite)
    at_start_km = propagator.track(start_s).positions_km[:, 0]
    at_end_km = propagator.track(end_s).positions_km[:, 0]
    x, y, z = (places_km - at_end_km)[:-1].T
    rotation = np.exp(-2j * np.pi * (start_s[1:] - end_s[:-1]) / _SIDEREAL_DAY_S)
    equatorial = (x + 1j * y) * rotation
    last_sights = np.column_stack([equatorial.real, equatorial.imag, z])
    nadir = -at_start_km[:1]
    return angles_deg(np.vstack([nadir, last_sights]), places_km - at_start_km)


def sunlight_of(problem: AgileProblem, satellite: int) -> F2:
    """Rows of a start and an end."""
    propagator = problem.propagator(satellite)
    return _intervals(lambda times_s: propagator.track(times_s).sunlit[:, 0], problem.span_s)


def contacts_of(problem: AgileProblem, satellite: int) -> F2:
    """Rows of a start and an end, between which the satellite is above some station's mask."""
    stations = problem.mission.stations
    if stations is None:
        return np.zeros((0, 2))
    masks_deg = np.full(len(stations), np.nan) if stations.masks_deg is None else stations.masks_deg
    masks = np.radians(np.nan_to_num(masks_deg, nan=problem.mission.scenario.station_elevation_deg))
    places_km, ups = on_ellipsoid(stations.latitude_deg, stations.longitude_deg)
    propagator = problem.propagator(satellite)

    def in_contact(times_s: F1) -> B1:
        positions_km = propagator.track(times_s).positions_km[:, 0]
        contact = np.zeros(len(times_s), bool)
        for place_km, up, mask in zip(places_km, ups, masks, strict=True):
            above_horizon = np.flatnonzero(positions_km @ up > place_km @ up)
            lines = positions_km[above_horizon] - place_km
            contact[above_horizon] |= lines @ up >= math.sin(mask) * np.linalg.norm(lines, axis=1)
        return contact

    return _intervals(in_contact, problem.span_s)


def _intervals(condition: Callable[[F1], B1], span_s: float) -> F2:
    """Rows of a start and an end between which a condition holds, by sampling and bisection."""
    times_s = np.linspace(0, span_s, math.ceil(span_s / _SAMPLE_STEP_S) + 1)
    holds = condition(times_s)
    changes = np.flatnonzero(np.diff(holds))
    low, high = times_s[changes], times_s[changes + 1]
    if len(changes):
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            changes_later = condition(middle) == holds[changes]
            low = np.where(changes_later, middle, low)
            high = np.where(changes_later, high, middle)
    edges = (low + high) / 2
    if holds[0]:
        edges = np.append(times_s[0], edges)
    if holds[-1]:
        edges = np.append(edges, times_s[-1])
    return edges.reshape(-1, 2)
