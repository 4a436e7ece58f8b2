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
    outline = read_ring(first, crosses=is_short or None)
    holes = [read_ring(ring, hole=True, crosses=is_short or outline.crosses) for ring in rest]
    for crosses in {reading.crosses for reading in (outline, *holes) if reading.in_doubt}:
        doubts.setdefault(crosses, []).append(place)
    west, east = outline.ring[:, 0].min(), outline.ring[:, 0].max()
    cutouts = [
        _enclosed(hole.ring + np.array([360 * turn, 0]))
        for hole in holes
        for turn in overlapping_turns(hole.ring[:, 0].min(), hole.ring[:, 0].max(), west, east)
    ]
    area = _enclosed(outline.ring)
    return shapely.difference(area, shapely.union_all(cutouts)) if cutouts else area


def overlapping_turns(first_deg: float, last_deg: float, west_deg: float, east_deg: float) -> range:
    """The whole turns eastwards that bring part of a span of longitudes between west and east."""
    return range(
        math.ceil((west_deg - last_deg) / 360), math.floor((east_deg - first_deg) / 360) + 1
    )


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
    bad = points[(np.abs(points) * (1 - 1e-7) > (360, 90)).any(axis=1)]
    checked_coordinates(bad[:, 1], bad[:, 0], lambda _: where, swap_cure)


def _corners(positions: Any, where: str) -> Ring:
    """The checked corners of a ring, with the first one again at the end."""
    given = [geojson.position(value, where) for value in geojson.members_of(positions, where)]
    if len(set(given)) < 3:
        raise InputError(f"{where}: a ring has fewer than three corners. Complete or delete it.")
    check_corners(np.array(given), where, geojson.SWAP_CURE)
    return np.array([*given, given[0]])


def read_ring(points: Ring, *, hole: bool = False, crosses: bool | None = None) -> Reading:
    """A closed ring with continuous longitudes. `crosses` settles its wide edges beforehand.

    An edge is as written (RFC 7946, 3.1.1), unless only the short way round gives a ring that
    does not cross itself, or one that winds as it should: an outline anticlockwise (3.1.6).
    """
    import shapely

    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    x, y = points.T
    runs = np.abs(np.diff(x))
    along_meridian, whole_turn = runs < 1e-3, runs > 360 - 1e-3
    # From -180 to 180 between north-south edges is the side of a map-wide band, not a jump.
    seams = whole_turn & ~(np.roll(along_meridian, 1) | np.roll(along_meridian, -1))
    wide = (runs > 180) & ~whole_turn
    written, short = _unwrapped(points, seams), _unwrapped(points, seams | wide)
    if not wide.any():
        return Reading(written, None, False)
    if crosses is not None or np.ptp(y) == 0:  # a parallel has no area unless it circles the pole
        return Reading(written if crosses is False else short, crosses is not False, False)
    very_wide = runs[wide] >= _CROSSING_DEG
    as_written, across = shapely.LinearRing(written), shapely.LinearRing(short)
    if across.is_simple and not as_written.is_simple:
        return Reading(short, True, not very_wide.all())
    if as_written.is_ccw != hole and as_written.is_simple:
        inland = np.abs(x) < 180
        in_doubt = very_wide.any() or (wide & inland[:-1] & inland[1:]).any()
        return Reading(written, False, bool(in_doubt))
    if across.is_simple and across.is_ccw != hole:
        return Reading(short, True, True)
    crosses = bool(very_wide.any()) and not (as_written.is_simple and not across.is_simple)
    return Reading(short if crosses else written, crosses, True)


def _unwrapped(points: Ring, jumping: NDArray[np.bool_]) -> Ring:
    """The ring with these edges the short way round. One that circles a pole is closed there."""
    x, y = points.T
    jumps = np.where(jumping, -np.sign(np.diff(x)), 0)
    if jumps.sum():  # its two ends must meet exactly, or a hole leaves a sliver between them
        x = np.round(x / _EXACT_STEP_DEG) * _EXACT_STEP_DEG
    x = x + 360 * np.append(0, np.cumsum(jumps))
    if jumps.sum():
        mean_latitude = np.trapezoid(y, x) / (x[-1] - x[0])
        pole = 90.0 if mean_latitude >= 0 else -90.0
        x, y = np.append(x, [x[-1], x[0], x[0]]), np.append(y, [pole, pole, y[0]])
    return np.column_stack([x, y])
