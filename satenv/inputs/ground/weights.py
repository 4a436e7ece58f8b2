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
    are_blank = blanks(records.cells(column)).tolist()
    places = [place for place, is_blank in zip(records.places, are_blank, strict=True) if is_blank]
    where = f"{records.unit} {listed(places)}"
    if all(are_blank):
        raise InputError(
            f"{records.source}, {where}: every weight in {label!r} is empty. "
            "Pick another column, or none."
        )
    filled = [i for i, is_blank in enumerate(are_blank) if not is_blank]
    weights = np.zeros(len(are_blank))
    read_amounts = amounts or partial(_json_amounts, records)
    weights[filled] = read_amounts(filled, column)
    negative = np.flatnonzero(weights < 0)
    if negative.size:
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


def _json_amounts(records: Records, filled: list[int], column: int) -> list[float]:
    cells = records.cells(column)
    numbers = []
    for i in filled:
        mark = None if "," in str(cells[i]) else "."
        try:
            numbers.append(parse_amount(cells[i], mark))
        except ValueError as error:
            raise InputError(
                f"{records.source}, {records.unit} {records.places[i]}: in property "
                f"{quoted(records.labels[column])}, the value {error}. Write a plain number there."
            ) from None
    return numbers
