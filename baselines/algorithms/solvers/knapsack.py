"""The fractional knapsack, which every quick bound on an optimum comes down to."""

from typing import NamedTuple

import numpy as np

from satenv.jit import F1, I1, kernel, ranking


class Knapsack(NamedTuple):
    """The costs of N elements, the latest solution, and scratch space."""

    costs: F1  # (N,)
    shares: F1  # (N,) how much of each element is taken, from 0 to 1
    gain_per_cost: F1  # (N,) scratch
    heap: I1  # (N,) scratch


def new_knapsack(costs: F1) -> Knapsack:
    elements = len(costs)
    return Knapsack(costs, np.zeros(elements), np.zeros(elements), np.zeros(elements, np.int64))


@kernel
def fill(knapsack: Knapsack, gains: F1, budget: float, wanted_gain: float) -> tuple[float, float]:
    """Dantzig's rule: take elements by falling gain per cost, and the last one in part.

    It stops at a cost of `budget` or at a gain of `wanted_gain`, either of which may be infinite.
    Returns the gain and the cost of what it took.
    """
    costs, shares, gain_per_cost, heap = knapsack
    for j in range(len(costs)):
        shares[j] = 0.0
        gain_per_cost[j] = gains[j] / costs[j] if gains[j] > 0 else 0.0
    gain = 0.0
    cost = 0.0
    if wanted_gain <= 0:
        return gain, cost
    for size in range(ranking.heap_of_positive(gain_per_cost, heap), 0, -1):
        j = ranking.pop_best(gain_per_cost, heap, size)
        share = min(1.0, (wanted_gain - gain) / gains[j])
        if costs[j] > 0:
            share = min(share, (budget - cost) / costs[j])
        shares[j] = share
        gain += share * gains[j]
        cost += share * costs[j]
        if share < 1:
            break
    return gain, cost
