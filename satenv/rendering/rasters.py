"""Quantities that a task shows everywhere on the map: in colours, or as grey stripes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import cm, colors
from numpy.typing import NDArray

from satenv.engine.view import View
from satenv.tasks import Raster
from satenv.tasks.base.task import viewer_of

_STRIPE_PERIOD = 5  # pixels
# The background is lightened to take colours: each grey level g becomes 0.85 g + 38.
_GREY_FACTOR = 0.85
_GREY_OFFSET = 38


class RasterPainter:
    """Paints rasters at half the map's resolution. The higher a value, the darker its stripes."""

    def __init__(self, rasters: Sequence[Raster], height: int, width: int) -> None:
        self.rasters = rasters
        self.scales = [_colour_scale(raster) for raster in rasters]
        self._latitude_deg = 90 - 360 * (np.arange(height // 2) + 0.5) / height
        self._longitude_deg = 720 * (np.arange(width // 2) + 0.5) / width - 180
        self._stripes = (np.arange(height)[:, None] + np.arange(width)) % _STRIPE_PERIOD == 0

    def painted(self, background: NDArray[Any], view: View) -> NDArray[Any]:
        """An RGB image (height, width, 3), with the rasters of the view's state over it."""
        viewer = viewer_of(view.task)
        maps = viewer.raster_values(view.task_state, self._latitude_deg, self._longitude_deg)
        image = background
        for raster, scale, values in zip(self.rasters, self.scales, maps, strict=True):
            tint = np.where(np.isnan(values)[:, :, None], 1.0, scale.to_rgba(values)[:, :, :3])
            tint = tint.astype(np.float32).repeat(2, axis=0).repeat(2, axis=1)
            if raster.colours:
                image = tint * (_GREY_FACTOR * image.mean(axis=2, keepdims=True) + _GREY_OFFSET)
            else:
                image = np.where(self._stripes[:, :, None], tint * image, image)
        return image


def _colour_scale(raster: Raster) -> cm.ScalarMappable:
    return cm.ScalarMappable(colors.Normalize(raster.low, raster.high), raster.colours or "Greys")
