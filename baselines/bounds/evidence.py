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
    empty, whole = run.assess(np.zeros_like(run.ground)), run.assess(run.ground)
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
    oracle, declared = run.oracle, constant.kind == "declared"
    if not declared and constant.kind != "estimate":
        return
    w_f, whole, left = constant.proven, run.assess(run.ground)[:, None], run.ground.copy()
    least = np.full((len(whole), len(left)), math.inf)
    oracle.restart()
    for at in range(len(path) + 1):
        for j in np.flatnonzero(left).tolist():
            oracle.refresh(j)
        values, gains = oracle.values[:, None], oracle.gains[:, : len(left)][:, left]
        after = values + gains
        if isinstance(oracle, CallableOracle) and (
            (-gains > fall_allowed(values, whole)).any()
            or (after - whole > fall_allowed(after, whole)).any()
        ):
            raise InputError(f"A set function falls as a list of {at} elements grows. {FALLS}")
        gains, rounding = np.maximum(gains, 0), _ROUNDING * np.abs(after)
        least[:, left] = np.minimum(least[:, left], gains + rounding)
        if w_f < math.inf and (
            (gains - rounding > w_f * least[:, left]).any()
            or (whole * (1 - _ROUNDING) > values + w_f * gains.sum(axis=1, keepdims=True)).any()
        ):
            raise InputError(
                f"w_f={w_f:g} is too small: gains of the set function grow by more than that "
                "factor as elements are added. Declare a larger w_f, or leave it out."
            )
        if at < len(path):
            oracle.add(path[at])
            left[path[at]] = False


def check_within(problem: Problem, feasible: Selection, bound: float, constant: Constant) -> None:
    """No feasible selection may beat a bound on the optimum."""
    if problem.budget is None:
        found, excess = f"costs {feasible.cost:.10g}, below", bound - feasible.cost
    else:
        found, excess = f"gives {feasible.value:.10g}, above", feasible.value - bound
    if excess > _BEYOND * abs(bound):
        cause = (
            f"w_f={constant.value:g} is too small. Declare a larger w_f, or leave it out."
            if constant.kind == "declared"
            else "the set function falls somewhere, or its values are not repeatable. Give one "
            "that never falls and is free of noise."
        )
        raise InputError(
            f"A feasible selection {found} the bound of {bound:.10g} on the optimum. So {cause}"
        )
