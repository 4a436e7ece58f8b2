"""The field task's part in a step."""

import math
from typing import NamedTuple

import numpy as np

from satenv.geometry.geodesy import Sites
from satenv.geometry.visibility import Sensors
from satenv.jit import B1, F1, F2, F3, U2, implements, kernel, streams
from satenv.tasks.base import sights, spells
from satenv.tasks.base.sights import Sights
from satenv.tasks.base.state import Decision, Edges, Geometry, Row, State, unit
from satenv.tasks.field import algebra, observation
from satenv.tasks.field.belief import SPIN_UP_STEPS, Belief, assimilate, predict
from satenv.tasks.field.objective import FieldOracle
from satenv.tasks.field.observation import TARGET_COLUMNS, WINDOW, GainTables
from satenv.tolerances import TINY

_ESTIMATE_RANGE = 4.0  # in the climate's standard deviations
_ESTIMATE = TARGET_COLUMNS.index("estimate")
_UNCERTAINTY = TARGET_COLUMNS.index("uncertainty")
_WEIGHT = TARGET_COLUMNS.index("weight")
_NEXT_ALERT = TARGET_COLUMNS.index("next_alert")
_MSE_INFO, _SQUARED_ERROR_INFO = range(2)


class Readings(NamedTuple):
    """What N satellites would measure at each of the S steps, and at the horizon."""

    rows: F3  # (S + 1, N, r)
    noise: F2  # (S + 1, N) the variance that the filter assumes
    offset: F2  # (S + 1, N) what the modes leave out of a real field; empty if that is drawn too
    instrument_noise: float
    draws: F1  # (N,) scratch


class TrackedTargets(NamedTuple):
    """The T targets, at which the filter's error counts."""

    modes: F2  # (3 T, r) their φ, and then φᵀ Aᵏ for each of the observation's LAGS
    climate: F1  # (T,) the variance with no looks
    usual_weight: F1  # (T,)
    alert_weight: float
    alerts: spells.Spells
    weight: F1  # (T,) now
    variance: F1  # (T,) before this step's looks
    sensors: Sensors
    sights: Sights
    sites: Sites
    visible: U2  # (T, W)
    columns: F2  # (r, N + 3 T) scratch: the scaled looks, and then `modes`, transposed
    product: F1  # (N + 3 T,) scratch


@implements(State)
class FieldState(NamedTuple):
    belief: Belief
    readings: Readings
    tracked: TrackedTargets
    variance_removed: FieldOracle
    gain_tables: GainTables

    def advance(self, decision: Decision, geometry: Geometry) -> None:
        key = decision.clock[0]["key"]
        step = decision.clock[0]["step"]
        tracked = self.tracked
        predict(self.belief, key, SPIN_UP_STEPS + step)
        spells.advance(tracked.alerts, key, streams.ALERTS, step)
        self.variance_removed.prior_mse[0] = _update_targets(tracked, self.belief)

    def pose(self, decision: Decision, geometry: Geometry) -> None:
        tracked = self.tracked
        step = decision.clock[0]["step"]
        sights.mark(
            tracked.sensors, tracked.sights, tracked.sites, decision, geometry, tracked.visible
        )
        rows = self.readings.rows[step]
        noise = self.readings.noise[step]
        joint = self.variance_removed.joint
        removed = self.gain_tables.removed_now
        _fill_covariances(tracked, self.belief, rows, noise, decision.available, joint, removed)

    def oracle(self, decision: Decision, geometry: Geometry) -> FieldOracle:
        return self.variance_removed

    def observe(self, decision: Decision, row: Row) -> None:
        tracked = self.tracked
        step = decision.clock[0]["step"]
        targets = len(tracked.weight)
        _show_targets(tracked, self.belief, step, row)
        gains = row[len(TARGET_COLUMNS) * targets :]
        observation.show_gains(
            self.gain_tables,
            tracked.alerts,
            step,
            tracked.usual_weight,
            tracked.alert_weight,
            gains,
        )
        sights.show_matrix(tracked.visible, gains[len(decision.available) * (WINDOW + 1) :])

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        count = len(self.tracked.weight)
        columns = len(TARGET_COLUMNS)
        for t in range(count):
            for column in range(columns):
                targets[t * columns + column] = observed[column * count + t]
        return sights.list_edges(self.tracked.visible, edges)

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        belief = self.belief
        readings = self.readings
        tracked = self.tracked
        step = decision.clock[0]["step"]
        is_real = len(readings.offset) > 0
        streams.fill_normal(decision.clock[0]["key"], streams.NOISE, step, readings.draws)
        for j in range(len(decision.selected)):
            if decision.selected[j]:
                noise = readings.noise[step, j]
                if is_real:
                    error = readings.draws[j] * math.sqrt(readings.instrument_noise)
                    error += readings.offset[step, j]
                else:
                    error = readings.draws[j] * math.sqrt(noise)
                assimilate(belief, readings.rows[step, j], noise, error)
        info[_MSE_INFO] = max(self.variance_removed.prior_mse[0] - value, 0.0)
        info[_SQUARED_ERROR_INFO] = 0.0
        for t in range(len(tracked.weight)):
            modes = tracked.modes[t]
            error = algebra.dot(modes, belief.truth) - algebra.dot(modes, belief.estimate)
            info[_SQUARED_ERROR_INFO] += tracked.weight[t] * error * error
        return -info[_MSE_INFO]


