"""The field's part of the observation: the targets, and what looks are worth to coming steps.

A look's *worth* is the variance that it removes from the targets as they will be a few steps on,
times their coming weights, summed with a discount. Later looks are valued against one fixed
covariance, that of the episode's start. All is in units of the MSE at that start, with no alerts.
"""

from typing import NamedTuple

import numpy as np

from satenv.jit import F1, F2, F3, S1, S3, inlined, kernel
from satenv.tasks.base import spells
from satenv.tasks.base.state import BELOW_ONE, Row
from satenv.tasks.base.task import Feature, Setting
from satenv.tolerances import TINY

WINDOW = 72  # steps of `coming_gain`
COMING_DISCOUNT = 0.8
LASTING_DISCOUNT = 0.95
LAGS = (3, 12)  # how many steps on the targets are, for `coming_gain` and for `lasting_gain`
TARGET_COLUMNS = ("x", "y", "z", "estimate", "uncertainty", "weight", "next_alert")


class GainTables(NamedTuple):
    """N satellites and T targets over the S steps of an episode."""

    removed: S3  # (S, T, N) from each target's variance by each look, at the fixed covariance
    removed_now: F2  # (N, 2 T) by the pending looks, at each of the LAGS
    usual_mse: F1  # (1,)
    discounted_weights: (
        F2  # (2 × (WINDOW + 1), T) scratch: the discounted weights from each step on
    )
    sums: S1  # (N,) scratch


def features_of(setting: Setting) -> dict[str, Feature]:
    """In the order in which they are written. `SatSelectEnv` describes them."""
    satellites = setting.satellites
    targets = setting.target_count
    features = {
        "target_position": Feature(3 * targets, low=-1.0),
        "estimate": Feature(targets, low=-1.0),
        "uncertainty": Feature(targets),
        "weight": Feature(targets),
        "next_alert": Feature(targets),
        "coming_gain": Feature(satellites * WINDOW, of="satellites"),
        "lasting_gain": Feature(satellites, of="satellites"),
    }
    if setting.observe_visibility:
        features["visibility"] = Feature(satellites * targets)
    return features


def new_gain_tables(removed: F3, usual_mse: float) -> GainTables:
    """`removed` is (S, T, N)."""
    _, targets, satellites = removed.shape
    return GainTables(
        removed=np.ascontiguousarray(removed, np.float32),
        removed_now=np.zeros((satellites, len(LAGS) * targets)),
        usual_mse=np.array([max(usual_mse, TINY)]),
        discounted_weights=np.zeros((2 * (WINDOW + 1), targets)),
        sums=np.zeros(satellites, np.float32),
    )


@kernel
def fill_weights(
    alerts: spells.Spells, step: int, usual_weight: F1, alert_weight: float, out: F2
) -> None:
    """The targets' weights (steps, T) from `step` on, with the alerts that are known then."""
    for t in range(len(usual_weight)):
        steps_left = alerts.steps_left[t]
        for ahead in range(len(out)):
            if spells.is_announced(alerts, step, ahead, t):
                steps_left = alerts.steps
            out[ahead, t] = usual_weight[t] * (alert_weight if steps_left > 0 else 1.0)
            steps_left -= 1


@kernel
def show_gains(
    tables: GainTables,
    alerts: spells.Spells,
    step: int,
    usual_weight: F1,
    alert_weight: float,
    row: Row,
) -> None:
    """`coming_gain` and `lasting_gain`.

    A target's discounted weight from step s on is Wₛ = wₛ + γ Wₛ₊₁, and a look at step s is worth
    the sum over the targets of Wₛ times the variance that it removes.
    """
    horizon, targets, satellites = tables.removed.shape
    steps = min(horizon - step, WINDOW)
    coming = tables.discounted_weights[: WINDOW + 1]
    lasting = tables.discounted_weights[WINDOW + 1 :]
    fill_weights(alerts, step, usual_weight, alert_weight, coming[:steps])
    coming[steps, :] = 0.0
    lasting[steps, :] = 0.0
    for ahead in range(steps - 1, -1, -1):
        for t in range(targets):
            weight = coming[ahead, t] / tables.usual_mse[0]
            lasting[ahead, t] = weight + LASTING_DISCOUNT * lasting[ahead + 1, t]
            coming[ahead, t] = weight + COMING_DISCOUNT * coming[ahead + 1, t]

    for ahead in range(1, WINDOW):
        tables.sums[:] = 0.0
        if ahead < steps:
            for t in range(targets):
                discounted_weight = np.float32(coming[ahead, t])
                removed = tables.removed[step + ahead, t]
                for j in range(satellites):
                    tables.sums[j] += discounted_weight * removed[j]
        for j in range(satellites):
            row[j * WINDOW + ahead] = _squashed(np.float64(tables.sums[j]))

    for j in range(satellites):
        coming_gain = lasting_gain = 0.0
        for t in range(targets):
            coming_gain += coming[0, t] * tables.removed_now[j, t]
            lasting_gain += lasting[0, t] * tables.removed_now[j, targets + t]
        row[j * WINDOW] = _squashed(coming_gain)
        row[satellites * WINDOW + j] = _squashed(lasting_gain)


@inlined
def _squashed(worth: float) -> float:
    return min(worth / (worth + 1), BELOW_ONE)
