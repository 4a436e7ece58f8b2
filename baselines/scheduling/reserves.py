"""How a reserve, which is a battery or a store, empties and fills.

A satellite can be used while level ≥ use − slack, and after each step

    level′ = min(max(level + (refill − use × used), 0), capacity).

The slack is the engine's allowance for rounding, which each `Supply` carries. `first_shortfall`
and `could_be_ready` agree with the engine even where a level is within one rounding of the limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.engine import Outlook, Supply
from satenv.jit import F1, F2, F3, I1, inlined

NO_SHORTFALL = -1
_ROUNDING_PER_STEP = 4 * np.finfo(float).eps  # at most, as a share of the amounts that are added


class Reserves(NamedTuple):
    """R supplies of N satellites over S steps, as kernels take them."""

    level: F2  # (R, N) before the first step
    refill: F3  # (R, N, S)
    refilled: F3  # (R, N, S) as `refilled_before`
    capacity: F1  # (R,)
    use: F1  # (R,)
    least_level: F1  # (R,) that pays for a use: the use less the slack
    sum_error: F1  # (R,) the most by which a level from `refilled` can differ from the engine's


def reserves_of(outlook: Outlook) -> Reserves:
    steps, satellites = outlook.working.shape
    supplies = outlook.supplies
    level = np.empty((len(supplies), satellites))
    refill = np.empty((len(supplies), satellites, steps))
    refilled = np.empty_like(refill)
    for reserve, supply in enumerate(supplies):
        level[reserve] = supply.level
        refill[reserve] = supply.refill.T
        refilled[reserve] = refilled_before(supply).T
    capacity = np.array([supply.capacity for supply in supplies], float)
    largest_amount = capacity + refill.sum(axis=2).max(axis=1)
    return Reserves(
        level=level,
        refill=refill,
        refilled=refilled,
        capacity=capacity,
        use=np.array([supply.use for supply in supplies], float),
        least_level=np.array([supply.use - supply.slack for supply in supplies], float),
        sum_error=_ROUNDING_PER_STEP * steps * largest_amount,
    )


@inlined
def first_shortfall(reserves: Reserves, reserve: int, satellite: int, use_steps: I1) -> int:
    """The first of a satellite's ascending `use_steps` that a reserve cannot pay for.

    It is NO_SHORTFALL if the reserve pays for them all. The refills between two uses are taken as
    one sum, which is quick. If that leaves a level too near the limit to tell, they are added step
    by step, as the engine does.
    """
    least = reserves.least_level[reserve]
    error = reserves.sum_error[reserve]
    step, level = _first_use_below(least + error, reserves, reserve, satellite, use_steps, False)
    if step != NO_SHORTFALL and level >= least - error:
        step, level = _first_use_below(least, reserves, reserve, satellite, use_steps, True)
    return step


@inlined
def _first_use_below(
    least: float, reserves: Reserves, reserve: int, satellite: int, use_steps: I1, stepwise: bool
) -> tuple[int, float]:
    """The recurrence, up to the first use at a level below `least`. Returns its step and level."""
    level = reserves.level[reserve, satellite]
    refill = reserves.refill[reserve, satellite]
    refilled = reserves.refilled[reserve, satellite]
    since = 0
    for step in use_steps:
        if stepwise:
            for idle_step in range(since, step):
                level += refill[idle_step]
        else:
            level += refilled[step] - refilled[since]
        level = min(level, reserves.capacity[reserve])  # once is enough, as no refill is negative
        if level < least:
            return step, level
        level = max(level + (refill[step] - reserves.use[reserve]), 0.0)
        since = step + 1
    return NO_SHORTFALL, level


def could_be_ready(supply: Supply) -> NDArray[np.bool_]:
    """(S, N): whether the reserve pays for a use at each step, if there is none before it."""
    levels = np.cumsum(np.vstack([supply.level, supply.refill]), axis=0)[:-1]
    return np.minimum(levels, supply.capacity) >= supply.use - supply.slack


def refilled_before(supply: Supply) -> F2:
    """(S, N): the sum of the refills before each step, as if none overflowed."""
    refilled = np.zeros(supply.refill.shape)
    np.cumsum(supply.refill[:-1], axis=0, out=refilled[1:])
    return refilled


def total_slack(supply: Supply) -> float:
    """What a relaxation must add to a reserve, so that it cuts off no schedule.

    The level never falls below 0, so each use may overdraw the slack anew. One more slack covers
    the rounding of sums that are taken in another order than the engine's.
    """
    return supply.slack * (len(supply.refill) + 1)


def deficits(supply: Supply, used: NDArray[np.bool_]) -> F2:
    """(S, N): how far below its capacity the reserve is before each step, given the uses (S, N).

    This is Lindley's closed form of the recurrence: the running sum of the net drain, less its
    lowest value so far where that is negative. A use that is not paid for counts as a debt.
    """
    drain = supply.use * used - supply.refill
    running = supply.capacity - supply.level + np.cumsum(drain, axis=0) - drain
    return running - np.minimum(np.minimum.accumulate(running, axis=0), 0)


def in_whole_uses(supply: Supply) -> Supply:
    """The reserve counted and refilled in whole uses, so that an LP spends no leftover fraction."""
    totals = np.cumsum(np.vstack([supply.level + supply.slack, supply.refill]), axis=0)
    uses = np.floor(totals / supply.use)
    capacity = float(np.floor((supply.capacity + supply.slack) / supply.use))
    return Supply(
        supply.name, level=uses[0], capacity=capacity, use=1.0, refill=np.diff(uses, axis=0)
    )
