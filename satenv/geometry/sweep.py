"""The kernels that find every pass of some satellites over some points, or only the points seen.

Each arc between two knots is handled in three stages. A cap that holds all that the satellite can
see during the arc picks candidates from a band of latitude. A parabola through three directions
gives each candidate's closest approach, which rules most of them out. The margin decides the rest,
on the assumption that it peaks at most once in an arc. That fails where the cone's edge is near the
Earth's limb, which it crosses fast as the altitude changes, so such an arc is taken in pieces.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.geometry import arcs
from satenv.geometry.arcs import KNOT_S, Point
from satenv.geometry.geodesy import EQUATORIAL_RADIUS_KM
from satenv.geometry.visibility import Sensor, Sensors, cos_outer, sensor_of
from satenv.jit import B1, F1, F2, F3, I1, inlined, kernel, record_array
from satenv.jit.matrices import Vector, dot

BANDS = 512  # of the sine of the latitude
LONG_PASS_S = 3600.0  # a longer one is not judged by one moment, but cut to its daylight
_SUN_DRIFT = 0.28  # more than the sine of the Sun's elevation can change in that time and an arc
_LIMB_PIECES = 24
_NEAR_LIMB = 0.96  # the cosine of the elevation at the cone's edge

PASS = np.dtype(
    [
        ("satellite", np.int32),
        ("point", np.int32),
        ("start", np.float64),  # in knots
        ("end", np.float64),
        ("closest", np.float64),
        ("sin_squared_off_nadir", np.float64),
        ("sin_sun_elevation", np.float64),
    ]
)


class Ground(NamedTuple):
    """T points, sorted from south to north."""

    directions: F2  # (3, T) from the Earth's centre
    ups: F2  # (T, 3)
    radii_km: F1  # (T,)
    band_start: I1  # (BANDS + 2,) the first point of each band


class Sweep(NamedTuple):
    """One period's search."""

    ground: Ground
    sensors: Sensors
    sun: F2  # (knots, 3) Earth-fixed
    first: float  # the period, in knots from the first
    last: float
    candidates: I1  # (T + 1,) scratch
    nearest: F1  # (T,) scratch: about when the satellite is nearest to each candidate
    open_start: F1  # (T,) when the latest pass over each point began; NaN if it has been written
    open_end: F1  # (T,) how far that pass is known to last
    written: I1  # (1,) how many passes, counting those that `found` has no room for
    found: Annotated[NDArray[np.void], record_array(PASS)]


def new_sweep(
    ground: Ground, sensors: Sensors, sun: F2, first: float, last: float, room: int
) -> Sweep:
    """A search with `room` for so many passes."""
    points = len(ground.radii_km)
    return Sweep(
        ground=ground,
        sensors=sensors,
        sun=sun,
        first=first,
        last=last,
        candidates=np.empty(points + 1, np.int64),
        nearest=np.empty(points),
        open_start=np.empty(points),
        open_end=np.zeros(points),
        written=np.zeros(1, np.int64),
        found=np.empty(room, PASS),
    )


@kernel
def sweep(search: Sweep, paths: F3, first_satellite: int, ends: F1) -> None:
    """Write the passes of the satellites with `paths` (n, knots, 6), each until its end (n,)."""
    search.written[0] = 0
    for i in range(len(paths)):
        j, end = first_satellite + i, ends[i]
        search.open_start[:] = math.nan
        arcs_flown = _arcs_flown(search, end)
        path = paths[i, : arcs_flown + 1]
        for k in range(int(search.first), arcs_flown):
            _sweep_arc(search, path, j, k, max(search.first, k), min(end, k + 1))
        for t in range(len(search.open_start)):
            if not math.isnan(search.open_start[t]):
                _close(search, path, j, t)


@kernel
def mark_seen(search: Sweep, path: F2, j: int, end: float, seen: B1) -> None:
    """Flag in `seen` (T,) the points in satellite j's view until `end`, without timing a pass.

    Daylight is for the caller to judge, since it takes a pass's closest moment.
    """
    sensor = sensor_of(search.sensors, j)
    arcs_flown = _arcs_flown(search, end)
    flown = path[: arcs_flown + 1]
    for k in range(int(search.first), arcs_flown):
        first, last = max(search.first, k), min(end, k + 1)
        count, pieces = _shortlist(search, flown, j, k, first, last)
        for i in range(count):
            t = search.candidates[i]
            later = first
            for left in range(pieces - 1, -1, -1):
                if seen[t]:
                    break
                earlier, later = later, last - (last - first) * left / pieces
                nearest = min(max(search.nearest[i], earlier), later)
                point = _point(search.ground, t)
                seen[t] = _is_in_view(flown, sensor, point, earlier, nearest, later)


