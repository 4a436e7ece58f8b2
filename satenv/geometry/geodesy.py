"""Points on the WGS84 ellipsoid."""

import math
from typing import NamedTuple

import numpy as np

from satenv.jit import F1, F2, S2, inlined, kernel
from satenv.jit.matrices import Vector, dot

EQUATORIAL_RADIUS_KM = 6378.137  # WGS84
FLATTENING = 1 / 298.257223563
POLAR_RADIUS_KM = EQUATORIAL_RADIUS_KM * (1 - FLATTENING)
_ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)


class Sites(NamedTuple):
    """T points on the ellipsoid, as unit vectors."""

    normals: F2  # (T, 3)
    directions: S2  # (T, 3) from the Earth's centre


@inlined
def surface_point_km(up: Vector) -> Vector:
    """The Earth-fixed point where the ellipsoid's unit normal is `up`.

    It is N (up_x, up_y, (1 − e²) up_z), where N = a / √(1 − e² up_z²) is the radius of curvature in
    the prime vertical.
    """
    n_km = EQUATORIAL_RADIUS_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] * up[2])
    return n_km * up[0], n_km * up[1], n_km * (1 - _ECCENTRICITY_SQUARED) * up[2]


def normals(latitude_deg: F1, longitude_deg: F1) -> F2:
    """The unit vectors (T, 3) that point straight up at geodetic coordinates."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    cos_latitude = np.cos(latitude)
    return np.column_stack(
        [cos_latitude * np.cos(longitude), cos_latitude * np.sin(longitude), np.sin(latitude)]
    )


def surface_points_km(ups: F2) -> F2:
    """`surface_point_km` for an array (T, 3) of normals."""
    n_km = EQUATORIAL_RADIUS_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * ups[:, 2:] ** 2)
    return n_km * ups * (1, 1, 1 - _ECCENTRICITY_SQUARED)


@kernel
def locate(latitude_deg: F1, longitude_deg: F1, out: Sites) -> None:
    """Fill in the sites at geodetic coordinates (T,)."""
    for t in range(len(latitude_deg)):
        latitude, longitude = math.radians(latitude_deg[t]), math.radians(longitude_deg[t])
        cos_latitude = math.cos(latitude)
        up = (
            cos_latitude * math.cos(longitude),
            cos_latitude * math.sin(longitude),
            math.sin(latitude),
        )
        point = surface_point_km(up)
        for axis in range(3):
            out.normals[t, axis] = up[axis]
            out.directions[t, axis] = point[axis] / math.sqrt(dot(point, point))
