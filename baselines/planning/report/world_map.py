"""A plan's map: where to look, what to draw there, and which names have room."""

import math
from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np
import shapely

from baselines.planning.report.charts import BLUE, FONT_PT, GREEN, ORANGE, short, text_width
from baselines.planning.report.page_content import PlanPage
from satenv.rendering import earth_picture

Extent = tuple[float, float, float, float]  # west, east, south, north; east may pass 180
Box = tuple[float, float, float, float]  # left, bottom, right, top, in points

IMAGED = "imaged"
_OTHER_COLOURS = ("#777777", "#8e6bb8", "#b08a00", "#56b4e9", "#cc79a7", "#6b3e26", "#1a1a1a")
_LEAST_SPAN = 14  # degrees of latitude: the background has only two pixels to a degree
_MOST_NAMES = 60
_MOST_TRIED = 400


def extent_of(page: PlanPage) -> Extent:
    """The targets and the tracks with a margin, cut at the widest gap in longitude."""
    corners = [shapely.get_coordinates(shape) for shape, _ in page.areas.values()]
    points = np.vstack(
        [np.column_stack([page.target_lon, page.target_lat]), *page.tracks, *corners]
    )
    if not len(points):
        return -180, 180, -90, 90
    lon, lat = np.sort(points[:, 0] % 360), points[:, 1]
    gaps = np.diff(lon, append=lon[0] + 360)
    span = 360 - gaps.max()
    middle = lon[(gaps.argmax() + 1) % len(lon)] + span / 2
    height = min(max(1.15 * np.ptp(lat), _LEAST_SPAN), 180)
    level = (lat.min() + lat.max()) / 2
    squeeze = _squeeze(level)
    width = max(1.12 * span, 1.6 * height / squeeze)
    if width >= 330:
        # The usual world, unless its edge would part targets that lie together.
        width, middle = 360, 0 if span > 270 else middle
    height = min(max(height, width * squeeze / 2.2), 180)
    south = float(np.clip(level - height / 2, -90, 90 - height))
    west = float((middle - width / 2 + 180) % 360 - 180)
    return west, west + width, south, min(south + height, 90)


def colours_of(page: PlanPage) -> dict[str, str]:
    """A colour for each status that occurs."""
    others = sorted(set(page.target_status) - {IMAGED})
    colours = {IMAGED: ORANGE} if IMAGED in page.target_status else {}
    return colours | {s: _OTHER_COLOURS[i % len(_OTHER_COLOURS)] for i, s in enumerate(others)}


def stations_in_view(page: PlanPage) -> list[tuple[str, float, float]]:
    west, east, south, north = extent_of(page)
    return [s for s in page.stations if south <= s[1] <= north and _east_of(west, s[2]) <= east]


def draw_map(page: PlanPage, width: float) -> Any:
    """The map fills the figure, which is `width` inches wide and has one shape at any width."""
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    extent = west, east, south, north = extent_of(page)
    height = width * (north - south) / ((east - west) * _squeeze((south + north) / 2))
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1))
    earth = earth_picture(round(110 * width), round(110 * height), extent)
    axes.imshow(earth, extent=extent, aspect="auto", interpolation="none")
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[])
    axes.spines[:].set_color("#bbbbbb")
    taken = _graticule(axes, extent, width)

    _draw_areas(axes, page)
    lines = []
    for track in filter(len, page.tracks):
        x = np.unwrap(_east_of(west, track[:, 0]), period=360)
        turns = [t for t in (-360, 0, 360) if x.max() + t >= west and x.min() + t <= east]
        lines += [np.column_stack([x + turn, track[:, 1]]) for turn in turns]
    # On a map of the world a track is no longer than a dot is wide, so a few go above the dots.
    weight, alpha, layer = (0.6, 0.5, 2) if len(lines) > 100 else (0.4 + width / 20, 0.9, 4.5)
    axes.add_collection(LineCollection(lines, colors=BLUE, lw=weight, alpha=alpha, zorder=layer))
    lon, lat = _east_of(west, page.target_lon), np.asarray(page.target_lat)
    status, scale = np.asarray(page.target_status, str), math.sqrt(width / 11)
    look: dict[str, Any]
    for name, colour in colours_of(page).items():
        these = status == name
        if name == IMAGED:
            look = {"ms": (4.5 if these.sum() > 150 else 7) * scale, "mew": 0.5, "zorder": 4}
        else:
            look = {"ms": (2.6 if len(lon) > 150 else 6) * scale, "mew": 0, "zorder": 1.5}
        axes.plot(lon[these], lat[these], "o", color=colour, mec="white", **look)
    for _, station_lat, station_lon in stations_in_view(page):
        place = _east_of(west, station_lon), station_lat
        axes.plot(*place, "^", color=GREEN, mec="white", mew=0.5, ms=9 * scale, zorder=3)
    _name_targets(axes, page, extent, taken)
    return figure


def tooltips(page: PlanPage) -> str:
    """Unseen circles to lay over the map, each of which names what is under it."""
    west, east, south, north = extent_of(page)
    squeeze = _squeeze((south + north) / 2)
    scale = 1000 / (east - west)
    targets = [
        (
            f"{page.target_names[i]}{_share(page, i)}: {page.target_status[i]}",
            page.target_lat[i],
            page.target_lon[i],
        )
        for i in _by_importance(page)[::-1]
    ]
    stations = [(f"{name}: ground station", lat, lon) for name, lat, lon in stations_in_view(page)]
    circles = "".join(
        f'<circle cx="{(_east_of(west, lon) - west) * scale:.1f}" '
        f'cy="{(north - lat) * scale / squeeze:.1f}" r="4"><title>{escape(text)}</title></circle>'
        for text, lat, lon in stations + targets
    )
    box = f"0 0 1000 {(north - south) * scale / squeeze:.1f}"
    return f'<svg class="tips" aria-hidden="true" viewBox="{box}">{circles}</svg>'


