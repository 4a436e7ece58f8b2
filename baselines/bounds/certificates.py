"""One selection held against its theorem and against the optimum."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.functions import bisection_gap, checked_tolerance, run_wssa, within_reach
from baselines.algorithms.runs import Run, Selection, is_feasible, limit_of
from baselines.bounds import evidence, theorems
from baselines.bounds.brackets import (
    TIME_LIMIT_S,
    bracket_on,
    checked_oracle,
    checked_run,
    examined,
)
from baselines.bounds.replay import Replay, replay
from satenv import Problem
from satenv.jit import F1
from satenv.tolerances import spendable

VERDICTS = ("holds", "violated", "unknown", "vacuous", "infeasible")
_ROUNDING = 1e-9  # relative; a verdict does not hang on less
_WEAKEST = 1e3  # a guarantee that leaves more than this factor to the optimum is vacuous


class Certificate(NamedTuple):
    """docs/algorithms.md describes the fields."""

    verdict: str
    optimum_low: float
    optimum_high: float
    ratio: float
    guarantee: float
    mu: float
    w_f: float
    w_f_kind: str
    lowest_mse: float | None  # for the MSE under a budget
    alpha: float | None  # that Theorem 4 needs, for the worst of several tasks under a budget
    eta: list[F1]  # for each run of the greedy loop

    def as_info(self) -> dict[str, Any]:
        return {k: v for k, v in self._asdict().items() if v is not None and k != "eta"}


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
    """Check a selection: what `mrg`, `drg` or `random_wssa` returned, or any list of indices.

    A sampled run is held to its theorem at `delta`, with μ measured. Anything else is held to the
    full greedy's guarantee. `alpha` and `tolerance` are those given to `random_wssa`. Without
    a `tolerance`, the worst of several tasks is forgiven a thousandth of minᵢ fⁱ(N).
    """
    run, delta = checked_run(problem), theorems.checked_delta(delta)
    oracle = checked_oracle(oracle)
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
