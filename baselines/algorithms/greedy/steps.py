"""The greedy loop that MRG, DRG, Random-WSSA and the local search share.

The `inlined` functions run compiled on a built-in objective, and as Python on a callable.
"""

import math
from typing import Any

from baselines.algorithms.greedy.lazy import queue_up, take_best_lazily
from baselines.algorithms.greedy.scoring import largest, reached, score_all, take_best_sampled
from baselines.algorithms.greedy.search import (
    Search,
    anything_fits,
    count_fitting,
    fill_pool,
    reopen,
    sample,
)
from satenv.jit import inlined, kernel
from satenv.tasks import Oracle

FULL = 0  # in place of a sample size
SampleRule = Any  # FULL, a size, or in Python a function from the iteration to a size


@inlined
def restart(oracle: Oracle, search: Search) -> None:
    """S ← ∅, or what was chosen beforehand, and X ← the rest of the ground set."""
    oracle.restart()
    state = search.state[0]
    state["count"], state["spent"], state["swept"] = 0, 0.0, -1
    state["evaluations"] += len(oracle.values)
    reopen(search)
    for at in range(state["given"]):
        pick(oracle, search, search.picks[at])


@inlined
def pick(oracle: Oracle, search: Search, j: int) -> None:
    """S ← S ∪ {j}."""
    oracle.add(j)
    state = search.state[0]
    search.picks[state["count"]], search.candidate[j] = j, False
    state["count"] += 1
    state["spent"] += search.costs[j]


@inlined
def ask_all(oracle: Oracle, search: Search, limit: float) -> None:
    """Bring up to date the gains of all candidates that keep the cost within `limit`."""
    state = search.state[0]
    if state["swept"] != state["count"]:
        _ask(oracle, search, limit, count_fitting(search, limit))


@inlined
def _ask(oracle: Oracle, search: Search, limit: float, fitting: int) -> None:
    """The loop compiles to nothing for an oracle that keeps its gains up to date."""
    state, candidate, costs = search.state[0], search.candidate, search.costs
    state["swept"], spent = state["count"], state["spent"]
    for j in range(len(costs)):
        if candidate[j] & (spent + costs[j] <= limit):
            oracle.refresh(j)
    state["evaluations"] += fitting * len(oracle.values)


@inlined
def grow(
    oracle: Oracle, search: Search, rule: SampleRule, limit: float, level: float, give_up: float
) -> bool:
    """Add the best sampled gain per cost, again and again, and say whether `level` was reached.

    Gains are those of Σᵢ min(fⁱ, level). A pick must keep the cost within `limit`. The loop ends at
    the level, when nothing can be added, or once the cost is past `give_up`. These are lines 4 to
    12 of Algorithm 1 (no level) and lines 4 to 10 of Algorithm 2 (no limit).
    """
    state = search.state[0]
    sampling, never_rise, queued = rule != FULL, False, False
    if sampling:
        fill_pool(search)
    size, dearest = count_fitting(search, math.inf) + state["count"], largest(search.costs)
    while not reached(oracle.values, oracle.totals, level):
        if state["spent"] > give_up:
            return False
        if sampling:
            if not anything_fits(search, limit):
                return False
            j = _draw_and_choose(oracle, search, rule, limit, level)
        elif queued:
            j = take_best_lazily(oracle, search, limit, level)
            if j < 0:
                return False
        else:  # what no longer fits would only be drawn and discarded, so it is passed over
            if state["swept"] != state["count"] and state["spent"] + dearest <= limit:
                _ask(oracle, search, limit, size - state["count"])
            ask_all(oracle, search, limit)
            j = score_all(
                oracle.gains, oracle.values, oracle.totals, search, limit, level, never_rise
            )
            never_rise, queued = oracle.is_submodular(), state["lazy"] != 0
            if j < 0:
                return False
            if queued:
                search.scores[j] = 0.0
                queue_up(search)
        if j >= 0 and state["spent"] + search.costs[j] <= limit:
            pick(oracle, search, j)
    return True


@inlined
def _draw_and_choose(
    oracle: Oracle, search: Search, rule: SampleRule, limit: float, level: float
) -> int:
    """Sample from X and take out the best of the sample. Returns it, or -1 if it has no gain."""
    state = search.state[0]
    count, asked = state["count"], 0
    size = min(rule if isinstance(rule, int) else rule(int(count)), state["left"])
    sample(search, size)
    for j in search.pool[:size]:
        swept = state["swept"] == count and state["spent"] + search.costs[j] <= limit
        if not swept and search.asked_at[j] != count:
            oracle.refresh(j)
            search.asked_at[j] = count
            asked += 1
    state["evaluations"] += asked * len(oracle.values)
    return take_best_sampled(oracle.gains, oracle.values, oracle.totals, search, size, level)


@kernel
def grow_from_nothing(oracle: Oracle, search: Search, limit: float) -> None:
    restart(oracle, search)
    grow(oracle, search, FULL, limit, math.inf, math.inf)
