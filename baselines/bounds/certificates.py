"""One selection held against its theorem and against the optimum."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.functions import bisection_gap, checked_tolerance, run_wssa, within_reach
from baselines.algorithms.runs import Run, Selection, checked_number, is_feasible, limit_of
from baselines.bounds import evidence, theorems
from baselines.bounds.brackets import (
    TIME_LIMIT_S,
    bracket_on,
    checked_oracle,
    checked_run,
    examined,
)
from baselines.bounds.gaps import relative
from baselines.bounds.replay import Replay, replay
from satenv import Problem
from satenv.jit import F1
from satenv.tolerances import spendable

VERDICTS = ("holds", "violated", "unknown", "vacuous", "infeasible")
_ROUNDING = 1e-9  # relative; a verdict does not hang on less
_WEAKEST = 1e3  # a guarantee that leaves more than this factor to the optimum is vacuous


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
        return {k: v for k, v in fields.items() if v is not None and k != "eta"}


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
    run, delta = checked_run(problem), theorems.checked_delta(delta)
    oracle = checked_oracle(oracle)
    alpha = checked_number(alpha, "alpha")
    tolerance = None if tolerance is None else checked_tolerance(tolerance)
    constant, greedy = examined(run, problem, w_f)
    chosen = run.selection_of(
        selection.indices if isinstance(selection, Selection) else list(selection)
    )
    evidence.check_below_whole(run, chosen.indices)
    if not within_reach(run, problem):  # the least cost of no selections is infinite
        never = math.inf
        return Certificate("infeasible", never, never, 0.0, never, 1.0, *constant, None, None, [])
    low, high, _ = bracket_on(run, problem, greedy, constant, oracle, time_limit_s)
    feasible = is_feasible(problem, chosen.value, chosen.cost) and run.ground[chosen.indices].all()
    if feasible:
        evidence.check_within(problem, chosen, low if problem.budget is None else high, constant)

    several, ceiling = len(run.oracle.values) > 1, run.ceiling()
    gap, traced = bisection_gap(ceiling, tolerance), greedy
    if isinstance(selection, Selection) and selection.rounds and (selection.sampled or alpha != 1):
        traced = selection
    elif several and problem.budget is not None and gap != bisection_gap(ceiling, None):
        traced = run_wssa(run, problem.budget, tolerance)
    limit = math.inf if several else limit_of(problem)
    replays = (
        [replay(run, one, limit) for one in traced.rounds]
        if traced.sampled or limit == math.inf
        else []
    )
    etas = [one.eta for one in replays]
    mu = float(np.concatenate(etas).mean()) if traced.sampled and any(map(len, etas)) else 1.0
    inputs = {"w_f": constant.value, "delta": delta if traced.sampled else 1.0}

    needed = lowest_mse = None
    if problem.budget is None:
        if feasible:
            low, high = min(low, chosen.cost), min(high, chosen.cost)
        ratio = _quotient(chosen.cost, low)
        guarantee = _theorem_2(run, traced, replays, low, **inputs)
        promises = guarantee <= _WEAKEST
        met, missed = (
            _at_least(guarantee * low, chosen.cost),
            not _at_least(guarantee * high, chosen.cost),
        )
    else:
        if feasible:
            low, high = max(low, chosen.value), max(high, chosen.value)
        ratio, short = _quotient(chosen.value, high), 0.0
        if several:
            needed = _theorem_2(run, traced, replays, problem.budget, **inputs)
            guarantee, short = float(alpha >= needed and needed < math.inf), gap
            feasible = (
                chosen.cost <= spendable(alpha * problem.budget)
                and run.ground[chosen.indices].all()
            )
        else:
            guarantee = theorems.mrg_guarantee(
                run.costs[run.ground], problem.budget, mu=mu, **inputs
            )
        promises = guarantee >= 1 / _WEAKEST and not 0 < high <= short
        met = _at_least(chosen.value + short, guarantee * high)
        missed = not _at_least(chosen.value + short, guarantee * low)
        if hasattr(problem.objective, "prior_mse"):
            lowest_mse = max(problem.objective.prior_mse - high, 0.0)

    proven = constant.kind != "estimate"  # an estimate makes the guarantee too strong, if anything
    tests = {
        "infeasible": not feasible,
        "vacuous": not promises,
        "holds": met,
        "violated": missed and proven,
    }
    verdict = next((name for name, found in tests.items() if found), "unknown")
    return Certificate(
        verdict, low, high, ratio, guarantee, mu, *constant, lowest_mse, needed, etas
    )


def _theorem_2(
    run: Run,
    traced: Selection,
    replays: list[Replay],
    optimal_cost: float,
    w_f: float,
    delta: float,
) -> float:
    """The largest factor over the runs of DRG, which for Random-WSSA is Theorem 4's α."""
    factors = [1.0 if w_f < math.inf else math.inf]
    for (_, picks), (eta, largest, smallest) in zip(traced.rounds, replays, strict=True):
        mu = float(eta.mean()) if traced.sampled and picks else 1.0
        squares = float(np.square(run.costs[picks]).sum())
        factors.append(
            theorems.drg_guarantee(
                largest, smallest, len(picks), w_f, mu, delta, squares, optimal_cost
            )
        )
    return max(factors)


def _quotient(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else math.inf if top > 0 else 1.0


def _at_least(a: float, b: float) -> bool:
    return a >= b * (1 - _ROUNDING)