@inlined
def _arcs_flown(search: Sweep, end: float) -> int:
    return max(math.ceil(end), int(search.first) + 1) if end >= search.first else 0


@kernel
def _sweep_arc(search: Sweep, path: F2, j: int, k: int, first: float, last: float) -> None:
    sensor = sensor_of(search.sensors, j)
    count, pieces = _shortlist(search, path, j, k, first, last)
    for i in range(count):
        t = search.candidates[i]
        point, later = _point(search.ground, t), first
        for left in range(pieces - 1, -1, -1):
            earlier, later = later, last - (last - first) * left / pieces
            nearest = min(max(search.nearest[i], earlier), later)
            start, end = _in_view(path, sensor, point, earlier, nearest, later)
            if start <= end:
                if search.open_end[t] != start and not math.isnan(search.open_start[t]):
                    _close(search, path, j, t)
                if math.isnan(search.open_start[t]):
                    search.open_start[t] = start
                search.open_end[t] = end


@kernel
def _shortlist(
    search: Sweep, path: F2, j: int, k: int, first: float, last: float
) -> tuple[int, int]:
    """Write the `candidates` that may be seen in arc k, and when each is `nearest`.

    Returns how many they are, and in how many pieces the arc must be taken.
    """
    ground, sensor = search.ground, sensor_of(search.sensors, j)
    u0, r0 = _direction(arcs.position_km(path, float(k)))
    um, rm = _direction(arcs.position_km(path, k + 0.5))
    u1, r1 = _direction(arcs.position_km(path, k + 1.0))
    travel = 1 - min(dot(u0, um), dot(u1, um))
    slack = 0.05 * travel + 1e-7  # more than a parabola can be off by
    reach = min(cos_outer(sensor, max(r0, rm, r1) + 2.0), 1.0)
    dusk = search.sensors.sin_sun_elevation[j] - _SUN_DRIFT
    sun = search.sun[k, 0], search.sun[k, 1], search.sun[k, 2]
    sine = math.sqrt(1 - sensor.cos_half_angle * sensor.cos_half_angle) / EQUATORIAL_RADIUS_KM
    at_limb = max(r0, rm, r1) * sine > _NEAR_LIMB and min(r0, rm, r1) * sine < 1.001

    count = 0
    for t in search.candidates[: _gather(search, um, reach, 1 - travel - slack)]:
        direction = ground.directions[0, t], ground.directions[1, t], ground.directions[2, t]
        a, middle, b = dot(u0, direction), dot(um, direction), dot(u1, direction)
        bend, slope = 2 * (a + b - 2 * middle), b - a  # cos γ = middle + slope x + bend x²
        x = -slope / (2 * bend) if bend < 0 else 0.5 if slope > 0 else -0.5
        x = min(max(x, first - k - 0.5), last - k - 0.5)
        if middle + x * (slope + x * bend) + slack >= reach and dot(sun, direction) >= dusk:
            search.candidates[count] = t
            search.nearest[count] = k + 0.5 + x
            count += 1
    return count, _LIMB_PIECES if at_limb else 1


@inlined
def _direction(position: Vector) -> tuple[Vector, float]:
    radius = math.sqrt(dot(position, position))
    return (position[0] / radius, position[1] / radius, position[2] / radius), radius


@inlined
def _point(ground: Ground, t: int) -> Point:
    directions, ups = ground.directions, ground.ups
    direction = directions[0, t], directions[1, t], directions[2, t]
    return Point((ups[t, 0], ups[t, 1], ups[t, 2]), direction, ground.radii_km[t])


