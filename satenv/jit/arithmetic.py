"""A kernel's arithmetic in Python, for the operations where the two differ."""

import math
from typing import Any

import numpy as np

divide, floor_divide, modulo = np.divide, np.floor_divide, np.remainder

# The functions of `math` that raise for some floats, and numpy's, which do not.
PARTIAL = {
    name: getattr(np, "power" if name == "pow" else name)
    for names in (
        ("sqrt", "pow", "exp", "expm1", "log", "log1p", "log2", "log10", "floor", "ceil"),
        ("sin", "cos", "tan", "asin", "acos", "sinh", "cosh", "acosh", "atanh"),
    )
    for name in names
}


def total(name: str, *arguments: Any) -> Any:
    """A function of `math`, with an infinity or a NaN in place of an exception."""
    try:
        return getattr(math, name)(*arguments)
    except (ValueError, OverflowError):
        return PARTIAL[name](*map(float, arguments))


def power(base: Any, exponent: Any) -> Any:
    """A whole power is a chain of products, each of them rounded."""
    if not isinstance(exponent, int | np.integer):
        return total("pow", base, exponent)
    result, left = 1 if isinstance(base, int | np.integer) else 1.0, abs(int(exponent))
    while left:
        if left & 1:
            result = result * base
        left >>= 1
        base = base * base if left else base
    return result if exponent >= 0 else divide(1.0, result)
