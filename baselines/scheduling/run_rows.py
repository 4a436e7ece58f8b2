"""The limits as rows C x ≤ b on the shares x of all the slots (S, N), with no other variable.

A reserve limits the whole uses in each *run*, which is some consecutive steps of one satellite.
Every schedule that the environment allows obeys these rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from baselines.scheduling.limits import budgets_of, usable_slots
from baselines.scheduling.reserves import refilled_before, total_slack
from satenv.engine import Outlook, Supply
from satenv.jit import F1, I1, expanded

_MOST_USES = 4  # runs that allow more are limited only where they begin at the current step


class Spans(NamedTuple):
    """Rows that share one list of terms. Row i sums the terms from `start[i]` to before `stop[i]`.

    A reserve's runs overlap, so this takes far less room than a sparse matrix.
    """

    start: I1
    stop: I1
    slot: I1  # of each term, in the flattened shares
    coefficient: F1  # of each term


class RunRows(NamedTuple):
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


class _Block(NamedTuple):
    """The rows of one limit."""

    spans: Spans
    right: F1


class _Runs(NamedTuple):
    """Some runs of one satellite."""

    first_step: I1
    last_step: I1
    most_uses: I1


def run_rows_of(outlook: Outlook) -> RunRows:
    """The rows of each reserve, then of each step's budget, and then of the total budget."""
    steps, satellites = outlook.working.shape
    budgets = budgets_of(outlook)
    costs = np.tile(outlook.costs, steps)
    blocks = [_reserve_block(supply) for supply in outlook.supplies]
    for length, budget in ((satellites, budgets.step), (len(costs), budgets.total)):
        if costs[:length].sum() > budget > 0:
            blocks.append(_budget_block(costs, length, budget))
    spans, right = _stacked(blocks)
    return RunRows(spans, right, usable_slots(outlook))


def _budget_block(costs: F1, length: int, budget: float) -> _Block:
    """Σ cost × share / budget ≤ 1, over each `length` consecutive slots."""
    slots = np.arange(len(costs))
    start = slots[::length]
    spans = Spans(start=start, stop=start + length, slot=slots, coefficient=costs / budget)
    return _Block(spans, right=np.ones(len(start)))


def _reserve_block(supply: Supply) -> _Block:
    """Σ share ≤ the most uses, over each run. The terms are in order of satellite, then step."""
    steps, satellites = supply.refill.shape
    start, stop, right = [], [], []
    for satellite, refilled in enumerate(refilled_before(supply).T):
        for runs in _runs_of(supply, satellite, refilled):
            start.append(satellite * steps + runs.first_step)
            stop.append(satellite * steps + runs.last_step + 1)
            right.append(runs.most_uses)
    slots = np.arange(steps * satellites).reshape(steps, satellites).T.ravel()
    spans = Spans(np.concatenate(start), np.concatenate(stop), slots, np.ones(len(slots)))
    return _Block(spans, np.concatenate(right).astype(float))


def _runs_of(supply: Supply, satellite: int, refilled: F1) -> tuple[_Runs, _Runs]:
    """The runs that begin at the current step, and those that begin later.

    A run allows as many whole uses as are paid for by the most that the satellite can hold at its
    first step, and the refills before its last. One that allows none needs no row, since its slots
    are not usable.
    """
    steps = len(refilled)
    most_held = np.minimum(supply.level[satellite] + refilled, supply.capacity) + total_slack(
        supply
    )
    most_in_episode = int((most_held[0] + refilled[-1]) / supply.use)
    counts = np.arange(1, min(most_in_episode, steps) + 1)

    def longest_runs(first_steps: I1, counts: I1) -> _Runs:
        """For each first step and count, the longest run that allows no more uses than that."""
        refill_for_one_more = (counts + 1) * supply.use - (most_held - refilled)[first_steps, None]
        last_step = np.searchsorted(refilled, refill_for_one_more) - 1
        can_bind = last_step - first_steps[:, None] >= counts
        passes_earlier_run = np.diff(last_step, axis=0, prepend=-1) > 0
        first, count = np.nonzero(can_bind & passes_earlier_run)
        return _Runs(first_steps[first], last_step[first, count], counts[count])

    current = longest_runs(np.zeros(1, np.int64), counts)
    short = longest_runs(np.arange(steps), counts[:_MOST_USES])
    begins_later = short.first_step > 0
    return current, _Runs(*(column[begins_later] for column in short))


def _stacked(blocks: list[_Block]) -> _Block:
    no_indices = np.zeros(0, np.int64)
    whole = Spans(no_indices, no_indices, no_indices, np.zeros(0))
    right = np.zeros(0)
    for block in blocks:
        whole = Spans(
            start=np.append(whole.start, len(whole.slot) + block.spans.start),
            stop=np.append(whole.stop, len(whole.slot) + block.spans.stop),
            slot=np.append(whole.slot, block.spans.slot),
            coefficient=np.append(whole.coefficient, block.spans.coefficient),
        )
        right = np.append(right, block.right)
    return _Block(whole, right)
