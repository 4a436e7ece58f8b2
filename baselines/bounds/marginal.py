"""A bound on the optimum from marginal gains alone.

For any set S, fⁱ(S*) ≤ fⁱ(S) + w_f Σ_{j ∈ S*} fⁱⱼ(S). Relaxing S* to fractions of elements
turns the sum into a knapsack that sorting solves. Every S along greedy's path is tried.
"""

import math

import numpy as np

from baselines.algorithms.greedy.loop import ask_all, pick, restart
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.runs import Run, limit_of
from satenv import Problem
from satenv.jit import F1, I1, kernel, ranking
from satenv.tasks import Oracle
from satenv.tolerances import sufficient

_MOST_STOPS = 8  # along the path; neighbouring sets give nearly the same bound
_ROUNDING = 1e-11  # the share of a threshold that rounding may hide in the gains


def marginal_bound(run: Run, problem: Problem, path: list[int], w_f: float) -> float:
    """An upper bound on the value under a budget, or a lower bound on the cost of a threshold."""
    if w_f == math.inf:
        return math.inf if problem.threshold is None else 0.0
    limit = limit_of(problem)
    level = (
        math.inf if problem.threshold is None else sufficient(problem.threshold) * (1 - _ROUNDING)
    )
    return float(run.call(_along, np.array(path, np.int64), w_f, limit, level))


@kernel
def _along(
    oracle: Oracle, search: Search, path: I1, w_f: float, limit: float, level: float
) -> float:
    restart(oracle, search)
    most_value, least_cost, stride = math.inf, 0.0, len(path) // _MOST_STOPS + 1
    for at in range(len(path) + 1):
        if at == 0 or (len(path) - at) % stride == 0:
            ask_all(oracle, search, math.inf)
            for i in range(len(oracle.values)):
                total, value = oracle.totals[i], oracle.values[i]
                if total > 0 and level == math.inf:
                    gain, _ = _knapsack(oracle.gains[i], search, limit, math.inf)
                    most_value = min(most_value, (value + w_f * gain) / total)
                elif total > 0:
                    _, cost = _knapsack(
                        oracle.gains[i], search, limit, (level * total - value) / w_f
                    )
                    least_cost = max(least_cost, cost)
        if at < len(path):
            pick(oracle, search, path[at])
    return most_value if level == math.inf else least_cost


@kernel
def _knapsack(gains: F1, search: Search, limit: float, wanted: float) -> tuple[float, float]:
    """Buy by gain per cost, the last in part, up to a cost or a gain. Returns both totals."""
    scores, costs = search.scores, search.costs
    for j in range(len(scores)):
        usable = search.candidate[j] & (costs[j] <= limit) & (gains[j] > 0)
        scores[j] = gains[j] / costs[j] if usable else 0.0
    gain = cost = 0.0
    for size in range(ranking.heap_of_positive(scores, search.pool) if wanted > 0 else 0, 0, -1):
        j = ranking.pop_best(scores, search.pool, size)
        share = min(1.0, (wanted - gain) / gains[j], (limit - cost) / costs[j] if costs[j] else 1.0)
        gain, cost = gain + share * gains[j], cost + share * costs[j]
        if share < 1:
            break
    return gain, cost
