"""Degrees from the coordinate columns and from all beside them that bears on their meaning."""

import re
from collections.abc import Collection, Sequence
from typing import NoReturn

from satenv.inputs.files.numbers import is_missing, parse_decimal, plain_numbers
from satenv.inputs.files.tables import key
from satenv.inputs.files.text import quoted
from satenv.inputs.ground.angle_columns import (
    UNRELATED_LABEL,
    WORD,
    AngleColumns,
    without_exponent,
)
from satenv.inputs.ground.compass import LETTERS, meaning_of_o
from satenv.inputs.ground.coordinates import (
    AXES,
    check_degrees,
    label_axis,
    label_part,
    label_sign,
    parse_angle,
)
from satenv.inputs.ground.hemispheres import apply_hemispheres
from satenv.inputs.ground.records import Records

_UNIT_LABEL = re.compile(r"(coord\w*|angle|lat\w*|lon\w*)?units?")
_WHOLE_NUMBER = re.compile(r"\D*\d+([.,]0*)?\D*")
_ZERO = re.compile(r"0+([.,]0*)?")
_ANGLE_MARKS = "°º'′’\"″”"
_SAMPLE = 2000  # cells that tell whether a column's degrees are whole


def read_angles(
    records: Records, coordinates: Sequence[int], taken: Collection[int]
) -> tuple[list[float], list[float], set[int]]:
    """The latitudes, the longitudes, and every column that went into them.

    `coordinates` are the two columns, latitude first. The columns `taken` have another use.
    """
    columns = AngleColumns(records, coordinates, taken)
    _check_units(columns)
    latitudes = _degrees(columns, axis=0)
    longitudes = _degrees(columns, axis=1)
    _check_unread_minutes(columns)
    apply_hemispheres(columns, [latitudes, longitudes])
    return latitudes, longitudes, columns.used


def _check_units(columns: AngleColumns) -> None:
    """Refuse a column of units that gives any but degrees."""
    records = columns.records
    for column in columns.others:
        label = records.labels[column]
        if not _UNIT_LABEL.fullmatch(key(label)):
            continue
        may_be_of_anything = key(label).startswith("unit")
        cells = records.cells(column)
        for cell in dict.fromkeys(cells):
            try:
                check_degrees(cell, angular=may_be_of_anything)
            except ValueError as error:
                columns.fail(cells.index(cell), f"in {quoted(label)}, {error}")


def _degrees(columns: AngleColumns, axis: int) -> list[float]:
    """An axis's angles, with its minutes and seconds but without any column of hemispheres."""
    records = columns.records
    label = records.labels[columns.coordinates[axis]]
    cells = records.cells(columns.coordinates[axis])
    numbers = plain_numbers(cells)
    cell_words = set() if numbers else set(WORD.findall("\n".join(cells)))
    letter_of_o = meaning_of_o([*columns.coordinate_labels(), *cell_words])
    if cell_words:
        spellings = {word: _as_letter(word, letter_of_o) for word in cell_words}
        cells = [WORD.sub(lambda word: spellings[word[0]], cell) for cell in cells]
    subdivisions = [records.cells(column) for column in _subdivisions(columns, axis)]
    if subdivisions:
        cells = [_joined(*parts) for parts in zip(cells, *subdivisions, strict=True)]
    angles: list[float] = []
    try:
        check_degrees(label)
        sign = label_sign(label, AXES[axis], letter_of_o, cells)
        if numbers and not subdivisions:
            return numbers if sign > 0 else [-number for number in numbers]
        for cell in cells:
            angles.append(parse_angle(cell, AXES[axis], sign))
    except ValueError as error:
        columns.fail(len(angles), str(error))
    return angles


def _as_letter(word: str, letter_of_o: str) -> str:
    """A hemisphere in any language as n, s, e or w. Any other word is unchanged."""
    letter = LETTERS.get(key(word), word)
    if letter == "o":
        return letter_of_o or word
    return letter


def _subdivisions(columns: AngleColumns, axis: int) -> list[int]:
    """The columns of this axis's minutes and seconds."""
    labels = columns.records.labels
    minutes = columns.holding("min", axis)
    seconds = columns.holding("sec", axis)
    subdivisions = minutes + seconds
    has_second_copy = any(label_axis(labels[i]) == axis for i in columns.holding("deg", axis))
    if has_second_copy:  # of the coordinate, to which they belong
        columns.used.update(subdivisions)
        return []
    if not subdivisions:
        return []
    named_axis = label_axis(labels[subdivisions[0]])
    is_labelled_degrees = label_part(labels, columns.coordinates[axis]) == "deg"
    labels_leave_no_doubt = is_labelled_degrees and named_axis == axis
    if not _has_whole_degrees(columns, axis) and not labels_leave_no_doubt:
        return []
    is_one_of_each = len(minutes) == 1 and len(seconds) <= 1
    other_axis_has_minutes = bool(columns.holding("min", 1 - axis))
    if not is_one_of_each or (named_axis is None and not other_axis_has_minutes):
        _refuse_minutes(columns, subdivisions[0])
    columns.used.update(subdivisions)
    return subdivisions


def _has_whole_degrees(columns: AngleColumns, axis: int) -> bool:
    """Whether most of the axis's cells do."""
    cells = columns.records.cells(columns.coordinates[axis])
    sample = cells[:: len(cells) // _SAMPLE + 1]
    whole = [cell for cell in sample if _WHOLE_NUMBER.fullmatch(without_exponent(cell))]
    return 2 * len(whole) > len(sample)


def _check_unread_minutes(columns: AngleColumns) -> None:
    if not (_has_whole_degrees(columns, 0) and _has_whole_degrees(columns, 1)):
        return
    unread = columns.unused()
    for column in unread:
        if columns.parts[column] in ("min", "sec"):
            _refuse_minutes(columns, column)
    following = [column + 1 for column in columns.coordinates]
    if all(i in unread and _could_be_minutes(columns.records, i) for i in following):
        _refuse_minutes(columns, following[0])


def _could_be_minutes(records: Records, column: int) -> bool:
    cells = records.cells(column)
    try:
        are_under_60 = all(0 <= parse_decimal(cell or 0) < 60 for cell in cells)
    except ValueError:
        return False
    return are_under_60 and any(cells) and not UNRELATED_LABEL.search(key(records.labels[column]))


def _refuse_minutes(columns: AngleColumns, column: int) -> NoReturn:
    columns.fail(
        0,
        f"the degrees are whole, and column {quoted(columns.records.labels[column])} may hold "
        "their minutes or seconds. If so, label the columns 'lat deg', 'lat min', 'lat sec', "
        "'lon deg' and so on. If not, label it 'note' or delete it.",
    )


def _joined(degrees: str, *subdivisions: str) -> str:
    """Degrees, minutes and seconds as one cell, without the zeros at its end."""
    if is_missing(degrees):
        return degrees
    parts = [without_exponent(part or "0") for part in (degrees, *subdivisions)]
    while len(parts) > 1 and _ZERO.fullmatch(parts[-1]):
        parts.pop()
    return " ".join(part.rstrip(_ANGLE_MARKS) for part in parts)
