"""One satellite against one point on the ground, at any moment between the knots of its path.

The path is SGP4's Earth-fixed position and velocity every `KNOT_S` seconds, joined by cubic Hermite
arcs. Those stay within 10 m of SGP4 in low orbit, and 30 m at the perigee of a very eccentric one.
Times are in knots from the path's first one.
"""

import math
from typing import NamedTuple

from satenv.geometry.visibility import Sensor
from satenv.jit import F2, inlined, kernel
from satenv.jit.matrices import Vector, dot

KNOT_S = 120.0
_TOLERANCE = 0.005 / KNOT_S
_PROBE = 0.5 / KNOT_S  # the spacing of finite differences
_SAMPLES_PER_KNOT = 2  # in the search for a pass's closest moment


class Point(NamedTuple):
    """A point on the ellipsoid."""

    up: Vector
    direction: Vector  # from the Earth's centre
    radius_km: float


@inlined
def position_km(path: F2, time: float) -> Vector:
    """`path` is (knots, 6): each knot's position, and its velocity in km for each knot."""
    k = min(max(int(time), 0), len(path) - 2)
    s = time - k
    b, c, d = s * s * (3 - 2 * s), s * (s - 1) * (s - 1), s * s * (s - 1)
    return (
        path[k, 0] + b * (path[k + 1, 0] - path[k, 0]) + c * path[k, 3] + d * path[k + 1, 3],
        path[k, 1] + b * (path[k + 1, 1] - path[k, 1]) + c * path[k, 4] + d * path[k + 1, 4],
        path[k, 2] + b * (path[k + 1, 2] - path[k, 2]) + c * path[k, 5] + d * path[k + 1, 5],
    )


@kernel
def margin(path: F2, sensor: Sensor, point: Point, time: float) -> float:
    """At least 0 where `visibility.sees` is true, and falling steadily with the distance.

    It is the lesser of two. For the cone of half-angle α, cos γ − cos γ_max, where γ is the angle
    at the Earth's centre. With q = |satellite| / |point|,
    cos γ_max = q sin²α + cos α √(1 − q² sin²α). For the elevation, its sine less the mask's.
    """
    s, rho = position_km(path, time), point.radius_km
    r_squared, along = dot(s, s), dot(s, point.direction)
    height = dot(s, point.up) - rho * dot(point.direction, point.up)
    above = height / math.sqrt(r_squared - 2 * rho * along + rho * rho) - sensor.sin_elevation
    r, sin_squared = math.sqrt(r_squared), 1 - sensor.cos_half_angle * sensor.cos_half_angle
    q = r / rho
    rest = 1 - q * q * sin_squared
    if rest <= 0:  # the cone is wider than the Earth
        return above
    return min(above, along / r - q * sin_squared - sensor.cos_half_angle * math.sqrt(rest))


@kernel
def off_nadir(path: F2, point: Point, time: float) -> float:
    """The squared sine of the angle between the nadir and the point."""
    s, rho = position_km(path, time), point.radius_km
    r_squared, along = dot(s, s), dot(s, point.direction)
    across = rho * rho * (r_squared - along * along)
    return max(across, 0.0) / (r_squared * (r_squared - 2 * rho * along + rho * rho))


@kernel
def edge(
    path: F2,
    sensor: Sensor,
    point: Point,
    inside: tuple[float, float],
    outside: tuple[float, float],
) -> float:
    """When the margin is zero, between two (time, margin), by Anderson and Björck's false position.

    The first guess takes the margin for a parabola that peaks at `inside`. The margin has a
    kink where the cone and the mask trade places, so only a narrow bracket ends the search.
    """
    (a, at_a), (b, at_b) = inside, outside
    time = a + (b - a) * math.sqrt(at_a / (at_a - at_b))
    for iteration in range(60):
        value = margin(path, sensor, point, time)
        if value == 0:
            break
        if (value < 0) == (at_b < 0):
            shrink = 1 - value / at_b
            at_a *= shrink if shrink > 0 else 0.5
        else:
            a, at_a = b, at_b
        b, at_b = time, value
        time = b - at_b * (b - a) / (at_b - at_a)
        if abs(b - a) < _TOLERANCE:
            break
        if iteration >= 8 and iteration % 2:
            time = (a + b) / 2
        elif abs(time - b) < _TOLERANCE / 2:
            time = b + math.copysign(_TOLERANCE / 2, a - b)
    return time


@kernel
def summit(
    path: F2, sensor: Sensor, point: Point, time: float, first: float, last: float
) -> tuple[float, float]:
    """Climb the margin from `time` until it is not negative. Returns the time and the margin."""
    value = margin(path, sensor, point, time)
    for _ in range(4):
        if value >= 0:
            return time, value
        before = margin(path, sensor, point, time - _PROBE)
        after = margin(path, sensor, point, time + _PROBE)
        step = _newton(-before, -value, -after)
        trial = min(max(time + step, first), last)
        if abs(trial - time) < _TOLERANCE * 1e-2:
            return time, value
        time, value = trial, margin(path, sensor, point, trial)
    while value < 0 and last - first > _TOLERANCE:  # Newton's method does not settle on a kink
        time = (first + last) / 2
        value = margin(path, sensor, point, time)
        rising = margin(path, sensor, point, time + _TOLERANCE / 4) > value
        first, last = (time, last) if rising else (first, time)
    return time, value


@kernel
def closest(path: F2, point: Point, start: float, end: float) -> tuple[float, float]:
    """The time of the least off-nadir angle in a pass, and that angle's squared sine."""
    inset = min(_TOLERANCE, (end - start) / 2)  # not on the very edge, where rounding would decide
    first, last = start + inset, end - inset
    parts = int(_SAMPLES_PER_KNOT * (last - first)) + 2
    spacing, best = (last - first) / parts, (first, math.inf)
    before, value = math.inf, off_nadir(path, point, first)
    for i in range(parts + 1):  # an eccentric orbit's pass can have several minima
        after = off_nadir(path, point, first + (i + 1) * spacing) if i < parts else math.inf
        if before > value <= after:
            low = _descend(path, point, first + i * spacing, value, first, last)
            best = low if low[1] < best[1] else best
        before, value = value, after
    return best


@inlined
def _descend(
    path: F2, point: Point, time: float, value: float, first: float, last: float
) -> tuple[float, float]:
    """From a time and its `off_nadir` to those of the nearest minimum."""
    reach = 0.5
    for _ in range(30):
        before, after = off_nadir(path, point, time - _PROBE), off_nadir(path, point, time + _PROBE)
        step = min(max(_newton(before, value, after), -reach), reach)
        trial = min(max(time + step, first), last)
        other, moved = off_nadir(path, point, trial), abs(trial - time)
        if other < value:
            time, value = trial, other
        else:
            reach = moved / 2
        if moved < _PROBE:
            break
    return time, value


@inlined
def _newton(before: float, value: float, after: float) -> float:
    """A step towards the minimum, from three values a probe apart; where concave, a long one."""
    curvature = before - 2 * value + after
    if curvature <= 0:
        return 1.0 if after < before else -1.0
    return _PROBE * (before - after) / (2 * curvature)
