"""What no policy's summed MSE falls below."""

import itertools
import time
from typing import Any

import numpy as np

from baselines.algorithms.solvers import highs
from baselines.bounds.episodes import loosest_outlook
from baselines.tasks.field.limits import Limits, limits_of
from baselines.tasks.field.relaxation import descend
from baselines.tasks.field.variance import Tangent
from satenv.jit import F1, I1

_STEPS = 25
_ROUNDING = 1e-9  # of the linear algebra, as a share of the terms
_TOLERANCE = 1e-6  # HiGHS's, on a row


def field_bound(view: Any, kind: str, time_limit_s: float) -> float:
    """The error is convex, so it lies above any tangent, whose least value is an LP's.

    It does not depend on the readings, so "hindsight" and "expected" are the same.
    """
    deadline, limits = time.monotonic() + time_limit_s, limits_of(loosest_outlook(view))
    field = view.task.outlook_of(view.task_state, view.decision, hindsight=True)
    lowest = -np.inf
    best = None
    for here, duals in itertools.islice(
        descend(field, limits, np.zeros(limits.usable.shape)), _STEPS
    ):
        if (candidate := _lowest(here, limits, duals)) > lowest:
            lowest = candidate
            best = here
            binding = np.flatnonzero(duals)
        if time.monotonic() > deadline:
            break
    if best is not None:
        lowest = max(lowest, _lowest_by_lp(best, limits, binding, deadline))
    return -max(lowest, 0.0)


def _lowest_by_lp(here: Tangent, limits: Limits, rows: I1, deadline: float) -> float:
    """The least of the tangent, by row generation: the LP gains each row that its solution breaks.

    An LP with only some of the rows is a relaxation, so the bound is true after any round.
    """
    lowest = -np.inf
    slopes = (here.slopes * limits.usable).ravel()
    unit = slopes.max(initial=0)
    if unit == 0:
        return lowest
    while solved := highs.lp(
        -slopes / unit, limits.matrix(rows), limits.right[rows], deadline - time.monotonic()
    ):
        shares, row_duals = solved
        duals = np.zeros(len(limits.right))
        duals[rows] = unit * row_duals
        lowest = max(lowest, _lowest(here, limits, duals))
        broken = np.setdiff1d(np.flatnonzero(limits.excess(shares) > _TOLERANCE), rows)
        if not len(broken):
            break
        rows = np.union1d(rows, broken)
    return lowest


def _lowest(here: Tangent, limits: Limits, duals: F1) -> float:
    """The least of the tangent within the limits, by weak duality. Any multipliers will do."""
    height = here.error + np.vdot(here.slopes, here.shares)
    slopes = (here.slopes * limits.usable).ravel()
    rows = np.flatnonzero(duals > 0)
    fall = highs.dual_bound(-slopes, limits.matrix(rows), limits.right[rows], duals[rows]).value
    return float(height + fall - _ROUNDING * (height - fall))
