"""The one way to write a time."""

from datetime import datetime, timedelta
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Precision = Literal["second", "tenth", "microsecond", "shortest"]

_HALF_A_TENTH = timedelta(milliseconds=50)
_LENGTH_TO_TENTHS = len("2026-04-27T12:00:00.0")


def time_text(moment: datetime, precision: Precision) -> str:
    """A moment in UTC, in the form of ISO 8601.

    | `precision` | 5.26 s past noon | noon |
    |---|---|---|
    | "second", cut short | …T12:00:05Z | …T12:00:00Z |
    | "tenth", rounded | …T12:00:05.3Z | …T12:00:00.0Z |
    | "microsecond" | …T12:00:05.260000Z | …T12:00:00Z |
    | "shortest" | …T12:00:05.26Z | …T12:00:00Z |
    """
    moment = moment.replace(tzinfo=None)
    match precision:
        case "second":
            text = moment.isoformat(timespec="seconds")
        case "tenth":
            text = (moment + _HALF_A_TENTH).isoformat(timespec="milliseconds")[:_LENGTH_TO_TENTHS]
        case "microsecond":
            text = moment.isoformat()
        case "shortest":
            text = moment.isoformat(timespec="microseconds").rstrip("0").removesuffix(".")
    return f"{text}Z"


def time_texts(moments: NDArray[np.datetime64]) -> NDArray[np.str_]:
    """`time_text` to a tenth of a second, for the millions of moments that a pass table has."""
    texts = np.datetime_as_string(moments + np.timedelta64(_HALF_A_TENTH), "ms")
    return np.char.add(texts.astype(f"U{_LENGTH_TO_TENTHS}"), "Z")
