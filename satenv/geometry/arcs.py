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
_TOLERANCE_KNOTS = 0.005 / KNOT_S
_PROBE_KNOTS = 0.5 / KNOT_S  # the spacing of finite differences
_SAMPLES_PER_KNOT = 2  # in the search for a pass's closest moment
_MAX_FALSE_POSITION_STEPS = 60
_STEPS_BEFORE_BISECTION = 8  # after these, every other step of false position is a bisection
_MAX_ASCENT_STEPS = 4
_MAX_DESCENT_STEPS = 30


class Point(NamedTuple):
    """A point on the ellipsoid, in the Earth-fixed frame."""

    up: Vector  # the unit normal
    direction: Vector  # the unit vector from the Earth's centre
    radius_km: float


@inlined
def position_km(path: F2, time: float) -> Vector:
    """The Earth-fixed position, by cubic Hermite interpolation.

    `path` is (knots, 6): each knot's position p, and its velocity v in km for each knot. At the
    share s of the way from knot k, it is p_k + h01(s) (p_k+1 − p_k) + h10(s) v_k + h11(s) v_k+1.
    """
    k = min(max(int(time), 0), len(path) - 2)
    s = time - k
    h01 = s * s * (3 - 2 * s)
    h10 = s * (s - 1) * (s - 1)
    h11 = s * s * (s - 1)
    return (
        path[k, 0] + h01 * (path[k + 1, 0] - path[k, 0]) + h10 * path[k, 3] + h11 * path[k + 1, 3],
        path[k, 1] + h01 * (path[k + 1, 1] - path[k, 1]) + h10 * path[k, 4] + h11 * path[k + 1, 4],
        path[k, 2] + h01 * (path[k + 1, 2] - path[k, 2]) + h10 * path[k, 5] + h11 * path[k + 1, 5],
    )


@kernel
def margin(path: F2, sensor: Sensor, point: Point, time: float) -> float:
    """At least 0 where `visibility.sees` is true, and falling steadily with the distance.

    It is the lesser of two. For the cone of half-angle α, cos γ − cos γ_max, where γ is the angle
    at the Earth's centre. With q = |satellite| / |point|,
    cos γ_max = q sin²α + cos α √(1 − q² sin²α). For the elevation, its sine less the mask's.
    """
    satellite_km = position_km(path, time)
    rho_km = point.radius_km  # |point|
    radius_squared = dot(satellite_km, satellite_km)
    along_km = dot(satellite_km, point.direction)
    above_horizon_km = dot(satellite_km, point.up) - rho_km * dot(point.direction, point.up)
    range_km = math.sqrt(radius_squared - 2 * rho_km * along_km + rho_km * rho_km)
    elevation_margin = above_horizon_km / range_km - sensor.sin_elevation

    radius_km = math.sqrt(radius_squared)
    cos_alpha = sensor.cos_half_angle
    sin_squared_alpha = 1 - cos_alpha * cos_alpha
    q = radius_km / rho_km
    discriminant = 1 - q * q * sin_squared_alpha
    if discriminant <= 0:  # the cone is wider than the Earth
        return elevation_margin
    cos_gamma = along_km / radius_km
    cone_margin = cos_gamma - q * sin_squared_alpha - cos_alpha * math.sqrt(discriminant)
    return min(elevation_margin, cone_margin)


@kernel
def sin_squared_off_nadir(path: F2, point: Point, time: float) -> float:
    """sin²η = |s × p|² / (|s|² |s − p|²), for the angle η at s from the nadir to the point p."""
    satellite_km = position_km(path, time)
    rho_km = point.radius_km  # |point|
    radius_squared = dot(satellite_km, satellite_km)
    along_km = dot(satellite_km, point.direction)
    cross_squared = rho_km * rho_km * (radius_squared - along_km * along_km)
    range_squared = radius_squared - 2 * rho_km * along_km + rho_km * rho_km
    return max(cross_squared, 0.0) / (radius_squared * range_squared)


