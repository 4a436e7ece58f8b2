"""The greedy loop that MRG, DRG, Random-WSSA and the local search share.

The `inlined` and `spliced` functions run compiled on a built-in objective, and as Python on a
callable.
"""

import math
from typing import Annotated, Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from satenv import streams
from satenv.compiled import B1, F1, F2, I1, inlined, kernel, spliced
from satenv.objectives.oracle import AnyOracle, utility
from satenv.tolerances import sufficient

_STATE = np.dtype(
    [
        ("count", np.int64),  # |S|, the paper's i
        ("spent", np.float64),
        ("left", np.int64),  # |X|, kept up while sampling
        ("swept", np.int64),  # |S| when `ask_all` last ran
        ("evaluations", np.int64),
        ("key", np.int64),
        ("draws", np.int64),
    ]
)
_BLOCK = 256
FULL = 0  # in place of a sample size
SampleRule = Any  # FULL, a size, or in Python a function from the iteration to a size


class Search(NamedTuple):
    """A selection S being grown from the candidates X, among N elements."""

    costs: F1  # (N,)
    prices: F1  # (N,) or empty; they replace the costs in ranking, and a gain must exceed them
    ground: B1  # (N,) the elements that may be picked at all
    candidate: B1  # (N,) X
    pool: I1  # (N,) X again, as a list to sample from
    asked_at: I1  # (N,) |S| when the element's gain was last asked for
    scores: F1  # (N,) scratch
    tops: F1  # the best score in each block of elements, when it was last scored
    picks: I1  # (N,) S, in order
    state: Annotated[NDArray[np.void], numba.from_dtype(_STATE)[::1]]  # (1,) of _STATE


NO_PRICES = np.zeros(0)


