"""Two-line element sets, with or without a name line above each."""

import calendar
import re
from collections.abc import Iterator
from datetime import date

from satenv.geometry.constellation import SGP4_EPOCH
from satenv.inputs.files.text import clean_name, quoted
from satenv.inputs.orbits.records import BadRecord, ElementSet, Record, element_set, from_alpha5
from satenv.inputs.orbits.tle_spacing import respaced_first, respaced_second
from satenv.inputs.orbits.tle_text import Group, Line, groups


def _digits(width: int, least: int = 1) -> str:
    """A pattern for digits that are padded on the left, and nowhere else."""
    counts = range(width, least - 1, -1)
    return "(?:" + "|".join(rf" {{{width - count}}}\d{{{count}}}" for count in counts) + ")"


def _decimal(width: int, *decimals: int) -> str:
    """A pattern for a number that fills its columns, with any of these counts of decimals."""
    return "|".join(rf"{_digits(width - 1 - count, 0)}\.\d{{{count}}}" for count in decimals)


_NUMBER = ("catalogue number", 5, rf"[A-HJ-NP-Z]\d{{4}}|{_digits(5)}")
_ANGLE = _decimal(8, 4, 5, 6, 3, 2, 1)
_EXPONENTIAL = rf"[ +-]{_digits(5, 0)}[ +-]\d|\d{{5}}[+-]\d\d| {{8}}"  # " 12345-3" is 0.12345e-3
_GAP = ("space", 1, " ")
_FIELDS = {  # label, width and pattern, up to the last column that holds an element
    "1": (
        ("line number", 2, "1 "),
        _NUMBER,
        ("classification", 2, r"[A-Z ] "),
        ("international designator", 8, r".{8}"),
        _GAP,
        ("epoch", 14, r"[ \d]\d(?:\d{3}| \d\d|  \d)\.\d{8}"),
        _GAP,
        ("first derivative", 10, r"[ +\-\d]\.\d{8}"),
        _GAP,
        ("second derivative", 8, _EXPONENTIAL),
        _GAP,
        ("drag term", 8, _EXPONENTIAL),
        _GAP,
        ("ephemeris type", 2, r"[ \d] "),
    ),
    "2": (
        ("line number", 2, "2 "),
        _NUMBER,
        _GAP,
        ("inclination", 8, _ANGLE),
        _GAP,
        ("right ascension", 8, _ANGLE),
        _GAP,
        ("eccentricity", 7, _digits(7)),
        _GAP,
        ("argument of perigee", 8, _ANGLE),
        _GAP,
        ("mean anomaly", 8, _ANGLE),
        _GAP,
        ("mean motion", 11, _decimal(11, 8, 9, 7, 6, 5, 4)),
    ),
}
_FLAGS = re.ASCII | re.IGNORECASE
_LAYOUTS = {
    kind: re.compile("".join(f"(?:{pattern})" for _, _, pattern in fields), _FLAGS)
    for kind, fields in _FIELDS.items()
}
_CHECKSUM_VALUES = bytes(
    int(chr(code)) if chr(code) in "0123456789" else code == ord("-") for code in range(256)
)
_CHECKSUM_COLUMN = 69
_ANGLE_COLUMNS = (8, 17, 34, 43)
_FIRST_YEAR = 1957  # two-digit years run from here to 2056
_CURE = "Copy the set again from its source."


class _Fault(Exception):
    """What is wrong with a set, and in which line."""


def read_tle(text: str, source: str, ignore_checksums: bool) -> Iterator[Record]:
    """Each set in the text, or what is wrong with it."""
    return (
        tle_record(group, f"{source}, line", ignore_checksums) for group in groups(text, source)
    )


def tle_record(group: Group, place: str, ignore_checksums: bool) -> Record:
    """The set that these lines give, or what is wrong. `place` goes before a line's number."""
    title, first, second = group
    name = clean_name(title.text.removeprefix("0 ")) if title and title.text != "0" else ""
    try:
        return _element_set(name, group, ignore_checksums)
    except _Fault as fault:
        line, cause = fault.args
        either = first or second
        number = _catalog_number(either.text) if either else 0
        return BadRecord(f"{place} {line.number}: {cause}", name, number)


