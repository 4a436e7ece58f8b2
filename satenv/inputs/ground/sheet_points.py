"""Targets from rows of text cells, whether a table or JSON records gave them."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from satenv.errors import InputError
from satenv.inputs.files.numbers import decimal_marks, is_missing
from satenv.inputs.files.tables import Row, Table, find_column, named_column, words
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.ground.angles import Angles
from satenv.inputs.ground.coordinates import AXES, Axis, axis_columns, is_unit
from satenv.inputs.ground.names import read_names
from satenv.inputs.ground.pairs import pair_columns, split_pairs
from satenv.inputs.ground.records import OPTION, Points
from satenv.inputs.ground.weights import read_weights
from satenv.inputs.ground.windows import Records, read_windows

_SUMMARY_WORDS = {"total", "totals", "sum", "summe", "average", "mean"}


class Sheet(NamedTuple):
    """Rows with a cell for each label. `table` is the text that they came from, if not JSON."""

    source: str
    unit: str
    header_place: int
    header: list[str]
    rows: list[Row]
    table: Table | None


def candidates(header: list[str], axis: Axis, chosen: Mapping[str, str]) -> list[int]:
    """The columns that could hold an axis."""
    label = chosen.get(axis.role)
    return axis_columns(header, axis) if label is None else find_column(header, label)


def sheet_points(sheet: Sheet, chosen: Mapping[str, str], weight: str | None) -> Points:
    """The targets of a sheet. `chosen` has the labels that the user named, by role."""
    across = _coordinate_columns(sheet, chosen)
    labels, rows = _with_units(sheet, across)
    where = f"{sheet.source}, {sheet.unit} {sheet.header_place}"
    given = [*chosen.values(), *([] if weight is None else [weight])]
    taken = {*across, *(named_column(sheet.header, label, where) for label in given)}
    if across[0] == across[1]:
        pairs = split_pairs(_records(sheet, labels, rows, ()), across[0], "latitude" in chosen)
        rows = [Row(row.line, [*row.cells, *pair]) for row, pair in zip(rows, pairs, strict=True)]
        label, across = labels[across[0]], [len(labels), len(labels) + 1]
        labels = [*labels, label, label]
    unplaced = [row.line for row in rows if all(is_missing(row.cells[i]) for i in across)]
    rows = [row for row in rows if not all(is_missing(row.cells[i]) for i in across)]
    if not rows:
        raise InputError(f"{sheet.source}: no record has coordinates. Give at least one target.")
    angles = Angles(_records(sheet, labels, rows, across), across, taken)
    latitudes, longitudes = angles.read()
    if len(rows) > 2 and _is_summary_row(rows[-1], latitudes):
        raise InputError(
            f"{sheet.source}, {sheet.unit} {rows[-1].line}: this row sums up the others. Delete it."
        )
    records, table = _records(sheet, sheet.header, rows, across), sheet.table

    def amounts(some: list[int], column: int) -> list[float]:
        assert table is not None
        return table.amounts([rows[i] for i in some], column, small=across)

    return Points(
        unit=sheet.unit,
        places=records.places,
        names=read_names(records, chosen, taken | angles.used),
        latitudes=latitudes,
        longitudes=longitudes,
        weights=read_weights(records, weight, amounts if table else None),
        unplaced=unplaced,
        swap_cure=f"Swap the columns' labels, or name them with {OPTION}."
        if len(labels) == len(sheet.header)
        else "WKT puts the longitude first, and any other pair follows its label.",
        windows=read_windows(records, chosen),
    )


def _records(sheet: Sheet, labels: list[str], rows: list[Row], across: Sequence[int]) -> Records:
    def marks() -> set[str]:
        return decimal_marks((row.cells[i] for row in rows for i in across), grouping=False)

    places = [row.line for row in rows]
    return Records(
        sheet.source, sheet.unit, places, labels, lambda i: [row.cells[i] for row in rows], marks
    )


def _coordinate_columns(sheet: Sheet, chosen: Mapping[str, str]) -> list[int]:
    """Those of the latitude and the longitude, which are the same for a column of pairs."""
    header, where = sheet.header, f"{sheet.source}, {sheet.unit} {sheet.header_place}"
    found = [
        [named_column(header, chosen[axis.role], where)]
        if axis.role in chosen
        else axis_columns(header, axis)
        for axis in AXES
    ]
    if not all(found):
        pairs = sorted({i for row in sheet.rows[:200] for i in pair_columns(header, row.cells)})
        found = [pairs, pairs]
    for axis, columns in zip(AXES, found, strict=True):
        if not columns:
            raise InputError(
                f"{where}: no coordinates among {listed([quoted(x) for x in header], 12)}. "
                f"Call them 'latitude' and 'longitude', or name them with {OPTION}."
            )
        if len(columns) > 1:
            labels = listed([quoted(header[i]) for i in columns])
            raise InputError(
                f"{where}: {labels} could each be the {axis.role}. Pick one with {OPTION}."
            )
    return [columns[0] for columns in found]


def _with_units(sheet: Sheet, across: list[int]) -> tuple[list[str], list[Row]]:
    """The labels with any rows of units joined to them, and the rows below those."""
    labels, rows = sheet.header, sheet.rows
    while sheet.table and rows:
        cells = rows[0].cells
        units = [cells[i] for i in across if not is_missing(cells[i])]
        if not units or not all(map(is_unit, units)):
            break
        labels = [
            f"{label} ({unit})" if unit and not re.fullmatch(r"\W*-\W*", unit) else label
            for label, unit in zip(labels, cells, strict=True)
        ]
        rows = rows[1:]
    return labels, rows


def _is_summary_row(last: Row, latitudes: Sequence[float]) -> bool:
    total = sum(latitudes[:-1])
    adds_up = any(abs(latitudes[-1] - x) < 0.01 for x in (total, total / (len(latitudes) - 1)))
    return adds_up and any(_SUMMARY_WORDS.intersection(words(cell)) for cell in last.cells)
