"""Quantities that a task shows everywhere on the map: one in colours, and one as grey stripes."""

from typing import Any

import numpy as np
from matplotlib import cm, colors

from satenv.engine.view import View
from satenv.tasks import Wash

_STRIPE = 5  # pixels


class Washes:
    """The higher a striped quantity, the darker its stripes."""

    def __init__(self, washes: list[Wash], height: int, width: int) -> None:
        self._washes = washes
        self.scales = [
            (
                one.label,
                cm.ScalarMappable(colors.Normalize(one.low, one.high), one.colours or "Greys"),
            )
            for one in washes
        ]
        self._latitude_deg = 90 - 360 * (np.arange(height // 2) + 0.5) / height
        self._longitude_deg = 720 * (np.arange(width // 2) + 0.5) / width - 180
        self._stripes = (np.arange(height)[:, None] + np.arange(width)) % _STRIPE == 0

    def over(self, ground: Any, view: View) -> Any:
        maps = view.task.washed(view.task_state, self._latitude_deg, self._longitude_deg)
        for wash, (_, scale), values in zip(self._washes, self.scales, maps, strict=True):
            tint = np.where(np.isnan(values)[:, :, None], 1.0, scale.to_rgba(values)[:, :, :3])
            tint = tint.astype(np.float32).repeat(2, axis=0).repeat(2, axis=1)
            if wash.colours:  # over a ground that is light enough to take them
                ground = tint * (0.85 * ground.mean(axis=2, keepdims=True) + 38)
            else:
                ground = np.where(self._stripes[:, :, None], tint * ground, ground)
        return ground
