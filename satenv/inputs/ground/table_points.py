"""Targets from a table."""

from collections.abc import Mapping, Sequence

from satenv.errors import InputError
from satenv.inputs.files.numbers import decimal_marks, is_missing
from satenv.inputs.files.tables import (
    Row,
    Table,
    find_column,
    find_table,
    likely_header,
    named_column,
    words,
)
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.ground.coordinates import (
    LATITUDE,
    LONGITUDE,
    Axis,
    axis_columns,
    check_decimal_degrees,
    label_sign,
    parse_angle,
)
from satenv.inputs.ground.names import name_column
from satenv.inputs.ground.points import OPTION, Points
from satenv.inputs.ground.targets import (
    check_target_count,
)
from satenv.inputs.ground.windows import Records, read_windows

_AXES = (LATITUDE, LONGITUDE)
_SUMMARY_WORDS = {"total", "totals", "sum", "summe", "average", "mean"}


def table_points(text: str, source: str, chosen: Mapping[str, str], weight: str | None) -> Points:
    table = _find_targets(text, source, chosen)
    where = f"{source}, line {table.header_line}"
    across = [_axis_column(table.header, axis, chosen, where) for axis in _AXES]
    if across[0] == across[1]:
        raise InputError(f"{where}: latitude and longitude share one column. Give each its own.")
    name = name_column(table.header, chosen, where)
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
    return Points(
        unit="line",
        places=records.places,
        names=["" if name is None else row.cells[name] for row in rows],
        latitudes=latitudes,
        longitudes=_angles(table, rows, across[1], LONGITUDE, lettered),
        weights=None if weighted is None else table.amounts(rows, weighted, small=across),
        unplaced=unplaced,
        swap_cure=f"Swap the columns' labels, or name them with {OPTION}.",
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
        f"'name,latitude,longitude', or GeoJSON, or name the columns with {OPTION}."
    )


def _axis_column(header: list[str], axis: Axis, chosen: Mapping[str, str], where: str) -> int:
    if axis.role in chosen:
        return named_column(header, chosen[axis.role], where)
    first, *rivals = found = axis_columns(header, axis)
    if rivals:
        labels = listed([quoted(header[i]) for i in found])
        raise InputError(
            f"{where}: {labels} could each be the {axis.role}. Pick one with {OPTION}."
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
