"""Who sees what: a point is seen when it is inside the nadir cone and above the elevation mask."""

import math
from typing import NamedTuple

import numpy as np

from satenv.geometry.geodesy import EQUATORIAL_RADIUS_KM, POLAR_RADIUS_KM, Sites, surface_point_km
from satenv.jit import B1, F1, F2, I1, S2, U1, U2, inlined, inside_caps, kernel, lowest_bit
from satenv.jit.bits import without_lowest
from satenv.jit.matrices import Vector, dot

_NORMAL_TILT_RAD = math.radians(0.2)  # the ellipsoid's normal leans less than this from the radius
_SINGLE_PRECISION = 1e-6  # covers the rounding of a float32 dot product of unit vectors


_OUTER, _INNER = 3, 4  # the rows of `caps` that follow the direction
_EMPTY_CAP = 2.0  # a cosine that no direction reaches


class Sensor(NamedTuple):
    """A cone about the direction to the Earth's centre, and the lowest usable elevation."""

    cos_half_angle: float
    sin_elevation: float


class Sensors(NamedTuple):
    """The sensors of N satellites."""

    cos_half_angle: F1  # (N,)
    sin_sun_elevation: F1  # (N,) the least that a look needs at its target; −∞ for radar
    sin_elevation: float
    need_daylight: bool  # whether any of them does

    def part(self, which: slice | I1 | B1) -> "Sensors":
        """Those of some of the satellites."""
        return self._replace(
            cos_half_angle=self.cos_half_angle[which].copy(),
            sin_sun_elevation=self.sin_sun_elevation[which].copy(),
        )


def new_sensors(half_angle_deg: F1, min_sun_elevation_deg: F1, min_elevation_deg: float) -> Sensors:
    """A sensor that needs no daylight has NaN for the Sun's elevation."""
    cosines = [math.cos(math.radians(angle)) for angle in half_angle_deg.tolist()]
    return Sensors(
        cos_half_angle=np.array(cosines),
        sin_sun_elevation=np.nan_to_num(np.sin(np.radians(min_sun_elevation_deg)), nan=-math.inf),
        sin_elevation=math.sin(math.radians(min_elevation_deg)),
        need_daylight=not np.isnan(min_sun_elevation_deg).all(),
    )


@inlined
def sensor_of(sensors: Sensors, j: int) -> Sensor:
    return Sensor(sensors.cos_half_angle[j], sensors.sin_elevation)


@inlined
def sees(sensor: Sensor, satellite_km: Vector, point_km: Vector, up: Vector) -> bool:
    """With d = s − point: up·d ≥ |d| sin(elevation), and s·d ≥ |s| |d| cos(half-angle).

    Both are compared as squares. All vectors are Earth-fixed.
    """
    s = satellite_km
    d = s[0] - point_km[0], s[1] - point_km[1], s[2] - point_km[2]
    range_squared = dot(d, d)
    up_dot_d = dot(up, d)
    s_dot_d = dot(s, d)
    is_above_mask = up_dot_d * abs(up_dot_d) >= sensor.sin_elevation**2 * range_squared
    is_in_cone = s_dot_d * s_dot_d >= sensor.cos_half_angle**2 * dot(s, s) * range_squared
    return is_above_mask & is_in_cone


@inlined
def _cos_reach(sensor: Sensor, ratio: float, tilt_rad: float) -> float:
    """cos of the central angle γ out to which a sphere of `ratio` × the orbit's radius is seen.

    The elevation mask is raised by the small angle `tilt_rad`, to ε. By the law of sines, a point
    at elevation ε lies η off nadir, where sin η = ratio × cos ε, and γ = 90° − ε − η. So
    cos γ = sin η cos ε + cos η sin ε, at the mask or at the cone's edge, whichever is nearer.
    """
    sine = sensor.sin_elevation
    cosine = math.sqrt(1 - sensor.sin_elevation**2)
    sin_mask = sine * math.cos(tilt_rad) + cosine * math.sin(tilt_rad)
    cos_mask = cosine * math.cos(tilt_rad) - sine * math.sin(tilt_rad)
    at_mask = ratio * cos_mask**2 + math.sqrt(1 - (ratio * cos_mask) ** 2) * sin_mask
    cos_edge = (
        math.sqrt(1 - sensor.cos_half_angle**2) / ratio
    )  # of the elevation at the cone's edge
    if cos_mask <= 0:
        return 1.0
    cos_horizon = math.cos(tilt_rad) if tilt_rad < 0 else 1.0
    if cos_edge >= cos_horizon:  # the cone is wider than the sphere
        return at_mask
    at_edge = math.sqrt(1 - cos_edge**2) * sensor.cos_half_angle + ratio * cos_edge**2
    return max(at_mask, at_edge)


