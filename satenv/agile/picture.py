"""The picture from the deciding satellite: the ground along its track, which runs to the right.

The projection is azimuthal and equidistant about the point beneath the satellite. It shows only
what an agent may know.
"""

import math
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from satenv.agile.episode import Episode
from satenv.agile.progress import WANTED
from satenv.agile.skies import are_clear
from satenv.agile.turns import TICK_S
from satenv.geometry import normals
from satenv.geometry.geodesy import EQUATORIAL_RADIUS_KM
from satenv.jit import F1, F2, I1
from satenv.rendering import earth_picture

WIDTH, HEIGHT = 1024, 624  # pixels, as the map of the other ids
_DPI = 100
_TOP, _BOTTOM = 40, 64  # pixels, for the caption and the legend
_BEHIND, _AHEAD = 0.6, 1.4  # in previews
_TRACK_POINTS = 48
_EARTH_SIZE = 1440, 720
_BACKGROUND_SIZE = 256, 130
_LEAST_HALF_WIDTH_KM = 50.0
# Okabe and Ito's colours, which are safe for colour-blind readers.
_BLUE, _VERMILION, _GREEN, _ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
_GREY, _CLOUD = "#555555", "#8C96A3"


class _Frame(NamedTuple):
    """Earth-fixed unit vectors at the point beneath the satellite."""

    up: F1
    ahead: F1
    left: F1

    def projected_km(self, directions: F2) -> F2:
        """(n, 2) ahead and to the left."""
        sideways = np.column_stack([directions @ self.ahead, directions @ self.left])
        sine = np.linalg.norm(sideways, axis=1)
        angle = np.arctan2(sine, directions @ self.up)
        return sideways * (EQUATORIAL_RADIUS_KM * angle / np.maximum(sine, 1e-12))[:, None]

    def directions(self, ahead_km: F2, left_km: F2) -> Any:
        """The inverse of `projected_km`, on a grid."""
        x, y = ahead_km / EQUATORIAL_RADIUS_KM, left_km / EQUATORIAL_RADIUS_KM
        angle = np.hypot(x, y)[..., None]
        sideways = x[..., None] * self.ahead + y[..., None] * self.left
        return np.cos(angle) * self.up + np.sinc(angle / math.pi) * sideways


