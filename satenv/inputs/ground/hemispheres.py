"""Columns that give the coordinates' signs, as compass letters or as + and -."""

import re
from collections import Counter

from satenv.inputs.files.numbers import is_missing, plain
from satenv.inputs.files.tables import key, words
from satenv.inputs.files.text import quoted
from satenv.inputs.ground.angle_columns import (
    UNRELATED_LABEL,
    WORD,
    AngleColumns,
    without_exponent,
)
from satenv.inputs.ground.compass import letters, meaning_of_o
from satenv.inputs.ground.coordinates import AXES, label_axis

_LETTERS = ({"n", "s"}, {"e", "w", "o"})  # by axis
_MAYBE_NEGATIVE = {"s", "w", "o"}
_SIGNS = {"+": 1, "1": 1, "+1": 1, "1.0": 1, "-": -1, "-1": -1, "-1.0": -1}
_NEUTRAL_LABEL = re.compile(r"(dir|direction|h|ind|indicator|ref|unnamed)?\d*")
# Other pairs of letters are words and codes, such as "no" and "ES".
_LETTER_OR_QUADRANT = re.compile(r".|[ns][ew]")
_MOST_DISTINCT = 16  # cells that a column of hemispheres may have, blanks aside
_SAMPLE = 99  # cells that are enough to rule out most columns
_LEAST_SHARE = 0.75  # of a column's cells that are hemispheres, for it to be suspected


def apply_hemispheres(columns: AngleColumns, angles: list[list[float]]) -> None:
    """Give the latitudes and the longitudes their signs, and refuse a column that is in doubt."""
    for column in columns.unused():
        if columns.parts[column] == "sign" or _is_one_of_a_pair(columns, column):
            _apply_column(columns, column, angles)
            columns.used.add(column)
    for column in columns.unused():
        _refuse_if_hemispheres(columns, column, angles)


def _is_one_of_a_pair(columns: AngleColumns, column: int) -> bool:
    """Whether each coordinate is followed by letters with no label, as in "33.9,S,70.6,W"."""
    following = []
    for coordinate in columns.coordinates:
        after = coordinate + 1
        while columns.parts.get(after) in ("min", "sec"):
            after += 1
        following.append(after)
    return column in following and all(
        _holds_only_letters(columns, after, axis) for axis, after in enumerate(following)
    )


def _holds_only_letters(columns: AngleColumns, column: int, axis: int) -> bool:
    if column not in columns.others:
        return False
    label = key(columns.records.labels[column])
    if columns.parts[column] != "sign" and not _NEUTRAL_LABEL.fullmatch(label):
        return False
    cells = set(filter(None, columns.records.cells(column)))
    return bool(cells) and all(letters(cell) in _LETTERS[axis] for cell in cells)


def _apply_column(columns: AngleColumns, column: int, angles: list[list[float]]) -> None:
    cells = columns.records.cells(column)
    if not any(cells):
        return
    letters_of = {cell: letters(cell) for cell in set(cells)}
    for axis in _axes_of(columns, column, set("".join(letters_of.values()))):
        _apply_to_axis(columns, column, letters_of, axis, angles[axis])


def _axes_of(columns: AngleColumns, column: int, column_letters: set[str]) -> list[int]:
    """Those that a column of signs is for: by its label, by its letters, or by its place."""
    label = columns.records.labels[column]
    named_axis = label_axis(label)
    if named_axis is not None:
        return [named_axis]
    lettered_axes = [axis for axis in (0, 1) if column_letters & _LETTERS[axis]]
    if lettered_axes:
        return lettered_axes
    axis = columns.axis_of(column)
    if axis is None or not columns.holding("sign", 1 - axis):
        columns.fail(
            0,
            f"{quoted(label)} does not say which coordinate it is for. Write N, S, E or W "
            "in it, label it 'lat sign' or 'lon sign', or delete it.",
        )
    return [axis]


