"""What each satellite will see over the coming steps, and whether it will be in sunlight.

None of it depends on the actions. So it is worked out once for the episode, and each observation
shows a window of that.
"""

from typing import NamedTuple

import numpy as np

from satenv import limits
from satenv.errors import InputError
from satenv.jit import F1, F2, S3, kernel
from satenv.tasks.base.state import Row
from satenv.tasks.base.task import ComingPasses, Setting
from satenv.tolerances import TINY


class LookAhead(NamedTuple):
    """K arrays of the observation, for N satellites over an episode of H steps."""

    tables: S3  # (K, N, H), or empty if nothing is shown
    steps: int  # L, the length of the window


def check_size(setting: Setting, steps: int) -> None:
    if steps and setting.satellites * (setting.horizon + steps) > limits.MAX_SLOTS:
        raise InputError(
            f"{setting.satellites:,} satellites over {setting.horizon + steps:,} steps, lookahead "
            f"included, are past the limit of {limits.MAX_SLOTS:,}. Use fewer of either."
        )


def new_look_ahead(setting: Setting, arrays: int, steps: int) -> LookAhead:
    shape = (arrays, setting.satellites, setting.horizon) if steps else (0, 0, 0)
    return LookAhead(np.zeros(shape, np.float32), steps)


def targets_in_view(setting: Setting, passes: ComingPasses, weights: F1) -> tuple[F2, F2]:
    """The weight that each satellite sees at each step, and its part of that, each (N, H).

    A target's weight is parted equally among the satellites that see it. Both are in units of the
    mean weight, and are shown as w / (w + 1).
    """
    seen_weight = weights[passes.target] / (weights.mean() + TINY)
    _, cell, viewers = np.unique(
        passes.step * len(weights) + passes.target, return_inverse=True, return_counts=True
    )
    whole = _by_slot(setting, passes, seen_weight)
    part = _by_slot(setting, passes, seen_weight / viewers[cell])
    return whole / (whole + 1), part / (part + 1)


def _by_slot(setting: Setting, passes: ComingPasses, amounts: F1) -> F2:
    """(N, H): the passes' amounts, summed for each satellite and step."""
    slot = passes.satellite * setting.horizon + passes.step
    sums = np.bincount(slot, amounts, setting.satellites * setting.horizon)
    return sums.reshape(setting.satellites, setting.horizon).astype(float)


@kernel
def show(look_ahead: LookAhead, step: int, row: Row) -> int:
    """Write each table's window from `step` on, with 0 past the horizon. Returns their size."""
    arrays, satellites, horizon = look_ahead.tables.shape
    end = 0
    for k in range(arrays):
        for j in range(satellites):
            for coming_step in range(step, step + look_ahead.steps):
                row[end] = look_ahead.tables[k, j, coming_step] if coming_step < horizon else 0.0
                end += 1
    return end
