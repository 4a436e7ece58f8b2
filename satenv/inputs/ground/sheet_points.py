"""Targets from rows of text cells, whether a table or JSON records gave them."""

import re
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

from satenv.errors import InputError
from satenv.inputs.files.numbers import blanks, decimal_marks, is_missing
from satenv.inputs.files.tables import Table, find_column, named_column, words
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.files.zones import iana_name
from satenv.inputs.ground.angles import read_angles
from satenv.inputs.ground.coordinates import AXES, Axis, axis_columns, is_unit
from satenv.inputs.ground.pairs import pair_columns, split_pairs
from satenv.inputs.ground.records import OPTION, Chosen, Located, Polygon, Records
from satenv.inputs.ground.targets import check_target_count
from satenv.inputs.ground.time_labels import BRACKETED, read_label

_DASH = re.compile(r"\W*-\W*")  # in a row of units, for none
_SUMMARY_WORDS = {"total", "totals", "sum", "summe", "average", "mean"}


class Sheet(NamedTuple):
    """A column of cells for each label. `table` is the text that they came from, if not JSON."""

    source: str
    unit: str
    header_place: int
    header: list[str]
    places: list[int]
    columns: list[list[str]]
    table: Table | None

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]


def candidates(header: list[str], axis: Axis, chosen: Chosen) -> list[int]:
    """The columns that could hold an axis."""
    if axis.role in chosen:
        return find_column(header, chosen[axis.role]) if chosen[axis.role] else []
    unused = {label for role, label in chosen.items() if role.startswith("unused")}
    return axis_columns(["" if label in unused else label for label in header], axis)


def sheet_points(sheet: Sheet, chosen: Chosen) -> Located:
    """The records of a sheet that have coordinates."""
    file_coordinates = _coordinate_columns(sheet, chosen)
    full_labels, unit_rows = _with_units(sheet, file_coordinates)
    places = sheet.places[unit_rows:]
    columns = [column[unit_rows:] for column in sheet.columns]
    check_target_count(len(places), sheet.source)
    where = f"{sheet.source}, {sheet.unit} {sheet.header_place}"
    named = [named_column(sheet.header, label, where) for label in chosen.values() if label]
    taken = {*file_coordinates, *named}

    def coordinate_cells() -> Iterator[str]:
        return (cell for column in coordinates for cell in columns[column])

    def records(labels: Sequence[str]) -> Records:
        return Records(
            source=sheet.source,
            unit=sheet.unit,
            places=places,
            labels=labels,
            cells=columns.__getitem__,
            marks=lambda: decimal_marks(coordinate_cells(), grouping=False),
            full_labels=full_labels,
        )

    labels = full_labels
    coordinates = file_coordinates
    polygons: dict[int, list[Polygon]] = {}
    swap_cure = f"Swap the columns' labels, or name them with {OPTION}."
    if coordinates[0] == coordinates[1]:  # a column of pairs, which becomes two more columns
        pair_column = coordinates[0]
        pairs, polygons = split_pairs(records(labels), pair_column, bool(chosen.get("latitude")))
        columns.append([latitude for latitude, _ in pairs])
        columns.append([longitude for _, longitude in pairs])
        coordinates = [len(labels), len(labels) + 1]
        labels = [*labels, labels[pair_column], labels[pair_column]]
        swap_cure = "WKT puts the longitude first, and any other pair follows its label."

    latitude_column, longitude_column = coordinates
    is_placed = ~(blanks(columns[latitude_column]) & blanks(columns[longitude_column]))
    index_among_placed = is_placed.cumsum() - 1
    unplaced = list(compress(places, ~is_placed))
    if unplaced:
        places = list(compress(places, is_placed))
        columns = [list(compress(cells, is_placed)) for cells in columns]
    if not places:
        raise InputError(f"{sheet.source}: no record has coordinates. Give at least one target.")

    latitudes, longitudes, used = read_angles(records(labels), coordinates, taken)
    if len(places) > 2 and _is_summary_row([column[-1] for column in columns], latitudes):
        raise InputError(
            f"{sheet.source}, {sheet.unit} {places[-1]}: this row sums up the others. Delete it."
        )

    def amounts(indices: list[int], column: int) -> list[float]:
        assert sheet.table is not None
        cells = [columns[column][i] for i in indices]
        lines = [places[i] for i in indices]
        return sheet.table.column_amounts(cells, lines, column, small=coordinate_cells())

    roles = dict.fromkeys({*file_coordinates, *used}, "coordinates")
    return Located(
        records=records(sheet.header),
        chosen=chosen,
        latitudes=latitudes,
        longitudes=longitudes,
        polygons={int(index_among_placed[i]): parts for i, parts in polygons.items()},
        roles=roles | {latitude_column: "latitude", longitude_column: "longitude"},
        unplaced=unplaced,
        swap_cure=swap_cure,
        amounts=amounts if sheet.table else None,
    )


