"""The map. What never changes is drawn once, and each frame is laid over a copy of it."""

from typing import Any

import numpy as np
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from satenv.engine.view import View
from satenv.geometry import grid
from satenv.jit import B1
from satenv.rendering import shapes
from satenv.rendering.caption import caption_of, storage_used
from satenv.rendering.earth import earth_picture
from satenv.rendering.legend import LAYER_BAR, MARGIN, RASTER_BAR, RESERVE_BAR, Legend
from satenv.rendering.rasters import RasterPainter
from satenv.scenario.mission import Mission
from satenv.tasks import Geometry, Layer
from satenv.tasks.base.task import viewer_of

WIDTH, HEIGHT = 1024, 624  # pixels; multiples of 16 suit video encoders
MAP_TOP, MAP_HEIGHT = 40, 512
_DPI = 100
_FINE_GRID_DEG = 0.5  # for shading footprints when the objective has no grid
# Okabe and Ito's blue and vermilion, and viridis, all safe for colour-blind readers.
_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#555555"
_SHADE_OPACITY = 0.28
_DAY, _LOW_SUN, _NIGHT = range(3)
_BRIGHTNESS = np.array([1.0, 0.91, 0.78], np.float32)  # of each of those
_FULL_RESERVE = 1.25  # the top of a reserve's colour map, whose darkest part is left unused


