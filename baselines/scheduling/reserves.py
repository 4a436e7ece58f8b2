"""What one use of a reserve, or of a total budget, is worth to the steps that follow."""

from typing import Any

import numpy as np

from satenv.engine import Outlook, Supply
from satenv.jit import F1, F2, I2, inlined, kernel

LEVELS = 32  # to a use, at which a reserve is followed


def deficits(supply: Supply, used: Any, satellite: int | slice = slice(None)) -> F2:
    """How far below its capacity a reserve is before each step, if `used` at those steps."""
    change = supply.use * used - supply.refill[:, satellite]
    total = supply.capacity - supply.level[satellite] + np.cumsum(change, axis=0) - change
    return total - np.minimum(np.minimum.accumulate(total, axis=0), 0)


def in_levels(supply: Supply, held: F2) -> tuple[int, I2, I2]:
    """The capacity, what is `held` before each of the first steps (S, N), and their refills."""
    scale = LEVELS / supply.use
    top = int(min(scale * supply.capacity, LEVELS * len(held)) + 1e-3)
    sent = np.rint(scale * supply.refill[: len(held)].cumsum(axis=0)).astype(np.int64)
    sent[1:] -= sent[:-1].copy()
    return top, np.minimum(scale * held + 1e-3, top).astype(np.int64, order="C"), sent


def use_prices(supply: Supply, worth: F2, held: F2) -> F2:
    """What a use at each step (S, N) would cost the satellite's best later uses of that `worth`."""
    top, level, sent = in_levels(supply, held)
    prices = np.empty(worth.shape)
    _price_all(np.ascontiguousarray(worth), level, sent, np.empty(top + 1), prices)
    return prices


@kernel
def _price_all(worth: F2, level: I2, sent: I2, best: F1, prices: F2) -> None:
    for j in range(worth.shape[1]):
        best[:] = 0.0
        for s in range(len(worth) - 1, -1, -1):
            prices[s, j] = step_back(best, level[s, j], sent[s, j], worth[s, j])


@inlined
def step_back(best: F1, level: int, sent: int, worth: float) -> float:
    """Take what each level can still earn a step back. Returns a use's price at `level`."""
    top = len(best) - 1
    price = best[min(level + sent, top)] - best[min(max(level - LEVELS, 0) + sent, top)]
    for at in range(top + 1 if sent else 0):
        best[at] = best[min(at + sent, top)]
    for at in range(top if worth > 0 else 0, LEVELS - 1, -1):
        best[at] = max(best[at], worth + best[at - LEVELS])
    return price


def total_price(worth: F2, outlook: Outlook, overlap: float) -> float:
    """The worth per cost of the last chance in sight (N, steps) that an even pace would pay for.

    Several chances often serve the same end, so `overlap` of them are counted as one.
    """
    if outlook.total_budget is None:
        return 0.0
    ratios = worth / np.maximum(outlook.costs, 1e-100)[:, None]
    in_sight = outlook.total_budget * worth.shape[1] / len(outlook.working)
    rank, chances = overlap * in_sight / max(outlook.costs.mean(), 1e-100), ratios[ratios > 0]
    return float(np.sort(chances)[-1 - int(rank)]) if rank < len(chances) else 0.0
