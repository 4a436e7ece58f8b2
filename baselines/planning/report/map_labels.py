"""The text on a plan's map: the graticule's, and the names of the targets that have room."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from baselines.planning.report.charts import FONT_PT, INK, POINTS_PER_INCH, shortened, text_width
from baselines.planning.report.map_extent import Extent
from baselines.planning.report.page_content import PlanPage
from baselines.planning.statuses import IMAGED
from satenv.jit import I1

_MOST_NAMES = 60
_MOST_TRIED = 400
_WIDTH_PER_NAME_PT = 22  # a map of more targets than `_MOST_NAMES` names one for each
_DOT_RADIUS_PT = 3
_NAME_OFFSET_PT = 4.5
_FAINT_INK = "#666666"
_GRID_SPACINGS_DEG = (2, 5, 10, 15, 30, 60)


class Box(NamedTuple):
    """In points, from the map's lower left corner."""

    left: float
    bottom: float
    right: float
    top: float

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.bottom < other.top and other.bottom < self.top

    def is_within(self, width: float, height: float) -> bool:
        return self.left >= 0 and self.bottom >= 0 and self.right <= width and self.top <= height


def by_importance(page: PlanPage) -> I1:
    """The targets, with the imaged ones first, and then by value."""
    missed = np.asarray(page.target_status, str) != IMAGED
    return np.lexsort((-np.asarray(page.target_value, float), missed))


def share_text(page: PlanPage, target: int) -> str:
    """What follows the name of an area."""
    if target not in page.areas:
        return ""
    _, share_imaged = page.areas[target]
    return f" ({share_imaged:.0%})"


def draw_graticule(axes: Any, extent: Extent, width: float) -> list[Box]:
    """Return the room that its labels take. `width` is in inches."""
    line = {"color": "#000000", "alpha": 0.08, "lw": 0.6, "zorder": 1}
    text = {"textcoords": "offset points", "fontsize": 7, "color": _FAINT_INK}
    labels = [Box(left=0, bottom=0, right=POINTS_PER_INCH * width, top=10.0)]  # the meridians'
    for x in _grid_lines(extent.west, extent.east, most=max(width, 5)):
        label = _degrees_text((x + 180) % 360 - 180, positive="E", negative="W")
        axes.axvline(x, **line)
        axes.annotate(label, xy=(x, extent.south), xytext=(0, 3), ha="center", **text)
    height_pt = POINTS_PER_INCH * axes.figure.get_figheight()
    for y in _grid_lines(extent.south, extent.north, most=max(width / 1.6, 3)):
        label = _degrees_text(y, positive="N", negative="S")
        axes.axhline(y, **line)
        axes.annotate(label, xy=(extent.west, y), xytext=(3, 0), va="center", **text)
        y_pt = height_pt * (y - extent.south) / extent.height
        labels.append(Box(left=0, bottom=y_pt - 4, right=24, top=y_pt + 4))
    return labels


def _grid_lines(low: float, high: float, most: float) -> range:
    """Round numbers of degrees, not too near to either edge."""
    wide_enough = [spacing for spacing in _GRID_SPACINGS_DEG if (high - low) / spacing <= most]
    spacing = min(wide_enough, default=90)
    margin = 0.3 * (high - low) / most
    return range(math.ceil((low + margin) / spacing) * spacing, math.ceil(high - margin), spacing)


def _degrees_text(degrees: int, positive: str, negative: str) -> str:
    if abs(degrees) in (0, 180):
        return f"{abs(degrees)}°"
    return f"{abs(degrees)}°{positive if degrees > 0 else negative}"


def name_targets(axes: Any, page: PlanPage, extent: Extent, other_labels: list[Box]) -> None:
    """The most valuable first, each beside its dot and clear of the other names and their dots."""
    width, height = POINTS_PER_INCH * axes.figure.get_size_inches()
    lon = extent.unwrapped(page.target_lon)
    lat = np.asarray(page.target_lat)
    x = width * (lon - extent.west) / extent.width
    y = height * (lat - extent.south) / extent.height
    targets, most_names = _targets_to_name(page, width)
    radius = _DOT_RADIUS_PT
    dots = [Box(x[i] - radius, y[i] - radius, x[i] + radius, y[i] + radius) for i in targets]
    obstacles = other_labels + dots[:most_names]
    names: list[Box] = []
    for i, dot in zip(targets, dots, strict=True):
        if len(names) == most_names:
            break
        if any(dot.overlaps(box) for box in names):
            continue
        name = shortened(page.target_names[i]) + share_text(page, i)
        for box in _boxes_beside(x[i], y[i], width=text_width(name) + 3, height=1.3 * FONT_PT):
            if box.is_within(width, height) and not any(map(box.overlaps, obstacles)):
                break
        else:
            continue  # it has no room
        names.append(box)
        obstacles += [box, dot]
        axes.text(
            (box.left + box.right) / 2 / width,
            (box.bottom + box.top) / 2 / height,
            name,
            transform=axes.transAxes,
            ha="center",
            va="center",
            fontsize=FONT_PT,
            zorder=5,
            color=INK if page.target_status[i] == IMAGED else _FAINT_INK,
            bbox={"fc": "white", "alpha": 0.75, "lw": 0, "pad": 0.8},
        )
        axes.plot(lon[i], lat[i], "o", mfc="none", mec=INK, mew=0.8, ms=6, zorder=6)


def _targets_to_name(page: PlanPage, width_pt: float) -> tuple[list[int], int]:
    """Those to try, in order, and the most to name. Of many targets, only the imaged are tried."""
    targets = by_importance(page).tolist()
    imaged = [i for i in targets if page.target_status[i] == IMAGED]
    if imaged and len(targets) > _MOST_NAMES:
        targets = imaged
    most_names = _MOST_NAMES
    if len(targets) > _MOST_NAMES:
        most_names = min(_MOST_NAMES, round(width_pt / _WIDTH_PER_NAME_PT))
    return targets[:_MOST_TRIED], most_names


def _boxes_beside(x: float, y: float, width: float, height: float) -> Iterator[Box]:
    """The places for a name of that size round a dot, the best first."""
    right = x + _NAME_OFFSET_PT
    left = x - _NAME_OFFSET_PT - width
    above = y + _NAME_OFFSET_PT
    below = y - _NAME_OFFSET_PT - height
    beside = [(right, y - height / 2), (left, y - height / 2)]
    stacked = [(x - width / 2, above), (x - width / 2, below)]
    diagonal = [(a, b) for a in (right - 1, left + 1) for b in (above - 2, below + 2)]
    for box_left, box_bottom in beside + stacked + diagonal:
        yield Box(box_left, box_bottom, box_left + width, box_bottom + height)
