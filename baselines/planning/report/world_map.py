"""A plan's map, with its targets, ground tracks and stations."""

import itertools
import math
from html import escape
from typing import Any

import numpy as np
import shapely

from baselines.planning.report.charts import BLUE, FRAME, GREEN, INK, ORANGE
from baselines.planning.report.map_extent import Extent, extent_of, stations_in_view
from baselines.planning.report.map_labels import (
    by_importance,
    draw_graticule,
    name_targets,
    share_text,
)
from baselines.planning.report.page_content import PlanPage
from baselines.planning.statuses import IMAGED
from satenv.rendering import earth_picture

_MISSED_COLOURS = ("#777777", "#8e6bb8", "#b08a00", "#56b4e9", "#cc79a7", "#6b3e26", INK)
_PIXELS_PER_INCH = 110  # of the background
_FULL_WIDTH = 11  # inches, at which the markers have their stated sizes
_MANY_TRACKS = 100  # more are drawn faintly
_MANY_DOTS = 150  # more are drawn small
_TOOLTIPS_WIDTH = 1000  # in the units of their SVG


def colours_of(page: PlanPage) -> dict[str, str]:
    """A colour for each status that occurs."""
    colours = {IMAGED: ORANGE} if IMAGED in page.target_status else {}
    misses = sorted(set(page.target_status) - {IMAGED})
    colours.update(zip(misses, itertools.cycle(_MISSED_COLOURS)))
    return colours


def draw_map(page: PlanPage, width: float) -> Any:
    """The map fills the figure, which is `width` inches wide and has one shape at any width."""
    from matplotlib.figure import Figure

    extent = extent_of(page)
    height = width * extent.height / (extent.width * extent.longitude_scale)
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1))
    earth = earth_picture(round(_PIXELS_PER_INCH * width), round(_PIXELS_PER_INCH * height), extent)
    axes.imshow(earth, extent=extent, aspect="auto", interpolation="none")
    axes.set(xlim=(extent.west, extent.east), ylim=(extent.south, extent.north))
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_color(FRAME)
    grid_labels = draw_graticule(axes, extent, width)

    marker_scale = math.sqrt(width / _FULL_WIDTH)
    _draw_areas(axes, page)
    _draw_tracks(axes, page, extent, width)
    _draw_targets(axes, page, extent, marker_scale)
    for station in stations_in_view(page):
        place = extent.unwrapped(station.longitude_deg), station.latitude_deg
        axes.plot(*place, "^", color=GREEN, mec="white", mew=0.5, ms=9 * marker_scale, zorder=3)
    name_targets(axes, page, extent, grid_labels)
    return figure


def tooltips(page: PlanPage) -> str:
    """Invisible circles to lay over the map, each of which names what is under it."""
    extent = extent_of(page)
    scale = _TOOLTIPS_WIDTH / extent.width

    def circle(text: str, latitude: float, longitude: float) -> str:
        x = (extent.unwrapped(longitude) - extent.west) * scale
        y = (extent.north - latitude) * scale / extent.longitude_scale
        return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4"><title>{escape(text)}</title></circle>'

    circles = [
        circle(f"{name}: ground station", latitude, longitude)
        for name, latitude, longitude in stations_in_view(page)
    ]
    for i in by_importance(page)[::-1]:  # the last lies on top
        text = f"{page.target_names[i]}{share_text(page, i)}: {page.target_status[i]}"
        circles.append(circle(text, page.target_lat[i], page.target_lon[i]))
    view_box = f"0 0 {_TOOLTIPS_WIDTH} {extent.height * scale / extent.longitude_scale:.1f}"
    return f'<svg class="tips" aria-hidden="true" viewBox="{view_box}">{"".join(circles)}</svg>'


def _draw_areas(axes: Any, page: PlanPage) -> None:
    """Each in its status's colour, and the darker the more of it is imaged."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    colours = colours_of(page)
    for i, (shape, share_imaged) in page.areas.items():
        oriented = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(shape)]
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(oriented)]
        copies = []
        for shift in (-360, 0, 360, 720):
            copies += [Path(ring + np.array([shift, 0]), closed=True) for ring in rings]
        colour = colours[page.target_status[i]]
        fill = colour, 0.12 + 0.4 * share_imaged
        axes.add_artist(PathPatch(Path.make_compound_path(*copies), fc=fill, ec=colour, zorder=1.2))


def _draw_tracks(axes: Any, page: PlanPage, extent: Extent, width: float) -> None:
    from matplotlib.collections import LineCollection

    lines = []
    for track in page.tracks:
        if not len(track):
            continue
        lon = np.unwrap(extent.unwrapped(track[:, 0]), period=360)
        for shift in (-360, 0, 360):
            if lon.max() + shift >= extent.west and lon.min() + shift <= extent.east:
                lines.append(np.column_stack([lon + shift, track[:, 1]]))
    style: dict[str, Any]
    if len(lines) > _MANY_TRACKS:
        style = {"lw": 0.6, "alpha": 0.5, "zorder": 2}
    else:
        # On a map of the world a track is no longer than a dot is wide, so a few go above the dots.
        style = {"lw": 0.4 + width / 20, "alpha": 0.9, "zorder": 4.5}
    axes.add_collection(LineCollection(lines, colors=BLUE, **style))


def _draw_targets(axes: Any, page: PlanPage, extent: Extent, marker_scale: float) -> None:
    lon = extent.unwrapped(page.target_lon)
    lat = np.asarray(page.target_lat)
    statuses = np.asarray(page.target_status, str)
    for status, colour in colours_of(page).items():
        has_status = statuses == status
        if status == IMAGED:
            size = 4.5 if has_status.sum() > _MANY_DOTS else 7
            style = {"ms": size * marker_scale, "mew": 0.5, "zorder": 4}
        else:
            size = 2.6 if len(statuses) > _MANY_DOTS else 6
            style = {"ms": size * marker_scale, "mew": 0, "zorder": 1.5}
        axes.plot(lon[has_status], lat[has_status], "o", color=colour, mec="white", **style)
