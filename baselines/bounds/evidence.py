"""What a certificate assumes of a set function, held against the values that it has seen.

The assumptions are that f(∅) = 0, that f never falls, and that no gain grows by more than w_f.
Evidence against one is an error, since every bound would then be unfounded.
"""

import math

import numpy as np

from baselines.algorithms.runs import Run, Selection
from baselines.bounds.submodularity import FALLS, Constant, fall_allowed
from satenv import InputError, Problem
from satenv.tasks import CallableOracle, Objective, as_mask

_EMPTY = 1e-13  # the share of f(N) that rounding may leave in f(∅)
_ROUNDING = 1e-9  # of a gain, as a share of the value that it leads to
_BEYOND = 1e-6  # relative; a selection that passes a bound by less does so by rounding


def check_empty_set(run: Run) -> None:
    if not isinstance(run.oracle, CallableOracle):
        return
    empty = run.assess(np.zeros_like(run.ground))
    whole = run.assess(run.ground)
    for f, value, most in zip(run.oracle.functions, empty, whole, strict=True):
        if abs(value) > _EMPTY * abs(most) and not isinstance(f, Objective):
            raise InputError(
                f"A set function gives {value:.10g} for the empty list, and the theorems and the "
                "brackets need 0. Subtract that value from it, and from any threshold."
            )


def check_below_whole(run: Run, indices: list[int]) -> None:
    """No task may give more for some of the ground set than for all of it."""
    if not isinstance(run.oracle, CallableOracle):
        return
    some = as_mask(indices, len(run.costs)) & run.ground
    for value, most in zip(run.assess(some), run.assess(run.ground), strict=True):
        if value - most > fall_allowed(value, most):
            raise InputError(
                f"A set function gives {value:.10g} for {some.sum()} elements, and only "
                f"{most:.10g} for all {run.ground.sum()}. {FALLS}"
            )


def check_path(run: Run, path: list[int], constant: Constant) -> None:
    """Look at every gain at each set along a path. What is proven already needs no look."""
    if constant.kind not in ("declared", "estimate"):
        return
    oracle = run.oracle
    w_f = constant.proven
    whole = run.assess(run.ground)[:, None]  # (K, 1) of each task
    unpicked = run.ground.copy()
    least_gains = np.full((run.tasks, len(unpicked)), math.inf)  # at any set so far
    oracle.restart()
    for size in range(len(path) + 1):
        for j in np.flatnonzero(unpicked).tolist():
            oracle.refresh(j)
        values = oracle.values[:, None]
        gains = oracle.gains[:, : len(unpicked)][:, unpicked]
        values_after = values + gains
        falls = (-gains > fall_allowed(values, whole)).any()
        passes_the_whole = (values_after - whole > fall_allowed(values_after, whole)).any()
        if isinstance(oracle, CallableOracle) and (falls or passes_the_whole):
            raise InputError(f"A set function falls as a list of {size} elements grows. {FALLS}")

        if w_f < math.inf:
            gains = np.maximum(gains, 0)
            rounding = _ROUNDING * np.abs(values_after)
            least_gains[:, unpicked] = np.minimum(least_gains[:, unpicked], gains + rounding)
            has_grown = (gains - rounding > w_f * least_gains[:, unpicked]).any()
            most_for_the_whole = values + w_f * gains.sum(axis=1, keepdims=True)
            must_grow = (whole * (1 - _ROUNDING) > most_for_the_whole).any()
            if has_grown or must_grow:
                raise InputError(
                    f"w_f={w_f:g} is too small: gains of the set function grow by more than that "
                    "factor as elements are added. Declare a larger w_f, or leave it out."
                )
        if size < len(path):
            oracle.add(path[size])
            unpicked[path[size]] = False


def check_within(problem: Problem, feasible: Selection, bound: float, constant: Constant) -> None:
    """No feasible selection may beat a bound on the optimum."""
    if problem.budget is None:
        finding = f"costs {feasible.cost:.10g}, below"
        excess = bound - feasible.cost
    else:
        finding = f"gives {feasible.value:.10g}, above"
        excess = feasible.value - bound
    if not excess > _BEYOND * abs(bound):
        return
    if constant.kind == "declared":
        cause = f"w_f={constant.value:g} is too small. Declare a larger w_f, or leave it out."
    else:
        cause = (
            "the set function falls somewhere, or its values are not repeatable. Give one that "
            "never falls and is free of noise."
        )
    raise InputError(
        f"A feasible selection {finding} the bound of {bound:.10g} on the optimum. So {cause}"
    )