class Picture:
    """Draws the pending decision, or after the end the last one's satellite."""

    def __init__(self) -> None:
        figure = Figure((WIDTH / _DPI, HEIGHT / _DPI), dpi=_DPI)
        self._canvas = FigureCanvasAgg(figure)
        self._earth = earth_picture(*_EARTH_SIZE)
        self._axes = axes = figure.add_axes((0, _BOTTOM / HEIGHT, 1, 1 - (_TOP + _BOTTOM) / HEIGHT))
        axes.set_axis_off()
        self._background = axes.imshow(self._earth[:1, :1], aspect="auto", interpolation="bilinear")
        (self._track,) = axes.plot([], [], color=_GREY, lw=1, label="ground track")
        (self._reach,) = axes.plot([], [], color=_GREY, lw=0.8, ls=":", label="reach")
        (self._path,) = axes.plot([], [], color=_GREEN, lw=1.3, label="where it has pointed")

        def marks(label: str, **style: Any) -> Any:
            return axes.scatter([], [], 45, label=label, **style)

        self._clouds = marks("cloud", c=_CLOUD, alpha=0.45, lw=0)
        self._unknown = marks("request, sky unknown", c="white", ec=_GREY, lw=0.7)
        self._clear = marks("request, clear", c=_ORANGE, ec="black", lw=0.4)
        self._offered = marks("opportunity", c="none", ec=_BLUE, lw=1.6)
        self._imaged = marks("imaged", c=_GREEN, marker="s", lw=0, zorder=3)
        self._spoilt = marks("cloudy image", c=_VERMILION, marker="x", zorder=3)
        axes.scatter([0], [0], 160, c=_BLUE, marker=">", ec="white", label="satellite", zorder=4)
        figure.legend(loc="lower center", ncols=5, frameon=False, fontsize=9.5)
        self._caption = figure.text(0.012, 1 - _TOP / 2 / HEIGHT, "", va="center", fontsize=10.5)
        self._scale = axes.text(0.99, 0.015, "", transform=axes.transAxes, ha="right", fontsize=8.5)

    def draw(self, episode: Episode) -> NDArray[np.uint8]:
        """An image of (HEIGHT, WIDTH, 3)."""
        j = int(episode.clock["satellite"])
        frame, half_width_km = self._draw_ground(episode, j)
        targets = episode.problem.targets
        places = frame.projected_km(normals(targets.latitude_deg, targets.longitude_deg))
        places_km = places[episode.problem.requests.target]
        self._draw_requests(episode, j, places_km)
        self._draw_images(episode, j, places_km)
        self._caption.set_text(_caption(episode, j))
        self._scale.set_text(f"{2 * half_width_km:,.0f} km wide; a request's area shows its value")
        self._canvas.draw()
        return np.asarray(self._canvas.buffer_rgba())[:, :, :3].copy()

    def _draw_ground(self, episode: Episode, j: int) -> tuple[_Frame, float]:
        """The land, the track and the reach. Returns the frame, and half the picture's width."""
        preview_s = episode.book.timing.preview_s[j]
        offsets_s = np.append([0.0, 1.0], np.linspace(-_BEHIND, _AHEAD, _TRACK_POINTS) * preview_s)
        track = episode.problem.propagator(j).track(episode.clock["now_s"] + offsets_s)
        positions_km = np.where(
            track.failed, [EQUATORIAL_RADIUS_KM, 0, 0], track.positions_km[:, 0]
        )
        radii_km = np.linalg.norm(positions_km, axis=1)
        up, next_up, *_ = beneath = positions_km / radii_km[:, None]
        left = np.cross(up, next_up)
        left = left / np.linalg.norm(left) if left.any() else np.array([0.0, 0.0, 1.0])
        frame = _Frame(up, np.cross(left, up), left)
        track_km = frame.projected_km(beneath[2:])

        reach_km = _reach_km(episode, j, radii_km[0])
        aspect = (HEIGHT - _TOP - _BOTTOM) / WIDTH
        middle_km = (track_km[0, 0] + track_km[-1, 0]) / 2
        half_km = max(np.ptp(track_km[:, 0]) / 2, 1.1 * reach_km / aspect, _LEAST_HALF_WIDTH_KM)
        extent = middle_km - half_km, middle_km + half_km, -half_km * aspect, half_km * aspect
        self._background.set(data=self._land(frame, extent), extent=extent)
        self._axes.set(xlim=extent[:2], ylim=extent[2:])
        self._track.set_data(*track_km.T)
        edge_km = np.array([0, reach_km])
        self._reach.set_data(*np.vstack([track_km + edge_km, [np.nan] * 2, track_km - edge_km]).T)
        return frame, float(half_km)

    def _land(self, frame: _Frame, extent: tuple[float, ...]) -> NDArray[np.uint8]:
        west, east, south, north = extent
        columns, rows = _BACKGROUND_SIZE
        grid_km = np.meshgrid(np.linspace(west, east, columns), np.linspace(north, south, rows))
        x, y, z = np.moveaxis(frame.directions(*grid_km), -1, 0)
        width, height = _EARTH_SIZE
        column = (np.arctan2(y, x) / math.tau + 0.5) * width
        row = np.arccos(z.clip(-1, 1)) / math.pi * height
        return self._earth[row.astype(int).clip(max=height - 1), column.astype(int) % width]

    def _draw_requests(self, episode: Episode, j: int, places_km: F2) -> None:
        wanted = episode.progress.status == WANTED
        seen, seen_clear = _skies_in_notice(episode, j)
        clear = seen_clear[wanted[seen_clear]]
        cloudy = np.setdiff1d(seen[wanted[seen]], clear)
        unknown = np.setdiff1d(np.flatnonzero(wanted), seen)
        offered = episode.book.candidates.request[
            episode.progress.offered[: episode.clock["offered"]]
        ]
        mean_value = episode.clock["arrived_value"] / max(episode.clock["arrived_with_value"], 1)
        areas = np.clip(22 * episode.book.value / (mean_value or 1.0), 5, 220)
        for marks, requests, sizes in (
            (self._clouds, cloudy, 2 * areas + 220),
            (self._unknown, unknown, areas),
            (self._clear, clear, areas),
            (self._offered, offered, (np.sqrt(areas) + 6) ** 2),
        ):
            marks.set(offsets=places_km[requests], sizes=sizes[requests])

    def _draw_images(self, episode: Episode, j: int, places_km: F2) -> None:
        """Those of this satellite, in about the time that the picture looks back."""
        since_s = episode.clock["now_s"] - 2 * episode.book.timing.preview_s[j]
        images = [one for one in episode.images if one.satellite == j and one.end_s >= since_s]
        points_km = places_km[[image.request for image in images]].reshape(-1, 2)
        is_clear = np.array([image.is_clear for image in images], bool)
        self._path.set_data(*points_km.T)
        self._imaged.set_offsets(points_km[is_clear])
        self._spoilt.set_offsets(points_km[~is_clear])


def _skies_in_notice(episode: Episode, j: int) -> tuple[I1, I1]:
    """The requests whose sky the satellite sees for some start, and those where it is clear."""
    candidates = episode.book.candidates
    now_s = episode.clock["now_s"]
    first_slot, end_slot = candidates.first_slot[j : j + 2]
    ends_s = now_s, max(now_s + episode.book.timing.notice_s[j] + TICK_S, now_s)
    slots = first_slot + np.searchsorted(candidates.start_s[first_slot:end_slot], ends_s)
    images = slice(*candidates.first_of_slot[slots])
    request = candidates.request[images]
    clear = are_clear(episode.book.skies, request, candidates.start_s[candidates.slot[images]])
    return np.unique(request), np.unique(request[clear])


def _reach_km(episode: Episode, j: int, orbit_radius_km: float) -> float:
    """Over the ground from nadir to the cone's edge or the horizon: asin(r sin α / R) − α."""
    half_angle = math.acos(episode.problem.mission.setting.sensors.cos_half_angle[j])
    radii = max(orbit_radius_km / EQUATORIAL_RADIUS_KM, 1.0)
    half_angle = min(half_angle, math.asin(1 / radii))
    return EQUATORIAL_RADIUS_KM * (math.asin(min(radii * math.sin(half_angle), 1.0)) - half_angle)


def _caption(episode: Episode, j: int) -> str:
    problem = episode.problem
    now_s = float(episode.clock["now_s"])
    ended = [image for image in episode.images if image.end_s <= now_s + TICK_S]
    earned = sum(problem.requests.value[image.request] for image in ended if image.is_clear)
    phrases = [
        f"{problem.mission.start + timedelta(seconds=now_s):%Y-%m-%d %H:%M:%S} UTC",
        problem.mission.constellation.names[j],
        f"opportunities {episode.clock['offered']}",
        f"fleet's images {len(ended):,}",
        f"earned {earned:,.1f}",
    ]
    if problem.total_budget < math.inf:
        phrases.append(f"spent {episode.clock['spent']:,.4g} of {problem.total_budget:,g}")
    return "     ".join(phrases)
