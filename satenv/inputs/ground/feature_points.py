"""Targets from GeoJSON points."""

from collections.abc import Mapping, Sequence
from typing import Any

from satenv.errors import InputError
from satenv.inputs.ground import geojson
from satenv.inputs.ground.names import read_names
from satenv.inputs.ground.records import OPTION, Points
from satenv.inputs.ground.targets import (
    check_target_count,
)
from satenv.inputs.ground.weights import read_weights
from satenv.inputs.ground.windows import ROLES, Records, read_windows


def geojson_points(
    documents: Sequence[Any], source: str, chosen: Mapping[str, str], weight: str | None
) -> Points:
    """The targets of GeoJSON documents."""
    if chosen.keys() - {"name", *ROLES}:
        raise InputError(f"{source}: GeoJSON has no coordinate columns. Drop them from {OPTION}.")
    shapes, positions, unplaced = [], [], []
    for shape in geojson.shapes(documents, source):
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
    places = [shape.feature for shape in shapes]

    def cells(column: int) -> list[object]:
        return [shape.properties.get(labels[column]) for shape in shapes]

    records = Records(source, "feature", places, labels, cells, set)
    return Points(
        unit="feature",
        places=places,
        names=read_names(records, chosen) if shapes else [],
        latitudes=[latitude for _, latitude in positions],
        longitudes=[longitude for longitude, _ in positions],
        weights=read_weights(records, weight),
        unplaced=unplaced,
        swap_cure=geojson.SWAP_CURE,
        windows=read_windows(records, chosen),
    )
