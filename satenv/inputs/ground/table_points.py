"""Targets from delimited text: where its table begins, with or without a header."""

import re
import warnings
from dataclasses import replace
from itertools import pairwise

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.headers import are_labels
from satenv.inputs.files.numbers import is_missing
from satenv.inputs.files.tables import (
    Table,
    find_table,
    heads,
    likely_header,
    named_column,
    with_second_row,
)
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.ground.coordinates import AXES, is_angle
from satenv.inputs.ground.pairs import is_pair, pair_columns
from satenv.inputs.ground.records import OPTION, Chosen, Located
from satenv.inputs.ground.sheet_points import Sheet, candidates, sheet_points
from satenv.inputs.ground.targets import check_target_count

_POSITION = re.compile(r"[0-9]{1,5}")
_OTHER_SEPARATOR = re.compile(r"[;\t|]")
_STARTS_WITH_NUMBER = re.compile(r"\W*\d")
_UNIT_ROWS = 3  # at most; they do not count towards the limit


def table_points(text: str, source: str, chosen: Chosen) -> Located:
    """The targets of a table. A label of digits that no column has is a position, from 0."""
    table = _find_targets(text, source, chosen)
    header = list(table.header)

    def label(choice: str) -> str:
        if not choice or choice in header or not _POSITION.fullmatch(choice):
            return choice
        if int(choice) >= len(header):
            raise InputError(
                f"{source}, line {table.header_line or 1}: there is no column {choice}. Positions "
                f"count from 0, so the last is {len(header) - 1}."
            )
        column = int(choice)
        if not header[column] or header.count(header[column]) > 1:
            header[column] = f"{header[column]} {column}".strip()
        return header[column]

    chosen = {role: label(choice) for role, choice in chosen.items()}
    lines, columns = table.columns(lambda count: check_target_count(count - _UNIT_ROWS, source))
    sheet = Sheet(
        source=source,
        unit="line",
        header_place=table.header_line or 1,
        header=header,
        places=lines,
        columns=columns,
        table=table,
    )
    return sheet_points(sheet, chosen)


def _find_targets(text: str, source: str, chosen: Chosen) -> Table:
    def is_header(cells: list[str]) -> bool:
        latitudes, longitudes = (candidates(cells, axis, chosen) for axis in AXES)
        return len(cells) > 1 and bool(latitudes and longitudes) and latitudes != longitudes

    chosen_labels = [chosen[axis.role] for axis in AXES if chosen.get(axis.role)]
    positions = [int(label) for label in chosen_labels if _POSITION.fullmatch(label)]
    if positions:
        table = _by_position(text, source, positions)
    else:
        table = find_table(text, source, is_header)
        # The label "lat, lon" reads as two when it is split at the wrong separator.
        if (
            table is None
            or table.delimiter == " "
            or _OTHER_SEPARATOR.search("".join(table.header))
        ):
            table = _with_pairs(text, source, chosen_labels) or table
    if table:
        return table
    line, header = likely_header(text)
    reads = f"The row reads {listed([quoted(cell) for cell in header], 12)}."
    if positions:
        raise InputError(
            f"{source}, line {line}: no row has coordinates at position {listed(positions)}. "
            f"{reads} Count the columns from 0."
        )
    missing = " or ".join(axis.role for axis in AXES if not candidates(header, axis, chosen))
    cause = f"{source}, line {line}: no column for the {missing or 'coordinates'}. {reads}"
    angles = [cell for cell in header if is_angle(cell)]
    if len(angles) > 1 or any(map(is_pair, header)):
        raise InputError(
            f"{cause} If the file has no header, give the columns' positions, counted from 0, in "
            f"{OPTION}: {{'latitude': i, 'longitude': j}}, or --set target_columns.latitude=i "
            "--set target_columns.longitude=j."
        )
    for label in filter(None, chosen.values()):
        named_column(header, label, f"{source}, line {line}")
    raise InputError(
        f"{cause} Give a table with a header such as 'name,latitude,longitude', or GeoJSON, or "
        f"name the columns with {OPTION}."
    )


def _with_pairs(text: str, source: str, chosen_labels: list[str]) -> Table | None:
    """The table that has both coordinates in one column."""
    tables = []
    for delimiter, rows in heads(text, ",;\t|"):
        for i, row in enumerate(rows):
            is_record = any(is_pair(cell) or is_angle(cell) for cell in row.cells if "." in cell)
            if is_record:
                break
            below = [other.cells for other in rows[i + 1 : i + 20]]
            if not below or any(map(is_pair, row.cells)):
                continue
            is_narrower_than_next = any(below[0][len(row.cells) :])
            if is_narrower_than_next:
                continue
            if len(below) > 1 and _is_lower_row(row.cells, below[0], below[1]):
                continue
            # A title is followed by the header, which has no digits to speak of.
            record_follows = any(re.search(r"\d", cell) or is_missing(cell) for cell in below[0])
            is_chosen = bool(chosen_labels) and all(label in row.cells for label in chosen_labels)
            if record_follows and (
                is_chosen or any(pair_columns(row.cells, cells) for cells in below)
            ):
                table = Table(source, text, delimiter, row.cells, row.line)
                tables.append(with_second_row(table, rows, i, is_header=any))
                break
    return max(tables, key=lambda table: len(table.header), default=None)


def _is_lower_row(upper: list[str], lower: list[str], record: list[str]) -> bool:
    """Whether the label of a column of pairs is in the lower row of a header in two."""
    is_labelled = any(not is_missing(lower[column]) for column in pair_columns(lower, record))
    return is_labelled and lower[0] in ("", upper[0]) and are_labels(lower)


def _by_position(text: str, source: str, positions: list[int]) -> Table | None:
    """The table whose rows have coordinates at these positions, under a header or not."""
    labels = {str(position) for position in positions}
    is_one_column = len(positions) == 2 and len(labels) == 1
    is_coordinate = is_pair if is_one_column else is_angle
    best = None
    best_size = (0, 0)  # its rows with coordinates, and its columns
    for delimiter, rows in heads(text, ",;\t| "):
        wide = [row for row in rows if len(row.cells) > max(positions)]
        placed = [row for row in wide if all(is_coordinate(row.cells[i]) for i in positions)]
        if not placed or (delimiter == " " and best):
            continue
        width = max(len(row.cells) for row in placed)
        first = next(row for row in wide if len(row.cells) >= len(placed[0].cells))
        table = Table(source, text, delimiter, first.cells, first.line)
        cells = [first.cells[i] for i in positions]
        is_record = all(map(is_missing, cells)) or any(
            _STARTS_WITH_NUMBER.match(cell) or is_coordinate(cell) for cell in cells
        )
        if labels <= set(first.cells) and _counts_columns(first.cells):
            warnings.warn(
                f"{source}, line {first.line}: this row has the labels {listed(sorted(labels))} "
                "and was taken for the header. If it is a target, add a header above it.",
                InputWarning,
                stacklevel=5,
            )
        elif is_record:
            header = [str(i) for i in range(width)]
            table = replace(table, header=header, header_line=first.line - 1)
        if (len(placed), width) > best_size:
            best = table
            best_size = len(placed), width
    return best


def _counts_columns(cells: list[str]) -> bool:
    """Whether a row's whole numbers run on by one, as the default labels of pandas do."""
    numbers = [int(cell) for cell in cells if _POSITION.fullmatch(cell)]
    return all(later == earlier + 1 for earlier, later in pairwise(numbers))
