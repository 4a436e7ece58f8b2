"""The state of a greedy search."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.jit import B1, F1, I1, kernel, record_array

_STATE = np.dtype(
    [
        ("count", np.int64),  # |S|, the paper's i
        ("spent", np.float64),  # c(S)
        ("evaluations", np.int64),  # of a set function, counting one for each task
        ("initial_count", np.int64),  # how many of the first picks were chosen beforehand
        ("pool_size", np.int64),  # |X|, while sampling and in the lazy greedy
        ("all_refreshed_at", np.int64),  # |S| when `refresh_all_gains` last ran
        ("key", np.int64),  # of the random stream
        ("draws", np.int64),  # how many numbers have been taken from that stream
        ("lazy", np.int64),  # whether to use the lazy greedy where there is no sampling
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
    pool: I1  # (N,) X again: as a list to sample from, or as the lazy greedy's heap
    refreshed_at: I1  # (N,) |S| when the element's gain was last asked for
    scores: F1  # (N,) scratch
    block_best: F1  # the best score in each block of elements, when it was last scored
    picks: I1  # (N,) S, in order
    state: Annotated[NDArray[np.void], record_array(_STATE)]  # (1,) of _STATE


def new_search(costs: F1, ground: B1, prices: F1) -> Search:
    elements = len(costs)
    blocks = (elements + BLOCK - 1) // BLOCK
    return Search(
        costs=costs,
        prices=prices,
        ground=ground,
        candidate=np.empty(elements, bool),
        pool=np.empty(elements, np.int64),
        refreshed_at=np.empty(elements, np.int64),
        scores=np.empty(elements),
        block_best=np.empty(blocks),
        picks=np.empty(elements, np.int64),
        state=np.zeros(1, _STATE),
    )


@kernel
def reset_candidates(search: Search) -> None:
    """X ← the ground set."""
    for j in range(len(search.costs)):
        search.candidate[j] = search.ground[j]
        search.refreshed_at[j] = -1


@kernel
def count_fitting(search: Search, limit: float) -> int:
    """How many candidates would keep the cost within `limit`."""
    spent = search.state[0]["spent"]
    count = 0
    for j in range(len(search.costs)):
        count += search.candidate[j] & (spent + search.costs[j] <= limit)
    return count
