"""The map. What never changes is drawn once, and each frame is laid over a copy of it."""

import functools
import math
from datetime import timedelta
from typing import Any

import numpy as np
from matplotlib import colors, ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from satenv.engine.fleet import Fleet
from satenv.engine.view import View
from satenv.geometry import grid
from satenv.jit import B1, F1
from satenv.rendering import shapes
from satenv.rendering.earth import earth_picture
from satenv.rendering.rasters import RasterPainter
from satenv.scenario.mission import Mission
from satenv.tasks import Geometry, Layer
from satenv.tasks.base.task import viewer_of

WIDTH, HEIGHT = 1024, 624  # pixels; multiples of 16 suit video encoders
MAP_TOP, MAP_HEIGHT = 40, 512
_FINE_GRID_DEG = 0.5  # for shading footprints when the objective has no grid
# Okabe and Ito's blue and vermilion, and viridis, all safe for colour-blind readers.
_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#555555"
_SHADE = 0.28
_LIGHT = np.array([1.0, 0.91, 0.78], np.float32)  # by day, under too low a Sun, and by night
_MARGIN = 12  # pixels
_LEGEND_STYLE: dict[str, Any] = {"linestyle": "none", "markersize": 6}


class WorldMap:
    """Draws the interval just completed or, before one is, the pending decision."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._viewer = viewer_of(mission.task)
        self._grid = self._viewer.grid or grid.new_grid(_FINE_GRID_DEG, None)
        rows = len(self._grid.latitude)
        self._row_of_pixel = ((np.arange(MAP_HEIGHT)[::-1] + 0.5) * rows / MAP_HEIGHT).astype(int)
        self._column_of_pixel = ((np.arange(WIDTH) + 0.5) * 2 * rows / WIDTH).astype(int)

        figure = Figure((WIDTH / 100, HEIGHT / 100), dpi=100)
        self._canvas = FigureCanvasAgg(figure)
        axes = figure.add_axes((0, 1 - (MAP_TOP + MAP_HEIGHT) / HEIGHT, 1, MAP_HEIGHT / HEIGHT))
        axes.set(xlim=(-180, 180), ylim=(-90, 90))
        axes.set_axis_off()
        dot = min(max(4000 / mission.satellites, 2), 14)  # areas, in square points
        spot = min(max(9000 / mission.setting.target_count, 4), 64)
        markers = functools.partial(axes.scatter, [], [])
        (self._rims,) = axes.plot([], [], color=_BLUE, linewidth=0.7)
        self._stations = markers(60, "black", marker="*", ec="white", lw=0.4)
        if mission.stations is not None:
            stations = mission.stations
            self._stations.set_offsets(np.c_[stations.longitude_deg, stations.latitude_deg])
            self._stations.set_sizes([min(max(2000 / len(stations), 20), 130)])
        self._stored = markers(4.5 * dot, c=[], marker="D", cmap="Blues", ec=_GREY, lw=dot / 25)
        self._stored.set_clim(0, 1.25)
        self._idle = markers(dot, c=[], cmap="Greys", vmin=0, vmax=1.25, ec=_GREY, lw=dot / 30)
        self._unavailable = markers(1.3 * dot, _VERMILION, marker="x", lw=0.9)
        self._marks = [_scatter(markers, layer, spot) for layer in self._viewer.layers]
        self._chosen = markers(46, _BLUE, marker="^", ec="white", lw=0.7)
        self._caption = figure.text(0.012, 1 - 20 / HEIGHT, "", va="center", fontsize=11)
        fleet = [self._stations, self._stored, self._idle, self._unavailable]
        # Marks that outnumber the satellites would hide them.
        crowded = mission.setting.target_count > mission.satellites
        middle = [*self._marks, *fleet] if crowded else [*fleet, *self._marks]
        self._layers = [self._rims, *middle, self._chosen, self._caption]
        needs = mission.setting.sensors.sin_sun_elevation
        self._least_sun = min(needs[np.isfinite(needs)], default=None)  # that any camera can use
        self._painter = RasterPainter(self._viewer.rasters, MAP_HEIGHT, WIDTH)
        self._add_keys(figure)
        for layer in self._layers:
            layer.set_animated(True)
        self._canvas.draw()
        self._blank = self._pixels().copy()
        self._earth = earth_picture(WIDTH, MAP_HEIGHT)
        tint = 255 * np.array(colors.to_rgb(_BLUE))
        self._shaded = ((1 - _SHADE) * self._earth + _SHADE * tint).astype(np.uint8)

    def draw(self, view: View) -> NDArray[np.uint8]:
        """An image of (HEIGHT, WIDTH, 3)."""
        simulation, e = view.simulation, view.index
        world, completed = simulation.world(e), bool(simulation.outcomes["committed"][e])
        geometry = simulation.geometry(e, ahead=-completed)
        selected = simulation.selected[e] if completed else world.tasking.selected
        positions_km = geometry.positions_km[:, : len(selected)].T

        seen = viewer_of(view.task).shaded_cells(geometry, selected)
        if seen is None:
            sensors = view.task.setting.sensors.part(selected)
            seen = shapes.seen_cells(self._grid, sensors, positions_km[selected].copy())
        seen = seen[self._row_of_pixel][:, self._column_of_pixel, None]
        pixels = self._pixels()
        pixels[:] = self._blank
        ground = self._painter.painted(np.where(seen, self._shaded, self._earth), view)
        if self._least_sun is not None:
            sines = shapes.sun_sines(geometry.sun, MAP_HEIGHT, WIDTH)
            ground = ground * _LIGHT[np.where(sines < 0, 2, sines < self._least_sun), None]
        pixels[MAP_TOP : MAP_TOP + MAP_HEIGHT] = ground
        self._place_satellites(view, geometry, selected)
        marks = viewer_of(view.task).marks(view.task_state, world.decision)
        for layer, (places, values) in zip(self._marks, marks, strict=True):
            layer.set_offsets(shapes.longitude_latitude_deg(places))
            if values is not None:
                layer.set_array(values)
        self._write_caption(_caption(view, completed))
        for layer in self._layers:
            self._canvas.figure.draw_artist(layer)
        return pixels.copy()

    def _pixels(self) -> NDArray[np.uint8]:
        return np.asarray(self._canvas.buffer_rgba())[:, :, :3]

    def _write_caption(self, text: str) -> None:
        for size in np.arange(11, 5, -0.5):
            self._caption.set(text=text, fontsize=size)
            if self._caption.get_window_extent().x1 <= WIDTH - _MARGIN:
                return

    def _place_satellites(self, view: View, geometry: Geometry, selected: B1) -> None:
        decision, fleet = view.decision, view.simulation.world(view.index).fleet
        caps = geometry.caps[:, : len(selected)].T.astype(float)
        places, idle = shapes.longitude_latitude_deg(caps[:, :3]), decision.available & ~selected
        self._idle.set_offsets(places[idle])
        self._idle.set_array(fleet.battery.level[idle])
        if fleet.storage.use:
            self._stored.set_offsets(places[~decision.failed])
            self._stored.set_array(_share_used(fleet)[~decision.failed])
        self._unavailable.set_offsets(places[~decision.available & ~decision.failed & ~selected])
        self._chosen.set_offsets(places[selected])
        self._rims.set_data(*shapes.rims_deg(caps[selected, :3], caps[selected, 3:].mean(axis=1)).T)

    def _add_keys(self, figure: Figure) -> None:
        scenario = self._mission.scenario
        shading = "footprints" if self._viewer.grid is None else "covered cells"
        keys = [
            Line2D([], [], marker="^", color=_BLUE, label="selected", **_LEGEND_STYLE),
            Line2D([], [], marker=".", color="#333333", label="idle", **_LEGEND_STYLE),
            Patch(facecolor=(_BLUE, _SHADE), edgecolor=_BLUE, label=shading),
        ]
        if scenario.battery_use or scenario.storage or scenario.outage_probability:
            keys.append(
                Line2D([], [], marker="x", color=_VERMILION, label="unavailable", **_LEGEND_STYLE)
            )
        if self._mission.stations is not None:
            keys.append(Line2D([], [], marker="*", color="black", label="station", **_LEGEND_STYLE))
        if self._least_sun is not None:
            keys.append(Patch(facecolor=str(0.95 * _LIGHT[2]), label="night"))
            if self._least_sun > 0:
                keys.append(Patch(facecolor=str(0.95 * _LIGHT[1]), label="Sun too low"))
        left = 1.02  # of the colour bars so far, which fill the strip from the right
        for raster, scale in zip(self._painter.rasters, self._painter.scales, strict=True):
            left -= 0.24
            _colour_bar(figure, scale, left, 0.2, raster.label)
        for layer, marks in zip(self._viewer.layers, self._marks, strict=True):
            if layer.scale:
                left -= 0.25
                bar = _colour_bar(figure, marks, left, 0.21, layer.label)
                bar.ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            else:
                style = {"fillstyle": "none" if layer.hollow else "full", **_LEGEND_STYLE}
                style |= {"marker": layer.marker, "color": layer.colour, "label": layer.label}
                keys.append(Line2D([], [], **style))
        for shown, marks, label in [
            (scenario.battery_use, self._idle, "charge"),
            (scenario.storage, self._stored, "storage used"),
        ]:
            if shown:
                left -= 0.16
                bar = _colour_bar(figure, marks, left, 0.12, label)
                bar.ax.set(xlim=(0, 1), xticks=[0, 0.5, 1])
        _add_legend(figure, keys, min(left, 1) * WIDTH - _MARGIN)


def _add_legend(figure: Figure, keys: list[Any], right: float) -> None:
    """In as few rows as end before the pixel `right`."""
    style: dict[str, Any] = {"columnspacing": 1.0, "handletextpad": 0.3, "handlelength": 1.3}
    style |= {"frameon": False, "fontsize": 9, "labelspacing": 0.3}
    for rows in (1, 2, 3):
        place, columns = (0.004, 0.05 - 0.015 * rows), math.ceil(len(keys) / rows)
        legend = figure.legend(handles=keys, loc=place, ncols=columns, **style)
        if legend.get_window_extent().x1 <= right or rows == 3:
            return
        legend.remove()


def _share_used(fleet: Fleet) -> F1:
    return 1 - fleet.storage.level / fleet.storage.capacity


def _scatter(markers: Any, layer: Layer, area: float) -> Any:
    """An empty collection for one of the task's layers."""
    area *= layer.size
    if layer.scale:
        style = {"c": [], "cmap": "viridis", "norm": colors.LogNorm(*layer.scale)}
        return markers(area, marker=layer.marker, ec="black", lw=area / 90, **style)
    if layer.hollow:
        return markers(area, "none", marker=layer.marker, ec=layer.colour, lw=2)
    return markers(area, layer.colour, marker=layer.marker, lw=0)


