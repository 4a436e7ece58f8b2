"""`paced` for any set function: the selection that would earn most if every step repeated it.

Nothing is known of the later steps' functions, so they are taken to be like this one. A selection
that takes twice the even pace can then be made in half of the steps, and counts for half its value.
With diminishing returns, the best selection keeps to the pace. Where a small one is worth little,
as when it leaves one of several tasks unserved, the best is larger and the supply ends early.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from baselines.algorithms.functions import run_greedy
from baselines.algorithms.runs import Run, Selection, limit_of, run_sharing_arrays
from satenv import Problem
from satenv.engine import Outlook
from satenv.jit import B1, F1
from satenv.tolerances import sufficient

# Each cap is at least this share of what the last selection took. It sets the search's resolution.
_CAP_RATIO = 0.8

# The worst of several tasks needs a ready satellite over each. A fleet that is nearly drained
# seldom has them, so some of the uses that are saved are never made, and saving counts for less.
_SEVERAL_TASKS_EXPONENT = 0.8

# Only the satellites that pass over a region can spend their uses on it. Their share of the fleet
# lies between the share that sees it now (an exponent of 1) and the whole fleet (0).
_REGION_EXPONENT = 0.75


class Pace(NamedTuple):
    """What each remaining step can have. Infinity stands for no limit.

    Attributes:
        cost: Its part of the total budget.
        uses: Its part of the fleet's uses.
        use_weights: (N,) how many uses one use of each satellite counts as.
    """

    cost: float
    uses: float
    use_weights: F1

    def share_of_steps(self, selection: Selection, uses_exponent: float = 1.0) -> float:
        """The share of the remaining steps in which a selection of this size could be made."""
        uses = max(len(selection.indices), self.use_weights[selection.indices].sum())
        by_uses = _share_covered(self.uses, uses) ** uses_exponent
        return min(_share_covered(self.cost, selection.cost), by_uses)


def _share_covered(supply: float, demand: float) -> float:
    return supply / demand if demand > supply else 1.0


def even_pace(outlook: Outlook, available: B1) -> Pace:
    """What is left, with the refills to come, divided among the remaining steps.

    A satellite with half the mean uses left counts double, so that the fleet drains evenly.
    """
    steps = len(outlook.working)
    uses = outlook.working.sum(axis=0)
    for supply in outlook.supplies:
        total = supply.level + supply.slack + supply.refill[:-1].sum(axis=0)
        uses = np.minimum(uses, total // supply.use)
    mean_uses = uses[available].mean() if available.any() else 1.0
    return Pace(
        cost=math.inf if outlook.total_budget is None else outlook.total_budget / steps,
        uses=float(uses.sum()) / steps if outlook.supplies else math.inf,
        use_weights=mean_uses / np.maximum(uses, 1),
    )


def over_region(pace: Pace, available: B1, gains: F1) -> Pace:
    """The pace of the satellites that will pass over a region, from the observation's `gain`.

    Their uses count alike, since what a satellite has left when its pass ends may never be needed.
    """
    has_gain = gains.reshape(-1, len(available)).max(axis=0)[available] > 0
    if not has_gain.any():
        return pace
    uses = pace.uses * float(has_gain.mean()) ** _REGION_EXPONENT
    return pace._replace(uses=uses, use_weights=np.ones(len(available)))


def best_repeatable(run: Run, problem: Problem, pace: Pace) -> Selection:
    """Of greedy's selections under falling caps, the one of most value × share of the steps.

    Greedy ranks by gain per cost. If its selection takes too many uses, it also ranks by gain per
    use, since a use drains a cheap satellite as much as a dear one.
    """
    candidates = list(_under_falling_caps(run, problem, pace))
    evaluations = candidates[-1].evaluations  # a run's count includes its earlier selections
    smallest = candidates[-1]
    if smallest.cost > 0 and pace.cost - smallest.cost < problem.costs.max():
        pace = pace._replace(cost=smallest.cost)  # a remainder is carried over, so it is no loss

    pace_of_uses = pace._replace(cost=math.inf)
    if pace_of_uses.share_of_steps(candidates[0]) < sufficient(1.0):
        weight = float(pace.use_weights[candidates[0].indices].sum())
        in_uses = replace(problem, costs=pace.use_weights, budget=weight)
        by_use = list(_under_falling_caps(run_sharing_arrays(in_uses), in_uses, pace_of_uses))
        evaluations += by_use[-1].evaluations
        for selection in by_use:
            cost = float(problem.costs[selection.indices].sum())
            if cost <= limit_of(problem):
                candidates.append(replace(selection, cost=cost))

    exponent = _SEVERAL_TASKS_EXPONENT if run.tasks > 1 else 1.0
    best = max(candidates, key=lambda chosen: chosen.value * pace.share_of_steps(chosen, exponent))
    return Selection(best.indices, best.value, best.cost, evaluations)


def _under_falling_caps(run: Run, problem: Problem, pace: Pace) -> Iterator[Selection]:
    """Greedy under the budget, and then under lower caps until a selection keeps to the pace."""
    while True:
        selection = run_greedy(run, problem)
        yield selection
        share = pace.share_of_steps(selection)
        if share >= sufficient(1.0) or selection.cost == 0:
            return
        problem = replace(problem, budget=selection.cost * max(share, _CAP_RATIO))
