"""What no policy's summed MSE falls below."""

import itertools
import time

import numpy as np

from baselines.algorithms.solvers import highs
from baselines.bounds.episodes import loosest_outlook
from baselines.scheduling.run_rows import RunRows, run_rows_of
from baselines.tasks.field.hindsight import field_in_hindsight
from baselines.tasks.field.relaxation import descend
from baselines.tasks.field.variance import Tangent
from satenv.engine import View
from satenv.jit import F1, I1

_ITERATIONS = 25
_ROUNDING = 1e-9  # of the linear algebra, as a share of the terms
_TOLERANCE = 1e-6  # HiGHS's, on a row


def field_bound(view: View, kind: str, time_limit_s: float) -> float:
    """The error is convex, so it lies above any tangent, whose least value is an LP's.

    It does not depend on the readings, so "hindsight" and "expected" are the same.
    """
    deadline = time.monotonic() + time_limit_s
    rows = run_rows_of(loosest_outlook(view))
    iterates = descend(field_in_hindsight(view), rows, np.zeros(rows.usable.shape))
    least_error = -np.inf
    best_tangent = None
    for tangent, duals in itertools.islice(iterates, _ITERATIONS):
        candidate = _lowest_by_duality(tangent, rows, duals)
        if candidate > least_error:
            least_error = candidate
            best_tangent = tangent
            binding = np.flatnonzero(duals)
        if time.monotonic() > deadline:
            break
    if best_tangent is not None:
        least_error = max(least_error, _lowest_by_lp(best_tangent, rows, binding, deadline))
    return -max(least_error, 0.0)


def _lowest_by_lp(tangent: Tangent, rows: RunRows, active: I1, deadline: float) -> float:
    """The least of the tangent, by row generation: the LP gains each row that its solution breaks.

    It starts with the `active` rows. An LP with only some of the rows is a relaxation, so the bound
    is true after any round.
    """
    lowest = -np.inf
    slopes = (tangent.slopes * rows.usable).ravel()
    unit = slopes.max(initial=0)
    if unit == 0:
        return lowest
    while True:
        matrix = rows.matrix(active)
        solved = highs.lp(-slopes / unit, matrix, rows.right[active], deadline - time.monotonic())
        if solved is None:
            return lowest
        shares, active_duals = solved
        duals = np.zeros(len(rows.right))
        duals[active] = unit * active_duals
        lowest = max(lowest, _lowest_by_duality(tangent, rows, duals))
        broken = np.setdiff1d(np.flatnonzero(rows.excess(shares) > _TOLERANCE), active)
        if not len(broken):
            return lowest
        active = np.union1d(active, broken)


def _lowest_by_duality(tangent: Tangent, rows: RunRows, duals: F1) -> float:
    """At most the least of the tangent within the rows, by weak duality. Any duals will do."""
    at_zero = tangent.error + np.vdot(tangent.slopes, tangent.shares)
    slopes = (tangent.slopes * rows.usable).ravel()
    binding = np.flatnonzero(duals > 0)
    change = highs.dual_bound(
        -slopes, rows.matrix(binding), rows.right[binding], duals[binding]
    ).value
    return float(at_zero + change - _ROUNDING * (at_zero - change))
