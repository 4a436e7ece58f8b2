"""How a satellite sees a target at the two ends of an image."""

from typing import NamedTuple

import numpy as np

from satenv.agile.problem import AgileProblem
from satenv.geometry import EARTH_RAD_S, angles_between, normals, surface_points_km
from satenv.jit import B1, F1, F2, I1


class Views(NamedTuple):
    """The geometry of n images."""

    end_s: F1
    start_sight: F2  # (n, 3) the inertial unit vector to the target
    end_sight: F2  # (n, 3)
    start_off_nadir_rad: F1
    off_nadir_rad: F1  # the greater of the two ends'
    sin_elevation: F1  # of the satellite at the target, the lower of the two ends'; −1 if it failed
    sin_sun_elevation: F1  # at the target, at the start

    def where(self, kept: B1) -> "Views":
        return Views._make(field[kept] for field in self)


class _Look(NamedTuple):
    """The geometry at one end of n images."""

    sight: F2
    off_nadir_rad: F1
    sin_elevation: F1


def views_of(problem: AgileProblem, satellite: I1, request: I1, start_s: F1) -> Views:
    """The geometry of some images, which are in order of their satellites."""
    count = len(start_s)
    views = Views(
        end_s=np.empty(count),
        start_sight=np.empty((count, 3)),
        end_sight=np.empty((count, 3)),
        start_off_nadir_rad=np.empty(count),
        off_nadir_rad=np.empty(count),
        sin_elevation=np.empty(count),
        sin_sun_elevation=np.empty(count),
    )
    first_image = np.searchsorted(satellite, np.arange(problem.satellites + 1))
    for j in np.flatnonzero(np.diff(first_image)).tolist():
        images = slice(first_image[j], first_image[j + 1])
        of_satellite = _views_from(problem, j, request[images], start_s[images])
        for field, part in zip(views, of_satellite, strict=True):
            field[images] = part
    return views


def _views_from(problem: AgileProblem, satellite: int, request: I1, start_s: F1) -> Views:
    target = problem.requests.target[request]
    ups = normals(problem.targets.latitude_deg[target], problem.targets.longitude_deg[target])
    places_km = surface_points_km(ups)
    end_s = start_s + problem.durations_s(satellite, request)
    times_s, time_index = np.unique(np.concatenate([start_s, end_s]), return_inverse=True)
    start_index, end_index = time_index.reshape(2, -1)
    track = problem.propagator(satellite).track(times_s)

    def look_at(index: I1) -> _Look:
        position_km = track.positions_km[index, 0]
        sight = places_km - position_km
        sight /= np.linalg.norm(sight, axis=1, keepdims=True)
        return _Look(
            sight=_inertial(sight, times_s[index]),
            off_nadir_rad=angles_between(sight, -position_km),
            sin_elevation=np.where(track.failed[index, 0], -1.0, -(sight * ups).sum(axis=1)),
        )

    start, end = look_at(start_index), look_at(end_index)
    return Views(
        end_s=end_s,
        start_sight=start.sight,
        end_sight=end.sight,
        start_off_nadir_rad=start.off_nadir_rad,
        off_nadir_rad=np.maximum(start.off_nadir_rad, end.off_nadir_rad),
        sin_elevation=np.minimum(start.sin_elevation, end.sin_elevation),
        sin_sun_elevation=(track.sun[start_index] * ups).sum(axis=1),
    )


def _inertial(earth_fixed: F2, times_s: F1) -> F2:
    """(n, 3) vectors at n times, in the axes that were Earth-fixed at the period's start."""
    rotation = EARTH_RAD_S * times_s
    cosine, sine = np.cos(rotation), np.sin(rotation)
    x, y, z = earth_fixed.T
    return np.column_stack([cosine * x - sine * y, sine * x + cosine * y, z])
