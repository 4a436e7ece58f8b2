"""Algorithms 1, 2 and 4 of Kaya et al. (2025). The comments give the paper's line numbers.

S is the selection so far, X the candidates that are left, R a random sample of X, and fⱼ(S) the
gain of the element j. `oracle` holds f(S) and the gains, and `search` holds S, X and the costs.

docs/background/algorithms.md lists where these depart from the printed versions, and why. Each is a
kernel whose Python original serves callables: see `Run.call`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.algorithms.greedy.full import greedy_without_sampling
from baselines.algorithms.greedy.sampling import (
    FULL,
    SampleRule,
    anything_fits,
    best_in_sample,
    draw_sample,
    fill_pool,
    remove_from_pool,
)
from baselines.algorithms.greedy.scoring import best_single, reached
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import pick, refresh_all_gains, restart
from satenv.jit import F1, I1, inlined, kernel
from satenv.tasks import Oracle, worst
from satenv.tolerances import spendable

MAX_ROUNDS = 64  # of bisection; a float has no more digits to find
_ROUNDING = 1e-12  # relative; the single element must beat the picks by more


class Rounds(NamedTuple):
    """The record of the runs of DRG inside Random-WSSA."""

    levels: F1  # (MAX_ROUNDS,)
    counts: I1  # (MAX_ROUNDS,) of the picks
    picks: NDArray[np.int64]  # (MAX_ROUNDS, N)


def new_rounds(elements: int) -> Rounds:
    return Rounds(
        levels=np.empty(MAX_ROUNDS),
        counts=np.empty(MAX_ROUNDS, np.int64),
        picks=np.empty((MAX_ROUNDS, elements), np.int64),
    )


@kernel
def mrg(oracle: Oracle, search: Search, rule: SampleRule, budget: float) -> tuple[int, float]:
    """Algorithm 1, Modified Randomized Greedy: the most f(S) at a cost of at most `budget`.

    Returns the single element that beats S, or -1 if S is the answer, and the answer's value.
    """
    state = search.state[0]
    limit = spendable(budget)
    restart(oracle, search)  # 3: S ← ∅, and X ← the ground set

    # 13: the best single element that fits. It is found first, while the gains are those at ∅.
    refresh_all_gains(oracle, search, limit)
    single = best_single(oracle.gains, search, limit)
    single_value = worst(oracle.values, oracle.totals)
    if single >= 0:
        single_value += oracle.gains[0, single] / oracle.totals[0]

    if rule == FULL:  # 4 to 12, with R = X
        greedy_without_sampling(oracle, search, limit, math.inf, math.inf)
    else:
        fill_pool(search)
        while anything_fits(search, limit):  # 4: while X ≠ ∅, of which some element still fits
            size = draw_sample(search, rule)  # 5: R ← a random sample of X
            place, has_gain = best_in_sample(oracle, search, size, limit, math.inf)
            j = search.pool[place]  # 6: j ← the element of R with the most fⱼ(S) / cⱼ
            if has_gain and state["spent"] + search.costs[j] <= limit:  # 7: if c(S ∪ {j}) ≤ B
                pick(oracle, search, j)  # 8 and 9: S ← S ∪ {j}
            remove_from_pool(search, place)  # 11: X ← X ∖ {j}

    value = worst(oracle.values, oracle.totals)
    if single_value > value * (1 + _ROUNDING):  # 14 and 15: the better of the two
        return single, single_value
    return -1, value


@inlined
def drg(oracle: Oracle, search: Search, rule: SampleRule, level: float, give_up: float) -> bool:
    """Algorithm 2, Dual Randomized Greedy: the least cost at which f(S) reaches `level`.

    With several tasks, f is the mean of min(fⁱ, level). Returns whether S reached the level at a
    cost of at most `give_up`, beyond which it stops.
    """
    state = search.state[0]
    restart(oracle, search)  # 3: S ← ∅, and X ← the ground set

    if rule == FULL:  # 4 to 10, with R = X
        if not greedy_without_sampling(oracle, search, math.inf, level, give_up):
            return False
    else:
        fill_pool(search)
        while not reached(oracle.values, oracle.totals, level):  # 4: while f(S) < A
            if state["pool_size"] == 0 or state["spent"] > give_up:
                return False
            size = draw_sample(search, rule)  # 5: R ← a random sample of X
            place, has_gain = best_in_sample(oracle, search, size, math.inf, level)
            j = search.pool[place]  # 6: j ← the element of R with the most fⱼ(S) / cⱼ
            if has_gain:
                pick(oracle, search, j)  # 7 and 8: S ← S ∪ {j}
            remove_from_pool(search, place)  # 9: X ← X ∖ {j}

    return bool(state["spent"] <= give_up)  # 11 and 12


drg_kernel = kernel(drg)


@kernel
def random_wssa(
    oracle: Oracle,
    search: Search,
    rule: SampleRule,
    budget: float,
    ceiling: float,
    tolerance: float,
    rounds: Rounds,
) -> tuple[int, int, float]:
    """Algorithm 4, Random-WSSA: the most minᵢ fⁱ(S), by bisection on a level k for all the tasks.

    `budget` is αB, and `ceiling` is minᵢ fⁱ(N). Returns the number of rounds, the round that holds
    the answer or -1 for the empty set, and the value of the answer's worst task.
    """
    low = 0.0  # 1: k_m ← 0
    high = ceiling  # 2: k_M ← minᵢ fⁱ(N)
    best_round = -1  # 3: S ← ∅
    best_value = 0.0
    rounds_done = 0
    while high - low >= tolerance and rounds_done < MAX_ROUNDS:  # 4
        level = (high + low) / 2  # 5: k ← the midpoint
        # 6 and 7: Ŝ ← DRG on the mean of min(fⁱ, k), with the threshold k
        is_affordable = drg(oracle, search, rule, level, spendable(budget))
        if not is_affordable:  # 8: if c(Ŝ) > αB
            high = level  # 9: k_M ← k
        else:
            low = level  # 11: k_m ← k
            best_round = rounds_done  # 12: S ← Ŝ
            best_value = worst(oracle.values, oracle.totals)
        _record(rounds, rounds_done, level, search)
        rounds_done += 1
    return rounds_done, best_round, best_value  # 15


@inlined
def _record(rounds: Rounds, index: int, level: float, search: Search) -> None:
    count = search.state[0]["count"]
    rounds.levels[index] = level
    rounds.counts[index] = count
    for at in range(count):
        rounds.picks[index, at] = search.picks[at]
