"""Minoux's lazy greedy. Where gains never rise, an old score is a bound on the new one."""

from baselines.algorithms.greedy.scoring import reached, score_all, score_one
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import pick, refresh_all_gains
from satenv.jit import inlined, ranking
from satenv.tasks import Oracle


@inlined
def lazy_greedy(oracle: Oracle, search: Search, limit: float, level: float, give_up: float) -> bool:
    """The picks of `full_greedy` on a submodular function, with fewer evaluations.

    The candidates wait in a heap, by the score that each had when it was last asked for. Only the
    one on top is scored again, and it is picked if it stays on top.
    """
    state = search.state[0]
    heap = search.pool
    has_heap = False
    while not reached(oracle.values, oracle.totals, level):
        if state["spent"] > give_up:
            return False
        if not has_heap:
            _build_heap(oracle, search, limit, level)
            has_heap = True
        if state["pool_size"] == 0:
            return False
        j = heap[0]
        is_usable = search.scores[j] > 0 and state["spent"] + search.costs[j] <= limit
        if is_usable and search.refreshed_at[j] != state["count"]:
            _score_again(oracle, search, j, level)
            ranking.sink(search.scores, heap, state["pool_size"], 0)
            continue
        ranking.pop_best(search.scores, heap, state["pool_size"])
        state["pool_size"] -= 1
        if is_usable:
            pick(oracle, search, j)
    return True


@inlined
def _build_heap(oracle: Oracle, search: Search, limit: float, level: float) -> None:
    """Score all candidates, and arrange those with a gain in `search.pool`."""
    state = search.state[0]
    refresh_all_gains(oracle, search, limit)
    score_all(oracle.gains, oracle.values, oracle.totals, search, limit, level, False)
    state["pool_size"] = ranking.heap_of_positive(search.scores, search.pool)
    for j in search.pool[: state["pool_size"]]:
        search.refreshed_at[j] = state["count"]


@inlined
def _score_again(oracle: Oracle, search: Search, j: int, level: float) -> None:
    state = search.state[0]
    oracle.refresh(j)
    state["evaluations"] += len(oracle.values)
    search.refreshed_at[j] = state["count"]
    cost = search.costs[j]
    search.scores[j] = score_one(oracle.gains, oracle.values, oracle.totals, j, cost, level)
