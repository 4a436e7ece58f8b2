"""Targets from a table or from GeoJSON points."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.documents import looks_like_json, parse_json
from satenv.inputs.files.numbers import decimal_marks, is_missing, parse_amount
from satenv.inputs.files.tables import (
    Row,
    Table,
    checked_columns,
    find_column,
    find_table,
    key,
    likely_header,
    named_column,
    words,
)
from satenv.inputs.files.text import FilePath, clean_name, counted, listed, quoted, read_text
from satenv.inputs.ground import geojson
from satenv.inputs.ground.coordinates import (
    LATITUDE,
    LONGITUDE,
    Axis,
    axis_columns,
    check_decimal_degrees,
    label_sign,
    parse_angle,
)
from satenv.inputs.ground.targets import (
    Targets,
    check_target_count,
    checked_coordinates,
    default_name,
)
from satenv.inputs.ground.windows import ROLES, Records, Windows, read_windows

_OPTION = "target_columns (columns= in load_targets)"
_AXES = (LATITUDE, LONGITUDE)
_SUMMARY_WORDS = {"total", "totals", "sum", "summe", "average", "mean"}
# The most telling first; a label that ends in "name" ranks between these two.
_NAME_LABELS = (
    "name",
    "targetname",
    "sitename",
    "stationname",
    "cityname",
    "target",
    "site",
    "city",
)
_OTHER_NAME_LABELS = ("station", "place", "location", "label", "title", "nom", "nombre", "id")


class _Points(NamedTuple):
    """A file's targets before the checks. `places` are line or feature numbers, by `unit`."""

    unit: str
    places: list[int]
    names: list[str]
    latitudes: list[float]
    longitudes: list[float]
    weights: list[float] | None
    unplaced: list[int]  # the places that have no coordinates
    swap_cure: str
    windows: Windows | None


def load_targets(
    path: FilePath,
    *,
    columns: Mapping[str, str] | None = None,
    weight: str | None = None,
    encoding: str | None = None,
) -> Targets:
    """Read targets from CSV, TSV or GeoJSON, in the file's order.

    `columns` gives the labels of the "latitude", "longitude", "name", "release" and "deadline"
    columns where they are not the usual ones. `weight` is the column or property that holds the
    weights; without it they are all 1. Records with no coordinates are left out, with one warning.
    Releases and deadlines are kept for the imaging objective, which alone reports their faults.
    """
    chosen = checked_columns(columns, ("latitude", "longitude", "name", *ROLES), _OPTION)
    if not isinstance(weight, str | None):
        raise InputError(f"target_weight: give the label of a column, not {quoted(weight)}.")
    text, source = read_text(path, encoding), str(path)
    read = _geojson_points if looks_like_json(text) else _table_points
    points = read(text, source, chosen, weight)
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


def _name_column(header: Sequence[str], chosen: Mapping[str, str], where: str) -> int | None:
    if "name" in chosen:
        return named_column(header, chosen["name"], where)
    keys = [key(label) for label in header]
    ending = [label for label in keys if label.endswith("name")]
    labels = (*_NAME_LABELS, *ending, *_OTHER_NAME_LABELS)
    return next((keys.index(label) for label in labels if label in keys), None)


