"""The adapter for a task that has `layers`, `marks` and a `caption` itself, as 0.3.0 describes.

Such a task is its own viewer. The adapter is a base class and not a wrapper, because the task may
append to `self.layers` or call `super().caption`.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satenv.jit import B1, F1, F2
from satenv.tasks.base.state import Decision, Geometry
from satenv.tasks.base.viewer import Layer, Marks, Raster, Viewer

Wash = Raster  # such a task lists its rasters as `washes`, and gives their values from `washed`
_DRAWING_METHODS = ("marks", "caption", "washed", "shaded_cells")


class SelfDrawing(Viewer):
    """Whatever the task does not draw itself is left to the `viewer` that it inherits."""

    viewer: Viewer

    @functools.cached_property
    def layers(self) -> list[Layer]:  # type: ignore[override]
        return list(self.viewer.layers)

    @functools.cached_property
    def washes(self) -> list[Raster]:
        return list(self.viewer.rasters)

    @functools.cached_property
    def rasters(self) -> list[Raster]:  # type: ignore[override]
        return self.washes

    def marks(self, state: Any, decision: Decision) -> list[Marks]:
        return self.viewer.marks(state, decision)

    def washed(self, state: Any, latitude_deg: F1, longitude_deg: F1) -> list[F2]:
        return self.viewer.raster_values(state, latitude_deg, longitude_deg)

    def raster_values(self, state: Any, latitude_deg: F1, longitude_deg: F1) -> list[F2]:
        return self.washed(state, latitude_deg, longitude_deg)

    def shaded_cells(self, geometry: Geometry, selected: B1) -> NDArray[np.bool_] | None:
        return self.viewer.shaded_cells(geometry, selected)

    def caption(self, state: Any, info: Mapping[str, Any]) -> list[str]:
        return self.viewer.caption(state, info)


def adapt_if_self_drawing(task_class: type) -> None:
    """Make `SelfDrawing` the last base of a class of tasks that has any method of drawing."""
    draws_itself = any(hasattr(task_class, name) for name in _DRAWING_METHODS)
    if draws_itself and not issubclass(task_class, Viewer):
        task_class.__bases__ += (SelfDrawing,)
