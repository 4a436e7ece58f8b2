"""Typed cells as the text that the readers of tables take. Only the standard library is used."""

import csv
import io
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal


def cell_text(value: object) -> str:
    """A cell on one line. No number comes out as 1.234, which could be read as thousands."""
    if isinstance(value, float):
        text = repr(value)
        text = (format(Decimal(text), "f") if "e" in text else text).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and 1 <= abs(value) < 1000 else text
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())


def as_shown(value: float, number_format: str, from_1904: bool) -> str | None:
    """A number as text, if its format shows what the number does not. Otherwise None.

    That is a hemisphere or a minus sign, or whether a date has a clock time, and in which zone.
    """
    sections = re.findall(r'(?:"[^"]*"|\\.|[^;])+', number_format) or [""]
    section = sections[value < 0 and len(sections) > 1]
    literal = r'"([^"]*)"|\\(.)|_.|\[(?![hms]+\])[^\]]*\]|([NSEW])(?![+-])'
    codes = re.sub(literal, "", section).lower().replace("general", "0")
    written = re.sub(literal, lambda match: "".join(match.groups("")), section)
    if re.search("[dy]", codes) and 61 <= value < 2e6:
        epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
        moment = epoch + timedelta(milliseconds=round(value * 86_400_000))
        zone = re.search(r'"\W*(Z|[A-Z]{3,4}([+-][\d:]+)?)\W*"', section)
        if "h" not in codes:
            return moment.date().isoformat()
        return moment.isoformat() + (f" {zone[1]}" if zone else "")
    if re.search("[dyhms]", codes):
        return None
    number = cell_text(abs(value) if len(sections) > 1 else value)
    if side := re.search(
        r"(?<![A-Za-z])([NSEW]|(?i:north|south|east|west))(?![A-Za-z+-])", written
    ):
        return f"{number} {side[1]}"
    return f"-{number}" if value > 0 and written.lstrip().startswith("-") else None


def delimited(rows: Iterable[Iterable[object]]) -> str:
    """CSV with one line for each row, so that a line's number is its row's."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(cell_text, row) for row in rows)
    return stream.getvalue()
