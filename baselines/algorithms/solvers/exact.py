"""The optimum of a problem: by MILP where a linear model exists, else by enumeration."""

import time
from typing import TYPE_CHECKING

import numpy as np

from baselines.algorithms.greedy.polishing import polished
from baselines.algorithms.runs import Run, Selection, better, is_feasible, limit_of
from baselines.algorithms.solvers.frank_wolfe import tangent_bound
from baselines.algorithms.solvers.rounding import rounded_from
from satenv import Problem
from satenv.tasks import Objective, as_mask

if TYPE_CHECKING:
    from baselines.algorithms.solvers.milp import Programme

MOST_ENUMERATED = 16
TIME_LIMIT_S = 10.0
_TANGENTS = 200  # the most iterations of Frank and Wolfe's method
_CLOSED = 5e-7  # the relative width of a bracket that counts as the optimum
_TOO_COARSE = 50  # a programme is built again if its unit is this many times the optimum
_WORTH_CAPPING = 1.02  # the same, for the LP of several tasks


def solve(
    run: Run, problem: Problem, best: Selection, time_limit_s: float, integral: bool = True
) -> tuple[Selection, list[float]]:
    """Improve on a feasible selection, and give proven bounds on the far side of the optimum.

    Without `integral`, only the LP relaxation is solved.
    """
    f = run.objective
    ceiling = run.ceiling()
    most = best.cost if problem.budget is None else ceiling
    if most <= 0:
        return best, [0.0]
    enumerable = integral and run.ground.sum() <= MOST_ENUMERATED
    bounds: list[float] = []
    if integral and problem.budget is None:  # `most` stays, so that the LP is that of `rounded`
        best = polished(run, problem, best)
    deadline = time.monotonic() + time_limit_s
    if f is not None and f.linear_model and (f.linear_model == "exact" or not enumerable):
        best, bounds = _by_programmes(run, f, problem, best, most, deadline, integral)
    if f is not None and f.linear_model != "exact" and not enumerable:
        bounds += tangent_bound(run, f, problem, best, _TANGENTS, deadline)
    if enumerable and not _is_closed(problem, best, bounds):
        best, more = _enumerate(run, problem, best, deadline)
        bounds += more
    return best, bounds


def rounded(run: Run, problem: Problem, best: Selection) -> Selection:
    """Solve the LP, round it and polish. Never worse than a feasible `best`."""
    from baselines.algorithms.solvers import milp  # scipy is a slow import

    f, most = run.objective, best.cost if problem.budget is None else run.ceiling()
    if f is None or not f.linear_model or most <= 0:
        return best
    programme = milp.Programme(run, f, problem, most)
    if programme.relaxed_bound(TIME_LIMIT_S) is None:
        return best
    return rounded_from(run, problem, programme, best)


def _merit(problem: Problem, selection: Selection) -> float:
    return selection.cost if problem.budget is None else selection.value


def _is_closed(problem: Problem, best: Selection, bounds: list[float]) -> bool:
    merit = _merit(problem, best)
    return any(abs(bound - merit) <= _CLOSED * merit for bound in bounds)


def _left_s(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0.0)


def _by_programmes(
    run: Run,
    f: Objective,
    problem: Problem,
    best: Selection,
    most: float,
    deadline: float,
    integral: bool,
) -> tuple[Selection, list[float]]:
    """Solve in units of `most`, and again in finer ones while the optimum is far below them.

    A programme caps each gain at its unit. For the worst of several tasks that tightens the LP, so
    there it is posed again for as long as its bound falls.
    """
    from baselines.algorithms.solvers import milp  # scipy is a slow import

    bounds: list[float] = []
    exact = f.linear_model == "exact"
    capping = not integral and problem.budget is not None and len(f.totals) > 1
    while True:
        programme = milp.Programme(run, f, problem, most)
        if problem.budget is not None and most < programme.least_value / 2:
            return best, [0.0]
        relaxed = programme.relaxed_bound(_left_s(deadline))
        bounds += [] if relaxed is None else [relaxed]
        if integral and relaxed is not None:
            left_s = _left_s(deadline)  # the clock stops, since the first rounding may compile
            best = rounded_from(run, problem, programme, best)
            deadline = time.monotonic() + left_s
        if integral and _left_s(deadline):
            best, more = _branch(run, programme, problem, best, deadline, exact)
            bounds += more
        finer = best.cost if problem.budget is None else min([most, *bounds])
        still_open = integral and exact and not _is_closed(problem, best, bounds)
        coarse = _WORTH_CAPPING if capping else 2 if still_open else _TOO_COARSE
        if finer <= 0 or finer * coarse > most or not _left_s(deadline):
            if capping and relaxed is not None:
                bounds += programme.bound_by_count(_left_s(deadline))
            return best, bounds
        most = finer


def _branch(
    run: Run,
    programme: "Programme",
    problem: Problem,
    best: Selection,
    deadline: float,
    exact: bool,
) -> tuple[Selection, list[float]]:
    """Branch and bound, cutting off each solution that only the solver's tolerances let through."""
    bounds: list[float] = []
    while True:
        indices, bound = programme.solve(_merit(problem, best), _left_s(deadline))
        if indices is None:
            return best, bounds
        found = run.selection_of(indices)
        best, bounds = better(problem, best, found), bounds + ([] if bound is None else [bound])
        if is_feasible(problem, found.value, found.cost) or not exact or not _left_s(deadline):
            return best, bounds
        _cut_off(run, programme, problem, indices)


def _cut_off(run: Run, programme: "Programme", problem: Problem, indices: list[int]) -> None:
    """Rule out an infeasible selection, and with it as many others as one constraint can."""
    chosen = as_mask(indices, len(run.costs))
    for j in programme.satellites[run.costs[programme.satellites].argsort(kind="stable")]:
        trial = chosen.copy()
        trial[j] = problem.budget is None
        if trial[j] != chosen[j]:
            other = run.selection_of(np.flatnonzero(trial).tolist())
            chosen = chosen if is_feasible(problem, other.value, other.cost) else trial
    if problem.budget is None:
        programme.require_one_of(~chosen)
    else:
        programme.forbid_all_of(chosen)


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