def new_search(costs: F1, ground: B1, prices: F1) -> Search:
    n, state = len(costs), np.zeros(1, _STATE)
    pool, asked_at, picks = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    return Search(
        costs,
        prices,
        ground,
        np.empty(n, bool),
        pool,
        asked_at,
        np.empty(n),
        np.empty(-(-n // _BLOCK)),
        picks,
        state,
    )


@spliced
def restart(oracle: AnyOracle, search: Search) -> None:
    """S ← ∅ and X ← the ground set."""
    oracle.restart()
    state = search.state[0]
    state["count"], state["spent"], state["swept"] = 0, 0.0, -1
    state["evaluations"] += len(oracle.values)
    _reopen(search)


@spliced
def pick(oracle: AnyOracle, search: Search, j: int) -> None:
    """S ← S ∪ {j}."""
    oracle.add(j)
    state = search.state[0]
    search.picks[state["count"]], search.candidate[j] = j, False
    state["count"] += 1
    state["spent"] += search.costs[j]


@inlined
def ask_all(oracle: AnyOracle, search: Search, limit: float) -> None:
    """Bring up to date the gains of all candidates that keep the cost within `limit`."""
    state = search.state[0]
    if state["swept"] == state["count"]:
        return
    state["swept"], spent, asked = state["count"], state["spent"], 0
    candidate, costs = search.candidate, search.costs
    for j in range(len(costs)):
        if candidate[j] & (spent + costs[j] <= limit):
            oracle.refresh(j)
            asked += 1
    state["evaluations"] += asked * len(oracle.values)


@spliced
def grow(
    oracle: AnyOracle, search: Search, rule: SampleRule, limit: float, level: float, give_up: float
) -> bool:
    """Add the best sampled gain per cost, again and again, and say whether `level` was reached.

    Gains are those of Σᵢ min(fⁱ, level). A pick must keep the cost within `limit`. The loop ends at
    the level, when nothing can be added, or once the cost is past `give_up`. These are lines 4 to
    12 of Algorithm 1 (no level) and lines 4 to 10 of Algorithm 2 (no limit).
    """
    state = search.state[0]
    sampling, lazy = rule != FULL, False
    if sampling:
        _fill_pool(search)
    while not reached(oracle.values, oracle.totals, level):
        if state["spent"] > give_up:
            return False
        if sampling:
            if not _anything_fits(search, limit):
                return False
            j = _draw_and_choose(oracle, search, rule, limit, level)
        else:  # what no longer fits would only be drawn and discarded, so it is passed over
            ask_all(oracle, search, limit)
            j = score_all(oracle.gains, oracle.values, oracle.totals, search, limit, level, lazy)
            lazy = oracle.is_submodular()
            if j < 0:
                return False
        if j >= 0 and state["spent"] + search.costs[j] <= limit:
            pick(oracle, search, j)
    return True


@spliced
def _draw_and_choose(
    oracle: AnyOracle, search: Search, rule: SampleRule, limit: float, level: float
) -> int:
    """Sample from X and take out the best of the sample. Returns it, or -1 if it has no gain."""
    state = search.state[0]
    count, asked = state["count"], 0
    size = min(rule if isinstance(rule, int) else rule(int(count)), state["left"])
    _sample(search, size)
    for j in search.pool[:size]:
        swept = state["swept"] == count and state["spent"] + search.costs[j] <= limit
        if not swept and search.asked_at[j] != count:
            oracle.refresh(j)
            search.asked_at[j] = count
            asked += 1
    state["evaluations"] += asked * len(oracle.values)
    return _take_best_sampled(oracle.gains, oracle.values, oracle.totals, search, size, level)


@kernel
def reached(values: F1, totals: F1, level: float) -> bool:
    """Whether every task is at `level`."""
    if level == math.inf:
        return False
    lacking = 0
    for i in range(len(values)):
        lacking += gap_to(level, values[i], totals[i]) > 0
    return lacking == 0


@inlined
def gap_to(level: float, value: float, total: float) -> float:
    """How much of a task's normalised gain still counts."""
    if total <= 0 or (level < math.inf and utility(value, total) >= sufficient(level)):
        return 0.0
    return level - utility(value, total)


@inlined
def truncated(gain: float, factor: float, gap: float) -> float:
    """An oracle's gain, normalised by `factor`, as far as it closes the `gap` to a level."""
    return min(max(gain, 0.0) * factor, gap)


@kernel
def score_all(
    gains: F2, values: F1, totals: F1, search: Search, limit: float, level: float, lazy: bool
) -> int:
    """Score each candidate that fits by its gain per cost, the rest by 0, and return the best.

    `lazy` says that no score has risen since the last call. Then only the block of elements
    that led is scored again, until one keeps its lead.
    """
    tops = search.tops
    unscored, scored, leader = 0 if lazy else len(tops), -1, -1
    while True:
        block = unscored - 1 if unscored else best_of(tops)
        if block < 0 or block == scored:
            return -1 if block < 0 else leader
        first = block * _BLOCK
        leader = first + max(_score(gains, values, totals, search, limit, level, first), 0)
        tops[block], scored, unscored = search.scores[leader], block, max(unscored - 1, 0)


@kernel
def _score(
    gains: F2, values: F1, totals: F1, search: Search, limit: float, level: float, first: int
) -> int:
    """Score the block of elements from `first`, and return the place of the best in it."""
    scores, costs, candidate = (
        search.scores[first : first + _BLOCK],
        search.costs[first:],
        search.candidate[first:],
    )
    spent, summed = search.state[0]["spent"], len(values) > 1
    if summed:  # all but the last task, which is added in the pass that divides
        scores[:] = 0.0
        for i in range(len(values) - 1):
            gap, row, factor = gap_to(level, values[i], totals[i]), gains[i, first:], 1 / totals[i]
            for j in range(len(scores) if gap > 0 else 0):
                scores[j] += truncated(row[j], factor, gap)
    gap, row = gap_to(level, values[-1], totals[-1]), gains[-1, first:]
    factor = 1 / totals[-1] if gap > 0 else 0.0
    divisors, least = (search.prices[first:], 1.0) if len(search.prices) else (costs, 0.0)
    for j in range(len(scores)):
        ratio = (truncated(row[j], factor, gap) + (scores[j] if summed else 0.0)) / divisors[j]
        wanted = candidate[j] & (spent + costs[j] <= limit) & (ratio > least)
        scores[j] = ratio if wanted else 0.0  # a free gain scores infinity
    return best_of(scores)


@kernel
def best_of(scores: F1) -> int:
    """The first index of the largest score, or -1 if all are 0. No score may be negative."""
    words = scores.view(np.int64)  # ordered as the scores are, and integer maxima vectorise
    largest, first = 0, len(words)
    for j in range(len(words)):
        largest = max(largest, words[j])
    for j in range(len(words)):
        first = min(first, j if words[j] == largest else len(words))
    return first if largest > 0 else -1


@kernel
def best_single(gains: F2, search: Search, limit: float) -> int:
    """The candidate of the largest gain that fits, or -1 if none has a gain."""
    for j in range(len(search.scores)):
        search.scores[j] = gains[0, j] if gains[0, j] > 0 else 0.0
    strike_out(search, limit)
    return best_of(search.scores)


@kernel
def strike_out(search: Search, limit: float) -> None:
    """Zero the scores of all but the candidates that fit."""
    spent = search.state[0]["spent"]
    for j in range(len(search.scores)):
        if not search.candidate[j] & (spent + search.costs[j] <= limit):
            search.scores[j] = 0.0


@kernel
def _reopen(search: Search) -> None:
    for j in range(len(search.costs)):
        search.candidate[j], search.asked_at[j] = search.ground[j], -1


@kernel
def _fill_pool(search: Search) -> None:
    left = 0
    for j in range(len(search.costs)):
        search.pool[left] = j
        left += search.candidate[j]
    search.state[0]["left"] = left


@kernel
def _anything_fits(search: Search, limit: float) -> bool:
    state = search.state[0]
    for j in search.pool[: state["left"]]:  # noqa: SIM110 - numba has no generator expressions
        if state["spent"] + search.costs[j] <= limit:
            return True
    return False


@kernel
def _sample(search: Search, size: int) -> None:
    """Move a uniform sample of the pool to its front: the first swaps of a Fisher–Yates shuffle."""
    pool, state = search.pool, search.state[0]
    key, draws, left = state["key"], state["draws"], state["left"]
    for at in range(size):
        other = at + int(streams.uniform(key, draws + at) * (left - at))
        pool[at], pool[other] = pool[other], pool[at]
    state["draws"] = draws + size


@kernel
def _take_best_sampled(
    gains: F2, values: F1, totals: F1, search: Search, size: int, level: float
) -> int:
    sample, scores, state = search.pool[:size], search.scores[:size], search.state[0]
    scores[:] = 0.0
    for i in range(len(values)):
        gap = gap_to(level, values[i], totals[i])
        if gap > 0:
            factor = 1 / totals[i]
            for at in range(size):
                scores[at] += truncated(gains[i, sample[at]], factor, gap)
    for at in range(size):
        scores[at] = scores[at] / search.costs[sample[at]] if scores[at] > 0 else 0.0
    best = best_of(scores)
    j = sample[max(best, 0)]
    state["left"] -= 1
    sample[max(best, 0)], search.candidate[j] = search.pool[state["left"]], False
    return j if best >= 0 else -1
