"""A plan as GeoJSON (RFC 7946): a shape for each target, and a line for each recording."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from baselines.planning.formats import Row
from satenv.jit import F2

_DECIMALS = 5  # of a degree, which is about a metre


def feature_collection(
    targets: Sequence[Row], shapes: Sequence[Any], recordings: Sequence[Row], tracks: Sequence[F2]
) -> dict[str, Any]:
    """Each target has shapely's polygons as its shape, or None. Each recording has a track."""
    features = []
    for row, shape in zip(targets, shapes, strict=True):
        if shape is None:
            point = [_wrapped(row["longitude_deg"]), row["latitude_deg"]]
            features.append(_feature("target", row, "Point", point))
        else:
            features.append(_feature("target", row, "MultiPolygon", _polygons(shape)))
    for row, track in zip(recordings, tracks, strict=True):
        features.append(_feature("recording", row, "MultiLineString", cut_at_antimeridian(track)))
    return {"type": "FeatureCollection", "features": features}


def cut_at_antimeridian(track: F2) -> list[list[list[float]]]:
    """A line of (longitude, latitude) as lines of which none crosses ±180°."""
    points = track.round(_DECIMALS).tolist()
    lines = [points[:1]]
    for (lon, lat), (next_lon, next_lat) in itertools.pairwise(points):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180.0, lon)
            width = next_lon + 2 * edge - lon
            share_before_edge = (edge - lon) / width if width else 0
            edge_lat = round(lat + (next_lat - lat) * share_before_edge, _DECIMALS)
            lines[-1].append([edge, edge_lat])
            lines.append([[-edge, edge_lat]])
        lines[-1].append([next_lon, next_lat])
    return [line for line in lines if len(line) > 1]


def _polygons(shape: Any) -> list[Any]:
    """Anticlockwise, and cut at ±180°."""
    import shapely.affinity

    world = shapely.box(-180, -90, 180, 90)
    copies = [shapely.affinity.translate(shape, shift) for shift in (-360, 0, 360)]
    parts = shapely.get_parts([copy & world for copy in copies])
    oriented = [shapely.geometry.polygon.orient(part) for part in parts if part.area > 0]
    return [part.__geo_interface__["coordinates"] for part in oriented]


def _wrapped(longitude: float) -> float:
    return longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180


def _feature(kind: str, row: Row, geometry_type: str, coordinates: Any) -> dict[str, Any]:
    geometry = {"type": geometry_type, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **row}}
