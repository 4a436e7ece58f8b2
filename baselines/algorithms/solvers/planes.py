"""Bounds from planes that lie above a set function.

The best that a plane allows is a fractional knapsack, and bounds the optimum. So a method that
searches among such planes gives a true bound at every iterate, whether or not it has converged.
"""

import math
from typing import NamedTuple

from baselines.algorithms.runs import Run, Selection, limit_of
from satenv import Problem
from satenv.jit import B1
from satenv.tolerances import sufficient

ROUNDING = 1e-9  # of the sums and the linear algebra; every plane is raised by this share


class Constraint(NamedTuple):
    """A problem's constraint, with what a known feasible selection tells about the optimum."""

    budget: float  # infinite under a threshold
    threshold: float  # infinite under a budget
    attained: float  # the known selection's value under a budget, or else its cost
    most_cost: float  # of an optimal selection
    usable: B1  # (N,) the elements that an optimal selection could hold


def constraint_of(run: Run, problem: Problem, known: Selection) -> Constraint:
    most_cost = limit_of(problem) if problem.threshold is None else known.cost
    return Constraint(
        budget=float(limit_of(problem)),
        threshold=math.inf if problem.threshold is None else float(sufficient(problem.threshold)),
        attained=float(known.value if problem.threshold is None else known.cost),
        most_cost=float(most_cost),
        usable=run.ground & (run.costs <= most_cost),
    )
