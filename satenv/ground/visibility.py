"""Who sees what: a point is seen when it is inside the nadir cone and above the elevation mask."""

import math
from typing import NamedTuple

import numpy as np

from satenv.bits import NONE
from satenv.compiled import F2, U1, U2, kernel, small_kernel
from satenv.ground.geodesy import POLAR_RADIUS_KM, surface_point_km
from satenv.matrices import Vector, dot

_NORMAL_TILT = math.radians(0.2)  # the ellipsoid's normal leans less than this from the radius


class Sensor(NamedTuple):
    """A cone about the direction to the Earth's centre, and the lowest usable elevation."""

    cos_half_angle: float
    sin_elevation: float


def new_sensor(half_angle_deg: float, min_elevation_deg: float) -> Sensor:
    return Sensor(math.cos(math.radians(half_angle_deg)), math.sin(math.radians(min_elevation_deg)))


@small_kernel
def sees(sensor: Sensor, satellite_km: Vector, point_km: Vector, up: Vector) -> bool:
    """With d from the point to the satellite s: up·d ≥ |d| sin(elevation), s·d ≥ |s||d| cos(angle)."""
    s = satellite_km
    d = s[0] - point_km[0], s[1] - point_km[1], s[2] - point_km[2]
    range_squared, height, along = dot(d, d), dot(up, d), dot(s, d)
    above = height * abs(height) >= sensor.sin_elevation**2 * range_squared
    return above & (along * along >= sensor.cos_half_angle**2 * dot(s, s) * range_squared)


@small_kernel
def reach_rad(sensor: Sensor, radius_km: float) -> float:
    """An upper bound on the angle between a satellite's radius and the normal of a point it sees."""
    ratio = min(POLAR_RADIUS_KM / radius_km, 1.0)
    elevation = math.asin(sensor.sin_elevation) - _NORMAL_TILT
    reach = math.acos(ratio * math.cos(elevation)) - elevation
    half_angle = math.acos(sensor.cos_half_angle)
    if math.sin(half_angle) < ratio * math.cos(_NORMAL_TILT):  # the cone ends short of the limb
        reach = min(reach, math.asin(math.sin(half_angle) / ratio) - half_angle)
    return reach + _NORMAL_TILT


@kernel
def mark_visible(sensor: Sensor, satellites_km: F2, available: U1, normals: F2, out: U2) -> None:
    """Set bit j of `out[t]` (T, W) where the available satellite j sees target t.

    `satellites_km` is (3, 64 W), padded with zeros; `normals` is (T, 3).
    """
    for t in range(len(normals)):
        up = normals[t, 0], normals[t, 1], normals[t, 2]
        point = surface_point_km(up)
        for index in range(len(available)):
            first = 64 * index
            xs, ys, zs = (
                satellites_km[0, first:],
                satellites_km[1, first:],
                satellites_km[2, first:],
            )
            word = NONE
            for bit in range(64):
                seen = sees(sensor, (xs[bit], ys[bit], zs[bit]), point, up)
                word |= np.uint64(seen) << np.uint64(bit)
            out[t, index] = word & available[index]
