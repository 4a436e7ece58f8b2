"""Top-K, the paper's yardstick, which ranks the elements only once."""

import math

from baselines.algorithms.greedy.scoring import best_of, helps, reached, score_all, zero_unusable
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import pick, refresh_all_gains, restart
from satenv.jit import kernel, streams
from satenv.tasks import Oracle


@kernel
def take_by_rank(
    oracle: Oracle, search: Search, limit: float, level: float, shuffle: bool, only_helpful: bool
) -> bool:
    """Rank by f({j}) / cⱼ, or with `shuffle` at random, and take in order what fits in `limit`.

    It stops at `level`, and returns whether it got there. `only_helpful` passes over an element
    that brings no task nearer to the level.
    """
    restart(oracle, search)
    state = search.state[0]
    if shuffle:
        streams.fill_uniform(state["key"], state["draws"], search.scores)
    else:
        refresh_all_gains(oracle, search, limit)
        score_all(oracle.gains, oracle.values, oracle.totals, search, limit, math.inf, False)
    while not reached(oracle.values, oracle.totals, level):
        zero_unusable(search, limit)
        j = best_of(search.scores)
        if j < 0:
            return False
        if shuffle or state["count"] > 0:  # `add` has to ask for the value of the larger set
            state["evaluations"] += len(oracle.values)
        if only_helpful:
            oracle.refresh(j)
            if not helps(oracle.gains, oracle.values, oracle.totals, j, level):
                search.candidate[j] = False
                continue
        pick(oracle, search, j)
    return True
