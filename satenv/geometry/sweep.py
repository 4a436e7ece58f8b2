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

_PAST_LIMB = 1.001  # the same ratio, for a cone that is a little wider than the Earth
_RADIUS_SLACK_KM = 2.0  # how far an arc may rise above the three radii that are sampled
_GATHER_BLOCK = 16  # points that are tested together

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
    written: I1  # (1,) how many passes, counting those that there is no room for
    passes: Annotated[NDArray[np.void], record_array(PASS)]


def new_sweep(
    ground: Ground, sensors: Sensors, sun: F2, first: float, last: float, capacity: int
) -> Sweep:
    """A search that can hold `capacity` passes."""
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
        passes=np.empty(capacity, PASS),
    )


@kernel
def sweep(search: Sweep, paths: F3, first_satellite: int, ends: F1) -> None:
    """Write the passes of the satellites with `paths` (n, knots, 6), each until its end (n,)."""
    search.written[0] = 0
    for i in range(len(paths)):
        j = first_satellite + i
        end = ends[i]
        search.open_start[:] = math.nan
        arcs_flown = _arcs_flown(search, end)
        path = paths[i, : arcs_flown + 1]
        for k in range(int(search.first), arcs_flown):
            _sweep_arc(search, path, j, k, max(search.first, k), min(end, k + 1))
        for t in range(len(search.open_start)):
            if not math.isnan(search.open_start[t]):
                _close(search, path, j, t)