def _draw_areas(axes: Any, page: PlanPage) -> None:
    """Each in its status's colour, and the darker the more of it is imaged."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    colours = colours_of(page)
    for i, (shape, share) in page.areas.items():
        wound = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(shape)]
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(wound)]
        turns = (np.array([turn, 0]) for turn in (-360, 0, 360, 720))
        path = Path.make_compound_path(
            *(Path(r + turn, closed=True) for turn in turns for r in rings)
        )
        colour = colours[page.target_status[i]]
        axes.add_artist(PathPatch(path, fc=(colour, 0.12 + 0.4 * share), ec=colour, zorder=1.2))


def _share(page: PlanPage, i: int) -> str:
    return f" ({page.areas[i][1]:.0%})" if i in page.areas else ""


def _squeeze(latitude: float) -> float:
    """The length of a degree of longitude on the map, in degrees of latitude."""
    return max(math.cos(math.radians(latitude)), 0.3)


def _east_of(west: float, lon: Any) -> Any:
    return (np.asarray(lon, float) - west) % 360 + west


def _by_importance(page: PlanPage) -> np.ndarray:
    missed = np.asarray(page.target_status, str) != IMAGED
    return np.lexsort((-np.asarray(page.target_value, float), missed))


def _graticule(axes: Any, extent: Extent, width: float) -> list[Box]:
    """Draws it, and returns the room that its labels take."""
    west, east, south, north = extent

    def marks(low: float, high: float, most: float) -> list[int]:
        gap = next((g for g in (2, 5, 10, 15, 30, 60) if (high - low) / g <= most), 90)
        margin = 0.3 * (high - low) / most
        return list(range(math.ceil((low + margin) / gap) * gap, math.ceil(high - margin), gap))

    line = {"color": "#000000", "alpha": 0.08, "lw": 0.6, "zorder": 1}
    text = {"textcoords": "offset points", "fontsize": 7, "color": "#666666"}
    taken: list[Box] = [(0, 0, 72 * width, 10.0)]
    for x in marks(west, east, max(width, 5)):
        lon = (x + 180) % 360 - 180
        axes.axvline(x, **line)
        side = "" if lon in (0, -180) else "EW"[lon < 0]
        axes.annotate(f"{abs(lon)}°{side}", (x, south), (0, 3), ha="center", **text)
    for y in marks(south, north, max(width / 1.6, 3)):
        axes.axhline(y, **line)
        side = "NS"[y < 0] if y else ""
        axes.annotate(f"{abs(y)}°{side}", (west, y), (3, 0), va="center", **text)
        level = 72 * axes.figure.get_figheight() * (y - south) / (north - south)
        taken.append((0, level - 4, 24, level + 4))
    return taken


def _name_targets(axes: Any, page: PlanPage, extent: Extent, taken: list[Box]) -> None:
    """The most valuable first, each beside its dot and clear of the other names and their dots."""
    west, east, south, north = extent
    width, height = 72 * axes.figure.get_size_inches()
    lon, lat = _east_of(west, page.target_lon), np.asarray(page.target_lat)
    x, y = width * (lon - west) / (east - west), height * (lat - south) / (north - south)
    order = list(_by_importance(page))
    imaged = [i for i in order if page.target_status[i] == IMAGED]
    if imaged and len(order) > _MOST_NAMES:
        order = imaged
    most = min(_MOST_NAMES, round(width / 22) if len(order) > _MOST_NAMES else _MOST_NAMES)
    dots = {i: (x[i] - 3, y[i] - 3, x[i] + 3, y[i] + 3) for i in order[:_MOST_TRIED]}
    guarded = list(dots.values())[:most]
    names: list[Box] = []
    for i, dot in dots.items():
        if len(names) == most or any(_overlap(dot, name) for name in names):
            continue
        name = short(page.target_names[i]) + _share(page, i)
        for box in _places(x[i], y[i], text_width(name) + 3, 1.3 * FONT_PT):
            inside = min(box[:2]) >= 0 and box[2] <= width and box[3] <= height
            if inside and not any(_overlap(box, other) for other in [*taken, *names, *guarded]):
                names.append(box)
                guarded.append(dot)
                axes.text(
                    (box[0] + box[2]) / 2 / width, (box[1] + box[3]) / 2 / height, name,
                    transform=axes.transAxes, ha="center", va="center", fontsize=FONT_PT, zorder=5,
                    color="#1a1a1a" if page.target_status[i] == IMAGED else "#666666",
                    bbox={"fc": "white", "alpha": 0.75, "lw": 0, "pad": 0.8},
                )  # fmt: skip
                axes.plot(lon[i], lat[i], "o", mfc="none", mec="#1a1a1a", mew=0.8, ms=6, zorder=6)
                break


def _places(x: float, y: float, width: float, height: float) -> Iterator[Box]:
    right, left, above, below = x + 4.5, x - 4.5 - width, y + 4.5, y - 4.5 - height
    beside = [(right, y - height / 2), (left, y - height / 2)]
    stacked = [(x - width / 2, above), (x - width / 2, below)]
    corners = [(a, b) for a in (right - 1, left + 1) for b in (above - 2, below + 2)]
    for a, b in beside + stacked + corners:
        yield a, b, a + width, b + height


def _overlap(a: Box, b: Box) -> bool:
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
