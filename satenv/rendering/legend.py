"""The strip below the map: colour bars from the right, and the legend in the room that is left."""

import math
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

MARGIN = 12  # pixels
_MOST_ROWS = 3
_LEGEND_STYLE: dict[str, Any] = {
    "columnspacing": 1.0,
    "handletextpad": 0.3,
    "handlelength": 1.3,
    "frameon": False,
    "fontsize": 9,
    "labelspacing": 0.3,
}


class BarSize(NamedTuple):
    """In shares of the figure's width."""

    width: float
    with_gap: float


RASTER_BAR = BarSize(width=0.2, with_gap=0.24)
LAYER_BAR = BarSize(width=0.21, with_gap=0.25)
RESERVE_BAR = BarSize(width=0.12, with_gap=0.16)


class Legend:
    """Collects the keys and the colour bars of one figure."""

    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._bars_left = 1.02  # where the bars so far begin; the first needs only half a gap
        self.keys: list[Artist] = []

    def add_marker(self, label: str, marker: str, colour: str, **style: Any) -> None:
        style |= {"linestyle": "none", "markersize": 6}
        self.keys.append(Line2D([], [], marker=marker, color=colour, label=label, **style))

    def add_bar(self, label: str, scale: ScalarMappable, size: BarSize) -> Colorbar:
        self._bars_left -= size.with_gap
        bottom, height = 0.048, 0.018
        axes = self._figure.add_axes((self._bars_left, bottom, size.width, height))
        bar = self._figure.colorbar(scale, axes, orientation="horizontal")
        bar.ax.set_title(label, fontsize=9, pad=4)
        bar.ax.tick_params(labelsize=8)
        return bar

    def draw_keys(self) -> None:
        """In as few rows as end before the colour bars."""
        right = min(self._bars_left, 1) * self._figure.bbox.width - MARGIN
        for rows in range(1, _MOST_ROWS + 1):
            lower_left = 0.004, 0.05 - 0.015 * rows
            columns = math.ceil(len(self.keys) / rows)
            legend = self._figure.legend(
                handles=self.keys, loc=lower_left, ncols=columns, **_LEGEND_STYLE
            )
            if legend.get_window_extent().x1 <= right or rows == _MOST_ROWS:
                return
            legend.remove()
