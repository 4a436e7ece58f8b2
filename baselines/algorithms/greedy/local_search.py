"""Greedy completion of a partial selection, and local search by swaps on top of it."""

import math

import numpy as np

from baselines.algorithms.greedy.full import greedy_without_sampling
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import pick, restart
from baselines.algorithms.runs import Run, Selection, limit_of
from satenv import Problem
from satenv.jit import I1, inlined, kernel
from satenv.tasks import Oracle, worst

TRIALS = 40  # swaps tried in one search, which bounds its time
_IMPROVEMENT = 1e-10  # relative; anything less is rounding
_LEVEL_STEP = 1e-4  # the share of f(N) by which a swap aims to raise the worst task
_LEVEL_ROUNDS = 10  # of the bisection that completes a selection for several tasks
_LEVEL_ROUNDING = 1e-9  # relative
_NOTHING = np.zeros(0, np.int64)


def completion(run: Run, problem: Problem, picks: I1) -> float:
    """The merit that greedy reaches from some picks: f under a budget, else minus the cost."""
    limit, level = _limit_and_level(problem)
    if run.tasks > 1 and problem.budget is not None:
        return _completion_by_bisection(run, picks, limit)
    merit = float(run.call(_refill, picks, _NOTHING, limit, level))
    if merit == -math.inf:  # the threshold is out of reach, and all that helps has been picked
        return -run.selection().cost
    return merit


def _completion_by_bisection(run: Run, picks: I1, limit: float) -> float:
    """The best value of the worst task, over the levels at which greedy truncates the tasks."""
    low = 0.0
    high = run.ceiling()
    best = 0.0
    for _ in range(_LEVEL_ROUNDS):
        level = (low + high) / 2
        value = run.call(_refill, picks, _NOTHING, limit, level)
        if value >= level * (1 - _LEVEL_ROUNDING):
            low = level
        else:
            high = level
        best = max(best, value)
    return float(best)


def polish(run: Run, problem: Problem, start: Selection) -> Selection:
    """Improve a feasible selection by taking out one or two elements and refilling greedily."""
    best = np.empty(len(run.costs), np.int64)
    best[: len(start.indices)] = start.indices
    merit = -start.cost if problem.budget is None else start.value
    scratch = np.empty_like(best)
    worst_of_several = problem.budget is not None and run.tasks > 1
    level_step = _LEVEL_STEP * run.ceiling(counted=False) if worst_of_several else 0.0
    limit, level = _limit_and_level(problem)
    count = run.call(_swap, best, len(start.indices), merit, scratch, limit, level, level_step)
    return run.selection_of(best[:count].tolist())


def _limit_and_level(problem: Problem) -> tuple[float, float]:
    level = math.inf if problem.threshold is None else float(problem.threshold)
    return limit_of(problem), level


@inlined
def refill(
    oracle: Oracle, search: Search, kept: I1, banned: I1, limit: float, level: float
) -> float:
    """Start from `kept`, go on greedily without `banned`, and return the merit."""
    restart(oracle, search)
    for j in banned:
        search.candidate[j] = False
    for j in kept:
        pick(oracle, search, j)
    state = search.state[0]
    state["evaluations"] += len(kept) * len(oracle.values)
    arrived = greedy_without_sampling(oracle, search, limit, level, math.inf)
    if limit == math.inf and level < math.inf:
        return -state["spent"] if arrived else -math.inf
    return worst(oracle.values, oracle.totals)


_refill = kernel(refill)


@kernel
def _swap(
    oracle: Oracle,
    search: Search,
    best: I1,
    count: int,
    merit: float,
    scratch: I1,
    limit: float,
    level: float,
    level_step: float,
) -> int:
    """Try moves in turn, keeping each that helps in `best[:count]`, until none of them does."""
    worst_of_several = level == math.inf and len(oracle.values) > 1
    fruitless = 0
    for trial in range(TRIALS):
        moves = 1 + count * (count + 1) // 2
        if fruitless == moves:
            break
        removed = _take_out(best, count, trial % moves, scratch)
        aim = merit + level_step if worst_of_several else level
        result = refill(oracle, search, scratch[removed:count], scratch[:removed], limit, aim)
        if result > merit + _IMPROVEMENT * abs(merit):
            merit = result
            count = search.state[0]["count"]
            for at in range(count):
                best[at] = search.picks[at]
            fruitless = 0
        else:
            fruitless += 1
    return count


@kernel
def _take_out(picks: I1, count: int, move: int, out: I1) -> int:
    """Copy the picks to `out` with those that a move removes in front, and say how many those are.

    Move 0 removes none. Then come single picks, then pairs, both from the last pick back.
    """
    first = -1  # both are counted from the last pick
    second = -1
    removed = 0
    if move > count:
        first = move - count - 1
        second = 1
        while first >= second:  # the pairs are (0, 1), (0, 2), (1, 2), (0, 3), and so on
            first -= second
            second += 1
        removed = 2
    elif move > 0:
        first = move - 1
        removed = 1
    next_removed = 0
    next_kept = removed
    for at in range(count):
        if count - 1 - at in (first, second):
            out[next_removed] = picks[at]
            next_removed += 1
        else:
            out[next_kept] = picks[at]
            next_kept += 1
    return removed
