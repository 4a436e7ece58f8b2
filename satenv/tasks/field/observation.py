"""The field's part of the observation: the targets, and what looks are worth to coming steps.

A look's *worth* is the variance that it removes from the targets as they will be a few steps on,
times their coming weights, summed with a discount. Later looks are valued against one fixed
covariance, that of the episode's start. All is in units of the MSE at that start, with no alerts.
"""

from typing import NamedTuple

import numpy as np

from satenv.jit import F1, F2, S1, S3, inlined, kernel
from satenv.tasks.base import spells
from satenv.tasks.base.state import Row
from satenv.tasks.base.task import Feature, Setting

WINDOW = 72  # steps of `coming_gain`
DISCOUNTS, LAGS = (0.8, 0.95), (3, 12)  # of `coming_gain` and of `lasting_gain`
TARGET_COLUMNS = ("x", "y", "z", "estimate", "uncertainty", "weight", "next_alert")


class Prospects(NamedTuple):
    """N satellites and T targets over the S steps of an episode."""

    removed: S3  # (S, T, N) from each target's variance by each look, at the fixed covariance
    removed_now: F2  # (N, 2 T) by the pending looks, at each of the LAGS
    usual_mse: F1  # (1,)
    stakes: F2  # (2 × (WINDOW + 1), T) scratch: the discounted weights from each step on
    sums: S1  # (N,) scratch


def features_of(setting: Setting) -> dict[str, Feature]:
    """In the order in which they are written. `SatSelectEnv` describes them."""
    n, targets = setting.satellites, setting.target_count
    features = {"target_position": Feature(3 * targets, -1.0), "estimate": Feature(targets, -1.0)}
    features |= dict.fromkeys(("uncertainty", "weight", "next_alert"), Feature(targets))
    features["coming_gain"] = Feature(n * WINDOW, of="satellites")
    features["lasting_gain"] = Feature(n, of="satellites")
    return features | ({"visibility": Feature(n * targets)} if setting.observe_visibility else {})


def new_prospects(setting: Setting) -> Prospects:
    n, targets = setting.satellites, setting.target_count
    removed, stakes = np.zeros((0, targets, n), np.float32), np.zeros((2 * (WINDOW + 1), targets))
    return Prospects(
        removed, np.zeros((n, 2 * targets)), np.ones(1), stakes, np.zeros(n, np.float32)
    )


@kernel
def fill_weights(alerts: spells.Spells, step: int, usual: F1, factor: float, out: F2) -> None:
    """The targets' weights (steps, T) from `step` on, with the alerts that are known then."""
    for t in range(len(usual)):
        left = alerts.steps_left[t]
        for ahead in range(len(out)):
            left = alerts.steps if spells.is_announced(alerts, step, ahead, t) else left
            out[ahead, t], left = usual[t] * (factor if left > 0 else 1.0), left - 1


@kernel
def show_gains(
    own: Prospects, alerts: spells.Spells, step: int, usual: F1, factor: float, row: Row
) -> None:
    """`coming_gain` and `lasting_gain`."""
    steps, (_, targets, n) = min(len(own.removed) - step, WINDOW), own.removed.shape
    soon, lasting = own.stakes[: WINDOW + 1], own.stakes[WINDOW + 1 :]
    fill_weights(alerts, step, usual, factor, soon[:steps])
    soon[steps, :], lasting[steps, :] = 0.0, 0.0
    for ahead in range(steps - 1, -1, -1):
        for t in range(targets):
            weight = soon[ahead, t] / own.usual_mse[0]
            lasting[ahead, t] = weight + DISCOUNTS[1] * lasting[ahead + 1, t]
            soon[ahead, t] = weight + DISCOUNTS[0] * soon[ahead + 1, t]
    for ahead in range(1, WINDOW):
        own.sums[:] = 0.0
        for t in range(targets if ahead < steps else 0):
            stake, removed = np.float32(soon[ahead, t]), own.removed[step + ahead, t]
            for j in range(n):
                own.sums[j] += stake * removed[j]
        for j in range(n):
            row[j * WINDOW + ahead] = _shown(np.float64(own.sums[j]))
    for j in range(n):
        now = later = 0.0
        for t in range(targets):
            now += soon[0, t] * own.removed_now[j, t]
            later += lasting[0, t] * own.removed_now[j, targets + t]
        row[j * WINDOW], row[n * WINDOW + j] = _shown(now), _shown(later)


@inlined
def _shown(worth: float) -> float:
    return min(worth / (worth + 1), 1 - 2.0**-24)
