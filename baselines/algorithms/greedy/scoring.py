"""Ranking candidates by their gain per cost, with gains truncated at a level."""

import math

import numpy as np

from baselines.algorithms.greedy.search import BLOCK, Search
from satenv.jit import F1, F2, inlined, kernel
from satenv.tasks import utility
from satenv.tolerances import sufficient


@kernel
def reached(values: F1, totals: F1, level: float) -> bool:
    """Whether every task is at `level`."""
    if level == math.inf:
        return False
    lacking = 0
    for i in range(len(values)):
        lacking += gap_to(level, values[i], totals[i]) > 0
    return lacking == 0


@kernel
def helps(gains: F2, values: F1, totals: F1, j: int, level: float) -> bool:
    """Whether element j adds to a task that is below `level`."""
    helped = 0
    for i in range(len(values)):
        helped += gains[i, j] > 0 and gap_to(level, values[i], totals[i]) > 0
    return helped > 0


@inlined
def gap_to(level: float, value: float, total: float) -> float:
    """How much of a task's normalised gain still counts."""
    if total <= 0 or (level < math.inf and utility(value, total) >= sufficient(level)):
        return 0.0
    return level - utility(value, total)


@inlined
def truncated(gain: float, factor: float, gap: float) -> float:
    """An oracle's gain, normalised by `factor`, as far as it closes the `gap` to a level."""
    return min(max(gain, 0.0) * factor, gap)


@kernel
def score_all(
    gains: F2, values: F1, totals: F1, search: Search, limit: float, level: float, lazy: bool
) -> int:
    """Score each candidate that fits by its gain per cost, the rest by 0, and return the best.

    `lazy` says that no score has risen since the last call. Then only the block of elements
    that led is scored again, until one keeps its lead.
    """
    tops = search.tops
    unscored, scored, leader = 0 if lazy else len(tops), -1, -1
    while True:
        block = unscored - 1 if unscored else best_of(tops)
        if block < 0 or block == scored:
            return -1 if block < 0 else leader
        first = block * BLOCK
        leader = first + max(_score(gains, values, totals, search, limit, level, first), 0)
        tops[block], scored, unscored = search.scores[leader], block, max(unscored - 1, 0)


@kernel
def _score(
    gains: F2, values: F1, totals: F1, search: Search, limit: float, level: float, first: int
) -> int:
    """Score the block of elements from `first`, and return the place of the best in it."""
    scores, costs, candidate = (
        search.scores[first : first + BLOCK],
        search.costs[first:],
        search.candidate[first:],
    )
    spent, summed = search.state[0]["spent"], len(values) > 1
    if summed:  # all but the last task, which is added in the pass that divides
        scores[:] = 0.0
        for i in range(len(values) - 1):
            gap, row, factor = gap_to(level, values[i], totals[i]), gains[i, first:], 1 / totals[i]
            for j in range(len(scores) if gap > 0 else 0):
                scores[j] += truncated(row[j], factor, gap)
    gap, row = gap_to(level, values[-1], totals[-1]), gains[-1, first:]
    factor = 1 / totals[-1] if gap > 0 else 0.0
    divisors, least = (search.prices[first:], 1.0) if len(search.prices) else (costs, 0.0)
    for j in range(len(scores)):
        ratio = (truncated(row[j], factor, gap) + (scores[j] if summed else 0.0)) / divisors[j]
        wanted = candidate[j] & (spent + costs[j] <= limit) & (ratio > least)
        scores[j] = ratio if wanted else 0.0  # a free gain scores infinity
    return best_of(scores)


@kernel
def score_one(gains: F2, values: F1, totals: F1, j: int, cost: float, level: float) -> float:
    """One element's score, as `score_all` gives it."""
    useful = 0.0
    for i in range(len(values)):
        gap = gap_to(level, values[i], totals[i])
        useful += truncated(gains[i, j], 1 / totals[i], gap) if gap > 0 else 0.0
    return useful / cost if useful > 0 else 0.0


@inlined
def largest(numbers: F1) -> float:
    """The largest of some numbers that are not negative, or 0."""
    return numbers[max(best_of(numbers), 0)] if len(numbers) else 0.0


@kernel
def best_of(scores: F1) -> int:
    """The first index of the largest score, or -1 if all are 0. No score may be negative."""
    words = scores.view(np.int64)  # ordered as the scores are, and integer maxima vectorise
    top, first = 0, 0
    for j in range(len(words)):
        top = max(top, words[j])
    while top > 0 and words[first] != top:
        first += 1
    return first if top > 0 else -1


@kernel
def best_single(gains: F2, search: Search, limit: float) -> int:
    """The candidate of the largest gain that fits, or -1 if none has a gain."""
    for j in range(len(search.scores)):
        search.scores[j] = gains[0, j] if gains[0, j] > 0 else 0.0
    strike_out(search, limit)
    return best_of(search.scores)


@kernel
def strike_out(search: Search, limit: float) -> None:
    """Zero the scores of all but the candidates that fit."""
    spent = search.state[0]["spent"]
    for j in range(len(search.scores)):
        if not search.candidate[j] & (spent + search.costs[j] <= limit):
            search.scores[j] = 0.0


@kernel
def take_best_sampled(
    gains: F2, values: F1, totals: F1, search: Search, size: int, level: float
) -> int:
    """Take the best of the pool's first `size` out of X. Returns it, or -1 if it has no gain."""
    sample, scores, state = search.pool[:size], search.scores[:size], search.state[0]
    places = sample.view(np.uint64)  # unsigned indices are not checked for wrapping round
    scores[:] = 0.0
    for i in range(len(values)):
        gap = gap_to(level, values[i], totals[i])
        if gap > 0:
            factor = 1 / totals[i]
            for at in range(size):
                scores[at] += truncated(gains[i, places[at]], factor, gap)
    for at in range(size):
        scores[at] = scores[at] / search.costs[places[at]] if scores[at] > 0 else 0.0
    best = best_of(scores)
    j = sample[max(best, 0)]
    state["left"] -= 1
    sample[max(best, 0)], search.candidate[j] = search.pool[state["left"]], False
    return j if best >= 0 else -1
