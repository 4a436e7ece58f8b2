"""The least error over fractional schedules, by scaled and projected gradient steps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from baselines.scheduling.run_rows import RunRows, Spans
from baselines.tasks.field.variance import TINY, Tangent, tangent
from satenv.jit import F1, F2, I1, inlined, kernel
from satenv.tasks.field import FieldOutlook

_FIRST_DAMPING = 6.0  # many looks serve each target, so together they curve more than each alone
_LEAST_DAMPING = 0.3
_SETBACK = 1.02  # an error of so many times the least so far doubles the damping
_MEDIAN_FLOOR = 0.05  # each curvature is raised by this share of their median,
_MEAN_FLOOR = 1e-6  # and by this share of their mean
_NEGLIGIBLE_SHARE = 1e-4
_SWEEPS = 12  # over the rows, in one projection
_NEWTON_STEPS = 3  # on one row, in one sweep
_ROW_TOLERANCE = 1e-5


class Iterate(NamedTuple):
    tangent: Tangent
    duals: F1  # of the rows, in the step from this tangent; the next iterate overwrites them


class _Multipliers(NamedTuple):
    """Those of one projection, from which the next starts."""

    rows: F1
    caps: F1  # of share ≤ 1, for each slot


def descend(field: FieldOutlook, rows: RunRows, shares: F2) -> Iterator[Iterate]:
    """The iterates from some shares (S, N) on, without end.

    Each step minimises a quadratic within the rows. Its curvature along each share is the error's
    own, times a damping that follows how the slopes really changed (Barzilai and Borwein's rule).
    """
    multipliers = _Multipliers(rows=np.zeros(len(rows.right)), caps=np.zeros(shares.size))
    prefix_sums = np.zeros(len(rows.spans.slot) + 1)
    damping = _FIRST_DAMPING
    current = tangent(field, shares * rows.usable)
    least_error = current.error
    while True:
        curvature = _curvature(current)
        step_size = (rows.usable / (damping * curvature)).ravel()
        binding = np.flatnonzero(multipliers.rows)
        prices = rows.matrix(binding).T @ multipliers.rows[binding]
        net_slopes = current.slopes.ravel() - prices - multipliers.caps
        point = current.shares.ravel() + step_size * net_slopes
        _project(rows.spans, rows.right, step_size, multipliers, point, prefix_sums)
        yield Iterate(current, multipliers.rows)

        next_shares = np.where(point > _NEGLIGIBLE_SHARE, np.minimum(point, 1), 0)
        following = tangent(field, next_shares.reshape(shares.shape))
        damping = _next_damping(damping, curvature, current, following)
        if following.error > _SETBACK * least_error and current.shares.any():
            damping *= 2
        least_error = min(least_error, following.error)
        current = following


def _curvature(current: Tangent) -> F2:
    """The diagonal of the error's Hessian, raised so that no step is unbounded."""
    curvature = 2 * current.slopes * current.signal_to_noise
    curvature += _MEDIAN_FLOOR * np.median(curvature) + _MEAN_FLOOR * curvature.mean() + TINY
    return curvature


def _next_damping(damping: float, curvature: F2, current: Tangent, following: Tangent) -> float:
    """The curvature along the last step over the diagonal's, from half to 4 times the last one."""
    step = following.shares - current.shares
    measured = np.vdot(step, current.slopes - following.slopes)
    predicted = np.vdot(step, curvature * step)
    lowest = max(damping / 2, _LEAST_DAMPING)
    return float(np.clip(measured / (predicted + TINY), lowest, 4 * damping))


@kernel
def _project(
    spans: Spans, right: F1, step_size: F1, multipliers: _Multipliers, point: F1, prefix_sums: F1
) -> None:
    """Hildreth's method: coordinate ascent on the multipliers of the projection onto the rows.

    A share is max(point, 0), and `point` falls by `step_size` × its multipliers. Most rows hold and
    have no multiplier. That is seen from two `prefix_sums` of the terms, which are scratch space.
    """
    duals = multipliers.rows
    caps = multipliers.caps
    for _ in range(_SWEEPS):
        for slot in range(len(point)):
            if step_size[slot] > 0:
                change = max((point[slot] - 1) / step_size[slot], -caps[slot])
                caps[slot] += change
                point[slot] -= change * step_size[slot]
        summed = 0  # the terms whose prefix sums are up to date
        for row in range(len(right)):
            start, stop = spans.start[row], spans.stop[row]
            if duals[row] == 0:
                for at in range(summed, stop):
                    term = spans.coefficient[at] * max(point[spans.slot[at]], 0.0)
                    prefix_sums[at + 1] = prefix_sums[at] + term
                summed = max(summed, stop)
                if prefix_sums[stop] - prefix_sums[start] <= right[row]:
                    continue
            slots = spans.slot[start:stop]
            coefficients = spans.coefficient[start:stop]
            for _ in range(_NEWTON_STEPS):
                change = _newton_step(slots, coefficients, right[row], step_size, point, duals[row])
                if change == 0:
                    break
                duals[row] += change
                summed = min(summed, start)
                for at in range(len(slots)):
                    point[slots[at]] -= change * coefficients[at] * step_size[slots[at]]


@inlined
def _newton_step(
    slots: I1, coefficients: F1, right: float, step_size: F1, point: F1, dual: float
) -> float:
    """The change in one row's multiplier that would make it just hold."""
    unsigned_slots = slots.view(np.uint64)  # which spares the check for a negative index
    excess = -right
    slope = TINY
    for at in range(len(unsigned_slots)):
        slot = unsigned_slots[at]
        if point[slot] > 0:
            excess += coefficients[at] * point[slot]
            slope += coefficients[at] * coefficients[at] * step_size[slot]
    return max(excess / slope, -dual) if abs(excess) > _ROW_TOLERANCE else 0.0
