"""Typed cells as the text that the readers of tables take. Only the standard library is used."""

import csv
import io
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal

# The parts of a spreadsheet's number format, such as `0.00"°N";0.00"°S"`.
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')  # for positive numbers, negative ones, and so on
_LITERAL = re.compile(  # the groups hold the text that is shown
    r'"([^"]*)"'  # quoted text
    r"|\\(.)"  # an escaped character
    r"|_."  # padding
    r"|\[(?![hms]+\])[^\]]*\]"  # a colour or a locale, but not elapsed time
    r"|([NSEW])(?![+-])"  # a bare hemisphere, but not an exponent
)
_DATE_CODE = re.compile("[dy]")
_DATE_OR_CLOCK_CODE = re.compile("[dyhms]")
_QUOTED_ZONE = re.compile(r'"\W*(Z|[A-Z]{3,4}([+-][\d:]+)?)\W*"')
_HEMISPHERE = re.compile(r"(?<![A-Za-z])([NSEW]|(?i:north|south|east|west))(?![A-Za-z+-])")

_FIRST_SERIAL_DAY = 61  # 1 March 1900; Excel counts a 29 February before it
_END_SERIAL_DAY = 2e6


def cell_text(value: object) -> str:
    """A cell on one line. No number comes out as 1.234, which could be read as thousands."""
    if isinstance(value, float):
        text = repr(value)
        if "e" in text:
            text = format(Decimal(text), "f")
        text = text.removesuffix(".0")
        has_three_decimals = text[-4:-3] == "."
        return f"{text}0" if has_three_decimals and 1 <= abs(value) < 1000 else text
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())


def as_shown(value: float, number_format: str, from_1904: bool) -> str | None:
    """A number as text, if its format shows what the number does not. Otherwise None.

    That is a hemisphere or a minus sign, or whether a date has a clock time, and in which zone.
    """
    sections = _SECTION.findall(number_format) or [""]
    has_negative_section = len(sections) > 1
    section = sections[1] if value < 0 and has_negative_section else sections[0]
    codes = _LITERAL.sub("", section).lower().replace("general", "0")
    if _DATE_CODE.search(codes) and _FIRST_SERIAL_DAY <= value < _END_SERIAL_DAY:
        epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
        moment = epoch + timedelta(milliseconds=round(value * 86_400_000))
        if "h" not in codes:
            return moment.date().isoformat()
        zone = _QUOTED_ZONE.search(section)
        return f"{moment.isoformat()} {zone[1]}" if zone else moment.isoformat()
    if _DATE_OR_CLOCK_CODE.search(codes):
        return None
    number = cell_text(abs(value) if has_negative_section else value)
    unquoted = _LITERAL.sub(lambda literal: "".join(literal.groups("")), section)
    if hemisphere := _HEMISPHERE.search(unquoted):
        return f"{number} {hemisphere[1]}"
    return f"-{number}" if value > 0 and unquoted.lstrip().startswith("-") else None


def delimited(rows: Iterable[Iterable[object]]) -> str:
    """CSV with one line for each row, so that a line's number is its row's."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(cell_text, row) for row in rows)
    return stream.getvalue()