def _coordinate_columns(sheet: Sheet, chosen: Chosen) -> list[int]:
    """Those of the latitude and the longitude, which are the same for a column of pairs."""
    header = sheet.header
    where = f"{sheet.source}, {sheet.unit} {sheet.header_place}"
    by_axis = []
    for axis in AXES:
        if chosen.get(axis.role):
            by_axis.append([named_column(header, chosen[axis.role], where)])
        else:
            by_axis.append(candidates(header, axis, chosen))
    if not all(by_axis):
        rows = map(sheet.row, range(min(len(sheet.places), 200)))
        pairs = sorted({i for row in rows for i in pair_columns(header, row)})
        by_axis = [pairs, pairs]
    for axis, columns in zip(AXES, by_axis, strict=True):
        if not columns:
            labels = listed([quoted(label) for label in header], 12)
            raise InputError(
                f"{where}: no coordinates among {labels}. "
                f"Call them 'latitude' and 'longitude', or name them with {OPTION}."
            )
        if len(columns) > 1:
            labels = listed([quoted(header[i]) for i in columns])
            raise InputError(
                f"{where}: {labels} could each be the {axis.role}. Pick one with {OPTION}."
            )
    return [columns[0] for columns in by_axis]


def _with_units(sheet: Sheet, coordinates: list[int]) -> tuple[list[str], int]:
    """The labels with any rows of units or zones joined to them, and the number of those rows."""
    labels = _with_groups(sheet, coordinates)
    count = 0
    while sheet.table and count < len(sheet.places):
        cells = sheet.row(count)
        units = [cells[i] for i in coordinates if not is_missing(cells[i])]
        is_row_of_units = all(map(is_unit, units)) if units else _has_unit_of_time(cells)
        if not is_row_of_units:
            break
        for column, unit in enumerate(cells):
            if unit not in ("", labels[column]) and not _DASH.fullmatch(unit):
                labels[column] += f" ({unit})"
        count += 1
    return labels, count


def _with_groups(sheet: Sheet, coordinates: list[int]) -> list[str]:
    """The labels, each with what the group above it adds to its meaning.

    A blank in a text file does not show where a group ends, so a group must suit the label.
    """
    labels = list(sheet.header)
    groups = sheet.table.groups if sheet.table else ()
    for column, group in enumerate(groups):
        if not group:
            continue
        label, above = read_label(labels[column]), read_label(group)
        if column in coordinates:
            units = [unit for unit in BRACKETED.findall(group) if is_unit(unit)]
            labels[column] += "".join(f" ({unit})" for unit in units)
        elif label.stem:
            if groups.count(group) == 1:  # one label on two lines, as "Minimum" over "elevation"
                labels[column] = f"{group} {labels[column]}"
        else:
            adds_a_role = above.role and not label.role
            adds_a_zone = above.of_time and above.zone != ""
            if not above.stem or adds_a_role or adds_a_zone:
                # In this order, "From" under "Due" is a release.
                labels[column] = f"{labels[column]} {group}"
    return labels


def _has_unit_of_time(cells: list[str]) -> bool:
    """A name such as Japan is a zone only in a row that begins with a blank, as no record does."""
    return any(map(_is_unit_of_time, cells)) or (not cells[0] and any(map(iana_name, cells)))


def _is_unit_of_time(cell: str) -> bool:
    label = read_label(cell)
    return not label.stem and not label.role and (label.in_hours or label.zone != "")


def _is_summary_row(last_row: list[str], latitudes: Sequence[float]) -> bool:
    """Whether it says so, and its latitude is the sum or the mean of the others."""
    *others, last = latitudes
    total = abs(sum(others))
    mean = total / len(others)
    adds_up = any(abs(abs(last) - summary) < 0.01 for summary in (total, mean))
    return adds_up and any(_SUMMARY_WORDS.intersection(words(cell)) for cell in last_row)