def _apply_to_axis(
    columns: AngleColumns, column: int, letters_of: dict[str, str], axis: int, angles: list[float]
) -> None:
    label = columns.records.labels[column]
    column_letters = set("".join(letters_of.values()))
    letter_of_o = meaning_of_o([label, *column_letters]) or meaning_of_o(
        columns.coordinate_labels()
    )
    angle_cells = columns.records.cells(columns.coordinates[axis])
    angles_are_signed = any(plain(cell).startswith("-") for cell in angle_cells)
    may_be_blank = angles_are_signed or not column_letters
    for i, cell in enumerate(columns.records.cells(column)):
        angle = angles[i]
        axis_letters = [letter for letter in letters_of[cell] if letter in _LETTERS[axis]]
        if axis_letters == ["o"]:
            if not letter_of_o:
                columns.fail(i, "'O' is west in Spanish and east in German. Write W or E.")
            axis_letters = [letter_of_o]
        if len(axis_letters) == 1:
            sign = -1 if axis_letters[0] in ("s", "w") else 1
        elif plain(cell) in _SIGNS and not column_letters:
            sign = _SIGNS[plain(cell)]
        elif angle == 0 or (is_missing(cell) and may_be_blank):
            continue
        else:
            columns.fail(
                i,
                f"in {quoted(label)}, {quoted(cell)} is no hemisphere of the "
                f"{AXES[axis].role}. Write {' or '.join(AXES[axis].hemispheres)}.",
            )
        angle_has_letter = WORD.search(without_exponent(angle_cells[i]))
        angle_states_sign = angle < 0 or angles_are_signed or angle_has_letter
        if sign * angle < 0 and angle_states_sign:
            columns.fail(
                i,
                f"the {AXES[axis].role} {quoted(angle_cells[i])} disagrees with {quoted(cell)} "
                f"in {quoted(label)}. Give signs or hemispheres, not both.",
            )
        angles[i] = sign * abs(angle)


def _refuse_if_hemispheres(columns: AngleColumns, column: int, angles: list[list[float]]) -> None:
    """Refuse a column that would move a target if it held hemispheres, and may do so."""
    label = columns.records.labels[column]
    cells = columns.records.cells(column)
    is_plainly_varied = len(set(cells[:_SAMPLE])) > _MOST_DISTINCT + 1  # with the blank
    if is_plainly_varied or UNRELATED_LABEL.search(" ".join(words(label))):
        return
    counts = Counter(filter(None, cells))
    if len(counts) > _MOST_DISTINCT:
        return
    if counts.keys() == {"+", "-"}:
        letters_of = {"+": {"n", "e"}, "-": {"s", "w"}}
    else:
        letters_of = {cell: _hemisphere_letters(cell) for cell in counts}
    for axis, axis_letters in enumerate(_LETTERS):
        fitting = sum(count for cell, count in counts.items() if letters_of[cell] & axis_letters)
        if fitting < _LEAST_SHARE * counts.total() or min(angles[axis]) < 0:
            continue
        if _has_column_of_letters(columns, axis):
            continue
        for i, cell in enumerate(cells):
            if cell and angles[axis][i] != 0 and letters_of[cell] & axis_letters & _MAYBE_NEGATIVE:
                columns.fail(
                    i,
                    f"{quoted(cell)} in column {quoted(label)} may be the {AXES[axis].role}'s "
                    "hemisphere. If so, label the column 'hemisphere' ('lat sign' or 'lon "
                    "sign' for + and -). If not, label it 'note' or delete it.",
                )


def _hemisphere_letters(cell: str) -> set[str]:
    cell_letters = letters(cell)
    return set(cell_letters) if _LETTER_OR_QUADRANT.fullmatch(cell_letters) else set()


def _has_column_of_letters(columns: AngleColumns, axis: int) -> bool:
    """Whether a column that was used has already given this axis its hemispheres."""
    return any(
        set(letters(cell)) & _LETTERS[axis]
        for column in columns.used - set(columns.coordinates)
        for cell in set(columns.records.cells(column))
    )