def _geojson_points(
    text: str, source: str, chosen: Mapping[str, str], weight: str | None
) -> _Points:
    if chosen.keys() - {"name", *ROLES}:
        raise InputError(f"{source}: GeoJSON has no coordinate columns. Drop them from {_OPTION}.")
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
    if (column := _name_column(labels, chosen, source)) is not None:
        given = (shape.properties.get(labels[column]) for shape in shapes)
        names = ["" if name is None else str(name) for name in given]
    weights = None
    if weight is not None and shapes:
        label = labels[named_column(labels, weight, source)]
        weights = [_property_weight(shape, label, source) for shape in shapes]
    places = [shape.feature for shape in shapes]

    def cells(column: int) -> list[object]:
        return [shape.properties.get(labels[column]) for shape in shapes]

    return _Points(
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


def _table_points(text: str, source: str, chosen: Mapping[str, str], weight: str | None) -> _Points:
    table = _find_targets(text, source, chosen)
    where = f"{source}, line {table.header_line}"
    across = [_axis_column(table.header, axis, chosen, where) for axis in _AXES]
    if across[0] == across[1]:
        raise InputError(f"{where}: latitude and longitude share one column. Give each its own.")
    name = _name_column(table.header, chosen, where)
    weighted = None if weight is None else named_column(table.header, weight, where)
    rows: list[Row] = []
    unplaced = []
    for row in table.rows():
        if all(is_missing(row.cells[column]) for column in across):
            unplaced.append(row.line)
        elif rows or not _is_units_row(row, across):
            rows.append(row)
            check_target_count(len(rows), source)
    lettered = all(_has_hemispheres(rows, *pair) for pair in zip(across, _AXES, strict=True))
    latitudes = _angles(table, rows, across[0], LATITUDE, lettered)
    if len(rows) > 2 and _is_summary_row(rows[-1], latitudes):
        raise InputError(f"{source}, line {rows[-1].line}: this row sums up the others. Delete it.")
    records = Records(
        source,
        "line",
        [row.line for row in rows],
        table.header,
        cells=lambda column: [row.cells[column] for row in rows],
        marks=lambda: decimal_marks((row.cells[i] for row in rows for i in across), grouping=False),
    )
    return _Points(
        unit="line",
        places=records.places,
        names=["" if name is None else row.cells[name] for row in rows],
        latitudes=latitudes,
        longitudes=_angles(table, rows, across[1], LONGITUDE, lettered),
        weights=None if weighted is None else table.amounts(rows, weighted, small=across),
        unplaced=unplaced,
        swap_cure=f"Swap the columns' labels, or name them with {_OPTION}.",
        windows=read_windows(records, chosen),
    )


def _find_targets(text: str, source: str, chosen: Mapping[str, str]) -> Table:
    def candidates(cells: list[str], axis: Axis) -> list[int]:
        label = chosen.get(axis.role)
        return axis_columns(cells, axis) if label is None else find_column(cells, label)

    def is_header(cells: list[str]) -> bool:
        return len(cells) > 1 and all(candidates(cells, axis) for axis in _AXES)

    if table := find_table(text, source, is_header):
        return table
    line, header = likely_header(text)
    for label in chosen.values():
        named_column(header, label, f"{source}, line {line}")
    missing = " or ".join(axis.role for axis in _AXES if not candidates(header, axis))
    raise InputError(
        f"{source}, line {line}: no column for the {missing or 'coordinates'}. The row reads "
        f"{listed([quoted(cell) for cell in header], 12)}. Give a table with a header such as "
        f"'name,latitude,longitude', or GeoJSON, or name the columns with {_OPTION}."
    )


def _axis_column(header: list[str], axis: Axis, chosen: Mapping[str, str], where: str) -> int:
    if axis.role in chosen:
        return named_column(header, chosen[axis.role], where)
    first, *rivals = found = axis_columns(header, axis)
    if rivals:
        labels = listed([quoted(header[i]) for i in found])
        raise InputError(
            f"{where}: {labels} could each be the {axis.role}. Pick one with {_OPTION}."
        )
    try:
        check_decimal_degrees(header, first, axis)
    except ValueError as error:
        raise InputError(f"{where}: {error}. Give decimal degrees in one column.") from None
    return first


def _is_units_row(row: Row, columns: Sequence[int]) -> bool:
    return all(row.cells[i].lower().strip("([").startswith(("deg", "°")) for i in columns)


def _is_summary_row(last: Row, latitudes: Sequence[float]) -> bool:
    total = sum(latitudes[:-1])
    adds_up = any(abs(latitudes[-1] - x) < 0.01 for x in (total, total / (len(latitudes) - 1)))
    return adds_up and any(_SUMMARY_WORDS.intersection(words(cell)) for cell in last.cells)


def _has_hemispheres(rows: Sequence[Row], column: int, axis: Axis) -> bool:
    """Whether the next column holds nothing but this axis's hemispheres, as in "33.9,S"."""
    letters = {"", *axis.hemispheres, *(name[0] for name in axis.hemispheres)}
    beside = {"".join(row.cells[column + 1 : column + 2]).lower() for row in rows}
    return beside <= letters and any(beside)


def _angles(table: Table, rows: list[Row], column: int, axis: Axis, lettered: bool) -> list[float]:
    sign = label_sign(table.header[column], axis)
    angles = []
    for line, cells in rows:
        cell = f"{cells[column]} {cells[column + 1]}" if lettered else cells[column]
        try:
            angles.append(parse_angle(cell, axis, sign))
        except ValueError as error:
            raise InputError(f"{table.source}, line {line}: {error}") from None
    return angles
