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
# The room for passes at first. A search that finds more is run again with more.
_FIRST_CAPACITY = 16_384
_MOST_FIRST_CAPACITY = 262_144
_USUAL_PASSES = 0.06  # in an hour, for a satellite and a point, with room to spare
# The size of the sample from which the number of passes is estimated.
_SAMPLE_SATELLITES = 48
_SAMPLE_POINTS = 256
_SAMPLE_S = 86_400.0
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
        self._constellation = constellation
        self._start = start
        self._kept_s = kept_s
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
        hours = (last_s - first_s) / 3600
        usual = _USUAL_PASSES * len(self._constellation) * len(points) * hours
        capacity = int(min(max(usual, _FIRST_CAPACITY), _MOST_FIRST_CAPACITY))
        parts = []
        passes_found = 0
        satellites_done = 0
        flies_until = np.empty(len(self._constellation))
        for paths, sun in self._blocks(origin, knots):
            ends = _ends_of(paths, last)
            while True:
                search = new_sweep(points.ground, sensors, sun, first, last, capacity)
                pinned: Any = Pinned(search)  # which a kernel takes for the `Sweep` itself
                sweep(pinned, paths, satellites_done, ends)
                count = search.written.item()
                _check_size(passes_found + count)
                if count <= capacity:
                    break
                capacity = count * 5 // 4
            parts.append(search.passes[:count].copy())
            flies_until[satellites_done : satellites_done + len(paths)] = ends
            passes_found += count
            satellites_done += len(paths)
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
            partial=(rows["start"] == first) | (rows["end"] == flies_until[rows["satellite"]]),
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
        twilit_passes = self.find(sensors, points.part(twilit), first_s, last_s)
        size = np.int64(len(points))
        lit_codes = satellite * size + lit[point]
        twilit_codes = np.unique(twilit_passes.satellite * size + twilit[twilit_passes.point])
        codes = np.sort(np.concatenate([lit_codes, twilit_codes]))
        return np.array(np.divmod(codes, size))

    def _pairs_in_view(self, sensors: Sensors, points: Points, period: _Period) -> I2:
        """As `pairs`, for points that have all the daylight that is needed."""
        rank = np.argsort(points.order)
        seen_by: list[I1] = []
        total = 0
        for paths, sun in self._blocks(period.origin, period.knots):
            search: Any = Pinned(
                new_sweep(points.ground, sensors, sun, period.first, period.last, capacity=0)
            )
            for path, end in zip(paths, _ends_of(paths, period.last), strict=True):
                is_seen = np.zeros(len(points), bool)
                mark_seen(search, path, len(seen_by), end, is_seen)
                seen_by.append(np.flatnonzero(is_seen[rank]))
                total += len(seen_by[-1])
                _check_size(total)
        satellite = np.repeat(np.arange(len(seen_by)), [len(visible) for visible in seen_by])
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
        constellation = self._constellation
        kept_knots = math.ceil(self._kept_s / KNOT_S) + 2
        is_within_kept = self._kept_s > 0 and origin + knots <= kept_knots
        if is_within_kept and len(constellation) * kept_knots <= _KEPT_KNOTS:
            if self._kept is None:
                times = self._times(0, kept_knots)
                self._kept = Propagator(constellation, self._start).paths(times), times.sun()
            paths, sun = self._kept
            yield np.ascontiguousarray(paths[:, origin : origin + knots]), sun[origin:]
            return
        times = self._times(origin, knots)
        sun = times.sun()
        block_satellites = max(_BLOCK_KNOTS // knots, 1)
        for j in range(0, len(constellation), block_satellites):
            block = constellation.part(slice(j, j + block_satellites))
            yield Propagator(block, self._start).paths(times), sun

    def _refuse_too_many(
        self, sensors: Sensors, points: Points, first_s: float, last_s: float
    ) -> None:
        """Estimate the number of passes from a sample, unless even one an hour would be few."""
        satellites = len(self._constellation)
        span_s = last_s - first_s
        if satellites * len(points) * (span_s / 3600 + 1) <= limits.MAX_PASSES:
            return
        sampled = slice(None, None, math.ceil(satellites / _SAMPLE_SATELLITES))
        sampled_satellites = self._constellation.part(sampled)
        sampled_points = points.order[:: math.ceil(len(points) / _SAMPLE_POINTS)]
        sample = PassFinder(sampled_satellites, self._start).find(
            sensors=sensors.part(sampled),
            points=points.part(sampled_points),
            first_s=first_s,
            last_s=first_s + min(span_s, _SAMPLE_S),
        )
        share = len(sampled_satellites) / satellites * len(sampled_points) / len(points)
        begun = np.count_nonzero(sample.start_s > first_s + 1e-3)  # the others may never end
        later_periods = max(span_s / _SAMPLE_S - 1, 0)
        _check_size((len(sample.point) + begun * later_periods) / share)


def _ends_of(paths: F3, last: float) -> F1:
    """Until when each satellite flies, in knots: `last`, or the knot before it fails."""
    failed = np.isnan(paths[:, :, 0])
    ends = np.where(failed.any(axis=1), np.minimum(failed.argmax(axis=1) - 1, last), last)
    ends[failed[:, 1]] = -1  # it flies no whole arc
    return ends


def _check_size(passes: float) -> None:
    if passes > limits.MAX_PASSES:
        to_two_digits = float(f"{passes:.2g}")
        raise InputError(
            f"There would be some {to_two_digits:,.0f} passes or more, and the limit is "
            f"{limits.MAX_PASSES:,}. Use fewer satellites or targets, or a shorter period."
        )
