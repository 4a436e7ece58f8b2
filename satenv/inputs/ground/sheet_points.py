"""Targets from rows of text cells, whether a table or JSON records gave them."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from satenv.errors import InputError
from satenv.inputs.files.numbers import blanks, decimal_marks, is_missing
from satenv.inputs.files.tables import Table, find_column, named_column, words
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.files.zones import iana_name
from satenv.inputs.ground.angles import Angles
from satenv.inputs.ground.coordinates import AXES, Axis, axis_columns, is_unit
from satenv.inputs.ground.pairs import pair_columns, split_pairs
from satenv.inputs.ground.records import OPTION, Chosen, Located, Polygon, Records
from satenv.inputs.ground.targets import check_target_count
from satenv.inputs.ground.time_labels import read_label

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
    given = across = _coordinate_columns(sheet, chosen)
    full_labels, first = _with_units(sheet, across)
    places, columns = sheet.places[first:], [column[first:] for column in sheet.columns]
    check_target_count(len(places), sheet.source)
    labels, where = full_labels, f"{sheet.source}, {sheet.unit} {sheet.header_place}"
    named = (named_column(sheet.header, label, where) for label in chosen.values() if label)
    taken, polygons = {*across, *named}, dict[int, list[Polygon]]()

    def records(labels: Sequence[str]) -> Records:
        def marks() -> set[str]:
            return decimal_marks((cell for i in across for cell in columns[i]), grouping=False)

        cells = columns.__getitem__
        return Records(sheet.source, sheet.unit, places, labels, cells, marks, full_labels)

    if across[0] == across[1]:
        pairs, polygons = split_pairs(records(labels), across[0], bool(chosen.get("latitude")))
        columns += [[pair[axis] for pair in pairs] for axis in (0, 1)]
        labels, across = [*labels, *[labels[across[0]]] * 2], [len(labels), len(labels) + 1]
    is_placed = ~(blanks(columns[across[0]]) & blanks(columns[across[1]]))
    unplaced, rows = list(compress(places, ~is_placed)), is_placed.cumsum() - 1
    if unplaced:
        places = list(compress(places, is_placed))
        columns = [list(compress(cells, is_placed)) for cells in columns]
    if not places:
        raise InputError(f"{sheet.source}: no record has coordinates. Give at least one target.")
    angles = Angles(records(labels), across, taken)
    latitudes, longitudes = angles.read()
    if len(places) > 2 and _is_summary_row([column[-1] for column in columns], latitudes):
        raise InputError(
            f"{sheet.source}, {sheet.unit} {places[-1]}: this row sums up the others. Delete it."
        )

    def amounts(some: list[int], column: int) -> list[float]:
        assert sheet.table is not None
        cells, lines = [columns[column][i] for i in some], [places[i] for i in some]
        small = (cell for i in across for cell in columns[i])
        return sheet.table.column_amounts(cells, lines, column, small)

    roles = dict.fromkeys({*given, *angles.used}, "coordinates")
    return Located(
        records(sheet.header),
        chosen,
        latitudes,
        longitudes,
        polygons={int(rows[i]): parts for i, parts in polygons.items()},
        roles=roles | dict(zip(across, ("latitude", "longitude"), strict=True)),
        unplaced=unplaced,
        swap_cure=f"Swap the columns' labels, or name them with {OPTION}."
        if across == given
        else "WKT puts the longitude first, and any other pair follows its label.",
        amounts=amounts if sheet.table else None,
    )


def _coordinate_columns(sheet: Sheet, chosen: Chosen) -> list[int]:
    """Those of the latitude and the longitude, which are the same for a column of pairs."""
    header, where = sheet.header, f"{sheet.source}, {sheet.unit} {sheet.header_place}"
    found = [
        [named_column(header, chosen[axis.role], where)]
        if chosen.get(axis.role)
        else candidates(header, axis, chosen)
        for axis in AXES
    ]
    if not all(found):
        rows = map(sheet.row, range(min(len(sheet.places), 200)))
        pairs = sorted({i for row in rows for i in pair_columns(header, row)})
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


def _with_units(sheet: Sheet, across: list[int]) -> tuple[list[str], int]:
    """The labels with any rows of units or zones joined to them, and the number of those rows."""
    labels, count = _with_groups(sheet, across), 0
    while sheet.table and count < len(sheet.places):
        cells = sheet.row(count)
        units = [cells[i] for i in across if not is_missing(cells[i])]
        if not (all(map(is_unit, units)) if units else _has_unit_of_time(cells)):
            break
        labels = [
            f"{label} ({unit})"
            if unit not in ("", label) and not re.fullmatch(r"\W*-\W*", unit)
            else label
            for label, unit in zip(labels, cells, strict=True)
        ]
        count += 1
    return labels, count


def _with_groups(sheet: Sheet, across: list[int]) -> list[str]:
    """The labels, each with what the group above it adds to its meaning.

    A blank in a text file does not show where a group ends, so a group must suit the label.
    """
    labels = list(sheet.header)
    groups = sheet.table.groups if sheet.table else ()
    for at, group in enumerate(groups):
        if not group:
            continue
        label, above = read_label(labels[at]), read_label(group)
        if at in across:
            units = [unit for unit in re.findall(r"[(\[](.*?)[)\]]", group) if is_unit(unit)]
            labels[at] += "".join(f" ({unit})" for unit in units)
        elif label.stem:
            if groups.count(group) == 1:  # one label on two lines, as "Minimum" over "elevation"
                labels[at] = f"{group} {labels[at]}"
        elif (
            not above.stem
            or (above.role and not label.role)
            or (above.of_time and above.zone != "")
        ):
            labels[at] = f"{labels[at]} {group}"  # in this order, "From" under "Due" is a release
    return labels


def _has_unit_of_time(cells: list[str]) -> bool:
    """A name such as Japan is a zone only in a row that begins with a blank, as no record does."""
    return any(map(_is_unit_of_time, cells)) or (not cells[0] and any(map(iana_name, cells)))


def _is_unit_of_time(cell: str) -> bool:
    label = read_label(cell)
    return not label.stem and not label.role and (label.in_hours or label.zone != "")


def _is_summary_row(last: list[str], latitudes: Sequence[float]) -> bool:
    total = abs(sum(latitudes[:-1]))
    adds_up = any(
        abs(abs(latitudes[-1]) - abs(x)) < 0.01 for x in (total, total / (len(latitudes) - 1))
    )
    return adds_up and any(_SUMMARY_WORDS.intersection(words(cell)) for cell in last)
