"""The weights of targets, some of which may be blank."""

import warnings
from collections.abc import Callable
from functools import partial

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.numbers import is_missing, parse_amount
from satenv.inputs.files.tables import named_column
from satenv.inputs.files.text import counted, listed, quoted
from satenv.inputs.ground.windows import Records

Amounts = Callable[[list[int], int], list[float]]  # the numbers of some records in one column


def read_weights(
    records: Records, label: str | None, amounts: Amounts | None = None
) -> list[float] | None:
    """The column's numbers, with 0 and one warning for blanks. JSON needs no `amounts`."""
    if label is None or not records.places:
        return None
    column = named_column(records.labels, label, records.source)
    blank = [is_missing(cell) for cell in records.cells(column)]
    places = [place for place, gap in zip(records.places, blank, strict=True) if gap]
    where = f"{records.unit} {listed(places)}"
    if all(blank):
        raise InputError(
            f"{records.source}, {where}: every weight in {label!r} is empty. "
            "Pick another column, or none."
        )
    given = [i for i, gap in enumerate(blank) if not gap]
    numbers = iter((amounts or partial(_json_amounts, records))(given, column))
    if places:
        warnings.warn(
            f"{records.source}: {counted(len(places), 'blank weight')} in {label!r} ({where}) "
            "became 0. Fill them in for those targets to count.",
            InputWarning,
            stacklevel=4,
        )
    return [0.0 if gap else next(numbers) for gap in blank]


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
