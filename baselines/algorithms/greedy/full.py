"""The full greedy: lines 4 to 12 of MRG and 4 to 10 of DRG, where the sample is all of X."""

import math

from baselines.algorithms.greedy.lazy import lazy_greedy
from baselines.algorithms.greedy.scoring import largest, reached, score_all
from baselines.algorithms.greedy.search import Search, count_fitting
from baselines.algorithms.greedy.steps import pick, refresh_fitting, restart
from satenv.jit import inlined, kernel
from satenv.tasks import Oracle


@inlined
def full_greedy(oracle: Oracle, search: Search, limit: float, level: float, give_up: float) -> bool:
    """Add the candidate with the best gain per cost until `level`, and return whether it was met.

    Gains are those of Σᵢ min(fⁱ, level). A pick must keep the cost within `limit`: an element that
    no longer fits would only be discarded, so it is passed over. The loop also ends when nothing
    has a gain, or once the cost is past `give_up`.
    """
    state = search.state[0]
    elements = count_fitting(search, math.inf) + state["count"]  # |X| + |S|, which stays the same
    dearest = largest(search.costs)
    scores_only_fall = False
    while not reached(oracle.values, oracle.totals, level):
        if state["spent"] > give_up:
            return False
        if state["all_refreshed_at"] != state["count"]:
            all_fit = state["spent"] + dearest <= limit
            fitting = elements - state["count"] if all_fit else count_fitting(search, limit)
            refresh_fitting(oracle, search, limit, fitting)
        j = score_all(
            oracle.gains, oracle.values, oracle.totals, search, limit, level, scores_only_fall
        )
        if j < 0:
            return False
        pick(oracle, search, j)
        scores_only_fall = oracle.is_submodular()
    return True


@inlined
def greedy_without_sampling(
    oracle: Oracle, search: Search, limit: float, level: float, give_up: float
) -> bool:
    """The lazy greedy if the search asks for it, and otherwise the full one."""
    if search.state[0]["lazy"]:
        return lazy_greedy(oracle, search, limit, level, give_up)
    return full_greedy(oracle, search, limit, level, give_up)


@kernel
def greedy_from_nothing(oracle: Oracle, search: Search, limit: float) -> None:
    """Empty S, and fill it greedily at a cost of at most `limit`."""
    restart(oracle, search)
    greedy_without_sampling(oracle, search, limit, math.inf, math.inf)
