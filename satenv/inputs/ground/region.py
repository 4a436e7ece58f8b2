"""The part of the Earth that counts towards coverage: a bounding box, or polygons."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.documents import looks_like_json, parse_json
from satenv.inputs.files.numbers import parse_decimal
from satenv.inputs.files.text import counted, listed, quoted
from satenv.inputs.ground import geojson
from satenv.inputs.ground.frames import as_data
from satenv.inputs.ground.rings import (
    Doubts,
    check_corners,
    overlapping_turns,
    read_polygon,
    warn_of_wide_edges,
)
from satenv.inputs.ground.sources import region_text

if TYPE_CHECKING:
    from shapely import Geometry

_MARGIN_DEG = 1e-9
# A point is moved by these, so that one on a shared edge is in exactly one ring.
_NUDGE_EAST_DEG = 1e-10
_NUDGE_NORTH_DEG = 1e-12
_BOX = "a bounding box (west, south, east, north) in degrees"


@dataclass(frozen=True, eq=False)
class Region:
    """The area inside any of `polygons`, with edges straight in degrees."""

    polygons: tuple["Geometry", ...]

    def mask(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> NDArray[np.bool_]:
        """Which points of a grid are inside, as (rows, cols). The axes may be in any order."""
        import shapely

        y = np.minimum(latitude_deg, 90 - _MARGIN_DEG) + _NUDGE_NORTH_DEG
        x = np.mod(longitude_deg, 360.0) + _NUDGE_EAST_DEG
        inside = np.zeros((len(y), len(x)), dtype=np.bool_)
        for polygon in self.polygons:
            if polygon.is_empty:
                continue
            shapely.prepare(polygon)
            west, south, east, north = polygon.bounds
            rows = np.flatnonzero((y >= south) & (y <= north))
            for turn in overlapping_turns(0, 360, west, east):
                shifted = x + 360 * turn
                columns = np.flatnonzero((shifted >= west) & (shifted <= east))
                contained = shapely.contains_xy(polygon, shifted[columns], y[rows, None])
                inside[np.ix_(rows, columns)] |= contained
        return inside


def load_region(spec: Any, encoding: str | None = None) -> Region:
    """A region from (west, south, east, north) in degrees, a GIS file, GeoJSON or shapes.

    A box whose west is greater than its east crosses the antimeridian.
    """
    spec = as_data(spec, "region")
    if isinstance(spec, Mapping):
        return _polygons([spec], "region")
    if not isinstance(spec, str | os.PathLike):
        return _box(spec)
    text = region_text(spec, encoding)
    if not looks_like_json(text):
        raise InputError(
            f"{spec}: not GeoJSON; it reads {quoted(text)}. Give GeoJSON, KML, a shapefile, "
            f"a GeoPackage or {_BOX}."
        )
    return _polygons(parse_json(text, str(spec)), str(spec))


def _box(spec: Any) -> Region:
    import shapely

    try:
        west, south, east, north = map(parse_decimal, np.asarray(spec).tolist())
    except (TypeError, ValueError):
        raise InputError(f"region: give {_BOX} or GeoJSON, not {quoted(spec)}.") from None
    check_corners(np.array([[west, south], [east, north]]), "region", f"Give {_BOX}.")
    width = east - west if west <= east else (east - west) % 360
    if south >= north or width == 0:
        raise InputError(f"region: {quoted(spec)} has no area. Give {_BOX}, south below north.")
    x = np.array([0, 1, 1, 0, 0]) * (min(width, 360) + 2 * _MARGIN_DEG) + west - _MARGIN_DEG
    y = np.array([0, 0, 1, 1, 0]) * (north - south + 2 * _MARGIN_DEG) + south - _MARGIN_DEG
    return Region((shapely.Polygon(np.column_stack([x, y])),))


def _polygons(documents: Sequence[Any], source: str) -> Region:
    polygons = []
    empty = []
    doubts: Doubts = {}
    for shape in geojson.shapes(documents, source):
        where = f"{source}, feature {shape.feature}"
        if shape.kind not in ("polygon", ""):
            raise InputError(
                f"{where}: this is a {shape.kind}, with no area. Export polygons only."
            )
        if not shape.coordinates:
            empty.append(shape.feature)
            continue
        polygons.append(
            read_polygon(shape.coordinates, shape.projected, where, shape.feature, doubts)
        )
    if not polygons:
        raise InputError(f"{source}: there are no polygons. Give at least one, or {_BOX}.")
    if empty:
        what = f"left out {counted(len(empty), 'feature')} without a geometry"
        warnings.warn(f"{source}: {what} (feature {listed(empty)}).", InputWarning, stacklevel=3)
    warn_of_wide_edges(f"{source}, feature", doubts)
    return Region(tuple(polygons))
