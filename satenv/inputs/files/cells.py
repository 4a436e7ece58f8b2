"""Typed cells as the text that the readers of tables take. Only the standard library is used."""

import csv
import io
import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal


def cell_text(value: object) -> str:
    """A cell on one line. No number comes out as 1.234, which could be read as thousands."""
    if isinstance(value, float):
        text = format(Decimal(repr(value)), "f").removesuffix(".0")
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())


def delimited(rows: Iterable[Iterable[object]]) -> str:
    """CSV with one line for each row, so that a line's number is its row's."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(cell_text, row) for row in rows)
    return stream.getvalue()
