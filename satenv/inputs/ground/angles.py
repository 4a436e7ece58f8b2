"""Degrees from the coordinate columns and from all beside them that bears on their meaning."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NoReturn

from satenv.errors import InputError
from satenv.inputs.files.numbers import is_missing, parse_decimal, plain, plain_numbers
from satenv.inputs.files.tables import key, words
from satenv.inputs.files.text import quoted
from satenv.inputs.ground.compass import LETTERS, letters, meaning_of_o
from satenv.inputs.ground.coordinates import (
    AXES,
    check_degrees,
    label_axis,
    label_part,
    label_sign,
    parse_angle,
)
from satenv.inputs.ground.records import Records

_LETTERS = ("ns", "ewo")  # by axis
_SIGNS = {"+": 1, "1": 1, "+1": 1, "1.0": 1, "-": -1, "-1": -1, "-1.0": -1}
_NEUTRAL = re.compile(r"(dir|direction|h|ind|indicator|ref|unnamed)?\d*")
_UNRELATED = re.compile(
    r"wind|viento|grade|state|status|aspect|facing|heading|bearing|region|coast|size|class|type"
    r"|categor|rating|note|name|daynight|country"
)
_WORD = re.compile(r"[^\W\d_º]+")


class Angles:
    """Reads the two columns `across`, latitude first. The columns `taken` have another use."""

    def __init__(self, records: Records, across: Sequence[int], taken: Collection[int]) -> None:
        self.records, self.across = records, across
        self.used = set(across)
        self.others = [i for i in range(len(records.labels)) if i not in {*across, *taken}]
        self.parts = {i: label_part(records.labels, i) for i in self.others}

    def read(self) -> list[list[float]]:
        """The latitudes and the longitudes. `used` then has every column that went into them."""
        self._check_units()
        angles = [self._degrees(axis) for axis in (0, 1)]
        self._check_unread_minutes()
        for column in self.others:
            if column in self.used:
                continue
            if self.parts[column] == "sign" or self._is_one_of_a_pair(column):
                self._apply_signs(column, angles)
                self.used.add(column)
        for column in self.others:
            if column not in self.used:
                self._check_stray_signs(column, angles)
        return angles

    def _fail(self, index: int, message: str) -> NoReturn:
        records = self.records
        raise InputError(f"{records.source}, {records.unit} {records.places[index]}: {message}")

    def _check_units(self) -> None:
        for column in self.others:
            label = self.records.labels[column]
            if re.fullmatch(r"(coord\w*|angle|lat\w*|lon\w*)?units?", key(label)):
                cells = self.records.cells(column)
                for cell in dict.fromkeys(cells):
                    try:
                        check_degrees(cell, angular=key(label).startswith("unit"))
                    except ValueError as error:
                        self._fail(cells.index(cell), f"in {quoted(label)}, {error}")

    def _owner(self, column: int) -> int | None:
        """The axis that a column's label names, or else that of the coordinate just before it."""
        if (axis := label_axis(self.records.labels[column])) is not None:
            return axis
        column -= 1
        while self.parts.get(column):
            column -= 1
        return self.across.index(column) if column in self.across else None

    def _is_whole(self, axis: int) -> bool:
        given = self.records.cells(self.across[axis])
        cells = list(map(_without_exponent, given[:: len(given) // 2000 + 1]))
        whole = sum(bool(re.fullmatch(r"\D*\d+([.,]0*)?\D*", cell)) for cell in cells)
        return 2 * whole > len(cells)

    def _subdivisions(self, axis: int) -> list[int]:
        """The columns of this axis's minutes and seconds."""
        labels = self.records.labels
        mine = [i for i in self.others if self.parts[i] and self._owner(i) == axis]
        found = [i for part in ("min", "sec") for i in mine if self.parts[i] == part]
        if any(self.parts[i] == "deg" and label_axis(labels[i]) == axis for i in mine):
            self.used.update(found)  # they belong to a second copy of the coordinate
            return []
        if not found:
            return []
        in_degrees = label_part(labels, self.across[axis]) == "deg"
        if not self._is_whole(axis) and not (in_degrees and label_axis(labels[found[0]]) == axis):
            return []
        bare = label_axis(labels[found[0]]) is None
        twin = any(self.parts[i] == "min" and self._owner(i) == 1 - axis for i in self.others)
        if [self.parts[i] for i in found] not in (["min"], ["min", "sec"]) or (bare and not twin):
            self._refuse_minutes(found[0])
        self.used.update(found)
        return found

    def _refuse_minutes(self, column: int) -> NoReturn:
        self._fail(
            0,
            f"the degrees are whole, and column {quoted(self.records.labels[column])} may hold "
            "their minutes or seconds. If so, label the columns 'lat deg', 'lat min', 'lat sec', "
            "'lon deg' and so on. If not, label it 'note' or delete it.",
        )

    def _check_unread_minutes(self) -> None:
        if not (self._is_whole(0) and self._is_whole(1)):
            return
        unread = [i for i in self.others if i not in self.used]
        for column in unread:
            if self.parts[column] in ("min", "sec"):
                self._refuse_minutes(column)
        after = [column + 1 for column in self.across]
        if all(i in unread and self._could_be_minutes(i) for i in after):
            self._refuse_minutes(after[0])

    def _could_be_minutes(self, column: int) -> bool:
        try:
            under_60 = all(0 <= parse_decimal(c or 0) < 60 for c in self.records.cells(column))
        except ValueError:
            return False
        label = key(self.records.labels[column])
        return under_60 and any(self.records.cells(column)) and not _UNRELATED.search(label)

    def _degrees(self, axis: int) -> list[float]:
        label = self.records.labels[self.across[axis]]
        cells = self.records.cells(self.across[axis])
        numbers = plain_numbers(cells)
        written = set() if numbers else set(_WORD.findall("\n".join(cells)))
        o = meaning_of_o([*(self.records.labels[i] for i in self.across), *written])
        spelling = {word: LETTERS.get(key(word), word) for word in written}
        spelling = {word: (o or word) if new == "o" else new for word, new in spelling.items()}
        if written:
            cells = [_WORD.sub(lambda word: spelling[word[0]], cell) for cell in cells]
        if finer := [self.records.cells(column) for column in self._subdivisions(axis)]:
            cells = [_joined(*parts) for parts in zip(cells, *finer, strict=True)]
        angles: list[float] = []
        try:
            check_degrees(label)
            sign = label_sign(label, AXES[axis], o, cells)
            if numbers and not finer:
                return numbers if sign > 0 else [-number for number in numbers]
            for cell in cells:
                angles.append(parse_angle(cell, AXES[axis], sign))
        except ValueError as error:
            self._fail(len(angles), str(error))
        return angles

    def _is_one_of_a_pair(self, column: int) -> bool:
        """Whether each coordinate is followed by letters with no label, as in "33.9,S,70.6,W"."""
        after = []
        for start in self.across:
            start += 1
            while self.parts.get(start) in ("min", "sec"):
                start += 1
            after.append(start)
        return column in after and all(
            i in self.others
            and (self.parts[i] == "sign" or _NEUTRAL.fullmatch(key(self.records.labels[i])))
            and any(cells := set(self.records.cells(i)))
            and all(letters(cell) in tuple(allowed) for cell in cells if cell)
            for i, allowed in zip(after, _LETTERS, strict=True)
        )

    def _apply_signs(self, column: int, angles: list[list[float]]) -> None:
        label, cells = self.records.labels[column], self.records.cells(column)
        found = {cell: letters(cell) for cell in set(cells)}
        seen = set("".join(found.values()))
        o = meaning_of_o([label, *seen]) or meaning_of_o(
            self.records.labels[i] for i in self.across
        )
        axes = [axis for axis in (0, 1) if seen & set(_LETTERS[axis])]
        if (named := label_axis(label)) is not None:
            axes = [named]
        elif not axes and any(cells):
            owner = self._owner(column)
            if owner is None or not any(self._is_sign_of(1 - owner, i) for i in self.others):
                self._fail(
                    0,
                    f"{quoted(label)} does not say which coordinate it is for. Write N, S, E or W "
                    "in it, label it 'lat sign' or 'lon sign', or delete it.",
                )
            axes = [owner]
        for axis in axes if any(cells) else ():
            given = self.records.cells(self.across[axis])
            signed = any(plain(cell).startswith("-") for cell in given)
            for i, cell in enumerate(cells):
                angle, mine = angles[axis][i], [x for x in found[cell] if x in _LETTERS[axis]]
                if mine == ["o"] and not o:
                    self._fail(i, "'O' is west in Spanish and east in German. Write W or E.")
                if len(mine) == 1:
                    sign = -1 if mine[0].replace("o", o) in "sw" else 1
                elif plain(cell) in _SIGNS and not seen:
                    sign = _SIGNS[plain(cell)]
                elif angle == 0 or (is_missing(cell) and (signed or not seen)):
                    continue
                else:
                    self._fail(
                        i,
                        f"in {quoted(label)}, {quoted(cell)} is no hemisphere of the "
                        f"{AXES[axis].role}. Write {' or '.join(AXES[axis].hemispheres)}.",
                    )
                lettered = _WORD.search(_without_exponent(given[i]))
                if sign * angle < 0 and (angle < 0 or signed or lettered):
                    self._fail(
                        i,
                        f"the {AXES[axis].role} {quoted(given[i])} disagrees with {quoted(cell)} "
                        f"in {quoted(label)}. Give signs or hemispheres, not both.",
                    )
                angles[axis][i] = sign * abs(angle)

    def _is_sign_of(self, axis: int, column: int) -> bool:
        return self.parts[column] == "sign" and self._owner(column) == axis

    def _check_stray_signs(self, column: int, angles: list[list[float]]) -> None:
        """Refuse a column that would move a target if it held hemispheres, and may do so."""
        label, cells = self.records.labels[column], self.records.cells(column)
        counts = Counter(filter(None, cells if len(set(cells[:99])) <= 17 else cells[:99]))
        if len(counts) > 16 or _UNRELATED.search(" ".join(words(label))):
            return
        found = {cell: letters(cell) for cell in counts}
        # Other pairs of letters are words and codes, such as "no" and "ES".
        found = {cell: x if re.fullmatch(r".|[ns][ew]", x) else "" for cell, x in found.items()}
        if counts.keys() == {"+", "-"}:
            found = {"+": "ne", "-": "sw"}
        for axis, allowed in enumerate(_LETTERS):
            fitting = sum(n for cell, n in counts.items() if set(found[cell]) & set(allowed))
            if fitting < 0.75 * counts.total() or min(angles[axis]) < 0:
                continue
            if any(self._has_letters(i, allowed) for i in self.used - set(self.across)):
                continue
            for i, cell in enumerate(cells):
                if angles[axis][i] and set(found.get(cell, "")) & set(allowed[1:]):
                    self._fail(
                        i,
                        f"{quoted(cell)} in column {quoted(label)} may be the {AXES[axis].role}'s "
                        "hemisphere. If so, label the column 'hemisphere' ('lat sign' or 'lon "
                        "sign' for + and -). If not, label it 'note' or delete it.",
                    )

    def _has_letters(self, column: int, allowed: str) -> bool:
        return any(set(letters(cell)) & set(allowed) for cell in set(self.records.cells(column)))


def _without_exponent(cell: str) -> str:
    return f"{float(cell):.12f}" if re.fullmatch(r"-?\d(\.\d+)?[eE][+-]?\d\d?", cell) else cell


def _joined(degrees: str, *finer: str) -> str:
    if is_missing(degrees):
        return degrees
    parts = [_without_exponent(part or "0") for part in (degrees, *finer)]
    while len(parts) > 1 and re.fullmatch(r"0+([.,]0*)?", parts[-1]):
        parts.pop()
    return " ".join(part.rstrip("°º'′’\"″”") for part in parts)
