"""A search that starts from the LP's solution, which sees the whole problem at once."""

from typing import TYPE_CHECKING

import numpy as np

from baselines.algorithms.greedy import local_search
from baselines.algorithms.greedy.polishing import polished
from baselines.algorithms.runs import Run, Selection, better, is_feasible, limit_of
from satenv import Problem

if TYPE_CHECKING:
    from baselines.algorithms.solvers.milp import Programme

_CUTS = (0.99, 0.7, 0.5, 0.3)  # each start keeps the elements whose share is above one of these


def rounded_from(run: Run, problem: Problem, programme: "Programme", best: Selection) -> Selection:
    """Round a solved LP in a few ways and polish each. Never worse than a feasible `best`."""
    ranks = np.argsort(-programme.shares, kind="stable")
    order = programme.satellites[ranks]
    shares = programme.shares[ranks]
    fitting = run.costs[order].cumsum() <= limit_of(problem)
    for count in sorted({int((fitting & (shares > cut)).sum()) for cut in _CUTS}):
        local_search.completion(run, problem, order[:count])
        start = run.selection_of(run.selection().indices)
        if is_feasible(problem, start.value, start.cost):
            best = better(problem, best, polished(run, problem, start))
    return best
