"""Algorithms 1, 2 and 4 of Kaya et al. (2025), and Top-K, with the paper's line numbers.

docs/algorithms.md lists where they depart from the printed versions, and why. Each is a kernel
whose Python original serves callables: see `Run.call`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.greedy import (
    SampleRule,
    Search,
    ask_all,
    best_of,
    grow,
    pick,
    reached,
    restart,
    score_all,
)
from satenv.compiled import F1, F2, I1, generic, kernel
from satenv.objectives.oracle import AnyOracle, worst
from satenv.tolerances import spendable

MAX_ROUNDS = 64  # of bisection; a float has no more digits to find


class Rounds(NamedTuple):
    """The runs of DRG inside Random-WSSA."""

    levels: F1  # (MAX_ROUNDS,)
    counts: I1  # (MAX_ROUNDS,)
    picks: Any  # (MAX_ROUNDS, N) integers


def new_rounds(elements: int) -> Rounds:
    picks = np.empty((MAX_ROUNDS, elements), np.int64)
    return Rounds(np.empty(MAX_ROUNDS), np.empty(MAX_ROUNDS, np.int64), picks)


@kernel
def mrg(oracle: AnyOracle, search: Search, rule: SampleRule, budget: float) -> tuple[int, float]:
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


@generic
def _drg(oracle: AnyOracle, search: Search, rule: SampleRule, level: float, give_up: float) -> bool:
    """Algorithm 2, on the mean of min(fⁱ, level). Says whether it got there within `give_up`."""
    restart(oracle, search)  # 3
    arrived = grow(oracle, search, rule, math.inf, level, give_up)  # 4 to 10
    return arrived and search.state[0]["spent"] <= give_up


drg = kernel(_drg)


@kernel
def random_wssa(
    oracle: AnyOracle,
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
def top_k(oracle: AnyOracle, search: Search, limit: float, level: float) -> None:
    """Rank once by f({j}) per cost; take in that order whatever fits, until `level` is reached."""
    restart(oracle, search)
    ask_all(oracle, search, limit)
    score_all(oracle.gains, oracle.values, oracle.totals, search, limit, math.inf)
    state = search.state[0]
    while not reached(oracle.values, oracle.totals, level):
        j = best_of(search.scores)
        if j < 0:
            return
        if state["count"]:  # `add` asks for the value of the larger set
            state["evaluations"] += len(oracle.values)
        pick(oracle, search, j)
        _strike_out(search, limit)


@kernel
def best_single(gains: F2, search: Search, limit: float) -> int:
    """The candidate of the largest gain that fits, or -1 if none has a gain."""
    for j in range(len(search.scores)):
        search.scores[j] = gains[0, j] if gains[0, j] > 0 else 0.0
    _strike_out(search, limit)
    return best_of(search.scores)


@kernel
def _strike_out(search: Search, limit: float) -> None:
    spent = search.state[0]["spent"]
    for j in range(len(search.scores)):
        if not search.candidate[j] & (spent + search.costs[j] <= limit):
            search.scores[j] = 0.0
