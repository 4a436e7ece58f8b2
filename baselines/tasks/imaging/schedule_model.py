"""The linear model of a schedule: which satellite records at which step of the rest of an episode.

A *slot* is a satellite at a step. A *try* is all the looks at one request in one step, which share
one sky. With X the sum of a try's slots, p its chance, and c the chance that its request has been
fulfilled, a try gives c′ ≤ c + p X and c′ ≤ c + p (1 − c). Every policy's expectations obey both,
and for whole uses they are exact. Where all chances are 1, a request's looks make a single try.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from baselines.scheduling.reserves import deficits
from satenv import InputError
from satenv.engine import Outlook, Supply
from satenv.jit import B1, F1, I1
from satenv.tasks.imaging import OrderBook
from satenv.tolerances import spendable

_STEP_BITS, _OWNER_BITS = 28, 30


class Model(NamedTuple):
    """Maximise `worth` · v over 0 ≤ v ≤ 1 with `matrix` v ≤ `right`.

    The first columns are the slots. A key names a column or a row by its kind, its satellite or
    target, and its step. So with the pending step's number added, it lasts from model to model.
    """

    worth: F1
    matrix: Any
    right: F1
    step: I1  # of each slot
    satellite: I1
    looks: I1  # those of the book that can earn something
    column_of_look: I1  # its slot, or its own column if an agile satellite must choose
    choices: int  # the number of leading columns that are 0 or 1 in a schedule
    shared_rows: slice  # the reserves and the total budget, which steps compete for
    column_keys: I1
    row_keys: I1


class _Builder:
    def __init__(self) -> None:
        self.columns = self.rows = self._kinds = 0
        self.column_keys: list[I1] = []
        self.row_keys: list[I1] = []
        self.right: list[F1] = []
        self.entries: list[tuple[I1, I1, F1]] = []

    def _keys(self, owner: ArrayLike, step: I1) -> I1:
        self._kinds += 1
        return ((self._kinds << _OWNER_BITS) + np.asarray(owner, np.int64) << _STEP_BITS) + step

    def add_columns(self, owner: I1, step: I1) -> I1:
        self.column_keys.append(self._keys(owner, step))
        self.columns += len(step)
        return np.arange(self.columns - len(step), self.columns)

    def add_rows(self, owner: ArrayLike, step: I1, right: ArrayLike) -> I1:
        self.row_keys.append(self._keys(owner, step))
        self.right.append(np.full(len(step), right, float))
        self.rows += len(step)
        return np.arange(self.rows - len(step), self.rows)

    def put(self, rows: I1, columns: I1, values: ArrayLike) -> None:
        self.entries.append((rows, columns, np.full(len(rows), values, float)))

    def matrix(self) -> Any:
        from scipy import sparse

        rows, columns, values = map(np.concatenate, zip(*self.entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), (self.rows, self.columns))


def model_of(book: OrderBook, outlook: Outlook) -> Model:
    """The model in probabilities, or with the sky itself if the book has it."""
    if outlook.budget is None:
        raise InputError("A schedule needs a budget for each step. Give budget, not min_fraction.")
    chance = chances_of(book)
    earns = (chance > 0) & (book.values[book.request] > 0)
    looks = np.flatnonzero(earns & _usable(outlook)[book.step, book.satellite])
    opens = _starts(book.step[looks], book.satellite[looks])
    slot, step, satellite = (
        opens.cumsum() - 1,
        book.step[looks[opens]],
        book.satellite[looks[opens]],
    )

    builder = _Builder()
    builder.add_columns(satellite, step)
    column = _limit_agile(builder, book, looks, slot, step, satellite)
    choices = builder.columns
    _limit_steps(builder, outlook, step, satellite)
    first_shared = builder.rows
    _limit_total(builder, outlook, satellite)
    for supply in outlook.supplies:
        _limit_reserve(builder, supply, step, satellite)
    shared = slice(first_shared, builder.rows)
    worth = _earn(builder, book, looks, column, chance[looks])
    right = np.concatenate(builder.right)
    keys = np.concatenate(builder.column_keys), np.concatenate(builder.row_keys)
    return Model(
        worth, builder.matrix(), right, step, satellite, looks, column, choices, shared, *keys
    )


def chances_of(book: OrderBook) -> F1:
    return book.chance if book.clear is None else book.clear.astype(float)


def _starts(*keys: I1) -> B1:
    """Where a new run of equal keys begins."""
    return np.logical_or.reduce([np.diff(key, prepend=-1) != 0 for key in keys])


def _usable(outlook: Outlook) -> Any:
    """The slots that would be possible as the episode's only use."""
    budgets = [budget for budget in (outlook.budget, outlook.total_budget) if budget is not None]
    usable = outlook.working & (outlook.costs <= spendable(min(budgets)))
    for supply in outlook.supplies:
        most = supply.level + np.cumsum(supply.refill, axis=0) - supply.refill
        usable &= most >= supply.use - 2 * supply.slack
    return usable


def _limit_agile(
    builder: _Builder, book: OrderBook, looks: I1, slot: I1, step: I1, satellite: I1
) -> I1:
    """Let a satellite with too many looks take any few. Returns each look's column."""
    most = book.targets_per_step[satellite]
    crowded = (most > 0) & (np.bincount(slot, minlength=len(step)) > most)
    slots, own = np.flatnonzero(crowded), np.flatnonzero(crowded[slot])
    owner = book.targets[book.request[looks[own]]] * len(book.targets_per_step)
    owner = (owner + satellite[slot[own]]) % (1 << _OWNER_BITS)
    column = slot.copy()
    column[own] = builder.add_columns(owner, step[slot[own]])
    each = builder.add_rows(owner, step[slot[own]], 0.0)
    builder.put(each, column[own], 1.0)
    builder.put(each, slot[own], -1.0)
    together = builder.add_rows(satellite[slots], step[slots], 0.0)
    builder.put(together[np.searchsorted(slots, slot[own])], column[own], 1.0)
    builder.put(together, slots, -most[slots])
    return column


