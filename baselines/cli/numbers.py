"""Flags that take a whole number. Left alone, the parser would round a fraction."""

import contextlib
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Any

from cyclopts import Parameter, Token

from satenv import InputError


def _whole(hint: Any, tokens: Sequence[Token]) -> int:
    text = tokens[0].value
    with contextlib.suppress(ValueError):
        return int(text, 0)
    with contextlib.suppress(ValueError, ArithmeticError):
        if math.isfinite(float(text)) and Decimal(text) == int(Decimal(text)):  # such as 1.5e5
            return int(Decimal(text))
    raise InputError(f"{text!r} is not a whole number. Give one, such as 2.")


Whole = Annotated[int, Parameter(converter=_whole)]
OptionalWhole = Annotated[int | None, Parameter(converter=_whole)]
