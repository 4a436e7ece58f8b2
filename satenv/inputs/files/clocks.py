"""Clock times in bare digits, such as 0130, whose leading zeros a spreadsheet may have dropped."""

import re
from collections.abc import Collection
from typing import NamedTuple

_FORM_IN_LABEL = re.compile("hhmm(ss)?", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"([01]\d|2[0-3])([0-5]\d){0,2}|24(00){0,2}")


class ClockForm(NamedTuple):
    """How a column writes them."""

    width: int = 0  # 2 for HH, 4 for HHMM and 6 for HHMMSS
    is_certain: bool = False  # whether shorter ones are known to be of that width too


def clock_form(clocks: Collection[str], label: str) -> ClockForm:
    """From a label such as "time (HHMM)", or from the longest of a column's clock times.

    One that is a time only at that width, as 45 is beside 1430, shows that zeros were dropped.
    """
    if stated := _FORM_IN_LABEL.search(label):
        return ClockForm(len(stated[0]), is_certain=True)
    width = max(map(_least_width, clocks), default=0)
    shorter = (clock.zfill(_least_width(clock)) for clock in clocks if _least_width(clock) < width)
    return ClockForm(width, is_certain=not all(map(_TIME_OF_DAY.fullmatch, shorter)))


def with_colons(clock: str, form: ClockForm) -> str:
    """01:30 from 130. Raises ValueError if the digits could be two times, or are none."""
    least = _least_width(clock)
    has_its_zeros = len(clock) > 1 and clock.startswith("0")
    widest = least if has_its_zeros else max(least, form.width)
    widths = [widest] if form.is_certain else range(least, widest + 1, 2)
    padded = (clock.zfill(width) for width in widths)
    readings = sorted({_colons(digits) for digits in padded if _TIME_OF_DAY.fullmatch(digits)})
    if not readings:
        raise ValueError(f"{clock} is no clock time")
    if len(readings) > 1:
        raise ValueError(f"beside longer clock times, {clock} may be {' or '.join(readings)}")
    return readings[0]


def _least_width(clock: str) -> int:
    """Its length, rounded up to an even one."""
    return len(clock) + len(clock) % 2


def _colons(digits: str) -> str:
    full = digits.ljust(6, "0")
    return f"{full[:2]}:{full[2:4]}:{full[4:]}"
