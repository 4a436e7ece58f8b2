"""A selection held against each theorem of Kaya et al. (2025).

The optimum is known only within a bracket. So a guarantee is met for certain if it is met against
the far end, and missed for certain if it is missed against the near end.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.algorithms.runs import Run
from baselines.bounds.replay import Replay
from baselines.bounds.submodularity import Constant
from baselines.bounds.theorems import drg_guarantee, mrg_guarantee, wssa_alpha

VERDICTS = ("holds", "violated", "unknown", "vacuous", "infeasible")
_ROUNDING = 1e-9  # relative; a verdict does not hang on less
_WEAKEST = 1e3  # a guarantee that leaves more than this factor to the optimum is vacuous


class Optimum(NamedTuple):
    """Proven bounds on the best value under a budget, or on the least cost under a threshold."""

    low: float
    high: float


class GreedyRun(NamedTuple):
    """What the theorems ask about the run that a selection is held to."""

    replays: list[Replay]  # of each round of the greedy loop
    is_sampled: bool
    delta: float  # the chance of failure, which is 1 where nothing is drawn
    w_f: float

    @property
    def mu(self) -> float:
        """The mean of η over all the rounds."""
        return self.mu_of(self.replays)

    def mu_of(self, replays: list[Replay]) -> float:
        if not self.is_sampled or not any(len(replay.eta) for replay in replays):
            return 1.0
        return float(np.concatenate([replay.eta for replay in replays]).mean())


class Finding(NamedTuple):
    """What one theorem says of a selection."""

    ratio: float  # certified, of the selection to the optimum
    guarantee: float  # the ratio that the theorem promises
    is_vacuous: bool
    is_met: bool  # for certain
    is_missed: bool  # for certain
    needed_alpha: float | None = None

    def verdict(self, is_feasible: bool, constant: Constant) -> str:
        if not is_feasible:
            return "infeasible"
        if self.is_vacuous:
            return "vacuous"
        if self.is_met:
            return "holds"
        if self.is_missed and constant.kind != "estimate":  # which may promise too much
            return "violated"
        return "unknown"


def by_theorem_1(
    run: Run, budget: float, value: float, optimum: Optimum, greedy: GreedyRun
) -> Finding:
    """MRG: f(S) is at least a share of f(S*)."""
    share = mrg_guarantee(run.costs[run.ground], budget, greedy.w_f, greedy.mu, greedy.delta)
    return Finding(
        ratio=_quotient(value, optimum.high),
        guarantee=share,
        is_vacuous=share < 1 / _WEAKEST,
        is_met=_at_least(value, share * optimum.high),
        is_missed=not _at_least(value, share * optimum.low),
    )


def by_theorem_2(cost: float, optimum: Optimum, greedy: GreedyRun) -> Finding:
    """DRG: c(S) is at most a multiple of c(S*)."""
    multiple = _least_factor(greedy)
    for replay in greedy.replays:
        of_round = drg_guarantee(
            largest_gain=replay.largest_gain,
            smallest_gain=replay.smallest_gain,
            iterations=len(replay.eta),
            w_f=greedy.w_f,
            mu=greedy.mu_of([replay]),
            delta=greedy.delta,
            squared_costs=replay.squared_costs,
            optimal_cost=optimum.low,
        )
        multiple = max(multiple, of_round)
    return Finding(
        ratio=_quotient(cost, optimum.low),
        guarantee=multiple,
        is_vacuous=multiple > _WEAKEST,
        is_met=_at_least(multiple * optimum.low, cost),
        is_missed=not _at_least(multiple * optimum.high, cost),
    )


def by_theorem_4(
    budget: float, alpha: float, tolerance: float, value: float, optimum: Optimum, greedy: GreedyRun
) -> Finding:
    """Random-WSSA: at a large enough α, the worst task is within `tolerance` of the optimum."""
    needed_alpha = _least_factor(greedy)
    for replay in greedy.replays:
        of_round = wssa_alpha(
            largest_gain=replay.largest_gain,
            smallest_gain=replay.smallest_gain,
            iterations=len(replay.eta),
            budget=budget,
            task_constants=[greedy.w_f],
            mu=greedy.mu_of([replay]),
            delta=greedy.delta,
            squared_costs=replay.squared_costs,
        )
        needed_alpha = max(needed_alpha, of_round)
    applies = alpha >= needed_alpha and needed_alpha < math.inf
    share = 1.0 if applies else 0.0
    return Finding(
        ratio=_quotient(value, optimum.high),
        guarantee=share,
        is_vacuous=not applies or 0 < optimum.high <= tolerance,
        is_met=_at_least(value + tolerance, share * optimum.high),
        is_missed=not _at_least(value + tolerance, share * optimum.low),
        needed_alpha=needed_alpha,
    )


def _least_factor(greedy: GreedyRun) -> float:
    """On the cost, where there was no round."""
    return 1.0 if greedy.w_f < math.inf else math.inf


def _quotient(top: float, bottom: float) -> float:
    """With 0 / 0 as 1, since a selection then equals its optimum."""
    if bottom > 0:
        return top / bottom
    return math.inf if top > 0 else 1.0


def _at_least(a: float, b: float) -> bool:
    return a >= b * (1 - _ROUNDING)
