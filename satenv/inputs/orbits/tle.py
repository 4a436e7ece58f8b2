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
    forms = "|".join(rf" {{{width - count}}}\d{{{count}}}" for count in counts)
    return f"(?:{forms})"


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
_CHECKSUM_VALUES = bytes(  # by character code: a digit counts its value, a minus 1, and the rest 0
    int(character) if character in "0123456789" else int(character == "-")
    for character in map(chr, range(256))
)
_CHECKSUM_COLUMN = 69
# The columns of the values that are read, in both lines, in line 1, and in line 2.
_CATALOG_NUMBER = slice(2, 7)
_DESIGNATOR = slice(9, 17)
_EPOCH_YEAR = slice(18, 20)
_EPOCH_DAY = slice(20, 23)
_EPOCH_FRACTION = slice(23, 32)
_DRAG_TERM = slice(53, 61)
_EPHEMERIS_TYPE = slice(62, 63)
_ANGLES = (slice(8, 16), slice(17, 25), slice(34, 42), slice(43, 51))  # in the order of ELEMENTS
_ECCENTRICITY = slice(26, 33)
_MEAN_MOTION = slice(52, 63)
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
        mended = _respaced(first, second)
        if mended is None:
            raise
        first, second, angles = mended
    else:
        angles = [float(second.text[columns]) for columns in _ANGLES]
        if not ignore_checksums:
            _check_sum(first)
            _check_sum(second)
    number, other = _catalog_number(first.text), _catalog_number(second.text)
    if number != other:
        cause = f"line 2 is of satellite {other}, but line 1 is of satellite {number}."
        raise _Fault(second, f"{cause} {_CURE}")
    elements = (
        *_epoch(first),
        float(second.text[_MEAN_MOTION]),
        float("." + second.text[_ECCENTRICITY].replace(" ", "0")),
        *angles,
        _exponential(first.text[_DRAG_TERM]),
    )
    designator = first.text[_DESIGNATOR].strip()
    try:
        ephemeris_type = int(first.text[_EPHEMERIS_TYPE].strip() or 0)
        return element_set(name, number, designator, elements, ephemeris_type)
    except ValueError as error:
        raise _Fault(first, f"in the set that begins here, {error}") from None


def _respaced(first: Line, second: Line) -> tuple[Line, Line, list[float]] | None:
    """Both lines in their columns, and the angles, where the checksums confirm that reading."""
    first_text = respaced_first(first.text)
    second_and_angles = respaced_second(second.text)
    if first_text is None or second_and_angles is None:
        return None
    if any(line.text[-1] != _checksum(line.text[:-1]) for line in (first, second)):
        return None
    # Beside a sound line 1, a line 2 that is at most a column out may have lost or gained a zero.
    if len(first.text) == _CHECKSUM_COLUMN and abs(len(second.text) - _CHECKSUM_COLUMN) <= 1:
        return None
    second_text, angles = second_and_angles
    return Line(first.number, first_text), Line(second.number, second_text), angles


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
    if not stated:
        return
    summed = _checksum(line.text[: _CHECKSUM_COLUMN - 1])
    if stated != summed:
        raise _Fault(
            line,
            f"the checksum is {stated}, but the line's digits give {summed}. {_CURE} "
            "Only if the line was edited or generated so on purpose, set ignore_checksums=True.",
        )


def _catalog_number(line: str) -> int:
    field = line[_CATALOG_NUMBER].strip()
    if field.isdecimal():
        return int(field)
    return from_alpha5(field) or 0


def _epoch(first: Line) -> tuple[float, float]:
    year = _FIRST_YEAR + (int(first.text[_EPOCH_YEAR]) - _FIRST_YEAR) % 100
    day = int(first.text[_EPOCH_DAY])
    days_in_year = 366 if calendar.isleap(year) else 365
    if day > days_in_year + 1:  # published sets do run one day into the next year
        raise _Fault(first, f"the epoch is day {day} of {year}. {_CURE}")
    new_year = date(year, 1, 1).toordinal() - SGP4_EPOCH.toordinal()
    return float(new_year + day - 1), float(first.text[_EPOCH_FRACTION])


def _exponential(field: str) -> float:
    if field[0].isdigit():  # a two-digit exponent has pushed out the sign
        field = f" {field}"
    sign = field[0]
    digits = field[1:6].replace(" ", "0")
    exponent = field[6:].replace(" ", "0")
    return float(f"{sign}.{digits}e{exponent}")
