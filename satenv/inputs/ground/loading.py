"""Targets from a table or from GeoJSON points."""

import warnings
from collections.abc import Callable, Mapping

import numpy as np

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.documents import looks_like_json, parse_json
from satenv.inputs.files.tables import (
    checked_columns,
)
from satenv.inputs.files.text import FilePath, clean_name, counted, listed, quoted
from satenv.inputs.ground.feature_points import geojson_points
from satenv.inputs.ground.records import OPTION
from satenv.inputs.ground.record_points import is_geojson, record_points
from satenv.inputs.ground.sources import targets_text
from satenv.inputs.ground.table_points import table_points
from satenv.inputs.ground.targets import (
    Targets,
    checked_coordinates,
    default_name,
)
from satenv.inputs.ground.windows import ROLES


def load_targets(
    path: FilePath | object,
    *,
    columns: Mapping[str, str | int] | None = None,
    weight: str | None = None,
    encoding: str | None = None,
) -> Targets:
    """Read targets from a table, a workbook, JSON, a GIS file, a frame or shapes, in order.

    `columns` gives the labels of the "latitude", "longitude", "name", "release" and "deadline"
    columns where they are not the usual ones, or their positions from 0. `weight` is the column or
    property that holds the weights; without it they are all 1, and a blank one is 0. Records with
    no coordinates are left out, with one warning.
    Releases and deadlines are kept for the imaging objective, which alone reports their faults.
    """
    chosen = checked_columns(
        columns, ("latitude", "longitude", "name", *ROLES), OPTION, positions=True
    )
    if type(weight) is int:  # a position, as --set gives it
        weight = str(weight)
    if not isinstance(weight, str | None):
        raise InputError(f"target_weight: give the label of a column, not {quoted(weight)}.")
    text, source = targets_text(path, encoding, chosen)
    if not looks_like_json(text):
        points = table_points(text, source, chosen, weight)
    else:
        documents = parse_json(text, source)
        read = geojson_points if is_geojson(documents) else record_points
        points = read(documents, source, chosen, weight)
    if not points.places:
        raise InputError(f"{source}: no record has coordinates. Give at least one target.")

    def where(index: int) -> str:
        return f"{source}, {points.unit} {points.places[index]}"

    latitude_deg, longitude_deg = checked_coordinates(
        points.latitudes, points.longitudes, where, points.swap_cure
    )
    weights = np.array(points.weights or [1.0] * len(points.places))
    _check_weights(weights, where, source)
    if points.unplaced:
        what = counted(len(points.unplaced), "row" if points.unit == "line" else points.unit)
        warnings.warn(
            f"{source}: left out {what} without coordinates "
            f"({points.unit} {listed(points.unplaced)}).",
            InputWarning,
            stacklevel=2,
        )
    names = tuple(clean_name(name) or default_name(i) for i, name in enumerate(points.names))
    return Targets(names, latitude_deg, longitude_deg, weights, points.windows)


def _check_weights(weights: np.ndarray, where: Callable[[int], str], source: str) -> None:
    if (weights < 0).any():
        first = int(np.argmax(weights < 0))
        raise InputError(f"{where(first)}: the weight is {weights[first]:g}. Give 0 or more.")
    if not weights.any():
        raise InputError(f"{source}: every weight is 0. Pick another column, or none.")
