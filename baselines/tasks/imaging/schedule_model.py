"""The linear model of a schedule: which satellite records at which step of the rest of an episode.

A *slot* is a satellite at a step, and a *look* is a slot's opportunity at one request. A *try* is
all the looks at one request in one step, which share one sky. With X the sum of a try's slots, p
its chance, and c the chance that its request has been fulfilled, a try gives c′ ≤ c + p X and
c′ ≤ c + p (1 − c). Every policy's expectations obey both, and for whole uses they are exact. Where
all chances are 1, a request's looks make a single try.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from baselines.scheduling.limits import usable_slots
from baselines.scheduling.programme import OWNERS, ProgrammeBuilder, group_starts
from baselines.scheduling.slot_rows import add_limits
from satenv import InputError
from satenv.engine import Outlook
from satenv.jit import B1, F1, I1
from satenv.tasks.imaging import OrderBook


class Model(NamedTuple):
    """Maximise `worth` · v over 0 ≤ v ≤ 1 with `matrix` v ≤ `right`.

    The first columns are the slots. The keys are those of `ProgrammeBuilder`.
    """

    worth: F1
    matrix: sparse.csr_array
    right: F1
    step: I1  # of each slot
    satellite: I1  # of each slot
    looks: I1  # those of the book that can earn something
    column_of_look: I1  # its slot, or a column of its own if its satellite must choose
    binary_columns: int  # the number of leading columns that are 0 or 1 in a schedule
    shared_rows: slice  # the reserves and the total budget, which steps compete for
    column_keys: I1
    row_keys: I1


class _Slots(NamedTuple):
    """Those that have a look, in order of step and satellite."""

    step: I1
    satellite: I1
    of_look: I1


def model_of(book: OrderBook, outlook: Outlook) -> Model:
    """The model in probabilities, or with the sky itself if the book has it."""
    if outlook.budget is None:
        raise InputError("A schedule needs a budget for each step. Give budget, not min_fraction.")
    chance = chances_of(book)
    earns = (chance > 0) & (book.values[book.request] > 0)
    looks = np.flatnonzero(earns & usable_slots(outlook)[book.step, book.satellite])
    slots = _slots_of(book, looks)

    builder = ProgrammeBuilder()
    builder.add_columns(slots.satellite, slots.step)
    column_of_look = _add_choices(builder, book, looks, slots)
    binary_columns = builder.column_count
    shared_rows = add_limits(builder, outlook, slots.step, slots.satellite)
    worth = _add_requests(builder, book, looks, column_of_look, chance[looks])
    return Model(
        worth=worth,
        matrix=builder.matrix(),
        right=builder.right(),
        step=slots.step,
        satellite=slots.satellite,
        looks=looks,
        column_of_look=column_of_look,
        binary_columns=binary_columns,
        shared_rows=shared_rows,
        column_keys=builder.column_keys(),
        row_keys=builder.row_keys(),
    )


def chances_of(book: OrderBook) -> F1:
    """Each look's chance of a clear sky, which in hindsight is 0 or 1."""
    return book.chance if book.clear is None else book.clear.astype(float)


def _slots_of(book: OrderBook, looks: I1) -> _Slots:
    starts_slot = group_starts(book.step[looks], book.satellite[looks])
    first_looks = looks[starts_slot]
    return _Slots(
        step=book.step[first_looks],
        satellite=book.satellite[first_looks],
        of_look=starts_slot.cumsum() - 1,
    )


def _add_choices(builder: ProgrammeBuilder, book: OrderBook, looks: I1, slots: _Slots) -> I1:
    """Let a slot with more looks than `targets_per_step` take any few. Returns each look's column.

    Each of its looks gets a column y. With x the slot's share, y ≤ x and Σ y ≤ targets_per_step x.
    """
    most_looks = book.targets_per_step[slots.satellite]
    look_counts = np.bincount(slots.of_look, minlength=len(slots.step))
    must_choose = (most_looks > 0) & (look_counts > most_looks)
    choosers = np.flatnonzero(must_choose)
    options = np.flatnonzero(must_choose[slots.of_look])
    slot = slots.of_look[options]

    target = book.targets[book.request[looks[options]]]
    owner = (target * len(book.targets_per_step) + slots.satellite[slot]) % OWNERS
    columns = builder.add_columns(owner, slots.step[slot])
    look_rows = builder.add_rows(owner, slots.step[slot], right=0.0)
    builder.put(look_rows, columns, 1.0)
    builder.put(look_rows, slot, -1.0)
    count_rows = builder.add_rows(slots.satellite[choosers], slots.step[choosers], right=0.0)
    builder.put(count_rows[np.searchsorted(choosers, slot)], columns, 1.0)
    builder.put(count_rows, choosers, -most_looks[choosers])

    column_of_look = slots.of_look.copy()
    column_of_look[options] = columns
    return column_of_look


