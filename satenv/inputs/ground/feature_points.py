"""Targets from GeoJSON points and polygons."""

from collections.abc import Sequence
from typing import Any

from satenv.errors import InputError
from satenv.inputs.ground import geojson
from satenv.inputs.ground.records import OPTION, Chosen, Located, Polygon, Records, flattened
from satenv.inputs.ground.targets import check_target_count


def geojson_points(documents: Sequence[Any], source: str, chosen: Chosen) -> Located:
    """Each point is a record, and so are all the polygons of a feature together."""
    if chosen.get("latitude") or chosen.get("longitude"):
        raise InputError(f"{source}: GeoJSON has no coordinate columns. Drop them from {OPTION}.")
    check_target_count(sum(len(geojson.features_of(one, source)) for one in documents), source)
    shapes, positions, unplaced, area_of = [], [], [], dict[int, int]()
    polygons: dict[int, list[Polygon]] = {}
    for shape in geojson.shapes(documents, source):
        where = f"{source}, feature {shape.feature}"
        if shape.kind == "linestring":
            raise InputError(f"{where}: this is a linestring. Export points and polygons only.")
        if not shape.kind or not shape.coordinates:
            unplaced.append(shape.feature)
        elif shape.kind == "point":
            shapes.append(shape)
            positions.append(geojson.position(shape.coordinates, where))
        else:
            if area_of.setdefault(shape.feature, len(shapes)) == len(shapes):
                shapes.append(shape)
                positions.append((0.0, 0.0))
            own = polygons.setdefault(area_of[shape.feature], [])
            own.append((shape.coordinates, shape.projected))
        check_target_count(len(shapes), source)
    rows = [dict(flattened(shape.properties)) for shape in shapes]
    labels = list(dict.fromkeys(label for row in rows for label in row))
    outer = {label for shape in shapes for label in shape.properties}
    places = [shape.feature for shape in shapes]
    return Located(
        Records(source, "feature", places, labels, lambda i: [row.get(labels[i]) for row in rows]),
        chosen,
        latitudes=[latitude for _, latitude in positions],
        longitudes=[longitude for longitude, _ in positions],
        polygons=polygons,
        roles={},
        unplaced=unplaced,
        swap_cure=geojson.SWAP_CURE,
        nested=[i for i, label in enumerate(labels) if label not in outer],
    )
