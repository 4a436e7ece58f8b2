"""Minoux's lazy evaluation: while gains never rise, an old score is a bound on the new one."""

from baselines.algorithms.greedy.scoring import score_one
from baselines.algorithms.greedy.search import Search
from satenv.jit import inlined, ranking
from satenv.tasks import Oracle


@inlined
def queue_up(search: Search) -> None:
    """Arrange the candidates in a heap by their scores, which must be up to date."""
    state = search.state[0]
    state["left"] = ranking.heap_of_positive(search.scores, search.pool)
    for j in search.pool[: state["left"]]:
        search.asked_at[j] = state["count"]


@inlined
def take_best_lazily(oracle: Oracle, search: Search, limit: float, level: float) -> int:
    """Score the leader again until it keeps its lead, and take it out. -1 if none has a gain."""
    state, heap, scores = search.state[0], search.pool, search.scores
    while state["left"] > 0:
        j = heap[0]
        fits = scores[j] > 0 and state["spent"] + search.costs[j] <= limit
        if fits and search.asked_at[j] != state["count"]:
            oracle.refresh(j)
            state["evaluations"] += len(oracle.values)
            search.asked_at[j], cost = state["count"], search.costs[j]
            scores[j] = score_one(oracle.gains, oracle.values, oracle.totals, j, cost, level)
            ranking.sink(scores, heap, state["left"], 0)
        else:
            ranking.pop_best(scores, heap, state["left"])
            state["left"] -= 1
            if fits:
                return j
    return -1
