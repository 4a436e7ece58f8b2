"""A plan as GeoJSON (RFC 7946): a shape for each target, and a line for each recording."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from satenv.jit import F2


def feature_collection(
    targets: Sequence[Mapping[str, Any]],
    shapes: Sequence[Any],
    recordings: Sequence[Mapping[str, Any]],
    tracks: Sequence[F2],
) -> dict[str, Any]:
    features = [
        _feature("target", row, "Point", [_wrapped(row["longitude_deg"]), row["latitude_deg"]])
        if shape is None
        else _feature("target", row, "MultiPolygon", _polygons(shape))
        for row, shape in zip(targets, shapes, strict=True)
    ]
    features += [
        _feature("recording", row, "MultiLineString", cut_at_antimeridian(track))
        for row, track in zip(recordings, tracks, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def cut_at_antimeridian(track: F2) -> list[list[list[float]]]:
    """A line of (longitude, latitude) as lines of which none crosses ±180°."""
    points = track.round(5).tolist()
    lines = [points[:1]]
    for (x0, y0), (x1, y1) in itertools.pairwise(points):
        if abs(x1 - x0) > 180:
            edge = math.copysign(180.0, x0)
            width = x1 + 2 * edge - x0
            y = round(y0 + (y1 - y0) * ((edge - x0) / width if width else 0), 5)
            lines[-1].append([edge, y])
            lines.append([[-edge, y]])
        lines[-1].append([x1, y1])
    return [line for line in lines if len(line) > 1]


def _polygons(shape: Any) -> list[Any]:
    """Anticlockwise, and cut at ±180°."""
    import shapely.affinity

    moved = (shapely.affinity.translate(shape, turn) for turn in (-360, 0, 360))
    parts = shapely.get_parts([one & shapely.box(-180, -90, 180, 90) for one in moved])
    wound = (shapely.geometry.polygon.orient(part) for part in parts if part.area > 0)
    return [part.__geo_interface__["coordinates"] for part in wound]


def _wrapped(longitude: float) -> float:
    return longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180


def _feature(kind: str, row: Mapping[str, Any], shape: str, coordinates: Any) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **row}}
