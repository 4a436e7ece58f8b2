"""Algorithms 1, 2 and 4 of Kaya et al. (2025), and Top-K, with the paper's line numbers.

docs/background/algorithms.md lists where they depart from the printed versions, and why. Each is a
kernel whose Python original serves callables: see `Run.call`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.algorithms.greedy.scoring import (
    best_of,
    best_single,
    helps,
    reached,
    score_all,
    strike_out,
)
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import SampleRule, ask_all, grow, pick, restart
from satenv.jit import F1, I1, inlined, kernel, streams
from satenv.tasks import Oracle, worst
from satenv.tolerances import spendable

MAX_ROUNDS = 64  # of bisection; a float has no more digits to find


class Rounds(NamedTuple):
    """The runs of DRG inside Random-WSSA."""

    levels: F1  # (MAX_ROUNDS,)
    counts: I1  # (MAX_ROUNDS,)
    picks: NDArray[np.int64]  # (MAX_ROUNDS, N)


def new_rounds(elements: int) -> Rounds:
    picks = np.empty((MAX_ROUNDS, elements), np.int64)
    return Rounds(np.empty(MAX_ROUNDS), np.empty(MAX_ROUNDS, np.int64), picks)


@kernel
def mrg(oracle: Oracle, search: Search, rule: SampleRule, budget: float) -> tuple[int, float]:
    """Algorithm 1. Returns the single element that beats the picks, or -1, and the value."""
    restart(oracle, search)  # 3
    ask_all(oracle, search, spendable(budget))
    single = best_single(oracle.gains, search, spendable(budget))  # 13, among those that fit
    single_value = worst(oracle.values, oracle.totals)
    if single >= 0:
        single_value += oracle.gains[0, single] / oracle.totals[0]
    grow(oracle, search, rule, spendable(budget), math.inf, math.inf)  # 4 to 12
    value = worst(oracle.values, oracle.totals)
    return (single, single_value) if single_value > value * (1 + 1e-12) else (-1, value)  # 14


@inlined
def _drg(oracle: Oracle, search: Search, rule: SampleRule, level: float, give_up: float) -> bool:
    """Algorithm 2, on the mean of min(fⁱ, level). Says whether it got there within `give_up`."""
    restart(oracle, search)  # 3
    arrived = grow(oracle, search, rule, math.inf, level, give_up)  # 4 to 10
    return arrived and search.state[0]["spent"] <= give_up


drg = kernel(_drg)


@kernel
def random_wssa(
    oracle: Oracle,
    search: Search,
    rule: SampleRule,
    budget: float,
    high: float,
    tolerance: float,
    rounds: Rounds,
) -> tuple[int, int, float]:
    """Algorithm 4, given αB as `budget` and minᵢ fⁱ(N) as `high`.

    Returns the number of rounds, the one that holds the answer or -1, and its worst task's value.
    """
    low, done, best, value = 0.0, 0, -1, 0.0  # 1 to 3
    while high - low >= tolerance and done < MAX_ROUNDS:  # 4
        level = (high + low) / 2  # 5
        if _drg(oracle, search, rule, level, spendable(budget)):  # 6 to 8
            low, best, value = level, done, worst(oracle.values, oracle.totals)  # 11, 12
        else:
            high = level  # 9
        rounds.levels[done], rounds.counts[done] = level, search.state[0]["count"]
        for at in range(rounds.counts[done]):
            rounds.picks[done, at] = search.picks[at]
        done += 1
    return done, best, value


@kernel
def top_k(
    oracle: Oracle, search: Search, limit: float, level: float, shuffle: bool, thrifty: bool
) -> bool:
    """Rank once, by f({j}) per cost or at random; take in order what fits, until `level`.

    Says whether it got there. `thrifty` passes over what brings no task nearer to the level.
    """
    restart(oracle, search)
    state = search.state[0]
    if shuffle:
        streams.fill_uniform(state["key"], state["draws"], search.scores)
    else:
        ask_all(oracle, search, limit)
        score_all(oracle.gains, oracle.values, oracle.totals, search, limit, math.inf, False)
    while not reached(oracle.values, oracle.totals, level):
        strike_out(search, limit)
        j = best_of(search.scores)
        if j < 0:
            return False
        if shuffle or state["count"]:  # `add` has to ask for the value of the larger set
            state["evaluations"] += len(oracle.values)
        if thrifty:
            oracle.refresh(j)
        if thrifty and not helps(oracle.gains, oracle.values, oracle.totals, j, level):
            search.candidate[j] = False
        else:
            pick(oracle, search, j)
    return True
