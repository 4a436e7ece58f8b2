"""A proven bracket on a problem's optimum."""

import math
from typing import NamedTuple

from baselines.algorithms.functions import checked_threshold, greedy_or_all
from baselines.algorithms.greedy import local_search
from baselines.algorithms.runs import Run, Selection, better, checked_number, run_from_problem
from baselines.algorithms.solvers import exact
from baselines.algorithms.solvers.exact import TIME_LIMIT_S
from baselines.algorithms.solvers.frank_wolfe import tangent_bound
from baselines.algorithms.solvers.lagrangian import lagrangian_bound
from baselines.bounds import evidence
from baselines.bounds.marginal import marginal_bound
from baselines.bounds.submodularity import Constant, constant_of
from satenv import InputError, Problem
from satenv.errors import suggestion

ORACLES = ("fast", "lp", "exact")
_QUICK_TANGENTS = 8  # iterations of Frank and Wolfe's method for "fast"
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
    """Prove a lower and an upper bound on the optimum of a problem.

    Args:
        problem: A `satenv.Problem`. A threshold that is out of reach is an error.
        oracle: How the optimum is bounded: "fast" by Lagrangian steps and marginal gains, "lp" by
            the LP relaxation as well, or "exact" by a MILP or by enumeration.
        time_limit_s: The solver's limit for one problem. If it runs out, the bounds are looser but
            still true.
        w_f: The weak-submodularity constant of your own function, if you know it. Without it, the
            constant is enumerated on up to 12 elements, and past that only estimated.

    Returns:
        A named tuple of `low`, `high` and `best`. The optimum is a value under a budget, and a cost
        under a threshold. `best` is a `Selection` that attains one end. It is never worse than the
        full greedy, and with "exact" never worse than the policy `polished`, nor than `rounded` if
        the LP is solved in time.

    Example:
        >>> import baselines, satenv
        >>> areas = [{1, 2, 3}, {3, 4}, {4, 5, 6}, {1}]
        >>> def covered(indices):
        ...     return len(set().union(*(areas[j] for j in indices)))
        >>> problem = satenv.Problem(covered, costs=[1] * 4, available=[True] * 4, budget=2)
        >>> low, high, best = baselines.bounds.bracket(problem, "exact")
        >>> round(low, 3), round(high, 3), sorted(best.indices)
        (6.0, 6.0, [0, 2])
    """
    run = checked_run(problem)
    constant, greedy = examined(run, problem, w_f)
    if problem.budget is None:
        checked_threshold(run, problem.threshold)
    return bracket_on(run, problem, greedy, constant, oracle, time_limit_s)


def examined(run: Run, problem: Problem, w_f: float | None) -> tuple[Constant, Selection]:
    """The constant and the full greedy, unless they show that an assumption is false."""
    constant = constant_of(run, w_f)
    greedy = greedy_or_all(run, problem)
    evidence.check_below_whole(run, greedy.indices)
    if problem.budget is None and not greedy.rounds:  # DRG stalled, so a gain grows from nothing
        evidence.check_path(run, run.selection().indices, constant)
        return constant._replace(value=math.inf), greedy
    evidence.check_path(run, greedy.indices, constant)
    return constant, greedy


def bracket_on(
    run: Run,
    problem: Problem,
    greedy: Selection,
    constant: Constant,
    oracle: str,
    time_limit_s: float,
) -> Bracket:
    best = greedy
    limit_s = checked_number(time_limit_s, "time_limit_s")
    bounds = _quick_bounds(run, problem, greedy, constant)
    if checked_oracle(oracle) != "fast":
        if oracle == "exact":
            best = better(problem, best, local_search.polish(run, problem, best))
        best, solver_bounds = exact.solve(run, problem, best, limit_s, integral=oracle == "exact")
        bounds += solver_bounds
        evidence.check_below_whole(run, best.indices)
    if problem.budget is None:
        low = max(bounds) * (1 - _ROUNDING)
        evidence.check_within(problem, best, low, constant)
        return Bracket(min(low, best.cost), best.cost, best)
    high = min(bounds) * (1 + _ROUNDING)
    evidence.check_within(problem, best, high, constant)
    return Bracket(best.value, max(high, best.value), best)


def _quick_bounds(run: Run, problem: Problem, greedy: Selection, constant: Constant) -> list[float]:
    """The bounds that need no solver. Every oracle has them, so none is looser than "fast"."""
    bounds = [marginal_bound(run, problem, greedy.indices, constant.proven)]
    if problem.budget is not None:
        bounds.append(run.ceiling())
    f = run.objective
    if f is not None and f.linear_model is not None:
        bounds.append(lagrangian_bound(run, f, problem, greedy, min(bounds)))
    if f is not None and f.linear_model != "exact":
        bounds += tangent_bound(run, f, problem, greedy, _QUICK_TANGENTS)
    return bounds


def checked_oracle(oracle: str) -> str:
    if oracle not in ORACLES:
        raise InputError(f"Unknown oracle {oracle!r}. {suggestion(str(oracle), ORACLES)}")
    return oracle


def checked_run(problem: Problem) -> Run:
    """A run on a problem that a bracket can take."""
    run = run_from_problem(problem)
    if problem.budget is not None and checked_number(problem.budget, "budget") == math.inf:
        raise InputError("A bracket needs a finite budget. The total cost will do.")
    evidence.check_empty_set(run)
    return run