@kernel
def _update_targets(tracked: TrackedTargets, belief: Belief) -> float:
    """Set each target's weight w and variance φᵀ P φ, and return the prior MSE, Σ w φᵀ P φ."""
    mse = 0.0
    with_modes = belief.vectors[0]  # (r,) a covariance with each mode
    for t in range(len(tracked.weight)):
        factor = tracked.alert_weight if tracked.alerts.steps_left[t] else 1.0
        algebra.set_product(tracked.modes[t], belief.covariance, with_modes)
        tracked.weight[t] = factor * tracked.usual_weight[t]
        tracked.variance[t] = algebra.dot(tracked.modes[t], with_modes)
        mse += tracked.weight[t] * tracked.variance[t]
    return mse


@kernel
def _fill_covariances(
    tracked: TrackedTargets,
    belief: Belief,
    rows: F2,
    noise: F1,
    available: B1,
    joint: F2,
    removed: F2,
) -> None:
    """The oracle's [G B], and what each look would remove from the targets a few steps on.

    For the looks h (N, r) of variance R, Gⱼᵢ = hⱼᵀ P hᵢ / √(Rⱼ Rᵢ) and Bⱼₜ = hⱼᵀ P φₜ √(wₜ / Rⱼ).
    Look j removes (hⱼᵀ P φ)² / (hⱼᵀ P hⱼ + Rⱼ) from each lagged φ, which fills `removed` (N, 2 T).
    """
    n = len(rows)
    targets = len(tracked.weight)
    with_modes = belief.vectors[0]  # (r,) a covariance with each mode
    product = tracked.product
    for j in range(n):
        scale = available[j] / math.sqrt(noise[j])
        for k in range(rows.shape[1]):
            tracked.columns[k, j] = scale * rows[j, k]
    for j in range(n):
        product[:] = 0.0
        if available[j]:
            algebra.set_product(rows[j], belief.covariance, with_modes)
            algebra.combine(with_modes, tracked.columns, product)
        scale = 1 / math.sqrt(noise[j])
        for i in range(n):
            joint[j, i] = scale * product[i]
        for t in range(targets):
            joint[j, n + t] = scale * product[n + t] * math.sqrt(tracked.weight[t])
        scale = 1 / (noise[j] * (1 + joint[j, j]))
        for i in range(2 * targets):
            removed[j, i] = scale * product[n + targets + i] * product[n + targets + i]


@kernel
def _show_targets(tracked: TrackedTargets, belief: Belief, step: int, row: Row) -> None:
    """The observation's TARGET_COLUMNS, T numbers to a column."""
    targets = len(tracked.weight)
    largest_factor = tracked.alert_weight if tracked.alerts.probability else 1.0
    largest_weight = TINY
    for weight in tracked.usual_weight:
        largest_weight = max(largest_weight, weight * largest_factor)
    for t in range(targets):
        for axis in range(3):
            row[axis * targets + t] = tracked.sites.normals[t, axis]
        estimate = algebra.dot(tracked.modes[t], belief.estimate) / math.sqrt(tracked.climate[t])
        row[_ESTIMATE * targets + t] = min(max(estimate / _ESTIMATE_RANGE, -1.0), 1.0)
        row[_UNCERTAINTY * targets + t] = unit(tracked.variance[t] / tracked.climate[t])
        row[_WEIGHT * targets + t] = tracked.weight[t] / largest_weight
        row[_NEXT_ALERT * targets + t] = spells.nearness(tracked.alerts, step, t)


def columns_of(modes: F2, satellites: int) -> F2:
    """`TrackedTargets.columns` before any look."""
    return np.ascontiguousarray(np.hstack([np.zeros((modes.shape[1], satellites)), modes.T]))
