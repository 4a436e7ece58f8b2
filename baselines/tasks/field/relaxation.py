"""The least error over fractional schedules, by scaled and projected gradient steps."""

from collections.abc import Iterator

import numpy as np

from baselines.tasks.field.limits import Limits, Spans
from baselines.tasks.field.variance import Tangent, tangent
from satenv.jit import F1, F2, I1, inlined, kernel
from satenv.tasks.field import FieldOutlook

_SWEEPS = 12  # over the rows, in one projection
_FIRST_CAUTION = 6.0  # many looks serve each end, so together they curve more than each alone
_NEGLIGIBLE = 1e-4  # a share


def descend(field: FieldOutlook, limits: Limits, shares: F2) -> Iterator[tuple[Tangent, F1]]:
    """Without end: a tangent, and the multipliers of the limits in the step that is taken from it.

    Each step minimises a quadratic with the error's own curvature along each share, times a caution
    that follows how the slopes really changed (Barzilai and Borwein's rule).
    """
    size = shares.size
    sums = np.zeros(len(limits.spans.slot) + 1)
    duals, caps, caution = np.zeros(len(limits.right)), np.zeros(size), _FIRST_CAUTION
    best = here = tangent(field, shares * limits.usable)
    while True:
        curvature = 2 * here.slopes * here.strength
        curvature += 0.05 * np.median(curvature) + 1e-6 * curvature.mean() + 1e-300
        reach = (limits.usable / (caution * curvature)).ravel()
        binding = np.flatnonzero(duals)
        prices = limits.matrix(binding).T @ duals[binding]
        aim = here.shares.ravel() + reach * (here.slopes.ravel() - prices - caps)
        _project(limits.spans, limits.right, reach, duals, caps, aim, sums)
        yield here, duals
        moved = np.where(aim > _NEGLIGIBLE, np.minimum(aim, 1), 0).reshape(shares.shape)
        there, step = tangent(field, moved), moved - here.shares
        bend = np.vdot(step, here.slopes - there.slopes) / (
            np.vdot(step, curvature * step) + 1e-300
        )
        caution = float(np.clip(bend, max(caution / 2, 0.3), 4 * caution))
        if there.error > 1.02 * best.error and here.shares.any():
            caution *= 2
        here, best = there, min(best, there, key=lambda one: one.error)


@kernel
def _project(spans: Spans, right: F1, reach: F1, duals: F1, caps: F1, aim: F1, sums: F1) -> None:
    """Hildreth's method. A share is max(aim, 0), and `aim` falls by `reach` × its multipliers.

    Most rows hold and have no multiplier. That is seen from two prefix sums of the terms, for which
    `sums` is the workspace.
    """
    for _ in range(_SWEEPS):
        for i in range(len(aim)):
            if reach[i] > 0:
                change = max((aim[i] - 1) / reach[i], -caps[i])
                caps[i], aim[i] = caps[i] + change, aim[i] - change * reach[i]
        summed = 0  # the terms whose prefix sums are up to date
        for row in range(len(right)):
            start, stop = spans.start[row], spans.stop[row]
            if duals[row] == 0:
                for at in range(summed, stop):
                    sums[at + 1] = sums[at] + spans.coefficient[at] * max(aim[spans.slot[at]], 0.0)
                summed = max(summed, stop)
                if sums[stop] - sums[start] <= right[row]:
                    continue
            slots, coefficients = spans.slot[start:stop], spans.coefficient[start:stop]
            for _ in range(3):
                change = _newton(slots, coefficients, right[row], reach, aim, duals[row])
                if change == 0:
                    break
                duals[row] += change
                summed = min(summed, start)
                for at in range(len(slots)):
                    aim[slots[at]] -= change * coefficients[at] * reach[slots[at]]


@inlined
def _newton(column: I1, entry: F1, right: float, reach: F1, aim: F1, dual: float) -> float:
    """The change in one row's multiplier that would make it just hold."""
    excess, slope, places = -right, 1e-300, column.view(np.uint64)
    for at in range(len(places)):
        if aim[places[at]] > 0:
            excess += entry[at] * aim[places[at]]
            slope += entry[at] * entry[at] * reach[places[at]]
    return max(excess / slope, -dual) if abs(excess) > 1e-5 else 0.0