class WorldMap:
    """Draws the interval just completed or, before one is, the pending decision."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._viewer = viewer_of(mission.task)
        self._painter = RasterPainter(self._viewer.rasters, MAP_HEIGHT, WIDTH)
        self._grid = self._viewer.grid or grid.new_grid(_FINE_GRID_DEG, None)
        rows = len(self._grid.latitude)
        self._row_of_pixel = ((np.arange(MAP_HEIGHT)[::-1] + 0.5) * rows / MAP_HEIGHT).astype(int)
        self._column_of_pixel = ((np.arange(WIDTH) + 0.5) * 2 * rows / WIDTH).astype(int)
        # The sine of the lowest Sun that any camera can use, or None if none needs daylight.
        sun_sines = mission.setting.sensors.sin_sun_elevation
        self._least_sun_sine = min(sun_sines[np.isfinite(sun_sines)], default=None)

        figure = Figure((WIDTH / _DPI, HEIGHT / _DPI), dpi=_DPI)
        self._canvas = FigureCanvasAgg(figure)
        self._add_artists(figure)
        self._add_legend(figure)
        for artist in self._artists:
            artist.set_animated(True)
        self._canvas.draw()
        self._blank = self._pixels().copy()
        self._earth = earth_picture(WIDTH, MAP_HEIGHT)
        tint = 255 * np.array(colors.to_rgb(_BLUE))
        self._shaded = ((1 - _SHADE_OPACITY) * self._earth + _SHADE_OPACITY * tint).astype(np.uint8)

    def draw(self, view: View) -> NDArray[np.uint8]:
        """An image of (HEIGHT, WIDTH, 3)."""
        simulation = view.simulation
        world = simulation.world(view.index)
        completed = bool(simulation.outcomes["committed"][view.index])
        geometry = simulation.geometry(view.index, ahead=-1 if completed else 0)
        selected = simulation.selected[view.index] if completed else world.tasking.selected

        pixels = self._pixels()
        pixels[:] = self._blank
        pixels[MAP_TOP : MAP_TOP + MAP_HEIGHT] = self._background(view, geometry, selected)
        self._place_satellites(view, geometry, selected)
        self._place_marks(view)
        self._write_caption(caption_of(view, completed))
        for artist in self._artists:
            self._canvas.figure.draw_artist(artist)
        return pixels.copy()

    def _pixels(self) -> NDArray[np.uint8]:
        return np.asarray(self._canvas.buffer_rgba())[:, :, :3]

    def _background(self, view: View, geometry: Geometry, selected: B1) -> NDArray[Any]:
        """The Earth, with what the selection sees, the task's rasters and the night."""
        cells = viewer_of(view.task).shaded_cells(geometry, selected)
        if cells is None:
            sensors = view.task.setting.sensors.part(selected)
            positions_km = geometry.positions_km[:, : len(selected)].T
            cells = shapes.seen_cells(self._grid, sensors, positions_km[selected].copy())
        is_shaded = cells[self._row_of_pixel][:, self._column_of_pixel, None]
        image = self._painter.painted(np.where(is_shaded, self._shaded, self._earth), view)
        if self._least_sun_sine is None:
            return image
        sines = shapes.sun_sines(geometry.sun, MAP_HEIGHT, WIDTH)
        light = np.select([sines < 0, sines < self._least_sun_sine], [_NIGHT, _LOW_SUN], _DAY)
        return image * _BRIGHTNESS[light, None]

    def _place_satellites(self, view: View, geometry: Geometry, selected: B1) -> None:
        decision = view.decision
        fleet = view.simulation.world(view.index).fleet
        caps = geometry.caps[:, : len(selected)].T.astype(float)
        directions = caps[:, :3]
        cos_radii = caps[:, 3:].mean(axis=1)  # between each footprint's inner and outer bound
        places = shapes.longitude_latitude_deg(directions)
        is_idle = decision.available & ~selected
        self._idle.set_offsets(places[is_idle])
        self._idle.set_array(fleet.battery.level[is_idle])
        if fleet.storage.use:
            self._storage.set_offsets(places[~decision.failed])
            self._storage.set_array(storage_used(fleet)[~decision.failed])
        self._unavailable.set_offsets(places[~decision.available & ~decision.failed & ~selected])
        self._selected.set_offsets(places[selected])
        self._rims.set_data(*shapes.rims_deg(directions[selected], cos_radii[selected]).T)

    def _place_marks(self, view: View) -> None:
        marks = viewer_of(view.task).marks(view.task_state, view.decision)
        for collection, (places, values) in zip(self._marks, marks, strict=True):
            collection.set_offsets(shapes.longitude_latitude_deg(places))
            if values is not None:
                collection.set_array(values)

    def _write_caption(self, text: str) -> None:
        """In the largest font that fits."""
        for size in np.arange(11, 5, -0.5):
            self._caption.set(text=text, fontsize=size)
            if self._caption.get_window_extent().x1 <= WIDTH - MARGIN:
                return

    def _add_artists(self, figure: Figure) -> None:
        """All that each frame draws again, as yet empty. Sizes are areas in square points."""
        mission = self._mission
        axes = figure.add_axes((0, 1 - (MAP_TOP + MAP_HEIGHT) / HEIGHT, 1, MAP_HEIGHT / HEIGHT))
        axes.set(xlim=(-180, 180), ylim=(-90, 90))
        axes.set_axis_off()
        (self._rims,) = axes.plot([], [], color=_BLUE, linewidth=0.7)

        stations = _markers(axes, 60, c="black", marker="*", ec="white", lw=0.4)
        if mission.stations is not None:
            sites = mission.stations
            stations.set_offsets(np.c_[sites.longitude_deg, sites.latitude_deg])
            stations.set_sizes([min(max(2000 / len(sites), 20), 130)])

        area = min(max(4000 / mission.satellites, 2), 14)
        level: dict[str, Any] = {"c": [], "vmin": 0, "vmax": _FULL_RESERVE, "ec": _GREY}
        self._storage = _markers(axes, 4.5 * area, marker="D", cmap="Blues", lw=area / 25, **level)
        self._idle = _markers(axes, area, cmap="Greys", lw=area / 30, **level)
        self._unavailable = _markers(axes, 1.3 * area, c=_VERMILION, marker="x", lw=0.9)
        self._selected = _markers(axes, 46, c=_BLUE, marker="^", ec="white", lw=0.7)

        target_area = min(max(9000 / mission.setting.target_count, 4), 64)
        self._marks = [_layer_markers(axes, layer, target_area) for layer in self._viewer.layers]
        self._caption = figure.text(0.012, 1 - 20 / HEIGHT, "", va="center", fontsize=11)

        fleet = [stations, self._storage, self._idle, self._unavailable]
        # Marks that outnumber the satellites would hide them.
        crowded = mission.setting.target_count > mission.satellites
        middle = [*self._marks, *fleet] if crowded else [*fleet, *self._marks]
        self._artists = [self._rims, *middle, self._selected, self._caption]  # from the bottom up

    def _add_legend(self, figure: Figure) -> None:
        legend = Legend(figure)
        self._add_common_keys(legend)
        for raster, scale in zip(self._painter.rasters, self._painter.scales, strict=True):
            legend.add_bar(raster.label, scale, RASTER_BAR)
        for layer, collection in zip(self._viewer.layers, self._marks, strict=True):
            if layer.scale:
                bar = legend.add_bar(layer.label, collection, LAYER_BAR)
                bar.ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            else:
                fill = "none" if layer.hollow else "full"
                legend.add_marker(layer.label, layer.marker, layer.colour, fillstyle=fill)
        if self._mission.scenario.battery_use:
            _add_reserve_bar(legend, "charge", self._idle)
        if self._mission.scenario.storage:
            _add_reserve_bar(legend, "storage used", self._storage)
        legend.draw_keys()

    def _add_common_keys(self, legend: Legend) -> None:
        scenario = self._mission.scenario
        legend.add_marker("selected", "^", _BLUE)
        legend.add_marker("idle", ".", "#333333")
        shading = "footprints" if self._viewer.grid is None else "covered cells"
        legend.keys.append(Patch(facecolor=(_BLUE, _SHADE_OPACITY), edgecolor=_BLUE, label=shading))
        if scenario.battery_use or scenario.storage or scenario.outage_probability:
            legend.add_marker("unavailable", "x", _VERMILION)
        if self._mission.stations is not None:
            legend.add_marker("station", "*", "black")
        if self._least_sun_sine is not None:
            legend.keys.append(_light_key("night", _NIGHT))
            if self._least_sun_sine > 0:
                legend.keys.append(_light_key("Sun too low", _LOW_SUN))


def _markers(axes: Axes, area: float, **style: Any) -> PathCollection:
    """A collection that has no places yet."""
    return axes.scatter([], [], area, **style)


def _layer_markers(axes: Axes, layer: Layer, usual_area: float) -> PathCollection:
    """The collection for one of the task's layers."""
    area = usual_area * layer.size
    style: dict[str, Any]
    if layer.scale:
        norm = colors.LogNorm(*layer.scale)
        style = {"c": [], "cmap": "viridis", "norm": norm, "ec": "black", "lw": area / 90}
    elif layer.hollow:
        style = {"c": "none", "ec": layer.colour, "lw": 2}
    else:
        style = {"c": layer.colour, "lw": 0}
    return _markers(axes, area, marker=layer.marker, **style)


def _add_reserve_bar(legend: Legend, label: str, collection: PathCollection) -> None:
    bar = legend.add_bar(label, collection, RESERVE_BAR)
    bar.ax.set(xlim=(0, 1), xticks=[0, 0.5, 1])


def _light_key(label: str, light: int) -> Patch:
    """A patch in about the grey that the sea has in that light."""
    return Patch(facecolor=str(0.95 * _BRIGHTNESS[light]), label=label)
