"""One selection held against its theorem and against the optimum."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from baselines.algorithms.functions import bisection_gap, checked_tolerance, run_wssa, within_reach
from baselines.algorithms.runs import Run, Selection, checked_number, is_feasible, limit_of
from baselines.bounds import evidence
from baselines.bounds.brackets import (
    TIME_LIMIT_S,
    bracket_on,
    checked_oracle,
    checked_run,
    examined,
)
from baselines.bounds.gaps import relative
from baselines.bounds.replay import replay
from baselines.bounds.submodularity import Constant
from baselines.bounds.theorems import checked_delta
from baselines.bounds.verdicts import GreedyRun, Optimum, by_theorem_1, by_theorem_2, by_theorem_4
from satenv import Problem
from satenv.jit import F1
from satenv.tolerances import spendable


class Certificate(NamedTuple):
    """How far a selection can be from the optimum, and whether its theorem's guarantee held.

    It is a named tuple of the attributes below. Its property `gap` is the figure to read first.

    Attributes:
        verdict: "holds", "violated", "unknown", "vacuous" or "infeasible".
        optimum_low: A proven lower bound on the optimum.
        optimum_high: A proven upper bound on it.
        ratio: The selection's value over `optimum_high`, or under a threshold its cost over
            `optimum_low`.
        guarantee: The ratio that the theorem promises. For the worst of several tasks under a
            budget, it is 1 if the budget was relaxed by at least `alpha`, and otherwise 0.
        mu: μ, the mean of `eta`.
        w_f: The weak-submodularity constant that was used.
        w_f_kind: "exact", "upper bound", "declared" or "estimate".
        lowest_mse: For the MSE under a budget, an error that no selection gets below. Even poor
            selections have a `ratio` near 1 there, so look at `gap`.
        alpha: For the worst of several tasks under a budget, the factor on the budget that Theorem
            4 needs.
        eta: For each run of the greedy loop, each pick's gain per cost over the best among the
            elements that still fitted.
    """

    verdict: str
    optimum_low: float
    optimum_high: float
    ratio: float
    guarantee: float
    mu: float
    w_f: float
    w_f_kind: str
    lowest_mse: float | None
    alpha: float | None
    eta: list[F1]

    @property
    def gap(self) -> float:
        """The most by which the selection can fall short of the optimum, in what is rewarded.

        For an error under a budget it is MSE / `lowest_mse` − 1, under a threshold
        cost / `optimum_low` − 1, and otherwise 1 − value / `optimum_high`. It is negative only for
        a selection that breaks its problem's constraint.

        Example:
            >>> import baselines, satenv
            >>> problem = satenv.Problem(len, costs=[1] * 4, available=[True] * 4, budget=4)
            >>> round(baselines.bounds.certify(problem, [0, 1, 2]).gap, 3)
            0.25
        """
        if self.lowest_mse is not None:
            value = self.ratio * self.optimum_high if self.optimum_high > 0 else 0.0
            return relative(self.optimum_high - value, self.lowest_mse)
        # Only under a threshold is the guarantee a multiple of the optimum, and not a share.
        under_threshold = self.alpha is None and self.guarantee >= 1
        return self.ratio - 1 if under_threshold else 1 - self.ratio

    def as_info(self) -> dict[str, Any]:
        fields = {"gap": self.gap} | self._asdict()
        del fields["eta"]
        return {name: value for name, value in fields.items() if value is not None}


def certify(
    problem: Problem,
    selection: Selection | Iterable[int],
    delta: float = 0.05,
    oracle: str = "fast",
    *,
    alpha: float = 1.0,
    tolerance: float | None = None,
    w_f: float | None = None,
    time_limit_s: float = TIME_LIMIT_S,
) -> Certificate:
    """Check one selection against the optimum, and against its theorem.

    A sampled run is held to its theorem at `delta`, with μ measured. Anything else is held to the
    guarantee of the full greedy.

    Args:
        problem: A `satenv.Problem`.
        selection: What `mrg`, `drg` or `random_wssa` returned, or any list of indices.
        delta: The chance of failure that the theorem is allowed.
        oracle: How the optimum is bounded: "fast" by Lagrangian steps and marginal gains, "lp" by
            the LP relaxation as well, or "exact" by a MILP or by enumeration.
        alpha: The `alpha` that `random_wssa` was given.
        tolerance: The `tolerance` that it was given. Without one, the worst task is forgiven a
            thousandth of its value on all elements.
        w_f: The weak-submodularity constant of your own function, if you know it. Without it, the
            constant is enumerated on up to 12 elements, and past that only estimated.
        time_limit_s: The solver's limit for one problem. If it runs out, the bounds are looser but
            still true.

    Returns:
        A `Certificate`, with the `gap`, the `verdict`, the certified `ratio` and the theorem's
        `guarantee`.

    Example:
        >>> import baselines, satenv
        >>> areas = [{1, 2, 3}, {3, 4}, {4, 5, 6}, {1}]
        >>> def covered(indices):
        ...     return len(set().union(*(areas[j] for j in indices)))
        >>> problem = satenv.Problem(covered, costs=[1] * 4, available=[True] * 4, budget=2)
        >>> certificate = baselines.bounds.certify(problem, [0, 1], oracle="exact")
        >>> certificate.verdict, round(certificate.ratio, 2), round(certificate.guarantee, 2)
        ('holds', 0.67, 0.32)
    """
    run = checked_run(problem)
    delta = checked_delta(delta)
    oracle = checked_oracle(oracle)
    alpha = checked_number(alpha, "alpha")
    if tolerance is not None:
        tolerance = checked_tolerance(tolerance)
    constant, full_greedy = examined(run, problem, w_f)
    indices = selection.indices if isinstance(selection, Selection) else list(selection)
    chosen = run.selection_of(indices)
    evidence.check_below_whole(run, chosen.indices)
    if not within_reach(run, problem):
        return _out_of_reach(constant)

    low, high, _ = bracket_on(run, problem, full_greedy, constant, oracle, time_limit_s)
    optimum = Optimum(low, high)
    is_available = bool(run.ground[chosen.indices].all())
    feasible = is_available and is_feasible(problem, chosen.value, chosen.cost)
    if feasible:
        optimum = _narrowed(optimum, problem, chosen, constant)

    ceiling = run.ceiling()
    if isinstance(selection, Selection) and _has_its_own_theorem(selection, alpha):
        traced = selection
    else:
        traced = _with_tolerance(full_greedy, run, problem, ceiling, tolerance)
    greedy = _replayed(traced, run, problem, delta, constant)

    if problem.budget is None:
        finding = by_theorem_2(chosen.cost, optimum, greedy)
    elif run.tasks == 1:
        finding = by_theorem_1(run, problem.budget, chosen.value, optimum, greedy)
    else:
        gap = bisection_gap(ceiling, tolerance)
        finding = by_theorem_4(problem.budget, alpha, gap, chosen.value, optimum, greedy)
        feasible = is_available and chosen.cost <= spendable(alpha * problem.budget)

    return Certificate(
        verdict=finding.verdict(feasible, constant),
        optimum_low=optimum.low,
        optimum_high=optimum.high,
        ratio=finding.ratio,
        guarantee=finding.guarantee,
        mu=greedy.mu,
        w_f=constant.value,
        w_f_kind=constant.kind,
        lowest_mse=_lowest_mse(problem, optimum),
        alpha=finding.needed_alpha,
        eta=[one_round.eta for one_round in greedy.replays],
    )


def _out_of_reach(constant: Constant) -> Certificate:
    """For a threshold that no selection meets, whose least cost is infinite."""
    return Certificate(
        verdict="infeasible",
        optimum_low=math.inf,
        optimum_high=math.inf,
        ratio=0.0,
        guarantee=math.inf,
        mu=1.0,
        w_f=constant.value,
        w_f_kind=constant.kind,
        lowest_mse=None,
        alpha=None,
        eta=[],
    )


def _narrowed(
    optimum: Optimum, problem: Problem, feasible: Selection, constant: Constant
) -> Optimum:
    """The optimum is no worse than any feasible selection."""
    if problem.budget is None:
        evidence.check_within(problem, feasible, optimum.low, constant)
        return Optimum(min(optimum.low, feasible.cost), min(optimum.high, feasible.cost))
    evidence.check_within(problem, feasible, optimum.high, constant)
    return Optimum(max(optimum.low, feasible.value), max(optimum.high, feasible.value))


def _has_its_own_theorem(selection: Selection, alpha: float) -> bool:
    """Whether it records a run that is promised something other than the full greedy is."""
    return bool(selection.rounds) and (selection.sampled or alpha != 1)


def _with_tolerance(
    full_greedy: Selection, run: Run, problem: Problem, ceiling: float, tolerance: float | None
) -> Selection:
    """The full greedy, run again if it is a bisection that would stop elsewhere."""
    if problem.budget is None or run.tasks == 1:
        return full_greedy
    if bisection_gap(ceiling, tolerance) == bisection_gap(ceiling, None):
        return full_greedy
    return run_wssa(run, problem.budget, tolerance)


def _replayed(
    traced: Selection, run: Run, problem: Problem, delta: float, constant: Constant
) -> GreedyRun:
    """Theorem 1 needs no replay of a full greedy, since its η is 1."""
    limit = limit_of(problem) if run.tasks == 1 else math.inf
    replays = []
    if traced.sampled or limit == math.inf:
        replays = [replay(run, one_round, limit) for one_round in traced.rounds]
    return GreedyRun(
        replays=replays,
        is_sampled=traced.sampled,
        delta=delta if traced.sampled else 1.0,
        w_f=constant.value,
    )


def _lowest_mse(problem: Problem, optimum: Optimum) -> float | None:
    """Where f is the fall of an error from its prior."""
    if problem.budget is None or not hasattr(problem.objective, "prior_mse"):
        return None
    return float(max(problem.objective.prior_mse - optimum.high, 0.0))
