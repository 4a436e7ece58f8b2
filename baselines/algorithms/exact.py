"""The optimum of a problem: by MILP where a linear model exists, else by enumeration."""

import time

import numpy as np

from baselines.algorithms.runs import Run, Selection, limit_of
from satenv import Problem
from satenv.objectives.oracle import CallableOracle
from satenv.tolerances import spendable, sufficient

MOST_ENUMERATED = 16
TIME_LIMIT_S = 10.0


def is_feasible(problem: Problem, value: float, cost: float) -> bool:
    if problem.budget is not None:
        return cost <= spendable(problem.budget)
    return value >= sufficient(problem.threshold or 0.0)


def better(problem: Problem, best: Selection, other: Selection) -> Selection:
    """`other` if it is feasible and beats `best`."""
    beats = other.cost < best.cost if problem.budget is None else other.value > best.value
    return other if beats and is_feasible(problem, other.value, other.cost) else best


def solve(
    run: Run, problem: Problem, best: Selection, time_limit_s: float, integral: bool = True
) -> tuple[Selection, list[float]]:
    """Improve on a feasible selection, and give proven bounds on the far side of the optimum.

    Without `integral`, only the LP relaxation is solved.
    """
    from baselines.algorithms import milp, relaxation  # scipy's solvers are a slow import

    tasks = None if isinstance(run.oracle, CallableOracle) else run.oracle.tasks
    ceiling = run.ceiling()
    if ceiling <= 0:
        return best, [0.0]
    if (
        integral
        and not (tasks and relaxation.is_exact(tasks))
        and run.ground.sum() <= MOST_ENUMERATED
    ):
        return _enumerate(run, problem, best, time.monotonic() + time_limit_s)
    if tasks is None:
        return best, []
    programme = milp.Programme(run, tasks, problem, ceiling)
    if not len(programme.satellites):
        return best, [0.0]
    bounds = [programme.relaxed_bound(time_limit_s)]
    if integral:
        indices, bound = programme.solve(
            best.cost if problem.budget is None else best.value, time_limit_s
        )
        bounds.append(bound)
        if indices is not None:
            best = better(problem, best, run.selection_of(indices))
    return best, [bound for bound in bounds if bound is not None]


def _enumerate(
    run: Run, problem: Problem, best: Selection, deadline: float
) -> tuple[Selection, list[float]]:
    """Try all subsets from the cheapest up, until they cost too much to matter."""
    ground = np.flatnonzero(run.ground)
    subsets = (np.arange(2 ** len(ground))[:, None] >> np.arange(len(ground))) & 1 == 1
    costs = subsets @ run.costs[ground]
    limit = limit_of(problem)
    for code in costs.argsort(kind="stable"):
        if costs[code] > limit or (problem.budget is None and costs[code] >= best.cost):
            break
        if time.monotonic() > deadline:
            return best, [float(costs[code])] if problem.budget is None else []
        best = better(problem, best, run.selection_of(ground[subsets[code]].tolist()))
    return best, [best.cost if problem.budget is None else best.value]
