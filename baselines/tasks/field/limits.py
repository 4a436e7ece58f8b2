"""Linear limits on the shares (S, N) that every schedule obeys, as rows of C x ≤ b."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from satenv.engine import Outlook, Supply
from satenv.jit import F1, I1, expanded
from satenv.tolerances import spendable

_MOST_USES = 4  # runs that allow more are limited only where they begin at the pending step


class Spans(NamedTuple):
    """Rows that share one list of terms. Row i sums the terms from `start[i]` to before `stop[i]`.

    A reserve's runs overlap, so this takes far less room than a sparse matrix.
    """

    start: I1
    stop: I1
    slot: I1  # of each term, in the flattened shares
    coefficient: F1  # of each term


class Limits(NamedTuple):
    spans: Spans  # C
    right: F1  # b
    usable: NDArray[np.bool_]  # (S, N): the other shares are 0

    def matrix(self, rows: I1) -> sparse.csr_array:
        """Some rows of C, written out."""
        spans = self.spans
        lengths = spans.stop[rows] - spans.start[rows]
        _, terms = expanded(spans.start[rows], lengths)
        return sparse.csr_array(
            (spans.coefficient[terms], spans.slot[terms], np.append(0, np.cumsum(lengths))),
            shape=(len(rows), self.usable.size),
        )

    def excess(self, shares: F1) -> F1:
        """C x − b, for flattened shares."""
        spans = self.spans
        sums = np.append(0.0, np.cumsum(spans.coefficient * shares[spans.slot]))
        return sums[spans.stop] - sums[spans.start] - self.right


def limits_of(outlook: Outlook) -> Limits:
    """The rows of each reserve, then of each step's budget, and then of the total budget."""
    assert outlook.budget is not None
    steps, satellites = outlook.working.shape
    budget = spendable(outlook.budget)
    total = np.inf if outlook.total_budget is None else spendable(outlook.total_budget)
    usable = outlook.working & (outlook.costs <= min(budget, total))
    slots = np.arange(usable.size)
    by_satellite = slots.reshape(steps, satellites).T.ravel()
    parts: list[tuple[Spans, F1]] = []
    for supply in outlook.supplies:
        first, last, satellite, most = _runs(supply).T
        start = satellite * steps + first
        stop = satellite * steps + last + 1
        is_empty = most == 0
        _, unpowered = expanded(start[is_empty], (stop - start)[is_empty])
        usable.flat[by_satellite[unpowered]] = False
        runs = Spans(start[~is_empty], stop[~is_empty], by_satellite, np.ones(len(slots)))
        parts.append((runs, most[~is_empty].astype(float)))
    costs = np.tile(outlook.costs, steps)
    for length, limit in ((satellites, budget), (len(slots), total)):
        if costs[:length].sum() > limit > 0:
            start = slots[::length]
            parts.append((Spans(start, start + length, slots, costs / limit), np.ones(len(start))))
    return _stacked(parts, usable)


def _stacked(parts: list[tuple[Spans, F1]], usable: NDArray[np.bool_]) -> Limits:
    no_indices = np.zeros(0, np.int64)
    whole = Spans(no_indices, no_indices, no_indices, np.zeros(0))
    right = np.zeros(0)
    for spans, part_right in parts:
        whole = Spans(
            start=np.append(whole.start, len(whole.slot) + spans.start),
            stop=np.append(whole.stop, len(whole.slot) + spans.stop),
            slot=np.append(whole.slot, spans.slot),
            coefficient=np.append(whole.coefficient, spans.coefficient),
        )
        right = np.append(right, part_right)
    return Limits(whole, right, usable)


def _runs(supply: Supply) -> I1:
    """Rows of a first step, a last step, a satellite, and the most uses that it can make in them.

    That is the most that it can hold at the first, with the refills before the last, in whole uses.
    Only the longest runs of each count are listed.
    """
    steps, runs = len(supply.refill), [np.zeros((0, 4), np.int64)]
    before = np.cumsum(supply.refill, axis=0) - supply.refill
    slack, first = supply.slack * (steps + 1), np.arange(steps)[:, None]  # each use has its slack
    for j, refilled in enumerate(before.T):
        held = np.minimum(supply.level[j] + refilled, supply.capacity) + slack
        whole = int((held[0] + refilled[-1]) / supply.use)
        counts = np.arange(min(whole, steps) + 1)
        for starts, most in ((first[:1], counts), (first, counts[1 : _MOST_USES + 1])):
            needed = (most + 1) * supply.use - (held - refilled)[starts]
            last = np.searchsorted(refilled, needed) - 1
            kept = (last - starts >= most) & (np.diff(last, axis=0, prepend=-1) > 0)
            kept &= (starts > 0) | (len(starts) == 1)
            columns = np.broadcast_arrays(starts, last, j, most)
            runs.append(np.column_stack([column[kept] for column in columns]))
    return np.concatenate(runs)
