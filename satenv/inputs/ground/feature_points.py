"""Targets from GeoJSON points."""

from collections.abc import Mapping

from satenv.errors import InputError
from satenv.inputs.files.documents import parse_json
from satenv.inputs.files.numbers import parse_amount
from satenv.inputs.files.tables import (
    named_column,
)
from satenv.inputs.ground import geojson
from satenv.inputs.ground.names import name_column
from satenv.inputs.ground.points import OPTION, Points
from satenv.inputs.ground.targets import (
    check_target_count,
)
from satenv.inputs.ground.windows import ROLES, Records, read_windows


def geojson_points(text: str, source: str, chosen: Mapping[str, str], weight: str | None) -> Points:
    if chosen.keys() - {"name", *ROLES}:
        raise InputError(f"{source}: GeoJSON has no coordinate columns. Drop them from {OPTION}.")
    shapes, positions, unplaced = [], [], []
    for shape in geojson.shapes(parse_json(text, source), source):
        where = f"{source}, feature {shape.feature}"
        if not shape.kind:
            unplaced.append(shape.feature)
        elif shape.kind != "point":
            raise InputError(
                f"{where}: this is a {shape.kind}, and targets are points. Export points only; "
                "polygons can be given as region=."
            )
        else:
            shapes.append(shape)
            positions.append(geojson.position(shape.coordinates, where))
            check_target_count(len(shapes), source)
    labels = list(dict.fromkeys(label for shape in shapes for label in shape.properties))
    names = [""] * len(shapes)
    if (column := name_column(labels, chosen, source)) is not None:
        given = (shape.properties.get(labels[column]) for shape in shapes)
        names = ["" if name is None else str(name) for name in given]
    weights = None
    if weight is not None and shapes:
        label = labels[named_column(labels, weight, source)]
        weights = [_property_weight(shape, label, source) for shape in shapes]
    places = [shape.feature for shape in shapes]

    def cells(column: int) -> list[object]:
        return [shape.properties.get(labels[column]) for shape in shapes]

    return Points(
        unit="feature",
        places=places,
        names=names,
        latitudes=[latitude for _, latitude in positions],
        longitudes=[longitude for longitude, _ in positions],
        weights=weights,
        unplaced=unplaced,
        swap_cure=geojson.SWAP_CURE,
        windows=read_windows(Records(source, "feature", places, labels, cells, set), chosen),
    )


def _property_weight(shape: geojson.Shape, label: str, source: str) -> float:
    value = shape.properties.get(label)
    try:
        return parse_amount(value, None if "," in str(value) else ".")
    except ValueError as error:
        raise InputError(
            f"{source}, feature {shape.feature}: in property {label!r}, the value {error}. "
            "Write a plain number there."
        ) from None
