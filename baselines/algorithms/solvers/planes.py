"""Bounds from planes that lie above a set function.

The best that a plane allows is a fractional knapsack, and bounds the optimum. So both methods here
give a true bound at every iterate, whether or not they have converged.
"""

import math
import time

import numpy as np

from baselines.algorithms.runs import Run, Selection, limit_of
from satenv import Problem
from satenv.jit import B1, F1
from satenv.tasks import Objective, as_mask
from satenv.tolerances import sufficient

_TANGENTS, _DUAL_STEPS = 200, 30  # the most iterations of each method
_FIRST_STEP, _SHRINKING = 0.3, 0.9  # the sizes of the subgradient steps
_CLOSE = 1e-4  # relative; a bound this near to what is attained is left as it is
_ROUNDING = 1e-9  # of the sums and the linear algebra, as a share of a plane's size


def convex_bound(
    run: Run, f: Objective, problem: Problem, start: Selection, deadline: float
) -> list[float]:
    """Frank and Wolfe's method on a concave extension of f. Empty if none is known."""
    costs, usable = run.costs, _usable(run, problem, start)
    shares, bounds = as_mask(start.indices, len(costs)).astype(float), []
    for iteration in range(_TANGENTS):
        if (tangents := f.tangents(shares)) is None:
            break
        served = tangents[0] + tangents[1] @ run.ground > 0
        values, slopes = tangents[0][served], tangents[1][served] * usable
        if not served.any():
            break
        heights = (values - slopes @ shares) + _ROUNDING * values
        planes = zip(heights, slopes, strict=True)
        bounds += [_best_under(problem, costs, *plane)[0] for plane in planes]
        bound = _tightest(problem, bounds)
        attained = start.cost if problem.budget is None else values.min()
        if abs(bound - attained) <= _CLOSE * attained or time.monotonic() > deadline:
            break
        spending = bound if problem.budget is None else limit_of(problem)
        aim = _knapsack(slopes[values.argmin()], costs, costs, spending)
        shares += (aim - shares) * 2 / (iteration + 8)
    return [_tightest(problem, bounds)] if bounds else []


def dual_bound(run: Run, problem: Problem, start: Selection) -> list[float]:
    """Subgradient steps on a Lagrangian dual of f. Empty if none is known."""
    f, usable = run.objective, _usable(run, problem, start)
    if f is None or (dual := f.dual(usable, as_mask(start.indices, len(usable)))) is None:
        return []
    attained, bounds = start.cost if problem.budget is None else start.value, []
    for step in range(_DUAL_STEPS):
        height, slopes = dual.plane()
        bound, shares = _best_under(problem, run.costs, height, slopes * usable)
        bounds.append(bound)
        if abs(bound - attained) <= _CLOSE * attained:
            break
        dual.move(shares, _FIRST_STEP * _SHRINKING**step)
    return [_tightest(problem, bounds)]


def _usable(run: Run, problem: Problem, start: Selection) -> B1:
    """The elements that an optimum could hold."""
    return run.ground & (run.costs <= (start.cost if problem.budget is None else limit_of(problem)))


def _tightest(problem: Problem, bounds: list[float]) -> float:
    return max(bounds) if problem.budget is None else min(bounds, default=math.inf)


def _best_under(problem: Problem, costs: F1, height: float, slopes: F1) -> tuple[float, F1]:
    """The most value or the least cost that a plane allows, and the shares that give it."""
    height, slopes = height + _ROUNDING * abs(height), slopes * (1 + _ROUNDING)
    if problem.budget is None:
        shares = _knapsack(slopes, costs, slopes, sufficient(problem.threshold or 0.0) - height)
        return float(shares @ costs), shares
    shares = _knapsack(slopes, costs, costs, limit_of(problem))
    return float(height + shares @ slopes), shares


def _knapsack(gains: F1, costs: F1, amounts: F1, total: float) -> F1:
    """Shares of the elements, taken by gain per cost until their `amounts` reach `total`."""
    useful = np.flatnonzero(gains > 0)
    order = useful[np.argsort(costs[useful] / gains[useful], kind="stable")]
    own, shares = amounts[order], np.zeros(len(gains))
    left = total - np.append(0.0, own[:-1].cumsum())[: len(own)]
    shares[order] = np.divide(left.clip(0, own), own, out=np.ones(len(own)), where=own > 0)
    return shares
