"""A bound on the optimum from the tangent planes of a concave extension of f."""

import math
import time

from baselines.algorithms.runs import Run, Selection
from baselines.algorithms.solvers.knapsack import Knapsack, fill, new_knapsack
from baselines.algorithms.solvers.planes import ROUNDING, Constraint, constraint_of
from satenv import Problem
from satenv.jit import F1
from satenv.tasks import Objective, as_mask

_CONVERGED = 1e-4  # the relative distance between the bound and the iterate's value
_DELAY = 8  # in the step size 2 / (iteration + delay); it keeps the first steps near the start


def tangent_bound(
    run: Run,
    f: Objective,
    problem: Problem,
    known: Selection,
    iterations: int,
    deadline: float = math.inf,
) -> list[float]:
    """Frank and Wolfe's method, from a `known` feasible selection. Empty if f has no tangents.

    Each tangent lies above f, and so does a mean of several, which is often the tighter plane.
    """
    constraint = constraint_of(run, problem, known)
    tightest = max if problem.budget is None else min
    knapsack = new_knapsack(run.costs)
    shares = as_mask(known.indices, len(run.costs)).astype(float)
    bounds: list[float] = []
    for iteration in range(iterations):
        tangents = f.tangents(shares)
        if tangents is None:
            break
        values, gradients = tangents
        served = values + gradients @ run.ground > 0
        if not served.any():
            break
        values = values[served]
        slopes = gradients[served] * constraint.usable
        heights = values * (1 + ROUNDING) - slopes @ shares
        size = 2 / (iteration + _DELAY)

        for height, task_slopes in zip(heights, slopes, strict=True):
            bounds.append(_best_under(knapsack, constraint, height, task_slopes))
        worst = values.argmin()
        if iteration == 0:
            mean_height = heights[worst]
            mean_slopes = slopes[worst]
        else:
            mean_height = (1 - size) * mean_height + size * heights[worst]
            mean_slopes = (1 - size) * mean_slopes + size * slopes[worst]
            bounds.append(_best_under(knapsack, constraint, mean_height, mean_slopes))
        bound = tightest(bounds)
        bounds = [bound]
        attained = known.cost if problem.budget is None else values[worst]
        if abs(bound - attained) <= _CONVERGED * attained or time.monotonic() > deadline:
            break

        spending = bound if problem.budget is None else constraint.budget
        fill(knapsack, slopes[worst], spending, math.inf)
        shares += size * (knapsack.shares - shares)
    return bounds


def _best_under(knapsack: Knapsack, constraint: Constraint, height: float, slopes: F1) -> float:
    """The most value, or the least cost, that a plane allows."""
    height += ROUNDING * abs(height)
    wanted_gain = constraint.threshold - height
    gain, cost = fill(knapsack, slopes * (1 + ROUNDING), constraint.budget, wanted_gain)
    return float(height + gain if constraint.threshold == math.inf else cost)
