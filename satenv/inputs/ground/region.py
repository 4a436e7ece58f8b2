"""The part of the Earth that counts towards coverage: a bounding box, or GeoJSON polygons."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.documents import looks_like_json, parse_json
from satenv.inputs.files.numbers import parse_decimal
from satenv.inputs.files.text import FilePath, counted, listed, quoted, read_text
from satenv.inputs.ground import geojson
from satenv.inputs.ground.targets import checked_coordinates

Ring = NDArray[np.float64]  # (points, 2) of longitude and latitude; closed, and never wrapping

_MARGIN_DEG = 1e-9
_CROSSING_DEG = 270  # an edge over this much longitude goes the short way round
_BOX = "a bounding box (west, south, east, north) in degrees"


@dataclass(frozen=True, eq=False)
class Region:
    """The area inside `outlines` and outside `holes`, with edges straight in degrees."""

    outlines: tuple[Ring, ...]
    holes: tuple[Ring, ...] = ()

    def mask(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> NDArray[np.bool_]:
        """Which points of a grid are inside, as (rows, cols). The axes may be in any order."""
        latitudes, row_of = np.unique(
            np.minimum(latitude_deg, 90 - _MARGIN_DEG), return_inverse=True
        )
        longitudes, column_of = np.unique(np.mod(longitude_deg, 360.0), return_inverse=True)
        # Along each row, a count steps up where a span of the region begins and down at its end.
        steps = np.zeros((len(latitudes), len(longitudes) + 1), dtype=np.int32)
        for rings, sign in ((self.outlines, 1), (self.holes, -1)):
            for ring in rings:
                rows, west, east = _spans(ring, latitudes)
                turns = 360 * np.floor(west / 360)
                for shift in (turns, turns + 360):  # a span may run on past 360
                    np.add.at(steps, (rows, np.searchsorted(longitudes, west - shift)), sign)
                    np.add.at(steps, (rows, np.searchsorted(longitudes, east - shift)), -sign)
        inside = np.cumsum(steps, axis=1, out=steps) > 0
        return inside[np.ix_(row_of, column_of)]


def load_region(
    spec: FilePath | Sequence[float] | NDArray[np.float64] | Mapping[str, Any],
    encoding: str | None = None,
) -> Region:
    """A region from (west, south, east, north) in degrees, a GeoJSON file or a GeoJSON dict.

    A box whose west is greater than its east crosses the antimeridian.
    """
    if isinstance(spec, Mapping):
        return _polygons([spec], "region")
    if not isinstance(spec, str | os.PathLike):
        return _box(spec)
    text = read_text(spec, encoding)
    if not looks_like_json(text):
        raise InputError(f"{spec}: not GeoJSON; it reads {quoted(text)}. Give GeoJSON or {_BOX}.")
    return _polygons(parse_json(text, str(spec)), str(spec))


def _spans(
    ring: Ring, latitudes: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    """The row, west end and east end of each stretch of the sorted `latitudes` inside a ring."""
    x, y = ring.T
    row_at = np.searchsorted(latitudes, y)
    first, counts = np.minimum(row_at[:-1], row_at[1:]), np.abs(np.diff(row_at))
    edges = np.repeat(np.arange(len(counts)), counts)  # an edge for each row that it crosses
    rows = np.arange(len(edges)) + (first - np.cumsum(counts) + counts)[edges]
    share = (latitudes[rows] - y[edges]) / (y[edges + 1] - y[edges])
    crossings = x[edges] + share * (x[edges + 1] - x[edges])
    order = np.lexsort((crossings, rows))
    return rows[order[::2]], crossings[order[::2]], crossings[order[1::2]]


def _box(spec: Any) -> Region:
    try:
        west, south, east, north = map(parse_decimal, np.asarray(spec).tolist())
    except (TypeError, ValueError):
        raise InputError(f"region: give {_BOX} or GeoJSON, not {quoted(spec)}.") from None
    checked_coordinates([south, north], [west, east], lambda _: "region", f"Give {_BOX}.")
    width = east - west if west <= east else (east - west) % 360
    if south >= north or width == 0:
        raise InputError(f"region: {quoted(spec)} has no area. Give {_BOX}, south below north.")
    x = np.array([0, 1, 1, 0, 0]) * (min(width, 360) + 2 * _MARGIN_DEG) + west - _MARGIN_DEG
    y = np.array([0, 0, 1, 1, 0]) * (north - south + 2 * _MARGIN_DEG) + south - _MARGIN_DEG
    return Region((np.column_stack([x, y]),))


def _polygons(documents: Sequence[Any], source: str) -> Region:
    outlines: list[Ring] = []
    holes: list[Ring] = []
    empty, doubtful = [], []
    for shape in geojson.shapes(documents, source):
        where = f"{source}, feature {shape.feature}"
        if shape.kind not in ("polygon", ""):
            raise InputError(
                f"{where}: this is a {shape.kind}, with no area. Export polygons only."
            )
        if not shape.coordinates:
            empty.append(shape.feature)
            continue
        rings = [_ring(ring, where) for ring in geojson.members_of(shape.coordinates, where)]
        outlines.append(rings[0])
        holes.extend(rings[1:])
        if any(map(_has_doubtful_edge, rings)):
            doubtful.append(shape.feature)
    if not outlines:
        raise InputError(f"{source}: there are no polygons. Give at least one, or {_BOX}.")
    if empty:
        what = f"left out {counted(len(empty), 'feature')} without a geometry"
        warnings.warn(f"{source}: {what} (feature {listed(empty)}).", InputWarning, stacklevel=3)
    if doubtful:
        warnings.warn(
            f"{source}, feature {listed(doubtful)}: an edge over 180° long was taken not to cross "
            "the antimeridian. Add a point along it to show which way it goes.",
            InputWarning,
            stacklevel=3,
        )
    return Region(tuple(outlines), tuple(holes))


def _ring(positions: Any, where: str) -> Ring:
    """A ring with continuous longitudes. One that circles a pole is closed through that pole."""
    given = [geojson.position(value, where) for value in geojson.members_of(positions, where)]
    if len(set(given)) < 3:
        raise InputError(f"{where}: a ring has fewer than three corners. Complete or delete it.")
    points = np.array([*given, given[0]])
    shrunk = points * (1 - 1e-7)  # exported maps overshoot the poles and 180° by rounding
    forgiven = np.where(np.abs(shrunk) <= (180, 90), shrunk, points)
    checked_coordinates(forgiven[:, 1], forgiven[:, 0], lambda _: where, geojson.SWAP_CURE)
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    x, y = points.T
    runs = np.diff(x)
    along_meridian = np.abs(runs) < 1e-3
    # From -180 to 180 between north-south edges is the side of a map-wide band, not a jump.
    map_wide = (np.abs(runs) > 360 - 1e-3) & (
        np.roll(along_meridian, 1) | np.roll(along_meridian, -1)
    )
    parallel = np.ptp(y) == 0  # it has no area unless it goes round the pole
    crossing = np.abs(runs) > 180 if parallel else np.abs(runs) >= _CROSSING_DEG
    jumps = np.where(crossing & ~map_wide, -np.sign(runs), 0)
    x = x + 360 * np.append(0, np.cumsum(jumps))
    if jumps.sum():
        mean_latitude = np.trapezoid(y, x) / (x[-1] - x[0])
        pole = 90.0 if mean_latitude >= 0 else -90.0
        x, y = np.append(x, [x[-1], x[0], x[0]]), np.append(y, [pole, pole, y[0]])
    return np.column_stack([x, y])


def _has_doubtful_edge(ring: Ring) -> bool:
    x = ring[:, 0]
    runs, inland = np.abs(np.diff(x)), np.abs(x) < 180
    return bool(((runs > 180) & (runs < _CROSSING_DEG) & inland[:-1] & inland[1:]).any())
