"""Numbers as people and spreadsheets write them. Each parser raises ValueError with the cause."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satenv.errors import as_number
from satenv.inputs.files.text import quoted

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_CURRENCIES = "$€£¥"
_OTHER_MARK = {",": ".", ".": ","}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")  # 1,234 or 1.234
_GROUPED = re.compile(  # 1,234,567.5 or 1.234,5 or 1 234 or 1'234.5
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}(?:(?P=group)\d{3})*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<fraction>\d*))?"
)


def is_missing(value: object) -> bool:
    """Whether a cell or a JSON value says that there is no value."""
    return value is None or (isinstance(value, str) and value.strip().lower() in _MISSING)


def blanks(cells: Sequence[Any]) -> NDArray[np.bool_]:
    """`is_missing` for a whole column."""
    with suppress(TypeError):  # raised by a cell that is no text
        if _MISSING.isdisjoint(map(str.lower, map(str.strip, cells))):
            return np.zeros(len(cells), bool)
    return np.array([is_missing(cell) for cell in cells], bool)


def plain_numbers(cells: Sequence[str]) -> list[float] | None:
    """A column's numbers if all are in the plainest form, as most are. This is the quick way."""
    with suppress(ValueError):
        other_characters = "".join(cells).encode().translate(None, b"0123456789.+-")
        if not other_characters:
            numbers = list(map(float, cells))
            return numbers if math.isfinite(sum(numbers)) else None
    return None


def plain(text: str) -> str:
    """The text with ordinary digits, spaces and minus signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    return text.strip()


def parse_decimal(value: object) -> float:
    """A finite number too small for thousands separators, so that a comma is a decimal mark."""
    number = math.nan
    try:
        if isinstance(value, str):
            if "_" not in value:
                number = float(plain(value).replace(",", "."))
        else:
            number = float(as_number(value))
    except (ValueError, OverflowError):
        pass
    if not math.isfinite(number):
        raise ValueError("is empty" if value in ("", None) else f"{quoted(value)} is not a number")
    return number


def parse_amount(value: object, mark: str | None) -> float:
    """A finite number that may have thousands separators and a currency sign.

    `mark` is the file's decimal mark. It settles "1,234" and "1.234", which are refused without it.
    """
    if not isinstance(value, str):
        return parse_decimal(value)
    text = _without_currency(value)
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        if mark is None:
            whole = text.replace(ambiguous["mark"], "")
            raise ValueError(f"{quoted(value)} could mean {whole} or {text.replace(',', '.')}0")
        if ambiguous["mark"] == mark:
            return parse_decimal(text)
    if grouped := _GROUPED.fullmatch(text):
        whole = grouped["whole"].replace(grouped["group"], "")
        fraction = grouped["fraction"] or "0"
        text = f"{whole}.{fraction}"
    return parse_decimal(text)


def parse_whole(value: object) -> int:
    """A whole number that is not negative, also where a spreadsheet wrote 25,544 or 25544.0."""
    may_group_by_points = isinstance(value, str) and "." in value and not value.endswith(".000")
    number = parse_amount(value, mark="," if may_group_by_points else ".")
    if number < 0 or not number.is_integer():
        raise ValueError(f"{quoted(value)} is not a whole number")
    return int(number)


def decimal_marks(cells: Iterable[str], *, grouping: bool = True) -> set[str]:
    """The decimal marks that these cells show beyond doubt.

    With `grouping` false the numbers are known to be under 1,000, so every mark is a decimal one.
    """
    marks = set()
    for cell in cells:
        text = _without_currency(cell)
        if grouping and _AMBIGUOUS.fullmatch(text):
            continue
        if grouping and (grouped := _GROUPED.fullmatch(text)):
            marks.add(grouped["mark"] or _OTHER_MARK.get(grouped["group"], ""))
        else:
            marks.update(mark for mark in ".," if mark in text)
    return marks - {""}


def currencies(cells: Iterable[str]) -> list[str]:
    """The currency signs that appear in these cells."""
    text = "".join(cells)
    return [sign for sign in _CURRENCIES if sign in text]


def _without_currency(text: str) -> str:
    return plain(text).strip(_CURRENCIES + " ")
