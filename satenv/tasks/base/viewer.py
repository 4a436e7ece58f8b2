"""What the map shows of a task. A viewer gives numbers and styles, and `rendering/` draws them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.geometry.grid import Grid
from satenv.jit import B1, F1, F2
from satenv.tasks.base.state import Decision, Geometry


class Layer(NamedTuple):
    """One kind of mark on the map."""

    label: str
    marker: str  # matplotlib's
    colour: str = ""
    scale: tuple[float, float] | None = None  # if given, marks are coloured by the log of a value
    size: float = 1.0
    hollow: bool = False


class Raster(NamedTuple):
    """A quantity that the map shows everywhere: in colours, or with no `colours` as stripes.

    Attributes:
        label: The title of its colour bar.
        colours: The name of a colour map of matplotlib's, or "" for grey stripes.
        low: The value at the lower end of the colour bar.
        high: The value at its upper end.

    Example:
        >>> from satenv.tasks import Raster
        >>> Raster("pressure anomaly (hPa)", "RdBu_r", low=-20, high=20).high
        20
    """

    label: str
    colours: str
    low: float
    high: float


# The n marks of one layer: their places as unit vectors (n, 3), and their values if it has a scale.
Marks = tuple[F2, F1 | None]


class Viewer:
    """What the map shows of a task, beside the satellites. This one shows the step's value alone.

    A task sets its `viewer` to an instance of a subclass. Its methods read the task's state, and
    never change it.

    Attributes:
        layers: The kinds of marks, which `marks` places.
        rasters: The quantities that cover the map, which `raster_values` gives.
        grid: The grid of `shaded_cells`, or None.

    Example:
        >>> import numpy as np
        >>> from satenv.tasks import Layer, Viewer
        >>> class PoleViewer(Viewer):
        ...     layers = (Layer("North Pole", marker="o", colour="red"),)
        ...     def marks(self, state, decision):
        ...         return [(np.array([[0.0, 0.0, 1.0]]), None)]
        >>> PoleViewer().caption(None, {"value": 2.5})
        ['value 2.5']
    """

    layers: Sequence[Layer] = ()
    rasters: Sequence[Raster] = ()
    grid: Grid | None = None

    def marks(self, state: Any, decision: Decision) -> list[Marks]:
        """For each of `layers`, its places as unit vectors, and their values if it has a scale."""
        return []

    def raster_values(self, state: Any, latitude_deg: F1, longitude_deg: F1) -> list[F2]:
        """Each of `rasters` on a grid of those latitudes and longitudes."""
        return []

    def shaded_cells(self, geometry: Geometry, selected: B1) -> NDArray[np.bool_] | None:
        """The cells of `grid` that the map shades, or None for the selection's footprints."""
        return None

    def caption(self, state: Any, info: Mapping[str, Any]) -> list[str]:
        """Phrases for the map's caption. `info` is empty before an interval is complete."""
        return [f"value {info['value']:.4g}"] if info else []
