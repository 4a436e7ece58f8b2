"""The parameter types and the checks that several commands share."""

import contextlib
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Any

from cyclopts import Parameter, Token

from satenv import InputError
from satenv.scenario import described_ids


def _whole(hint: Any, tokens: Sequence[Token]) -> int:
    """Left alone, the parser would round a fraction."""
    text = tokens[0].value
    with contextlib.suppress(ValueError):
        return int(text, 0)
    with contextlib.suppress(ValueError, ArithmeticError):
        if math.isfinite(float(text)) and Decimal(text) == int(Decimal(text)):  # such as 1.5e5
            return int(Decimal(text))
    raise InputError(f"{text!r} is not a whole number. Give one, such as 2.")


ID_CHOICES = ", ".join(f"`{entry.name}`" for entry in described_ids())
Whole = Annotated[int, Parameter(converter=_whole)]
OptionalWhole = Annotated[int | None, Parameter(converter=_whole)]
Env = Annotated[str, Parameter(help=f"Use this environment id: {ID_CHOICES}.")]
Settings = Annotated[
    list[str] | None,
    Parameter(
        name="--set",
        json_list=False,
        help=(
            "Set a keyword, as in `budget=50`, and repeat the flag for more. `satselect list "
            "keywords` describes them."
        ),
    ),
]
Policies = Annotated[list[str] | None, Parameter(json_list=False)]
