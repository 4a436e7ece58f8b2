"""A search that starts from the LP's solution, which sees the whole problem at once."""

import numpy as np

from baselines.algorithms import local_search
from baselines.algorithms.exact import TIME_LIMIT_S, better, is_feasible
from baselines.algorithms.polishing import polished
from baselines.algorithms.runs import Run, Selection, limit_of
from satenv import Problem

_CUTS = (0.99, 0.7, 0.5, 0.3)  # each start keeps the elements whose share is above one of these


def rounded(run: Run, problem: Problem, best: Selection) -> Selection:
    """Round the LP's solution in a few ways and polish each. Never worse than a feasible `best`."""
    from baselines.algorithms import milp  # scipy is a slow import

    f, most = run.objective, best.cost if problem.budget is None else run.ceiling()
    if f is None or not f.linear_model or most <= 0:
        return best
    programme = milp.Programme(run, f, problem, most)
    if programme.relaxed_bound(TIME_LIMIT_S) is None:
        return best
    ranks = np.argsort(-programme.shares, kind="stable")
    order, shares = programme.satellites[ranks], programme.shares[ranks]
    fitting = run.costs[order].cumsum() <= limit_of(problem)
    for count in sorted({int((fitting & (shares > cut)).sum()) for cut in _CUTS}):
        local_search.completion(run, problem, order[:count])
        start = run.selection_of(run.selection().indices)
        if is_feasible(problem, start.value, start.cost):
            best = better(problem, best, polished(run, problem, start))
    return best
