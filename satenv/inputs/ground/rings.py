"""A polygon from its rings, whose wide edges go as written or across the antimeridian."""

import math
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.text import listed
from satenv.inputs.ground import geojson
from satenv.inputs.ground.targets import checked_coordinates

if TYPE_CHECKING:
    from shapely import Geometry

Ring = NDArray[np.float64]  # (points, 2) of longitude and latitude; closed, and never wrapping
Doubts = dict[bool | None, list[int]]  # records, by whether they were taken to cross

_CROSSING_DEG = 270  # where the winding does not tell, an edge this wide goes the short way round
_EXACT_STEP_DEG = 2.0**-40  # whole turns add to a multiple of this with no rounding


_SAME_LONGITUDE_DEG = 1e-3
_MAP_ROUNDING = 1e-7  # the share by which a corner may pass its limit


class Reading(NamedTuple):
    ring: Ring
    crosses: bool | None  # whether the wide edges go the short way; None if there are none
    in_doubt: bool


def read_polygon(rings: Any, is_short: bool, where: str, place: int, doubts: Doubts) -> "Geometry":
    """The area inside the first of GeoJSON's rings and outside the others.

    It has the outline's longitudes, which may pass ±180. A guess is noted in `doubts`.
    """
    import shapely

    first, *rest = (_corners(ring, where) for ring in geojson.members_of(rings, where))
    outline = read_ring(first, crosses=True if is_short else None)
    holes_cross = True if is_short else outline.crosses
    holes = [read_ring(ring, hole=True, crosses=holes_cross) for ring in rest]
    for crosses in {reading.crosses for reading in (outline, *holes) if reading.in_doubt}:
        doubts.setdefault(crosses, []).append(place)
    west, east = _west_and_east(outline.ring)
    cutouts = [
        _enclosed(hole.ring + np.array([360 * turn, 0]))
        for hole in holes
        for turn in overlapping_turns(*_west_and_east(hole.ring), west, east)
    ]
    area = _enclosed(outline.ring)
    return shapely.difference(area, shapely.union_all(cutouts)) if cutouts else area


def overlapping_turns(first_deg: float, last_deg: float, west_deg: float, east_deg: float) -> range:
    """The whole turns eastwards that bring part of a span of longitudes between west and east."""
    return range(
        math.ceil((west_deg - last_deg) / 360), math.floor((east_deg - first_deg) / 360) + 1
    )


def _west_and_east(ring: Ring) -> tuple[float, float]:
    longitudes, _ = ring.T
    return longitudes.min(), longitudes.max()


def _enclosed(ring: Ring) -> "Geometry":
    """The area inside a ring, as a valid shape even if the ring crosses itself."""
    import shapely

    parts = shapely.get_parts(shapely.make_valid(shapely.Polygon(ring)))
    return shapely.union_all(parts[shapely.area(parts) > 0])


def warn_of_wide_edges(where: str, doubts: Doubts) -> None:
    for crosses, places in doubts.items():
        warnings.warn(
            f"{where} {listed(places)}: an edge over 180° long was taken "
            f"{'to' if crosses else 'not to'} cross the antimeridian, by the ring's shape and "
            "winding. Add a point along it, or cut the polygon at 180°, to show which way it goes.",
            InputWarning,
            stacklevel=4,
        )


def check_corners(points: Ring, where: str, swap_cure: str) -> None:
    """A corner may lie up to a turn east or west, and past a pole by a map's rounding."""
    is_out_of_range = (np.abs(points) * (1 - _MAP_ROUNDING) > (360, 90)).any(axis=1)
    longitudes, latitudes = points[is_out_of_range].T
    checked_coordinates(latitudes, longitudes, lambda _: where, swap_cure)


def _corners(positions: Any, where: str) -> Ring:
    """The checked corners of a ring, with the first one again at the end."""
    corners = [geojson.position(value, where) for value in geojson.members_of(positions, where)]
    if len(set(corners)) < 3:
        raise InputError(f"{where}: a ring has fewer than three corners. Complete or delete it.")
    check_corners(np.array(corners), where, geojson.SWAP_CURE)
    return np.array([*corners, corners[0]])


def read_ring(points: Ring, *, hole: bool = False, crosses: bool | None = None) -> Reading:
    """A closed ring with continuous longitudes. `crosses` settles its wide edges beforehand.

    An edge is as written (RFC 7946, 3.1.1), unless only the short way round gives a ring that
    does not cross itself, or one that winds as it should: an outline anticlockwise (3.1.6).
    """
    import shapely

    differs_from_previous = np.append(True, np.diff(points, axis=0).any(axis=1))
    points = points[differs_from_previous]
    x, y = points.T
    widths_deg = np.abs(np.diff(x))
    along_meridian = widths_deg < _SAME_LONGITUDE_DEG
    whole_turn = widths_deg > 360 - _SAME_LONGITUDE_DEG
    # From -180 to 180 between north-south edges is the side of a map-wide band, not a jump.
    seams = whole_turn & ~(np.roll(along_meridian, 1) | np.roll(along_meridian, -1))
    wide = (widths_deg > 180) & ~whole_turn
    written = _unwrapped(points, seams)
    short = _unwrapped(points, seams | wide)
    if not wide.any():
        return Reading(written, crosses=None, in_doubt=False)
    if crosses is None and np.ptp(y) == 0:  # a parallel has no area unless it circles the pole
        crosses = True
    if crosses is not None:
        return Reading(short if crosses else written, crosses, in_doubt=False)

    very_wide = widths_deg[wide] >= _CROSSING_DEG
    as_written, across = shapely.LinearRing(written), shapely.LinearRing(short)
    should_be_ccw = not hole
    if across.is_simple and not as_written.is_simple:
        return Reading(short, crosses=True, in_doubt=not very_wide.all())
    if as_written.is_simple and as_written.is_ccw == should_be_ccw:
        off_antimeridian = np.abs(x) < 180
        could_cross = wide & off_antimeridian[:-1] & off_antimeridian[1:]
        return Reading(written, crosses=False, in_doubt=bool(very_wide.any() or could_cross.any()))
    if across.is_simple and across.is_ccw == should_be_ccw:
        return Reading(short, crosses=True, in_doubt=True)
    only_written_is_simple = as_written.is_simple and not across.is_simple
    crosses = bool(very_wide.any()) and not only_written_is_simple
    return Reading(short if crosses else written, crosses, in_doubt=True)


def _unwrapped(points: Ring, jumping: NDArray[np.bool_]) -> Ring:
    """The ring with these edges the short way round. One that circles a pole is closed there."""
    x, y = points.T
    jumps = np.where(jumping, -np.sign(np.diff(x)), 0)
    circles_a_pole = jumps.sum() != 0
    if circles_a_pole:  # its two ends must meet exactly, or a hole leaves a sliver between them
        x = np.round(x / _EXACT_STEP_DEG) * _EXACT_STEP_DEG
    x = x + 360 * np.append(0, np.cumsum(jumps))
    if circles_a_pole:
        mean_latitude = np.trapezoid(y, x) / (x[-1] - x[0])
        pole = 90.0 if mean_latitude >= 0 else -90.0
        x = np.append(x, [x[-1], x[0], x[0]])
        y = np.append(y, [pole, pole, y[0]])
    return np.column_stack([x, y])
