"""Points on the WGS84 ellipsoid."""

import math

from satenv.compiled import F1, F2, kernel, inlined
from satenv.matrices import Vector

EQUATORIAL_RADIUS_KM = 6378.137  # WGS84
FLATTENING = 1 / 298.257223563
POLAR_RADIUS_KM = EQUATORIAL_RADIUS_KM * (1 - FLATTENING)
_ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)


@inlined
def surface_point_km(up: Vector) -> Vector:
    """The Earth-fixed point where the ellipsoid's unit normal is `up`."""
    radius = EQUATORIAL_RADIUS_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] * up[2])
    return radius * up[0], radius * up[1], radius * (1 - _ECCENTRICITY_SQUARED) * up[2]


@kernel
def fill_normals(latitude_deg: F1, longitude_deg: F1, out: F2) -> None:
    """The unit normals `out` (n, 3) at geodetic coordinates (n,)."""
    for i in range(len(out)):
        latitude, longitude = math.radians(latitude_deg[i]), math.radians(longitude_deg[i])
        out[i, 0] = math.cos(latitude) * math.cos(longitude)
        out[i, 1] = math.cos(latitude) * math.sin(longitude)
        out[i, 2] = math.sin(latitude)
