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
_TOO_COARSE_WHILE_OPEN = 2  # the same, while an exact model has left a gap
_WORTH_CAPPING = 1.02  # the same, for the LP of several tasks


def solve(
    run: Run, problem: Problem, best: Selection, time_limit_s: float, integral: bool = True
) -> tuple[Selection, list[float]]:
    """Improve on a feasible selection, and give proven bounds on the far side of the optimum.

    Without `integral`, only the LP relaxation is solved.
    """
    f = run.objective
    ceiling = run.ceiling()
    unit = best.cost if problem.budget is None else ceiling  # an upper bound on the optimum
    if unit <= 0:
        return best, [0.0]
    enumerable = integral and run.ground.sum() <= MOST_ENUMERATED
    bounds: list[float] = []
    if integral and problem.budget is None:  # `unit` stays, so that the LP is that of `rounded`
        best = polished(run, problem, best)
    deadline = time.monotonic() + time_limit_s
    if f is not None and f.linear_model == "exact":
        best, bounds = _by_programmes(run, f, problem, best, unit, deadline, integral)
    elif f is not None and not enumerable:
        if f.linear_model:
            best, bounds = _by_programmes(run, f, problem, best, unit, deadline, integral)
        bounds += tangent_bound(run, f, problem, best, _TANGENTS, deadline)
    if enumerable and not _is_closed(problem, best, bounds):
        best, enumerated_bounds = _enumerate(run, problem, best, deadline)
        bounds += enumerated_bounds
    return best, bounds


def rounded(run: Run, problem: Problem, best: Selection) -> Selection:
    """Solve the LP, round it and polish. Never worse than a feasible `best`."""
    from baselines.algorithms.solvers import milp  # scipy is a slow import

    f = run.objective
    unit = best.cost if problem.budget is None else run.ceiling()
    if f is None or not f.linear_model or unit <= 0:
        return best
    programme = milp.Programme(run, f, problem, unit)
    if programme.relaxed_bound(TIME_LIMIT_S) is None:
        return best
    return rounded_from(run, problem, programme, best)


def _objective_value(problem: Problem, selection: Selection) -> float:
    return selection.cost if problem.budget is None else selection.value


def _is_closed(problem: Problem, best: Selection, bounds: list[float]) -> bool:
    attained = _objective_value(problem, best)
    return any(abs(bound - attained) <= _CLOSED * attained for bound in bounds)


def _seconds_left(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0.0)


def _by_programmes(
    run: Run,
    f: Objective,
    problem: Problem,
    best: Selection,
    unit: float,
    deadline: float,
    integral: bool,
) -> tuple[Selection, list[float]]:
    """Solve in multiples of `unit`, and again in finer ones while the optimum is far below it.

    A programme caps each gain at its unit. For the worst of several tasks that tightens the LP, so
    there it is posed again for as long as its bound falls.
    """
    from baselines.algorithms.solvers import milp  # scipy is a slow import

    bounds: list[float] = []
    is_exact = f.linear_model == "exact"
    gains_by_capping = not integral and problem.budget is not None and len(f.totals) > 1
    while True:
        programme = milp.Programme(run, f, problem, unit)
        if problem.budget is not None and unit < programme.least_value / 2:
            return best, [0.0]
        relaxed = programme.relaxed_bound(_seconds_left(deadline))
        if relaxed is not None:
            bounds.append(relaxed)
        if integral and relaxed is not None:
            left_s = _seconds_left(deadline)  # the clock stops, as the first rounding may compile
            best = rounded_from(run, problem, programme, best)
            deadline = time.monotonic() + left_s
        if integral and _seconds_left(deadline) > 0:
            best, integral_bounds = _branch(run, programme, problem, best, deadline, is_exact)
            bounds += integral_bounds

        finer_unit = best.cost if problem.budget is None else min([unit, *bounds])
        if gains_by_capping:
            least_refinement = _WORTH_CAPPING
        elif integral and is_exact and not _is_closed(problem, best, bounds):
            least_refinement = _TOO_COARSE_WHILE_OPEN
        else:
            least_refinement = _TOO_COARSE
        is_worth_refining = finer_unit > 0 and finer_unit * least_refinement <= unit
        if not is_worth_refining or _seconds_left(deadline) == 0:
            if gains_by_capping and relaxed is not None:
                bounds += programme.bound_by_count(_seconds_left(deadline))
            return best, bounds
        unit = finer_unit


def _branch(
    run: Run,
    programme: "Programme",
    problem: Problem,
    best: Selection,
    deadline: float,
    is_exact: bool,
) -> tuple[Selection, list[float]]:
    """Branch and bound, cutting off each solution that only the solver's tolerances let through."""
    bounds: list[float] = []
    while True:
        indices, bound = programme.solve(_objective_value(problem, best), _seconds_left(deadline))
        if indices is None:
            return best, bounds
        solution = run.selection_of(indices)
        best = better(problem, best, solution)
        if bound is not None:
            bounds.append(bound)
        if is_feasible(problem, solution.value, solution.cost):
            return best, bounds
        if not is_exact or _seconds_left(deadline) == 0:
            return best, bounds
        _cut_off(run, programme, problem, indices)


def _cut_off(run: Run, programme: "Programme", problem: Problem, indices: list[int]) -> None:
    """Rule out an infeasible selection, and with it as many others as one constraint can.

    Under a threshold it is grown, and under a budget shrunk, for as long as it stays infeasible.
    """
    infeasible = as_mask(indices, len(run.costs))
    is_growing = problem.budget is None
    cheapest_first = programme.satellites[run.costs[programme.satellites].argsort(kind="stable")]
    for j in cheapest_first:
        if infeasible[j] == is_growing:
            continue
        changed = infeasible.copy()
        changed[j] = is_growing
        trial = run.selection_of(np.flatnonzero(changed).tolist())
        if not is_feasible(problem, trial.value, trial.cost):
            infeasible = changed
    if is_growing:
        programme.require_one_of(~infeasible)
    else:
        programme.forbid_all_of(infeasible)


def _enumerate(
    run: Run, problem: Problem, best: Selection, deadline: float
) -> tuple[Selection, list[float]]:
    """Try all subsets from the cheapest up, until they cost too much to matter."""
    ground = np.flatnonzero(run.ground)
    codes = np.arange(2 ** len(ground))  # whose bits are the elements of a subset
    subsets = ((codes[:, None] >> np.arange(len(ground))) & 1) == 1
    costs = subsets @ run.costs[ground]
    limit = limit_of(problem)
    for code in costs.argsort(kind="stable"):
        if costs[code] > limit or (problem.budget is None and costs[code] >= best.cost):
            break
        if time.monotonic() > deadline:  # no cheaper subset meets a threshold
            bounds = [float(costs[code])] if problem.budget is None else []
            return best, bounds
        best = better(problem, best, run.selection_of(ground[subsets[code]].tolist()))
    return best, [_objective_value(problem, best)]