@kernel
def mark_seen(search: Sweep, path: F2, j: int, end: float, is_seen: B1) -> None:
    """Flag in `is_seen` (T,) the points in satellite j's view until `end`, without timing a pass.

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
            piece_end = first
            for pieces_left in range(pieces - 1, -1, -1):
                if is_seen[t]:
                    break
                piece_start = piece_end
                piece_end = last - (last - first) * pieces_left / pieces
                nearest = min(max(search.nearest[i], piece_start), piece_end)
                point = _point(search.ground, t)
                is_seen[t] = _is_in_view(flown, sensor, point, piece_start, nearest, piece_end)


@inlined
def _arcs_flown(search: Sweep, end: float) -> int:
    """One more than the last arc to search, for a satellite that flies until `end`."""
    return max(math.ceil(end), int(search.first) + 1) if end >= search.first else 0


@kernel
def _sweep_arc(search: Sweep, path: F2, j: int, k: int, first: float, last: float) -> None:
    """Open or extend a pass over each point that satellite j sees in arc k."""
    sensor = sensor_of(search.sensors, j)
    count, pieces = _shortlist(search, path, j, k, first, last)
    for i in range(count):
        t = search.candidates[i]
        point = _point(search.ground, t)
        piece_end = first
        for pieces_left in range(pieces - 1, -1, -1):
            piece_start = piece_end
            piece_end = last - (last - first) * pieces_left / pieces
            nearest = min(max(search.nearest[i], piece_start), piece_end)
            start, end = _in_view(path, sensor, point, piece_start, nearest, piece_end)
            if start <= end:
                follows_a_gap = search.open_end[t] != start
                if follows_a_gap and not math.isnan(search.open_start[t]):
                    _close(search, path, j, t)
                if math.isnan(search.open_start[t]):
                    search.open_start[t] = start
                search.open_end[t] = end


@kernel
def _shortlist(
    search: Sweep, path: F2, j: int, k: int, first: float, last: float
) -> tuple[int, int]:
    """Write the `candidates` that may be seen in arc k, and when each is `nearest`.

    The central angle γ to a point is taken at the arc's start, middle and end. With x from −½ to ½,
    the parabola through them is cos γ = cos γ_middle + slope x + bend x².

    Returns how many candidates there are, and in how many pieces the arc must be taken.
    """
    ground = search.ground
    sensor = sensor_of(search.sensors, j)
    at_start, start_km = _direction_and_radius(arcs.position_km(path, float(k)))
    at_middle, middle_km = _direction_and_radius(arcs.position_km(path, k + 0.5))
    at_end, end_km = _direction_and_radius(arcs.position_km(path, k + 1.0))
    lowest_km = min(start_km, middle_km, end_km)
    highest_km = max(start_km, middle_km, end_km)

    versine_travel = 1 - min(dot(at_start, at_middle), dot(at_end, at_middle))  # over half the arc
    slack = 0.05 * versine_travel + 1e-7  # more than a parabola can be off by
    cos_reach = min(cos_outer(sensor, highest_km + _RADIUS_SLACK_KM), 1.0)
    least_sin_sun = search.sensors.sin_sun_elevation[j] - _SUN_DRIFT
    sun = search.sun[k, 0], search.sun[k, 1], search.sun[k, 2]

    # By the law of sines, the elevation ε at the cone's edge has cos ε = r sin α / R.
    sin_half_angle = math.sqrt(1 - sensor.cos_half_angle * sensor.cos_half_angle)
    cos_edge_per_km = sin_half_angle / EQUATORIAL_RADIUS_KM
    at_limb = highest_km * cos_edge_per_km > _NEAR_LIMB and lowest_km * cos_edge_per_km < _PAST_LIMB

    in_cap = _gather(search, at_middle, cos_reach, 1 - versine_travel - slack)
    count = 0
    for t in search.candidates[:in_cap]:
        direction = ground.directions[0, t], ground.directions[1, t], ground.directions[2, t]
        cos_start = dot(at_start, direction)
        cos_middle = dot(at_middle, direction)
        cos_end = dot(at_end, direction)
        bend = 2 * (cos_start + cos_end - 2 * cos_middle)
        slope = cos_end - cos_start
        if bend < 0:
            x = -slope / (2 * bend)
        elif slope > 0:
            x = 0.5
        else:
            x = -0.5
        x = min(max(x, first - k - 0.5), last - k - 0.5)
        cos_nearest = cos_middle + x * (slope + x * bend)
        if cos_nearest + slack >= cos_reach and dot(sun, direction) >= least_sin_sun:
            search.candidates[count] = t
            search.nearest[count] = k + 0.5 + x
            count += 1
    return count, _LIMB_PIECES if at_limb else 1


@inlined
def _direction_and_radius(position_km: Vector) -> tuple[Vector, float]:
    x, y, z = position_km
    radius_km = math.sqrt(dot(position_km, position_km))
    return (x / radius_km, y / radius_km, z / radius_km), radius_km


@inlined
def _point(ground: Ground, t: int) -> Point:
    directions, ups = ground.directions, ground.ups
    direction = directions[0, t], directions[1, t], directions[2, t]
    return Point((ups[t, 0], ups[t, 1], ups[t, 2]), direction, ground.radii_km[t])


@kernel
def _gather(search: Sweep, centre: Vector, cos_a: float, cos_b: float) -> int:
    """List the points in the cap of radius a + b about `centre`, and return how many they are."""
    sin_a, sin_b = math.sqrt(1 - cos_a * cos_a), math.sqrt(1 - cos_b * cos_b)
    cos_radius = cos_a * cos_b - sin_a * sin_b
    sin_radius = sin_a * cos_b + cos_a * sin_b
    x, y, z = centre
    cos_latitude = math.sqrt(max(1 - z * z, 0.0))
    # The sines of the latitudes that bound the cap, which may hold a pole.
    sin_north = 1.0 if z >= cos_radius else z * cos_radius + cos_latitude * sin_radius
    sin_south = -1.0 if -z >= cos_radius else z * cos_radius - cos_latitude * sin_radius
    first = search.ground.band_start[int((sin_south + 1) / 2 * BANDS)]
    end = search.ground.band_start[int((sin_north + 1) / 2 * BANDS) + 1]
    directions = search.ground.directions
    xs, ys, zs = directions[0, first:end], directions[1, first:end], directions[2, first:end]
    count = 0
    for block in range(0, len(xs), _GATHER_BLOCK):
        size = min(_GATHER_BLOCK, len(xs) - block)
        block_x, block_y, block_z = xs[block:], ys[block:], zs[block:]
        hits = 0
        for i in range(size):  # vectorised; most blocks have no hit
            hits += block_x[i] * x + block_y[i] * y + block_z[i] * z >= cos_radius
        if hits:
            for i in range(size):  # with no branch: a miss is overwritten
                search.candidates[count] = first + block + i
                count += block_x[i] * x + block_y[i] * y + block_z[i] * z >= cos_radius
    return count


@inlined
def _in_view(
    path: F2, sensor: Sensor, point: Point, first: float, nearest: float, last: float
) -> tuple[float, float]:
    """The part of an arc in which a point is seen. It ends before it starts if there is none."""
    first_margin = arcs.margin(path, sensor, point, first)
    last_margin = arcs.margin(path, sensor, point, last)
    if first_margin >= 0 and last_margin >= 0:
        return first, last
    time, margin = arcs.moment_in_view(path, sensor, point, nearest, first, last)
    if margin < 0:
        time, margin = (first, first_margin) if first_margin >= 0 else (last, last_margin)
        if margin < 0:
            return last + 1, last
    inside = time, margin
    start = (
        first
        if first_margin >= 0
        else arcs.edge_of_view(path, sensor, point, inside, (first, first_margin))
    )
    end = (
        last
        if last_margin >= 0
        else arcs.edge_of_view(path, sensor, point, inside, (last, last_margin))
    )
    return start, end


@inlined
def _is_in_view(
    path: F2, sensor: Sensor, point: Point, first: float, nearest: float, last: float
) -> bool:
    """Whether `_in_view` would find a part."""
    return (
        arcs.moment_in_view(path, sensor, point, nearest, first, last)[1] >= 0
        or arcs.margin(path, sensor, point, first) >= 0
        or arcs.margin(path, sensor, point, last) >= 0
    )


@kernel
def _close(search: Sweep, path: F2, j: int, t: int) -> None:
    """Write the latest pass over a point, or those parts of it that have daylight.

    Dawn and dusk are found by linear interpolation of the Sun's elevation between knots.
    """
    start, end = search.open_start[t], search.open_end[t]
    search.open_start[t] = math.nan
    least_sin_sun = search.sensors.sin_sun_elevation[j]
    if least_sin_sun <= -1 or end - start <= LONG_PASS_S / KNOT_S:
        _write(search, path, j, t, start, end, least_sin_sun)
        return
    up = _point(search.ground, t).up
    time = start
    dawn = start
    sun_margin = _sin_sun_elevation(search.sun, up, time) - least_sin_sun
    while time < end:
        next_time = min(math.floor(time) + 1.0, end)
        next_margin = _sin_sun_elevation(search.sun, up, next_time) - least_sin_sun
        if (sun_margin >= 0) != (next_margin >= 0):
            crossing = time + (next_time - time) * sun_margin / (sun_margin - next_margin)
            if sun_margin >= 0:
                _write(search, path, j, t, dawn, crossing, -math.inf)
            dawn = crossing
        time, sun_margin = next_time, next_margin
    if sun_margin >= 0:
        _write(search, path, j, t, dawn, end, -math.inf)


@kernel
def _write(
    search: Sweep, path: F2, j: int, t: int, start: float, end: float, least_sin_sun: float
) -> None:
    """Add a pass, unless the Sun is too low at its closest moment."""
    point = _point(search.ground, t)
    time, sin_squared_off_nadir = arcs.closest(path, point, start, end)
    sin_sun_elevation = _sin_sun_elevation(search.sun, point.up, time)
    if sin_sun_elevation >= least_sin_sun:
        if search.written[0] < len(search.passes):
            row = search.passes[search.written[0]]
            row["satellite"] = j
            row["point"] = t
            row["start"] = start
            row["end"] = end
            row["closest"] = time
            row["sin_squared_off_nadir"] = sin_squared_off_nadir
            row["sin_sun_elevation"] = sin_sun_elevation
        search.written[0] += 1


@inlined
def _sin_sun_elevation(sun: F2, up: Vector, time: float) -> float:
    """From the Sun's directions (knots, 3), interpolated linearly and normalised."""
    k = min(int(time), len(sun) - 2)
    weight_before, weight_after = k + 1 - time, time - k
    chord = (
        weight_before * sun[k, 0] + weight_after * sun[k + 1, 0],
        weight_before * sun[k, 1] + weight_after * sun[k + 1, 1],
        weight_before * sun[k, 2] + weight_after * sun[k + 1, 2],
    )
    return dot(chord, up) / math.sqrt(dot(chord, chord))