@kernel
def _gather(search: Sweep, centre: Vector, cos_a: float, cos_b: float) -> int:
    """List the points within the angle a + b of `centre`, and return how many they are."""
    sin_a, sin_b = math.sqrt(1 - cos_a * cos_a), math.sqrt(1 - cos_b * cos_b)
    cosine, sine = cos_a * cos_b - sin_a * sin_b, sin_a * cos_b + cos_a * sin_b
    x, y, z = centre
    level = math.sqrt(max(1 - z * z, 0.0))
    north = 1.0 if z >= cosine else z * cosine + level * sine  # the cap may hold a pole
    south = -1.0 if -z >= cosine else z * cosine - level * sine
    band_start, directions = search.ground.band_start, search.ground.directions
    first, end = (
        band_start[int((south + 1) / 2 * BANDS)],
        band_start[int((north + 1) / 2 * BANDS) + 1],
    )
    xs, ys, zs = directions[0, first:end], directions[1, first:end], directions[2, first:end]
    count = 0
    for block in range(0, len(xs), 16):
        size, hits = min(16, len(xs) - block), 0
        bx, by, bz = xs[block:], ys[block:], zs[block:]
        for i in range(size):  # vectorised; most blocks have no hit
            hits += bx[i] * x + by[i] * y + bz[i] * z >= cosine
        for i in range(size if hits else 0):
            search.candidates[count] = first + block + i
            count += bx[i] * x + by[i] * y + bz[i] * z >= cosine
    return count


@inlined
def _in_view(
    path: F2, sensor: Sensor, point: Point, first: float, nearest: float, last: float
) -> tuple[float, float]:
    """The part of an arc in which a point is seen. It ends before it starts if there is none."""
    at_first = first, arcs.margin(path, sensor, point, first)
    at_last = last, arcs.margin(path, sensor, point, last)
    if at_first[1] >= 0 and at_last[1] >= 0:
        return first, last
    peak = arcs.summit(path, sensor, point, nearest, first, last)
    if peak[1] < 0:
        peak = at_first if at_first[1] >= 0 else at_last
        if peak[1] < 0:
            return last + 1, last
    return (
        first if at_first[1] >= 0 else arcs.edge(path, sensor, point, peak, at_first),
        last if at_last[1] >= 0 else arcs.edge(path, sensor, point, peak, at_last),
    )


@inlined
def _is_in_view(
    path: F2, sensor: Sensor, point: Point, first: float, nearest: float, last: float
) -> bool:
    """Whether `_in_view` would find a part."""
    return (
        arcs.summit(path, sensor, point, nearest, first, last)[1] >= 0
        or arcs.margin(path, sensor, point, first) >= 0
        or arcs.margin(path, sensor, point, last) >= 0
    )


@kernel
def _close(search: Sweep, path: F2, j: int, t: int) -> None:
    """Write the latest pass over a point, or those parts of it that have daylight."""
    start, end, point = search.open_start[t], search.open_end[t], _point(search.ground, t)
    search.open_start[t], least = math.nan, search.sensors.sin_sun_elevation[j]
    if least <= -1 or end - start <= LONG_PASS_S / KNOT_S:
        _write(search, path, j, t, start, end, least)
        return
    time, dawn = start, start
    light = _sin_sun_elevation(search.sun, point.up, time) - least
    while time < end:
        later = min(math.floor(time) + 1.0, end)
        then = _sin_sun_elevation(search.sun, point.up, later) - least
        if (light >= 0) != (then >= 0):
            crossing = time + (later - time) * light / (light - then)
            if light >= 0:
                _write(search, path, j, t, dawn, crossing, -math.inf)
            dawn = crossing
        time, light = later, then
    if light >= 0:
        _write(search, path, j, t, dawn, end, -math.inf)


@kernel
def _write(search: Sweep, path: F2, j: int, t: int, start: float, end: float, least: float) -> None:
    """Add a pass, unless the sine of the Sun's elevation at its closest moment is below `least`."""
    point = _point(search.ground, t)
    time, off_nadir = arcs.closest(path, point, start, end)
    light = _sin_sun_elevation(search.sun, point.up, time)
    if light >= least:
        if search.written[0] < len(search.found):
            row = search.found[search.written[0]]
            row["satellite"], row["point"], row["start"], row["end"] = j, t, start, end
            row["closest"], row["sin_squared_off_nadir"] = time, off_nadir
            row["sin_sun_elevation"] = light
        search.written[0] += 1


@inlined
def _sin_sun_elevation(sun: F2, up: Vector, time: float) -> float:
    k = min(int(time), len(sun) - 2)
    a, b = k + 1 - time, time - k
    chord = (
        a * sun[k, 0] + b * sun[k + 1, 0],
        a * sun[k, 1] + b * sun[k + 1, 1],
        a * sun[k, 2] + b * sun[k + 1, 2],
    )
    return dot(chord, up) / math.sqrt(dot(chord, chord))
