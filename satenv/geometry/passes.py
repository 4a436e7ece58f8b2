"""Every pass of a constellation over some points. Environments and pass tables all ask here."""

import math
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from satenv import limits
from satenv.errors import InputError
from satenv.geometry import geodesy
from satenv.geometry.arcs import KNOT_S
from satenv.geometry.constellation import Constellation
from satenv.geometry.propagation import Propagator, Times
from satenv.geometry.sweep import BANDS, Ground, mark_seen, new_sweep, sweep
from satenv.geometry.visibility import Sensors
from satenv.jit import B1, F1, F2, F3, I1, I2, Pinned

_KEPT_KNOTS = 10**6  # of all satellites together, 48 bytes each
_BLOCK_KNOTS = 30_000
_SAMPLE_SATELLITES, _SAMPLE_POINTS, _SAMPLE_S = 48, 256, 86_400.0
_SUN_MARGIN = 1e-3  # more than the sine of its elevation can stray between two knots

Progress = Callable[[int], None]  # is told how many more satellites are done


class Passes(NamedTuple):
    """P passes, satellite by satellite. Times are in seconds from the finder's start."""

    satellite: NDArray[np.int32]
    point: NDArray[np.int32]
    start_s: F1
    end_s: F1
    closest_s: F1  # when the off-nadir angle is least
    off_nadir_deg: F1  # then
    sun_elevation_deg: F1  # then, at the point
    partial: B1  # cut short by an end of the period, or by the satellite's failure

    def steps(self, first_s: float, step_s: float, steps: int) -> tuple[I1, I1]:
        """The first and the last step that each pass belongs to, with step 0 at `first_s`."""
        first, last = (
            np.clip((time - first_s) // step_s, 0, steps - 1).astype(np.int64)
            for time in (self.start_s, self.end_s)
        )
        return first, last


class _Period(NamedTuple):
    """A period in knots."""

    origin: int  # the last knot at or before its start
    knots: int  # how many span it
    first: float  # from the origin
    last: float


def _period_of(first_s: float, last_s: float) -> _Period:
    origin = math.floor(first_s / KNOT_S)
    first, last = first_s / KNOT_S - origin, last_s / KNOT_S - origin
    return _Period(origin, max(math.ceil(last), 1) + 1, first, last)


class Points:
    """Points on the ground, indexed for the search."""

    def __init__(self, latitude_deg: F1, longitude_deg: F1) -> None:
        self.latitude_deg, self.longitude_deg = latitude_deg, longitude_deg
        self.order = np.argsort(latitude_deg).astype(np.int32)
        ups = geodesy.normals(latitude_deg[self.order], longitude_deg[self.order])
        points_km = geodesy.surface_points_km(ups)
        radii_km = np.sqrt(np.einsum("ti,ti->t", points_km, points_km))
        directions = np.ascontiguousarray(points_km.T / radii_km)
        band_start = np.searchsorted((directions[2] + 1) / 2 * BANDS, np.arange(BANDS + 2))
        self.ground = Ground(directions, ups, radii_km, band_start)

    def __len__(self) -> int:
        return len(self.order)

    def part(self, indices: NDArray[np.integer]) -> "Points":
        return Points(self.latitude_deg[indices], self.longitude_deg[indices])


class PassFinder:
    """Finds passes in any period after `start`. The first `kept_s` seconds' paths are cached."""

    def __init__(self, constellation: Constellation, start: datetime, kept_s: float = 0.0) -> None:
        self._constellation, self._start, self._kept_s = constellation, start, kept_s
        self._kept: tuple[F3, F2] | None = None

    def __reduce__(self) -> tuple[type[Self], tuple[Constellation, datetime, float]]:
        return type(self), (self._constellation, self._start, self._kept_s)

    def find(
        self,
        sensors: Sensors,
        points: Points,
        first_s: float,
        last_s: float,
        progress: Progress | None = None,
    ) -> Passes:
        """All passes from `first_s` to `last_s`. A satellite that fails has none after that."""
        self._refuse_too_many(sensors, points, first_s, last_s)
        origin, knots, first, last = _period_of(first_s, last_s)
        room, parts, total, done = 16_384, [], 0, 0
        cut_at = np.empty(len(self._constellation))
        for paths, sun in self._blocks(origin, knots):
            ends = _ends_of(paths, last)
            while True:
                search = new_sweep(points.ground, sensors, sun, first, last, room)
                pinned: Any = Pinned(search)
                sweep(pinned, paths, done, ends)
                count = search.written.item()
                _check_size(total + count)
                if count <= room:
                    break
                room = count * 5 // 4
            parts.append(search.found[:count].copy())
            cut_at[done : done + len(paths)] = ends
            total, done = total + count, done + len(paths)
            if progress:
                progress(len(paths))
        rows = parts[0] if len(parts) == 1 else np.concatenate(parts)
        parts.clear()
        start_s, end_s, closest_s = (
            np.clip((rows[name] + origin) * KNOT_S, first_s, last_s)
            for name in ("start", "end", "closest")
        )
        return Passes(
            satellite=rows["satellite"].copy(),
            point=points.order[rows["point"]],
            start_s=start_s,
            end_s=end_s,
            closest_s=closest_s,
            off_nadir_deg=np.degrees(np.arcsin(np.sqrt(rows["sin_squared_off_nadir"]))),
            sun_elevation_deg=np.degrees(np.arcsin(np.clip(rows["sin_sun_elevation"], -1, 1))),
            partial=(rows["start"] == first) | (rows["end"] == cut_at[rows["satellite"]]),
        )

    def pairs(self, sensors: Sensors, points: Points, first_s: float, last_s: float) -> I2:
        """(2, P): each satellite and point that `find` has a pass for, once and in order.

        Most of the work of `find` is in timing the passes. That is needed only at the points where
        a sensor's daylight begins or ends within the period.
        """
        self._refuse_too_many(sensors, points, first_s, last_s)
        period = _period_of(first_s, last_s)
        if not sensors.need_daylight:
            return self._pairs_in_view(sensors, points, period)
        lowest, highest = self._sun_range(points, period)
        needed = sensors.sin_sun_elevation[: len(self._constellation)]
        is_lit = lowest >= needed.max()
        lit = np.flatnonzero(is_lit)
        twilit = np.flatnonzero(~is_lit & (highest >= needed.min()))

        satellite, point = self._pairs_in_view(sensors, points.part(lit), period)
        found = self.find(sensors, points.part(twilit), first_s, last_s)
        size = np.int64(len(points))
        lit_codes = satellite * size + lit[point]
        twilit_codes = np.unique(found.satellite * size + twilit[found.point])
        codes = np.sort(np.concatenate([lit_codes, twilit_codes]))
        return np.array(np.divmod(codes, size))

    def _pairs_in_view(self, sensors: Sensors, points: Points, period: _Period) -> I2:
        """As `pairs`, for points that have all the daylight that is needed."""
        rank = np.argsort(points.order)
        seen_by: list[I1] = []
        total = 0
        for paths, sun in self._blocks(period.origin, period.knots):
            search: Any = Pinned(
                new_sweep(points.ground, sensors, sun, period.first, period.last, room=0)
            )
            for path, end in zip(paths, _ends_of(paths, period.last), strict=True):
                seen = np.zeros(len(points), bool)
                mark_seen(search, path, len(seen_by), end, seen)
                seen_by.append(np.flatnonzero(seen[rank]))
                total += len(seen_by[-1])
                _check_size(total)
        satellite = np.repeat(np.arange(len(seen_by)), [len(one) for one in seen_by])
        return np.array([satellite, np.concatenate(seen_by)])

    def _sun_range(self, points: Points, period: _Period) -> tuple[F1, F1]:
        """Bounds on the sine of the Sun's elevation at each point, below and above."""
        lowest, highest = np.ones(len(points)), -np.ones(len(points))
        ups = geodesy.normals(points.latitude_deg, points.longitude_deg)
        for sun in self._times(period.origin, period.knots).sun():
            sine = ups @ sun
            np.minimum(lowest, sine, out=lowest)
            np.maximum(highest, sine, out=highest)
        return lowest - _SUN_MARGIN, highest + _SUN_MARGIN

    def _times(self, origin: int, knots: int) -> Times:
        seconds = KNOT_S * np.arange(origin, origin + knots, dtype=np.float64)
        return Times(self._start, seconds, self._constellation.synthetic)

    def _blocks(self, origin: int, knots: int) -> Iterator[tuple[F3, F2]]:
        """The paths of a few satellites at a time, and the Sun, from the knot `origin` on."""
        constellation, kept = self._constellation, math.ceil(self._kept_s / KNOT_S) + 2
        if self._kept_s and origin + knots <= kept and len(constellation) * kept <= _KEPT_KNOTS:
            if self._kept is None:
                times = self._times(0, kept)
                self._kept = Propagator(constellation, self._start).paths(times), times.sun()
            paths, sun = self._kept
            yield np.ascontiguousarray(paths[:, origin : origin + knots]), sun[origin:]
            return
        times = self._times(origin, knots)
        sun, size = times.sun(), max(_BLOCK_KNOTS // knots, 1)
        for j in range(0, len(constellation), size):
            yield Propagator(constellation.part(slice(j, j + size)), self._start).paths(times), sun

    def _refuse_too_many(
        self, sensors: Sensors, points: Points, first_s: float, last_s: float
    ) -> None:
        """Estimate the number of passes from a sample, unless even one an hour would be few."""
        satellites, span_s = len(self._constellation), last_s - first_s
        every = math.ceil(satellites / _SAMPLE_SATELLITES)
        if satellites * len(points) * (span_s / 3600 + 1) > limits.MAX_PASSES:
            some = self._constellation.part(slice(None, None, every))
            places = points.order[:: math.ceil(len(points) / _SAMPLE_POINTS)]
            sample = PassFinder(some, self._start).find(
                sensors.part(slice(None, None, every)),
                points.part(places),
                first_s,
                first_s + min(span_s, _SAMPLE_S),
            )
            share = len(some) / satellites * len(places) / len(points)
            begun = np.count_nonzero(sample.start_s > first_s + 1e-3)  # the others may never end
            _check_size((len(sample.point) + begun * max(span_s / _SAMPLE_S - 1, 0)) / share)


def _ends_of(paths: F3, last: float) -> F1:
    """Until when each satellite flies, in knots: `last`, or the knot before it fails."""
    failed = np.isnan(paths[:, :, 0])
    ends = np.where(failed.any(axis=1), np.minimum(failed.argmax(axis=1) - 1, last), last)
    ends[failed[:, 1]] = -1
    return ends


def _check_size(passes: float) -> None:
    if passes > limits.MAX_PASSES:
        raise InputError(
            f"There would be some {float(f'{passes:.2g}'):,.0f} passes or more, and the limit is "
            f"{limits.MAX_PASSES:,}. Use fewer satellites or targets, or a shorter period."
        )