@kernel
def edge_of_view(
    path: F2,
    sensor: Sensor,
    point: Point,
    inside: tuple[float, float],
    outside: tuple[float, float],
) -> float:
    """When the margin is zero, between two (time, margin), by Anderson and Björck's false position.

    Each step takes the secant's root, b − f(b) (b − a) / (f(b) − f(a)). Where the end a is kept,
    f(a) is scaled by 1 − f(new) / f(b), or by ½ if that is not positive.

    The first guess takes the margin for a parabola that peaks at `inside`. The margin has a
    kink where the cone and the mask trade places, so only a narrow bracket ends the search.
    """
    a, margin_a = inside
    b, margin_b = outside
    time = a + (b - a) * math.sqrt(margin_a / (margin_a - margin_b))
    for iteration in range(_MAX_FALSE_POSITION_STEPS):
        value = margin(path, sensor, point, time)
        if value == 0:
            break
        if (value < 0) == (margin_b < 0):
            scale = 1 - value / margin_b
            margin_a *= scale if scale > 0 else 0.5
        else:
            a, margin_a = b, margin_b
        b, margin_b = time, value
        time = b - margin_b * (b - a) / (margin_b - margin_a)
        if abs(b - a) < _TOLERANCE_KNOTS:
            break
        if iteration >= _STEPS_BEFORE_BISECTION and iteration % 2 == 1:
            time = (a + b) / 2
        elif abs(time - b) < _TOLERANCE_KNOTS / 2:
            time = b + math.copysign(_TOLERANCE_KNOTS / 2, a - b)
    return time


@kernel
def moment_in_view(
    path: F2, sensor: Sensor, point: Point, time: float, first: float, last: float
) -> tuple[float, float]:
    """A time from `first` to `last` at which the point is seen, and the margin then.

    It maximises the margin from `time` by Newton's method, and then by bisection on its slope, and
    stops as soon as it is not negative. A negative margin means that there is no such time.
    """
    value = margin(path, sensor, point, time)
    for _ in range(_MAX_ASCENT_STEPS):
        if value >= 0:
            return time, value
        before = margin(path, sensor, point, time - _PROBE_KNOTS)
        after = margin(path, sensor, point, time + _PROBE_KNOTS)
        step = _newton_step(-before, -value, -after)
        trial = min(max(time + step, first), last)
        if abs(trial - time) < _TOLERANCE_KNOTS * 1e-2:
            return time, value
        time = trial
        value = margin(path, sensor, point, time)
    while value < 0 and last - first > _TOLERANCE_KNOTS:  # Newton's method fails on a kink
        time = (first + last) / 2
        value = margin(path, sensor, point, time)
        is_rising = margin(path, sensor, point, time + _TOLERANCE_KNOTS / 4) > value
        if is_rising:
            first = time
        else:
            last = time
    return time, value


@kernel
def closest(path: F2, point: Point, start: float, end: float) -> tuple[float, float]:
    """The time of the least off-nadir angle in a pass, and that angle's squared sine.

    An eccentric orbit's pass can have several minima, so each one among even samples is refined.
    """
    inset = min(_TOLERANCE_KNOTS, (end - start) / 2)  # on the very edge, rounding would decide
    first, last = start + inset, end - inset
    intervals = int(_SAMPLES_PER_KNOT * (last - first)) + 2
    spacing = (last - first) / intervals
    best_time, best_value = first, math.inf
    before = math.inf
    value = sin_squared_off_nadir(path, point, first)
    for i in range(intervals + 1):
        after = math.inf
        if i < intervals:
            after = sin_squared_off_nadir(path, point, first + (i + 1) * spacing)
        if before > value and value <= after:
            time, least = _nearest_minimum(path, point, first + i * spacing, value, first, last)
            if least < best_value:
                best_time, best_value = time, least
        before, value = value, after
    return best_time, best_value


@inlined
def _nearest_minimum(
    path: F2, point: Point, time: float, value: float, first: float, last: float
) -> tuple[float, float]:
    """From a time and its `sin_squared_off_nadir` to a minimum's, by Newton in a trust region."""
    trust_radius = 0.5
    for _ in range(_MAX_DESCENT_STEPS):
        before = sin_squared_off_nadir(path, point, time - _PROBE_KNOTS)
        after = sin_squared_off_nadir(path, point, time + _PROBE_KNOTS)
        step = min(max(_newton_step(before, value, after), -trust_radius), trust_radius)
        trial = min(max(time + step, first), last)
        trial_value = sin_squared_off_nadir(path, point, trial)
        moved = abs(trial - time)
        if trial_value < value:
            time, value = trial, trial_value
        else:
            trust_radius = moved / 2
        if moved < _PROBE_KNOTS:
            break
    return time, value


@inlined
def _newton_step(before: float, value: float, after: float) -> float:
    """−f′ / f″ by central differences over a probe; where f is concave, a whole knot downhill."""
    curvature = before - 2 * value + after
    if curvature <= 0:
        return 1.0 if after < before else -1.0
    return _PROBE_KNOTS * (before - after) / (2 * curvature)