def _limit_steps(builder: _Builder, outlook: Outlook, step: I1, satellite: I1) -> None:
    costs, limit = outlook.costs[satellite], spendable(outlook.budget or 0.0)
    binds = np.bincount(step, costs) > limit
    steps, slots = np.flatnonzero(binds), np.flatnonzero(binds[step])
    rows = builder.add_rows(0, steps, 1.0)
    builder.put(rows[np.searchsorted(steps, step[slots])], slots, costs[slots] / limit)


def _limit_total(builder: _Builder, outlook: Outlook, satellite: I1) -> None:
    costs = outlook.costs[satellite]
    limit = math.inf if outlook.total_budget is None else spendable(outlook.total_budget)
    binds = int(costs.sum() > limit)
    row = builder.add_rows(0, np.full(binds, len(outlook.working)), 1.0)
    slots = np.arange(len(costs) * binds)
    builder.put(row.repeat(len(slots)), slots, costs[slots] / limit)


def _limit_reserve(builder: _Builder, supply: Supply, step: I1, satellite: I1) -> None:
    """A column for the deficit after each *spell*: one satellite's slots with no refill between.

    Rows are in uses. A spell's deficit is at least its own uses, since the level is capped, and at
    least those with the last spell's deficit, less the refill between. Slots after the last one at
    which the satellite could run short need no row.
    """
    used = np.zeros(supply.refill.shape, bool)
    used[step, satellite] = True
    short = used & (deficits(supply, used) + supply.use > supply.capacity)
    slots = np.flatnonzero(np.logical_or.accumulate(short[::-1])[::-1][step, satellite])
    slots = slots[np.argsort(satellite[slots], kind="stable")]
    step, satellite = step[slots], satellite[slots]
    refilled = np.zeros((len(used) + 1, len(supply.level)))
    np.cumsum(supply.refill, axis=0, out=refilled[1:])
    before, is_first = refilled[step, satellite], _starts(satellite)
    between = np.diff(before, prepend=0.0)
    opens = is_first | (between > 0)
    spell, last, first = opens.cumsum() - 1, np.roll(opens, -1), is_first[opens]

    room = (supply.capacity + supply.slack * (len(used) + 1)) / supply.use  # each use has its slack
    owed = np.maximum(supply.capacity - supply.level[satellite] - before, 0)
    names = satellite[last], step[last]
    deficit = builder.add_columns(*names)
    alone = builder.add_rows(*names, 0.0)
    chained = builder.add_rows(*names, np.where(is_first, -owed, between)[opens] / supply.use)
    for rows in (alone, chained):
        builder.put(rows[spell], slots, 1.0)
        builder.put(rows, deficit, -room)
    builder.put(chained[~first], deficit[~first] - 1, room)


def _earn(builder: _Builder, book: OrderBook, looks: I1, column: I1, chance: F1) -> F1:
    """Add the requests, and return the worth of every column. A lone look needs no row."""
    request, values, certain = book.request[looks], book.values, bool((chance == 1).all())
    is_lone = np.bincount(request)[request] == 1
    lone = np.bincount(column[is_lone], (values[request] * chance)[is_lone], builder.columns)
    kept = np.flatnonzero(~is_lone)
    kept = kept[np.argsort(request[kept], kind="stable")]
    if certain:
        values = _merged(values, request[kept], column[kept])
        kept = kept[values[request[kept]] > 0]
    request, step, column = request[kept], book.step[looks[kept]], column[kept]
    opens = _starts(request) if certain else _starts(request, step)
    of_look, request, p = opens.cumsum() - 1, request[opens], chance[kept][opens]
    first = _starts(request)
    later = np.flatnonzero(~first)

    most = _most_fulfilled(p, first)  # the unit of a try's column and of its rows
    names = book.targets[request], step[opens]
    done = builder.add_columns(*names)
    tried = builder.add_rows(*names, 0.0)
    still_open = builder.add_rows(names[0][later], names[1][later], (p / most)[later])
    carried = most[later - 1] / most[later]
    builder.put(tried, done, 1.0)
    builder.put(tried[of_look], column, -(p / most)[of_look])
    builder.put(tried[later], done[later - 1], -carried)
    builder.put(still_open, done[later], 1.0)
    builder.put(still_open, done[later - 1], -(1 - p[later]) * carried)
    return np.concatenate([lone, values[request] * most * np.roll(first, -1)])


def _most_fulfilled(chance: F1, first: B1) -> F1:
    """The chance that a request is fulfilled by each of its tries, if all are made."""
    most, follows = chance.copy(), np.append(~first, False)
    at = np.flatnonzero(first) + 1
    while len(at := at[follows[at]]):
        most[at] += (1 - chance[at]) * most[at - 1]
        at += 1
    return most


def _merged(values: F1, request: I1, column: I1) -> F1:
    """The values, with those of requests that have the same columns all given to the first."""
    merged = np.zeros(len(values))
    leaders: dict[bytes, int] = {}
    starts = np.flatnonzero(_starts(request))
    for own, columns in zip(request[starts].tolist(), np.split(column, starts)[1:], strict=True):
        merged[leaders.setdefault(columns.tobytes(), own)] += values[own]
    return merged
