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
from satenv.jit import F1

_STEPS = 25
_ROUNDING = 1e-9  # of the linear algebra, as a share of the terms


def field_bound(view: Any, kind: str, time_limit_s: float) -> float:
    """The error is convex, so it lies above any tangent, whose least value is an LP's.

    It does not depend on the readings, so "hindsight" and "expected" are the same.
    """
    deadline, limits = time.monotonic() + time_limit_s, limits_of(loosest_outlook(view))
    field = view.task.outlook_of(view.task_state, view.decision, hindsight=True)
    lowest, best = -np.inf, None
    for here, duals in itertools.islice(
        descend(field, limits, np.zeros(limits.usable.shape)), _STEPS
    ):
        if (own := _lowest(here, limits, duals)) > lowest:
            lowest, best = own, here
        if time.monotonic() > deadline:
            break
    if best and len(limits.right) and (unit := (best.slopes * limits.usable).max(initial=0)):
        slopes = (best.slopes * limits.usable).ravel() / unit
        if solved := highs.lp(-slopes, limits.matrix, limits.right, deadline - time.monotonic()):
            lowest = max(lowest, _lowest(best, limits, unit * solved[1]))
    return -max(lowest, 0.0)


def _lowest(here: Tangent, limits: Limits, duals: F1) -> float:
    """The least of the tangent within the limits, by weak duality. Any multipliers will do."""
    height, slopes = here.error + np.vdot(here.slopes, here.shares), here.slopes * limits.usable
    fall = highs.dual_bound(-slopes.ravel(), limits.matrix, limits.right, duals).value
    return float(height + fall - _ROUNDING * (height - fall))
