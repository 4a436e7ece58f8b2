"""What one use of a reserve, or of a total budget, costs the steps that follow.

A reserve's price comes from dynamic programming on a grid of its levels. Let V(l) be the most that
a satellite can earn after a step from the level l, w the worth of a use at that step, and r the
step's refill. Then, with every level capped at the capacity,

    price(l) = V(l + r) − V(l − use + r)
    V before the step = max(V(l + r), w + V(l − use + r)), where the second needs l ≥ use.
"""

from typing import NamedTuple

import numpy as np

from satenv.engine import Outlook, Supply
from satenv.jit import F1, F2, I2, inlined, kernel

LEVELS_PER_USE = 32
LEAST_COST = 1e-100  # stands in for 0 in a divisor, so that what is free has a finite ratio
_ON_THE_GRID = 1e-3  # an amount that is this share of a level short of one counts as on it


class LevelGrid(NamedTuple):
    """A reserve of N satellites over S steps, in whole levels."""

    capacity: int
    level: I2  # (S, N) before each step
    refill: I2  # (S, N)


def level_grid(supply: Supply, held: F2) -> LevelGrid:
    """For the first S steps, given what is `held` before each of them (S, N)."""
    steps = len(held)
    scale = LEVELS_PER_USE / supply.use
    capacity = int(min(scale * supply.capacity, LEVELS_PER_USE * steps) + _ON_THE_GRID)
    level = np.minimum(scale * held + _ON_THE_GRID, capacity).astype(np.int64, order="C")
    # Rounding the running sum keeps the errors of the refills from adding up.
    refill = np.rint(scale * supply.refill[:steps].cumsum(axis=0)).astype(np.int64)
    refill[1:] -= refill[:-1].copy()
    return LevelGrid(capacity, level, refill)


def use_prices(supply: Supply, worth: F2, held: F2) -> F2:
    """What a use at each step (S, N) would cost the satellite's best later uses of that `worth`."""
    grid = level_grid(supply, held)
    value_to_go = np.empty(grid.capacity + 1)
    prices = np.empty(worth.shape)
    _fill_prices(np.ascontiguousarray(worth), grid.level, grid.refill, value_to_go, prices)
    return prices


@kernel
def _fill_prices(worth: F2, level: I2, refill: I2, value_to_go: F1, prices: F2) -> None:
    for j in range(worth.shape[1]):
        value_to_go[:] = 0.0
        for s in range(len(worth) - 1, -1, -1):
            prices[s, j] = bellman_step(value_to_go, level[s, j], refill[s, j], worth[s, j])


@inlined
def bellman_step(value_to_go: F1, level: int, refill: int, worth: float) -> float:
    """Turn V after a step into V before it, in place. Returns the price of a use at `level`."""
    capacity = len(value_to_go) - 1
    if_waiting = value_to_go[min(level + refill, capacity)]
    if_using = value_to_go[min(max(level - LEVELS_PER_USE, 0) + refill, capacity)]
    if refill:
        for at in range(capacity + 1):
            value_to_go[at] = value_to_go[min(at + refill, capacity)]
    if worth > 0:
        for at in range(capacity, LEVELS_PER_USE - 1, -1):
            value_to_go[at] = max(value_to_go[at], worth + value_to_go[at - LEVELS_PER_USE])
    return if_waiting - if_using


def total_budget_price(worth: F2, outlook: Outlook, overlap: float) -> float:
    """The worth per cost of the last coming use (N, steps) that an even pace would pay for.

    Several coming uses often serve the same target, so `overlap` of them are counted as one.
    """
    if outlook.total_budget is None:
        return 0.0
    ratios = worth / np.maximum(outlook.costs, LEAST_COST)[:, None]
    ratios = ratios[ratios > 0]
    budget_of_window = outlook.total_budget * worth.shape[1] / len(outlook.working)
    affordable = overlap * budget_of_window / max(outlook.costs.mean(), LEAST_COST)
    if affordable >= len(ratios):
        return 0.0
    return float(np.sort(ratios)[-1 - int(affordable)])