def _add_requests(
    builder: ProgrammeBuilder, book: OrderBook, looks: I1, column: I1, chance: F1
) -> F1:
    """Add the tries, and return the worth of every column. `column` and `chance` are the looks'.

    A request with a single look needs no try, as its worth goes straight to that look's column.
    """
    request = book.request[looks]
    is_single = np.bincount(request)[request] == 1
    expected_values = book.values[request] * chance
    worth = np.bincount(column[is_single], expected_values[is_single], builder.column_count)

    others = np.flatnonzero(~is_single)
    others = others[np.argsort(request[others], kind="stable")]
    if (chance == 1).all():
        values = _merged_values(book.values, request[others], column[others])
        others = others[values[request[others]] > 0]
        starts_try = group_starts(request[others])
    else:
        values = book.values
        starts_try = group_starts(request[others], book.step[looks[others]])
    first_looks = others[starts_try]
    final_chances = _add_tries(
        builder,
        book,
        first_looks=looks[first_looks],
        chance=chance[first_looks],
        try_of_look=starts_try.cumsum() - 1,
        column_of_look=column[others],
    )
    return np.concatenate([worth, values[request[first_looks]] * final_chances])


def _add_tries(
    builder: ProgrammeBuilder,
    book: OrderBook,
    first_looks: I1,
    chance: F1,
    try_of_look: I1,
    column_of_look: I1,
) -> F1:
    """A column for c′ after each try, with its two rows. The tries are in order of request.

    The column and its rows are in units of the most that c′ can be. Returns that unit for the last
    try of each request, which is the one that earns, and 0 for the others.
    """
    request = book.request[first_looks]
    target = book.targets[request]
    step = book.step[first_looks]
    is_first = group_starts(request)
    later = np.flatnonzero(~is_first)
    unit = _chance_if_all_tried(chance, is_first)
    previous_unit = unit[later - 1] / unit[later]
    fulfilled = builder.add_columns(target, step)

    use_rows = builder.add_rows(target, step, right=0.0)  # c′ − p X − c ≤ 0
    builder.put(use_rows, fulfilled, 1.0)
    builder.put(use_rows[try_of_look], column_of_look, -(chance / unit)[try_of_look])
    builder.put(use_rows[later], fulfilled[later - 1], -previous_unit)

    sky_rows = builder.add_rows(target[later], step[later], right=(chance / unit)[later])
    builder.put(sky_rows, fulfilled[later], 1.0)  # c′ − (1 − p) c ≤ p
    builder.put(sky_rows, fulfilled[later - 1], -(1 - chance[later]) * previous_unit)

    is_last = np.roll(is_first, -1)
    return np.where(is_last, unit, 0.0)


def _chance_if_all_tried(chance: F1, is_first: B1) -> F1:
    """The chance that a request is fulfilled by each of its tries, if all are made."""
    fulfilled = chance.copy()
    follows_try = np.append(~is_first, False)
    tries = np.flatnonzero(is_first)
    while len(tries):  # the second try of every request at once, then the third, and so on
        tries = tries[follows_try[tries + 1]] + 1
        fulfilled[tries] += (1 - chance[tries]) * fulfilled[tries - 1]
    return fulfilled


def _merged_values(values: F1, request: I1, column: I1) -> F1:
    """The values, with those of requests that have the same columns all given to the first."""
    merged = np.zeros(len(values))
    first_with_columns: dict[bytes, int] = {}
    starts = np.flatnonzero(group_starts(request))
    for index, columns in zip(request[starts].tolist(), np.split(column, starts)[1:], strict=True):
        first = first_with_columns.setdefault(columns.tobytes(), index)
        merged[first] += values[index]
    return merged
