"""The state of a greedy search, and sampling from its candidates."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.jit import B1, F1, I1, kernel, record_array, streams

_STATE = np.dtype(
    [
        ("count", np.int64),  # |S|, the paper's i
        ("spent", np.float64),
        ("left", np.int64),  # |X|, kept up while sampling
        ("swept", np.int64),  # |S| when `ask_all` last ran
        ("evaluations", np.int64),
        ("key", np.int64),
        ("draws", np.int64),
        ("lazy", np.int64),  # whether the full greedy takes old gains for bounds on new ones
        ("given", np.int64),  # how many of the first picks were chosen beforehand
    ]
)
BLOCK = 64  # elements that are scored together
NO_PRICES = np.zeros(0)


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
    state: Annotated[NDArray[np.void], record_array(_STATE)]  # (1,) of _STATE


def new_search(costs: F1, ground: B1, prices: F1) -> Search:
    n = len(costs)
    pool, asked_at, picks = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    scratch = np.empty(n, bool), pool, asked_at, np.empty(n), np.empty(-(-n // BLOCK)), picks
    return Search(costs, prices, ground, *scratch, np.zeros(1, _STATE))


@kernel
def reopen(search: Search) -> None:
    for j in range(len(search.costs)):
        search.candidate[j], search.asked_at[j] = search.ground[j], -1


@kernel
def fill_pool(search: Search) -> None:
    left = 0
    for j in range(len(search.costs)):
        search.pool[left] = j
        left += search.candidate[j]
    search.state[0]["left"] = left


@kernel
def count_fitting(search: Search, limit: float) -> int:
    """How many candidates would keep the cost within `limit`."""
    spent, count = search.state[0]["spent"], 0
    for j in range(len(search.costs)):
        count += search.candidate[j] & (spent + search.costs[j] <= limit)
    return count


@kernel
def anything_fits(search: Search, limit: float) -> bool:
    state = search.state[0]
    for j in search.pool[: state["left"]]:  # noqa: SIM110 - numba has no generator expressions
        if state["spent"] + search.costs[j] <= limit:
            return True
    return False


@kernel
def sample(search: Search, size: int) -> None:
    """Move a uniform sample of the pool to its front: the first swaps of a Fisher–Yates shuffle."""
    pool, state = search.pool, search.state[0]
    key, draws, left = state["key"], state["draws"], state["left"]
    for at in range(size):  # apart from the swaps, so that it vectorises
        search.scores[at] = streams.uniform(key, draws + at) * (left - at)
    for at in range(size):
        other = np.uint64(at + int(search.scores[at]))
        pool[at], pool[other] = pool[other], pool[at]
    state["draws"] = draws + size
