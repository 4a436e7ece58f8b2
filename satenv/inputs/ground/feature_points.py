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
    features = sum(len(geojson.features_of(document, source)) for document in documents)
    check_target_count(features, source)
    shapes = []  # one for each record
    positions = []
    unplaced = []
    record_of_area: dict[int, int] = {}  # by feature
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
            if shape.feature not in record_of_area:
                record_of_area[shape.feature] = len(shapes)
                shapes.append(shape)
                positions.append((0.0, 0.0))  # until its points take its place
            parts = polygons.setdefault(record_of_area[shape.feature], [])
            parts.append(Polygon(shape.coordinates, has_short_edges=shape.projected))
        check_target_count(len(shapes), source)
    rows = [dict(flattened(shape.properties)) for shape in shapes]
    labels = list(dict.fromkeys(label for row in rows for label in row))
    outer = {label for shape in shapes for label in shape.properties}
    records = Records(
        source=source,
        unit="feature",
        places=[shape.feature for shape in shapes],
        labels=labels,
        cells=lambda column: [row.get(labels[column]) for row in rows],
    )
    return Located(
        records=records,
        chosen=chosen,
        latitudes=[latitude for _, latitude in positions],
        longitudes=[longitude for longitude, _ in positions],
        polygons=polygons,
        roles={},
        unplaced=unplaced,
        swap_cure=geojson.SWAP_CURE,
        nested=[i for i, label in enumerate(labels) if label not in outer],
    )
