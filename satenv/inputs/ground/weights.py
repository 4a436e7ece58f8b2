"""The weights of targets, some of which may be blank."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.numbers import blanks, parse_amount
from satenv.inputs.files.tables import named_column
from satenv.inputs.files.text import counted, listed, quoted
from satenv.inputs.ground.records import Records
from satenv.jit import F1

Amounts = Callable[[list[int], int], list[float]]  # the numbers of some records in one column


def read_weights(records: Records, label: str | None, amounts: Amounts | None) -> F1:
    """The column's numbers, with 0 and one warning for blanks. JSON needs no `amounts`."""
    if label is None:
        return np.ones(len(records.places))
    column = named_column(records.labels, label, records.source)
    blank = blanks(records.cells(column)).tolist()
    places = [place for place, gap in zip(records.places, blank, strict=True) if gap]
    where = f"{records.unit} {listed(places)}"
    if all(blank):
        raise InputError(
            f"{records.source}, {where}: every weight in {label!r} is empty. "
            "Pick another column, or none."
        )
    given = [i for i, gap in enumerate(blank) if not gap]
    weights = np.zeros(len(blank))
    weights[given] = (amounts or partial(_json_amounts, records))(given, column)
    if (negative := np.flatnonzero(weights < 0)).size:
        first = int(negative[0])
        raise InputError(
            f"{records.where(first)}: the weight is {weights[first]:g}. Give 0 or more."
        )
    if not weights.any():
        raise InputError(f"{records.source}: every weight is 0. Pick another column, or none.")
    if places:
        warnings.warn(
            f"{records.source}: {counted(len(places), 'blank weight')} in {label!r} ({where}) "
            "became 0. Fill them in for those targets to count.",
            InputWarning,
            stacklevel=4,
        )
    return weights


def _json_amounts(records: Records, given: list[int], column: int) -> list[float]:
    cells, numbers = records.cells(column), []
    for i in given:
        try:
            numbers.append(parse_amount(cells[i], None if "," in str(cells[i]) else "."))
        except ValueError as error:
            raise InputError(
                f"{records.source}, {records.unit} {records.places[i]}: in property "
                f"{quoted(records.labels[column])}, the value {error}. Write a plain number there."
            ) from None
    return numbers
