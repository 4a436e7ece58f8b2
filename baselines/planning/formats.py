"""How the tables and sentences of planning write numbers."""

from typing import Any, SupportsFloat

Row = dict[str, Any]  # of a table, by its columns

_SIX_DIGITS = 1e5  # the least number that has so many before the point


def six_figures(number: float) -> float:
    """Rounded to six figures, but never into the digits before the point."""
    if number >= _SIX_DIGITS:
        return float(round(number))
    return float(f"{number:.6g}")


def two_decimals(number: SupportsFloat) -> float:
    return round(float(number), 2) + 0.0  # the sum turns -0.0 into 0.0


def number_text(number: float) -> str:
    """`six_figures` as text, with commas between the thousands."""
    if number >= _SIX_DIGITS:
        return f"{number:,.0f}"
    return f"{number:,.6g}"