@inlined
def cos_outer(sensor: Sensor, radius_km: float) -> float:
    """cos of a central angle that holds all that is seen from a radius."""
    return _cos_reach(sensor, min(POLAR_RADIUS_KM / radius_km, 1.0), -_NORMAL_TILT_RAD)


@inlined
def reach_rad(sensor: Sensor, radius_km: float) -> float:
    """An upper bound on the angle from a satellite's radius to the normal of a point it sees."""
    return math.acos(min(cos_outer(sensor, radius_km), 1.0)) + _NORMAL_TILT_RAD


@kernel
def fill_caps(sensors: Sensors, satellites_km: F2, caps: S2) -> None:
    """Two spherical caps for each of the satellites (3, n), as the columns of `caps` (5, n).

    A column is the direction from the Earth's centre, then the cosines of the outer and the
    inner radius. Nothing outside the outer cap is seen, and everything inside the inner one is.
    Columns past the last satellite see nothing.
    """
    for j in range(len(sensors.cos_half_angle), caps.shape[1]):
        caps[_OUTER, j] = caps[_INNER, j] = _EMPTY_CAP
    for j in range(len(sensors.cos_half_angle)):
        sensor = sensor_of(sensors, j)
        x, y, z = satellites_km[0, j], satellites_km[1, j], satellites_km[2, j]
        radius_km = max(math.sqrt(x * x + y * y + z * z), 1.0)  # a failed one is at 0
        caps[0, j], caps[1, j], caps[2, j] = x / radius_km, y / radius_km, z / radius_km
        caps[_OUTER, j] = cos_outer(sensor, radius_km) - _SINGLE_PRECISION
        ratio = min(EQUATORIAL_RADIUS_KM / radius_km, 1.0)
        caps[_INNER, j] = _cos_reach(sensor, ratio, _NORMAL_TILT_RAD) + _SINGLE_PRECISION


@kernel
def mark_visible(
    sensors: Sensors, satellites_km: F2, caps: S2, available: U1, sites: Sites, out: U2
) -> None:
    """Set bit j of `out[t]` (T, W) where the available satellite j sees target t.

    The caps (5, 64 W) settle nearly every pair, 64 at a time; `sees` decides the rest.
    """
    normals, directions = sites.normals, sites.directions
    for index in range(len(available)):
        for t in range(len(normals)):
            x, y, z = directions[t, 0], directions[t, 1], directions[t, 2]
            undecided, visible = inside_caps(caps, 64 * index, x, y, z)
            undecided &= ~visible
            while undecided:
                bit = lowest_bit(undecided)
                j = np.uint64(64 * index) + bit
                up = normals[t, 0], normals[t, 1], normals[t, 2]
                satellite_km = satellites_km[0, j], satellites_km[1, j], satellites_km[2, j]
                sensor = sensor_of(sensors, j)
                visible |= np.uint64(sees(sensor, satellite_km, surface_point_km(up), up)) << bit
                undecided = without_lowest(undecided)
            out[t, index] = visible & available[index]


@kernel
def hide_in_darkness(sensors: Sensors, sun: F1, sites: Sites, visible: U2) -> None:
    """Clear the bits of `visible` (T, W) whose sensor needs more daylight than its target has."""
    for t in range(len(visible)):
        up = sites.normals[t]
        sin_sun_elevation = sun[0] * up[0] + sun[1] * up[1] + sun[2] * up[2]
        for index in range(visible.shape[1]):
            word = visible[t, index]
            while word:
                bit = lowest_bit(word)
                word = without_lowest(word)
                if sin_sun_elevation < sensors.sin_sun_elevation[np.uint64(64 * index) + bit]:
                    visible[t, index] ^= np.uint64(1) << bit
