"""A bound on the optimum from marginal gains alone.

For any set S, fⁱ(S*) ≤ fⁱ(S) + w_f Σ_{j ∈ S*} fⁱⱼ(S). Relaxing S* to fractions of elements
turns the sum into a knapsack that sorting solves. Every S along greedy's path is tried.
"""

import math

import numpy as np

from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import pick, refresh_all_gains, restart
from baselines.algorithms.runs import Run, limit_of
from baselines.algorithms.solvers.knapsack import Knapsack, fill, new_knapsack
from satenv import Problem
from satenv.jit import F1, I1, kernel
from satenv.tasks import Oracle
from satenv.tolerances import sufficient

_MOST_STOPS = 8  # along the path; neighbouring sets give nearly the same bound
_ROUNDING = 1e-11  # the share of a threshold that rounding may hide in the gains


def marginal_bound(run: Run, problem: Problem, path: list[int], w_f: float) -> float:
    """An upper bound on the value under a budget, or a lower bound on the cost of a threshold."""
    if w_f == math.inf:
        return math.inf if problem.threshold is None else 0.0
    path_array = np.array(path, np.int64)
    knapsack = new_knapsack(run.costs)
    if problem.threshold is None:
        level = math.inf
    else:
        level = sufficient(problem.threshold) * (1 - _ROUNDING)
    return float(run.call(_tightest_along, knapsack, path_array, w_f, limit_of(problem), level))


@kernel
def _tightest_along(
    oracle: Oracle,
    search: Search,
    knapsack: Knapsack,
    path: I1,
    w_f: float,
    limit: float,
    level: float,
) -> float:
    """The tightest bound of any task, at up to `_MOST_STOPS` of the sets along `path`."""
    restart(oracle, search)
    most_value = math.inf
    least_cost = 0.0
    stride = len(path) // _MOST_STOPS + 1
    for at in range(len(path) + 1):
        if at == 0 or (len(path) - at) % stride == 0:
            refresh_all_gains(oracle, search, math.inf)
            for i in range(len(oracle.values)):
                total = oracle.totals[i]
                value = oracle.values[i]
                _copy_usable_gains(oracle.gains[i], search, limit)
                if total > 0 and level == math.inf:
                    gain, _ = fill(knapsack, search.scores, limit, math.inf)
                    most_value = min(most_value, (value + w_f * gain) / total)
                elif total > 0:
                    _, cost = fill(knapsack, search.scores, limit, (level * total - value) / w_f)
                    least_cost = max(least_cost, cost)
        if at < len(path):
            pick(oracle, search, path[at])
    return most_value if level == math.inf else least_cost


@kernel
def _copy_usable_gains(gains: F1, search: Search, limit: float) -> None:
    """Into `search.scores`, with 0 for an element that is no candidate or costs over `limit`."""
    for j in range(len(search.scores)):
        usable = search.candidate[j] & (search.costs[j] <= limit)
        search.scores[j] = gains[j] if usable else 0.0
