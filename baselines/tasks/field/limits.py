"""Linear limits on the shares (S, N) that every schedule obeys, as rows of C x ≤ b."""

from typing import Any, NamedTuple

import numpy as np

from satenv.engine import Outlook, Supply
from satenv.jit import F1, I1, expanded
from satenv.tolerances import spendable

_MOST_USES = 4  # runs that allow more are limited only where they begin at the pending step


class Limits(NamedTuple):
    matrix: Any  # sparse (rows, S × N)
    right: F1
    usable: Any  # (S, N) flags: the other shares are 0


def limits_of(outlook: Outlook) -> Limits:
    from scipy import sparse

    assert outlook.budget is not None
    (steps, n), costs = outlook.working.shape, outlook.costs
    total = np.inf if outlook.total_budget is None else spendable(outlook.total_budget)
    usable = outlook.working & (costs <= min(spendable(outlook.budget), total))
    parts = [(sparse.csr_array((0, steps * n)), np.zeros(0))]
    for supply in outlook.supplies:
        first, last, satellite, most = _runs(supply).T
        ends = np.cumsum(last - first + 1)
        of_run, step = expanded(first, last - first + 1)
        columns = step * n + satellite[of_run]
        usable.flat[columns[most[of_run] == 0]] = False
        rows = sparse.csr_array(
            (np.ones(len(columns)), columns, np.append(0, ends)), (len(first), steps * n)
        )
        parts.append((rows[most > 0], most[most > 0].astype(float)))
    for count, limit in ((steps, spendable(outlook.budget)), (1, total)):
        if costs.sum() * steps / count > limit > 0:
            spending = sparse.kron(sparse.eye(count), np.tile(costs, steps // count)[None] / limit)
            parts.append((spending, np.ones(count)))
    matrices, right = zip(*parts, strict=True)
    return Limits(sparse.csr_array(sparse.vstack(matrices)), np.concatenate(right), usable)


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
