"""How a satellite sees a target at the two ends of an image."""

import math
from typing import NamedTuple

import numpy as np

from satenv.agile.problem import AgileProblem
from satenv.geometry import EARTH_RAD_S, normals, surface_points_km
from satenv.jit import B1, F1, F2, I1, S2, inlined, kernel
from satenv.jit.matrices import Vector, dot
from satenv.tolerances import TINY


class Views(NamedTuple):
    """The geometry of n images."""

    end_s: F1
    start_sight: F2  # (n, 3) the inertial unit vector to the target
    end_sight: F2  # (n, 3)
    direction: S2  # (n, 2) the start's sight along the track, and across it to the left
    start_cos_off_nadir: F1
    cos_off_nadir: F1  # at the end that is farther from nadir
    sin_elevation: F1  # of the satellite at the target, the lower of the two ends'; −1 if it failed
    sin_sun_elevation: F1  # at the target, at the start


class _Moments(NamedTuple):
    """One satellite at m ascending times, in axes that were Earth-fixed at the period's start."""

    times_s: F1
    positions_km: F2  # (m, 3)
    failed: B1
    sun: F2  # (m, 3)
    rotation: F2  # (m, 2) the cosine and the sine of the angle through which the Earth has turned


def views_of(problem: AgileProblem, satellite: I1, request: I1, start_s: F1) -> Views:
    """The geometry of some images, which are in order of their satellites and then their starts."""
    count = len(start_s)
    views = Views(
        end_s=start_s + problem.durations_s(satellite, request),
        start_sight=np.empty((count, 3)),
        end_sight=np.empty((count, 3)),
        direction=np.empty((count, 2), np.float32),
        start_cos_off_nadir=np.empty(count),
        cos_off_nadir=np.empty(count),
        sin_elevation=np.empty(count),
        sin_sun_elevation=np.empty(count),
    )
    ups = normals(problem.targets.latitude_deg, problem.targets.longitude_deg)
    places_km = surface_points_km(ups)
    target = problem.requests.target[request]
    first_image = np.searchsorted(satellite, np.arange(problem.satellites + 1))
    for j in np.flatnonzero(np.diff(first_image)).tolist():
        images = slice(first_image[j], first_image[j + 1])
        its_views = Views._make(field[images] for field in views)
        moments = _moments(problem, j, np.concatenate([start_s[images], its_views.end_s]))
        _fill_views(moments, ups, places_km, target[images], start_s[images], its_views)
    return views


def _moments(problem: AgileProblem, satellite: int, times_s: F1) -> _Moments:
    """At each of the times, once. Most are the same as the one before, which is quick to see."""
    times_s = np.unique(times_s[np.diff(times_s, prepend=-math.inf) != 0])
    track = problem.propagator(satellite).track(times_s)
    angle = EARTH_RAD_S * times_s
    cosine, sine = np.cos(angle), np.sin(angle)

    def inertial(earth_fixed: F2) -> F2:
        x, y, z = earth_fixed.T
        return np.column_stack([cosine * x - sine * y, sine * x + cosine * y, z])

    return _Moments(
        times_s=times_s,
        positions_km=inertial(track.positions_km[:, 0]),
        failed=track.failed[:, 0].copy(),
        sun=inertial(track.sun),
        rotation=np.column_stack([cosine, sine]),
    )


@kernel
def _fill_views(
    moments: _Moments, ups: F2, places_km: F2, target: I1, start_s: F1, out: Views
) -> None:
    """For one satellite's images, in order of their starts."""
    first = 0
    for image in range(len(target)):
        while moments.times_s[first] < start_s[image]:
            first += 1
        last = first
        while moments.times_s[last] < out.end_s[image]:
            last += 1
        t = target[image]
        up, place_km = _row(ups, t), _row(places_km, t)
        sight, start_cosine, start_sine = _look(moments, first, up, place_km)
        end_sight, end_cosine, end_sine = _look(moments, last, up, place_km)
        for axis in range(3):
            out.start_sight[image, axis] = sight[axis]
            out.end_sight[image, axis] = end_sight[axis]
        out.start_cos_off_nadir[image] = start_cosine
        out.cos_off_nadir[image] = min(start_cosine, end_cosine)
        out.sin_elevation[image] = min(start_sine, end_sine)
        out.sin_sun_elevation[image] = dot(_row(moments.sun, first), _turned(moments, first, up))

        position_km = _row(moments.positions_km, first)
        left = _unit(_cross(position_km, _row(moments.positions_km, last)))
        out.direction[image, 0] = dot(sight, _cross(left, _unit(position_km)))
        out.direction[image, 1] = dot(sight, left)


@inlined
def _look(
    moments: _Moments, moment: int, up: Vector, place_km: Vector
) -> tuple[Vector, float, float]:
    """The line of sight, the cosine of its angle from nadir, and the sine of the elevation."""
    position_km = _row(moments.positions_km, moment)
    x, y, z = _turned(moments, moment, place_km)
    sight = _unit((x - position_km[0], y - position_km[1], z - position_km[2]))
    sin_elevation = -1.0 if moments.failed[moment] else -dot(sight, _turned(moments, moment, up))
    return sight, -dot(sight, _unit(position_km)), sin_elevation


@inlined
def _turned(moments: _Moments, moment: int, earth_fixed: Vector) -> Vector:
    cosine, sine = moments.rotation[moment, 0], moments.rotation[moment, 1]
    x, y, z = earth_fixed
    return cosine * x - sine * y, sine * x + cosine * y, z


@inlined
def _row(vectors: F2, index: int) -> Vector:
    return vectors[index, 0], vectors[index, 1], vectors[index, 2]


@inlined
def _unit(a: Vector) -> Vector:
    factor = 1 / (math.sqrt(dot(a, a)) + TINY)
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
