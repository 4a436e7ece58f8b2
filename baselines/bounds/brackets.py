"""A proven bracket on a problem's optimum."""

import math
from typing import NamedTuple

from baselines.algorithms import exact
from baselines.algorithms.exact import TIME_LIMIT_S
from baselines.algorithms.functions import run_greedy
from baselines.algorithms.runs import Run, Selection, checked_number, run_on
from baselines.bounds.marginal import marginal_bound
from baselines.bounds.submodularity import constant_of
from satenv import InputError, Problem
from satenv.errors import suggestion

ORACLES = ("fast", "lp", "exact")
_ROUNDING = 1e-12  # relative; the far end is moved out by this much


class Bracket(NamedTuple):
    """The optimum (a value under a budget, a cost under a threshold) is from `low` to `high`."""

    low: float
    high: float
    best: Selection  # attains one end, and is never worse than the full greedy


def bracket(
    problem: Problem,
    oracle: str = "fast",
    time_limit_s: float = TIME_LIMIT_S,
    w_f: float | None = None,
) -> Bracket:
    """Bracket the optimum by marginal gains ("fast"), an LP ("lp") or a MILP ("exact").

    A list of set functions stands for their minimum. For a function of your own, `w_f` declares
    its weak-submodularity constant; without it the bracket on a large problem is loose.
    """
    run = checked_run(problem)
    return bracket_on(
        run, problem, run_greedy(run, problem), constant_of(run, w_f).proven, oracle, time_limit_s
    )


def bracket_on(
    run: Run, problem: Problem, greedy: Selection, w_f: float, oracle: str, time_limit_s: float
) -> Bracket:
    best, bounds = greedy, [marginal_bound(run, problem, greedy.indices, w_f)]
    if checked_oracle(oracle) != "fast":
        limit_s = checked_number(time_limit_s, "time_limit_s")
        best, more = exact.solve(run, problem, best, limit_s, integral=oracle == "exact")
        bounds += more
    if problem.budget is None:
        return Bracket(min(max(bounds) * (1 - _ROUNDING), best.cost), best.cost, best)
    high = min(*bounds, run.ceiling()) * (1 + _ROUNDING)
    return Bracket(best.value, max(high, best.value), best)


def checked_oracle(oracle: str) -> str:
    if oracle not in ORACLES:
        raise InputError(f"Unknown oracle {oracle!r}. {suggestion(str(oracle), ORACLES)}")
    return oracle


def checked_run(problem: Problem) -> Run:
    """A run on a problem that a user may have built."""
    if (problem.budget is None) == (problem.threshold is None):
        raise InputError("A problem has a budget or a threshold, and the other is None.")
    if problem.budget is not None and checked_number(problem.budget, "budget") == math.inf:
        raise InputError("A bracket needs a finite budget. The total cost will do.")
    return run_on(problem.objective, problem.costs, problem.available)
