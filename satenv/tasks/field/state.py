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
from satenv.tasks.field.observation import TARGET_COLUMNS, WINDOW, Prospects

_ESTIMATE_RANGE = 4.0  # in the climate's standard deviations


class Readings(NamedTuple):
    """What N satellites would measure at each of the S steps, and at the horizon."""

    rows: F3  # (S + 1, N, r)
    noise: F2  # (S + 1, N) the variance that the filter assumes
    offset: F2  # (S + 1, N) what the modes leave out of a real field; empty if that is drawn too
    instrument_noise: float
    draws: F1  # (N,) scratch


class Watch(NamedTuple):
    """T targets."""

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
    watch: Watch
    variance_removed: FieldOracle
    prospects: Prospects

    def advance(self, decision: Decision, geometry: Geometry) -> None:
        key, step, watch = decision.clock[0]["key"], decision.clock[0]["step"], self.watch
        predict(self.belief, key, SPIN_UP_STEPS + step)
        spells.advance(watch.alerts, key, streams.ALERTS, step)
        self.variance_removed.prior_mse[0] = _weigh(watch, self.belief)

    def pose(self, decision: Decision, geometry: Geometry) -> None:
        watch, step = self.watch, decision.clock[0]["step"]
        sights.mark(watch.sensors, watch.sights, watch.sites, decision, geometry, watch.visible)
        rows, noise = self.readings.rows[step], self.readings.noise[step]
        joint, removed = self.variance_removed.joint, self.prospects.removed_now
        _relate(watch, self.belief, rows, noise, decision.available, joint, removed)

    def oracle(self, decision: Decision, geometry: Geometry) -> FieldOracle:
        return self.variance_removed

    def observe(self, decision: Decision, row: Row) -> None:
        watch, step, targets = self.watch, decision.clock[0]["step"], len(self.watch.weight)
        _show_targets(watch, self.belief, step, row)
        gains = row[len(TARGET_COLUMNS) * targets :]
        observation.show_gains(
            self.prospects, watch.alerts, step, watch.usual_weight, watch.alert_weight, gains
        )
        sights.show_matrix(watch.visible, gains[len(decision.available) * (WINDOW + 1) :])

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        count, columns = len(self.watch.weight), len(TARGET_COLUMNS)
        for i in range(count * columns):
            targets[i] = observed[i % columns * count + i // columns]
        return sights.list_edges(self.watch.visible, edges)

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        belief, readings, watch = self.belief, self.readings, self.watch
        step, is_real = decision.clock[0]["step"], len(readings.offset) > 0
        streams.fill_normal(decision.clock[0]["key"], streams.NOISE, step, readings.draws)
        for j in range(len(decision.selected)):
            if decision.selected[j]:
                noise = readings.noise[step, j]
                error = readings.draws[j] * math.sqrt(
                    readings.instrument_noise if is_real else noise
                )
                error += readings.offset[step, j] if is_real else 0.0
                assimilate(belief, readings.rows[step, j], noise, error)
        info[0], info[1] = max(self.variance_removed.prior_mse[0] - value, 0.0), 0.0
        for t in range(len(watch.weight)):
            error = algebra.dot(watch.modes[t], belief.truth) - algebra.dot(
                watch.modes[t], belief.estimate
            )
            info[1] += watch.weight[t] * error * error
        return -info[0]


@kernel
def _weigh(watch: Watch, belief: Belief) -> float:
    """Work out each target's weight and variance, and return the MSE before any look."""
    mse, spread = 0.0, belief.vectors[0]
    for t in range(len(watch.weight)):
        factor = watch.alert_weight if watch.alerts.steps_left[t] else 1.0
        algebra.set_product(watch.modes[t], belief.covariance, spread)
        watch.weight[t], watch.variance[t] = (
            factor * watch.usual_weight[t],
            algebra.dot(watch.modes[t], spread),
        )
        mse += watch.weight[t] * watch.variance[t]
    return mse


@kernel
def _relate(
    watch: Watch, belief: Belief, rows: F2, noise: F1, available: B1, joint: F2, removed: F2
) -> None:
    """The oracle's [G B], and what each look would remove from the targets a few steps on."""
    n, targets, spread, product = len(rows), len(watch.weight), belief.vectors[0], watch.product
    for j in range(n):
        scale = available[j] / math.sqrt(noise[j])
        for k in range(rows.shape[1]):
            watch.columns[k, j] = scale * rows[j, k]
    for j in range(n):
        product[:] = 0.0
        if available[j]:
            algebra.set_product(rows[j], belief.covariance, spread)
            algebra.combine(spread, watch.columns, product)
        scale = 1 / math.sqrt(noise[j])
        for i in range(n):
            joint[j, i] = scale * product[i]
        for t in range(targets):
            joint[j, n + t] = scale * product[n + t] * math.sqrt(watch.weight[t])
        scale = 1 / (noise[j] * (1 + joint[j, j]))
        for i in range(2 * targets):
            removed[j, i] = scale * product[n + targets + i] * product[n + targets + i]


@kernel
def _show_targets(watch: Watch, belief: Belief, step: int, row: Row) -> None:
    targets, heaviest = len(watch.weight), 1e-300
    for weight in watch.usual_weight:
        heaviest = max(heaviest, weight * (watch.alert_weight if watch.alerts.probability else 1.0))
    for t in range(targets):
        for axis in range(3):
            row[axis * targets + t] = watch.sites.normals[t, axis]
        estimate = algebra.dot(watch.modes[t], belief.estimate) / math.sqrt(watch.climate[t])
        row[3 * targets + t] = min(max(estimate / _ESTIMATE_RANGE, -1.0), 1.0)
        row[4 * targets + t] = unit(watch.variance[t] / watch.climate[t])
        row[5 * targets + t] = watch.weight[t] / heaviest
        row[6 * targets + t] = spells.nearness(watch.alerts, step, t)


def columns_of(modes: F2, satellites: int) -> F2:
    """`Watch.columns` before any look."""
    return np.ascontiguousarray(np.hstack([np.zeros((modes.shape[1], satellites)), modes.T]))
