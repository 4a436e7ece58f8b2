"""The random sample R of the candidates X, and the best element in it.

X is kept as the first `pool_size` entries of `search.pool`, and R is drawn to its front.
"""

from collections.abc import Callable

import numpy as np

from baselines.algorithms.greedy.scoring import best_of, gap_to, truncated
from baselines.algorithms.greedy.search import Search
from satenv.jit import F1, F2, inlined, kernel, streams
from satenv.tasks import Oracle

FULL = 0  # in place of a sample size, for R = X
SampleRule = int | Callable[[int], int]  # FULL, a size, or in Python the size at each iteration


@kernel
def fill_pool(search: Search) -> None:
    """List the candidates."""
    size = 0
    for j in range(len(search.costs)):
        search.pool[size] = j
        size += search.candidate[j]
    search.state[0]["pool_size"] = size


@kernel
def anything_fits(search: Search, limit: float) -> bool:
    """Whether any element of the pool would keep the cost within `limit`."""
    state = search.state[0]
    for j in search.pool[: state["pool_size"]]:  # noqa: SIM110 - numba has no generators
        if state["spent"] + search.costs[j] <= limit:
            return True
    return False


@inlined
def draw_sample(search: Search, rule: SampleRule) -> int:
    """Draw R without replacement, and return its size."""
    state = search.state[0]
    wanted = rule if isinstance(rule, int) else rule(int(state["count"]))
    size = min(wanted, state["pool_size"])
    _shuffle_to_front(search, size)
    return size


@kernel
def _shuffle_to_front(search: Search, size: int) -> None:
    """The first `size` swaps of a Fisher–Yates shuffle of the pool."""
    state = search.state[0]
    key = state["key"]
    draws = state["draws"]
    pool_size = state["pool_size"]
    pool = search.pool
    offsets = search.scores
    for at in range(size):  # apart from the swaps, so that it vectorises
        offsets[at] = streams.uniform(key, draws + at) * (pool_size - at)
    for at in range(size):
        other = np.uint64(at + int(offsets[at]))
        pool[at], pool[other] = pool[other], pool[at]
    state["draws"] = draws + size


@inlined
def best_in_sample(
    oracle: Oracle, search: Search, size: int, limit: float, level: float
) -> tuple[int, bool]:
    """The place in the pool of R's best gain per cost, and whether that element has any gain.

    Gains are truncated at `level`. `limit` tells which of them `refresh_all_gains` has asked for.
    """
    state = search.state[0]
    count = state["count"]
    were_all_refreshed = state["all_refreshed_at"] == count
    refreshed = 0
    for j in search.pool[:size]:
        fits = state["spent"] + search.costs[j] <= limit
        is_up_to_date = (were_all_refreshed and fits) or search.refreshed_at[j] == count
        if not is_up_to_date:
            oracle.refresh(j)
            search.refreshed_at[j] = count
            refreshed += 1
    state["evaluations"] += refreshed * len(oracle.values)
    place = _best_gain_per_cost(oracle.gains, oracle.values, oracle.totals, search, size, level)
    return max(place, 0), place >= 0


@kernel
def _best_gain_per_cost(
    gains: F2, values: F1, totals: F1, search: Search, size: int, level: float
) -> int:
    """Its place among the pool's first `size`, or -1 if none of them has a gain."""
    sample = search.pool[:size].view(np.uint64)  # unsigned indices are not checked for wrapping
    scores = search.scores[:size]
    scores[:] = 0.0
    for i in range(len(values)):
        gap = gap_to(level, values[i], totals[i])
        if gap > 0:
            factor = 1 / totals[i]
            for at in range(size):
                scores[at] += truncated(gains[i, sample[at]], factor, gap)
    for at in range(size):
        scores[at] = scores[at] / search.costs[sample[at]] if scores[at] > 0 else 0.0
    return best_of(scores)


@inlined
def remove_from_pool(search: Search, place: int) -> None:
    """Take the element at a place of the pool out of X. The last one takes its place."""
    state = search.state[0]
    search.candidate[search.pool[place]] = False
    state["pool_size"] -= 1
    search.pool[place] = search.pool[state["pool_size"]]
