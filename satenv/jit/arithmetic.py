"""A kernel's arithmetic in Python, for the operations where the two differ."""

import math
from typing import Any

import numpy as np

divide = np.divide
floor_divide = np.floor_divide
modulo = np.remainder

# The functions of `math` that raise for some floats, and numpy's, which do not.
MAY_RAISE = {
    name: getattr(np, "power" if name == "pow" else name)
    for names in (
        ("sqrt", "pow", "exp", "expm1", "log", "log1p", "log2", "log10", "floor", "ceil"),
        ("sin", "cos", "tan", "asin", "acos", "sinh", "cosh", "acosh", "atanh"),
    )
    for name in names
}


def without_raising(name: str, *arguments: Any) -> Any:
    """A function of `math`, with an infinity or a NaN in place of an exception."""
    try:
        return getattr(math, name)(*arguments)
    except (ValueError, OverflowError):
        return MAY_RAISE[name](*map(float, arguments))


def power(base: Any, exponent: Any) -> Any:
    """A whole power is taken by repeated squaring, with each product rounded."""
    if not isinstance(exponent, int | np.integer):
        return without_raising("pow", base, exponent)
    result = 1 if isinstance(base, int | np.integer) else 1.0
    remaining = abs(int(exponent))
    while remaining:
        if remaining & 1:
            result = result * base
        remaining >>= 1
        if remaining:
            base = base * base
    return result if exponent >= 0 else divide(1.0, result)