def _colour_bar(figure: Figure, layer: Any, left: float, width: float, label: str) -> Any:
    bar = figure.colorbar(
        layer, figure.add_axes((left, 0.048, width, 0.018)), orientation="horizontal"
    )
    bar.ax.set_title(label, fontsize=9, pad=4)
    bar.ax.tick_params(labelsize=8)
    return bar


def _caption(view: View, completed: bool) -> str:
    scenario, world = view.scenario, view.simulation.world(view.index)
    outcome = view.simulation.outcomes[view.index]
    time = view.time - timedelta(seconds=completed * scenario.step_s)
    step = min(outcome["step"] + 1 - completed, scenario.horizon)
    parts = [f"{time:%Y-%m-%d %H:%M:%S} UTC", f"step {step} of {scenario.horizon}"]
    cost = outcome["cost"] if completed else world.tasking.purse["spent"].item()
    parts.append(
        f"cost {cost:.1f}" + ("" if scenario.budget is None else f" of {scenario.budget:g}")
    )
    if scenario.total_budget is not None:
        purse = world.tasking.purse[0]
        left = max(purse["total_left"] - purse["spent"], 0)
        parts.append(f"{left:,.1f} left of {scenario.total_budget:,g}")
    parts += viewer_of(view.task).caption(
        view.task_state, view.info_of(outcome.item()) if completed else {}
    )
    if scenario.battery_use:
        parts.append(f"mean charge {world.fleet.battery.level.mean():.0%}")
    if scenario.storage:
        parts.append(f"storage {_share_used(world.fleet).mean():.0%} used")
    return "     ".join(parts)
