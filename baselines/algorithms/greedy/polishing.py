"""Local search as a public function."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from baselines.algorithms.greedy import local_search
from baselines.algorithms.runs import Run, Selection, better, is_feasible, run_from_problem
from satenv import InputError, Problem
from satenv.tasks import as_mask, worst


def polish(problem: Problem, selection: Selection | Iterable[int]) -> Selection:
    """Improve a feasible selection by swapping one or two elements at a time.

    Under a threshold, it first drops the elements that are not needed.

    Args:
        problem: The `satenv.Problem` to solve.
        selection: A feasible `Selection`, or its indices.

    Returns:
        A `Selection` that is no worse.

    Example:
        >>> import baselines, satenv
        >>> areas = [{1, 2, 3}, {3, 4}, {4, 5, 6}, {1}]
        >>> def covered(indices):
        ...     return len(set().union(*(areas[j] for j in indices)))
        >>> problem = satenv.Problem(covered, costs=[1] * 4, available=[True] * 4, budget=2)
        >>> baselines.polish(problem, [1, 3]).value
        6.0
    """
    run = run_from_problem(problem)
    run.ceiling(counted=False)
    indices = selection.indices if isinstance(selection, Selection) else list(selection)
    start = run.selection_of(np.asarray(indices).tolist())
    if not is_feasible(problem, start.value, start.cost) or not run.ground[start.indices].all():
        raise InputError(
            f"The selection has the value {start.value:.10g} at a cost of {start.cost:.10g}, and "
            "breaks the problem's constraint or has an unavailable element. Give a feasible one."
        )
    return polished(run, problem, start)


def polished(run: Run, problem: Problem, start: Selection) -> Selection:
    start = _without_redundant(run, problem, start)
    swapped = better(problem, start, local_search.polish(run, problem, start))
    return _without_redundant(run, problem, swapped)


def _without_redundant(run: Run, problem: Problem, selection: Selection) -> Selection:
    """Under a threshold, leave out each element that it can be met without, the dearest first."""
    if problem.budget is not None:
        return selection
    kept = as_mask(selection.indices, len(run.costs))
    for j in sorted(selection.indices, key=lambda j: -run.costs[j]):
        kept[j] = False
        value = worst(run.assess(kept), run.oracle.totals)
        if not is_feasible(problem, value, cost=0.0):
            kept[j] = True
    return run.selection_of([j for j in selection.indices if kept[j]])