def _element_set(name: str, group: Group, ignore_checksums: bool) -> ElementSet:
    title, first, second = group
    if first is None and second is None:
        raise _Fault(title, f"no elements follow {quoted(name)}. Add its two lines, or delete it.")
    if first is None:
        raise _Fault(second, f"line 1 of this set is missing. {_CURE}")
    if second is None:
        raise _Fault(first, f"line 2 of this set is missing. {_CURE}")
    try:
        _check_columns(first, second)
    except _Fault:
        if (mended := _respaced(first, second)) is None:
            raise
        first, second, angles = mended
    else:
        angles = [float(second.text[start : start + 8]) for start in _ANGLE_COLUMNS]
        if not ignore_checksums:
            _check_sum(first)
            _check_sum(second)
    one, two = first.text, second.text
    number, other = _catalog_number(one), _catalog_number(two)
    if number != other:
        cause = f"line 2 is of satellite {other}, but line 1 is of satellite {number}."
        raise _Fault(second, f"{cause} {_CURE}")
    elements = (
        *_epoch(first),
        float(two[52:63]),
        float("." + two[26:33].replace(" ", "0")),
        *angles,
        _exponential(one[53:61]),
    )
    try:
        return element_set(name, number, one[9:17].strip(), elements, int(one[62:63].strip() or 0))
    except ValueError as error:
        raise _Fault(first, f"in the set that begins here, {error}") from None


def _respaced(first: Line, second: Line) -> tuple[Line, Line, list[float]] | None:
    """Both lines in their columns, and the angles, where the checksums confirm that reading."""
    one, two = respaced_first(first.text), respaced_second(second.text)
    if one is None or two is None:
        return None
    if any(line.text[-1] != _checksum(line.text[:-1]) for line in (first, second)):
        return None
    # Beside a sound line 1, a line 2 that is at most a column out may have lost or gained a zero.
    if len(first.text) == _CHECKSUM_COLUMN and abs(len(second.text) - _CHECKSUM_COLUMN) <= 1:
        return None
    return Line(first.number, one), Line(second.number, two[0]), two[1]


def _check_columns(first: Line, second: Line) -> None:
    _check_line(first, "1")
    _check_line(second, "2")
    if (len(first.text) < _CHECKSUM_COLUMN) != (len(second.text) < _CHECKSUM_COLUMN):
        short = first if len(first.text) < len(second.text) else second
        raise _Fault(short, f"the line is cut short: the other has a checksum. {_CURE}")


def _check_line(line: Line, kind: str) -> None:
    text = line.text.ljust(_CHECKSUM_COLUMN + 1)
    if not _LAYOUTS[kind].match(text):
        start = 0
        for label, width, pattern in _FIELDS[kind]:
            field = text[start : start + width]
            if not re.fullmatch(pattern, field, _FLAGS):
                raise _Fault(
                    line,
                    f"the {label} expected at column {start + 1} reads {field!r}, so the columns "
                    f"are shifted or damaged. {_CURE}",
                )
            start += width
        raise _Fault(line, f"the columns are shifted or damaged. {_CURE}")
    stated, after = text[_CHECKSUM_COLUMN - 1], text[_CHECKSUM_COLUMN]
    if not after.isspace() or (stated == " " and len(line.text) > _CHECKSUM_COLUMN):
        raise _Fault(line, f"the line runs past column 69, so columns are shifted. {_CURE}")


def _checksum(text: str) -> str:
    return str(sum(text.encode("ascii", "replace").translate(_CHECKSUM_VALUES)) % 10)


def _check_sum(line: Line) -> None:
    stated = line.text[_CHECKSUM_COLUMN - 1 : _CHECKSUM_COLUMN]
    if stated and stated != (summed := _checksum(line.text[: _CHECKSUM_COLUMN - 1])):
        raise _Fault(
            line,
            f"the checksum is {stated}, but the line's digits give {summed}. {_CURE} "
            "Only if the line was edited or generated so on purpose, set ignore_checksums=True.",
        )


def _catalog_number(line: str) -> int:
    field = line[2:7].strip()
    return int(field) if field.isdecimal() else from_alpha5(field) or 0


def _epoch(first: Line) -> tuple[float, float]:
    year = _FIRST_YEAR + (int(first.text[18:20]) - _FIRST_YEAR) % 100
    day = int(first.text[20:23])
    if day > 366 + calendar.isleap(year):  # published sets do run one day into the next year
        raise _Fault(first, f"the epoch is day {day} of {year}. {_CURE}")
    new_year = date(year, 1, 1).toordinal() - SGP4_EPOCH.toordinal()
    return float(new_year + day - 1), float(first.text[23:32])


def _exponential(field: str) -> float:
    if field[0].isdigit():  # a two-digit exponent has pushed out the sign
        field = f" {field}"
    digits, exponent = field[1:6].replace(" ", "0"), field[6:].replace(" ", "0")
    return float(f"{field[0]}.{digits}e{exponent}")
