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
    for i in range(len(values)):  # noqa: SIM110 - numba has no generators
        if gap_to(level, values[i], totals[i]) > 0:
            return False
    return True


@kernel
def helps(gains: F2, values: F1, totals: F1, j: int, level: float) -> bool:
    """Whether element j adds to a task that is below `level`."""
    for i in range(len(values)):
        if gains[i, j] > 0 and gap_to(level, values[i], totals[i]) > 0:
            return True
    return False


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
    gains: F2,
    values: F1,
    totals: F1,
    search: Search,
    limit: float,
    level: float,
    scores_only_fall: bool,
) -> int:
    """Score each candidate that fits by its gain per cost, and the rest by 0.

    Returns the best, or -1 if all are 0. `scores_only_fall` says that no score has risen since the
    last call. Then only the block of elements that led is scored again, until one keeps its lead.
    """
    block_best = search.block_best
    unscored_blocks = 0 if scores_only_fall else len(block_best)
    last_scored = -1
    leader = -1
    while True:
        if unscored_blocks > 0:
            unscored_blocks -= 1
            block = unscored_blocks
        else:
            block = best_of(block_best)
        if block < 0:
            return -1
        if block == last_scored:
            return leader
        first = block * BLOCK
        leader = first + max(_score_block(gains, values, totals, search, limit, level, first), 0)
        block_best[block] = search.scores[leader]
        last_scored = block


@kernel
def _score_block(
    gains: F2, values: F1, totals: F1, search: Search, limit: float, level: float, first: int
) -> int:
    """Score the block of elements from `first`, and return the place of the best in it.

    A score is Σᵢ min(fⁱⱼ(S) / totalᵢ, gapᵢ) over the element's cost, or its price if it has one.
    """
    scores = search.scores[first : first + BLOCK]
    costs = search.costs[first:]
    candidate = search.candidate[first:]
    spent = search.state[0]["spent"]
    has_several_tasks = len(values) > 1
    if has_several_tasks:  # sum all but the last, which is added in the pass that divides
        scores[:] = 0.0
        for i in range(len(values) - 1):
            gap = gap_to(level, values[i], totals[i])
            if gap > 0:
                task_gains = gains[i, first:]
                factor = 1 / totals[i]
                for j in range(len(scores)):
                    scores[j] += truncated(task_gains[j], factor, gap)

    gap = gap_to(level, values[-1], totals[-1])
    task_gains = gains[-1, first:]
    factor = 1 / totals[-1] if gap > 0 else 0.0
    has_prices = len(search.prices) > 0
    divisors = search.prices[first:] if has_prices else costs
    least_score = 1.0 if has_prices else 0.0
    for j in range(len(scores)):
        of_other_tasks = scores[j] if has_several_tasks else 0.0
        score = (truncated(task_gains[j], factor, gap) + of_other_tasks) / divisors[j]
        is_wanted = candidate[j] & (spent + costs[j] <= limit) & (score > least_score)
        scores[j] = score if is_wanted else 0.0  # a free gain scores infinity
    return best_of(scores)


@kernel
def score_one(gains: F2, values: F1, totals: F1, j: int, cost: float, level: float) -> float:
    """One element's score, as `score_all` gives it."""
    useful = 0.0
    for i in range(len(values)):
        gap = gap_to(level, values[i], totals[i])
        if gap > 0:
            useful += truncated(gains[i, j], 1 / totals[i], gap)
    return useful / cost if useful > 0 else 0.0


@inlined
def largest(numbers: F1) -> float:
    """The largest of some numbers that are not negative, or 0."""
    return numbers[max(best_of(numbers), 0)] if len(numbers) else 0.0


@kernel
def best_of(scores: F1) -> int:
    """The first index of the largest score, or -1 if all are 0. No score may be negative."""
    words = scores.view(np.int64)  # ordered as the scores are, and integer maxima vectorise
    top = 0
    for j in range(len(words)):
        top = max(top, words[j])
    if top == 0:
        return -1
    first = 0
    while words[first] != top:
        first += 1
    return first


@kernel
def best_single(gains: F2, search: Search, limit: float) -> int:
    """The candidate of the largest gain that fits, or -1 if none has a gain."""
    for j in range(len(search.scores)):
        search.scores[j] = gains[0, j] if gains[0, j] > 0 else 0.0
    zero_unusable(search, limit)
    return best_of(search.scores)


@kernel
def zero_unusable(search: Search, limit: float) -> None:
    """Zero the scores of all but the candidates that fit."""
    spent = search.state[0]["spent"]
    for j in range(len(search.scores)):
        if not search.candidate[j] & (spent + search.costs[j] <= limit):
            search.scores[j] = 0.0
