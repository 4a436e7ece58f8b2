"""What each satellite measures at each tick: the field's mean over the cells that it sees."""

from typing import Any, NamedTuple

import numpy as np

from satenv.geometry import geodesy
from satenv.geometry.passes import Points
from satenv.geometry.propagation import Propagator, Track
from satenv.geometry.visibility import fill_caps, hide_in_darkness, mark_visible
from satenv.jit import F1, F2, I1, aligned_zeros, bits
from satenv.tasks.base.task import Setting
from satenv.tasks.field.model import FieldModel
from satenv.tolerances import TINY

_CACHE_BYTES = 128 * 2**20
_WEIGHT_BYTES = 16  # of an entry of a sparse matrix
_TICK_OVERHEAD_BYTES = 1000


class Footprints(NamedTuple):
    """Those of N satellites at one tick. One that sees no cell has zeros."""

    weights: Any  # sparse (N, C), each row of sum 1
    rows: F2  # (N, r) the modes' means
    unresolved: F1  # (N,) the variance of what they leave out of each mean


class FootprintCache:
    """Works out footprints, and keeps the latest of them."""

    def __init__(self, setting: Setting, model: FieldModel) -> None:
        self._setting = setting
        self._model = model
        self._propagator = Propagator(setting.constellation, setting.start)
        latitude_deg, longitude_deg, _ = model.cells
        self._points = Points(latitude_deg, longitude_deg)
        cells = len(model.patterns)
        self._sites = geodesy.Sites(np.zeros((cells, 3)), np.zeros((cells, 3), np.float32))
        geodesy.locate(latitude_deg, longitude_deg, self._sites)
        self._by_tick: dict[int, Footprints] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return FootprintCache, (self._setting, self._model)

    def __deepcopy__(self, memo: Any) -> "FootprintCache":
        return self

    def over(self, ticks: range) -> list[Footprints]:
        missing = [tick for tick in ticks if tick not in self._by_tick]
        if missing:
            track = self._propagator.track(np.multiply(missing, self._setting.step_s))
            self._by_tick |= {tick: self._trace(tick, track, i) for i, tick in enumerate(missing)}
        footprints = [self._by_tick[tick] for tick in ticks]
        first = footprints[0]
        tick_bytes = first.rows.nbytes + _WEIGHT_BYTES * first.weights.nnz + _TICK_OVERHEAD_BYTES
        excess = max(len(self._by_tick) - _CACHE_BYTES // tick_bytes, 0)
        for tick in list(self._by_tick)[:excess]:  # the oldest
            del self._by_tick[tick]
        return footprints

    def _trace(self, tick: int, track: Track, i: int) -> Footprints:
        """Those of a tick, which is entry i of the track."""
        from scipy import sparse

        model = self._model
        satellites = self._setting.satellites
        pairs = self._visible_pairs(tick, track.positions_km[i], track.sun[i])
        nadir_pairs = self._nadir_pairs(track, i, served=pairs[0])
        satellite, cell = np.concatenate([pairs, nadir_pairs], axis=1)
        cell_area = model.cells.area[cell]
        footprint_area = np.bincount(satellite, cell_area, satellites)
        weights = sparse.csr_array(
            (cell_area / footprint_area[satellite], (satellite, cell)),
            shape=(satellites, len(model.patterns)),
        )
        cap_areas, variance_shares = model.averaging
        variance_share = np.interp(
            np.log(footprint_area + TINY), np.log(cap_areas), variance_shares
        )
        return Footprints(
            weights=weights,
            rows=weights @ model.patterns,
            unresolved=variance_share * (weights @ model.unresolved),
        )

    def _visible_pairs(self, tick: int, positions_km: F2, sun: F1) -> I1:
        """(2, P): the satellites, and the cells whose centres they see."""
        setting = self._setting
        sensors = setting.sensors
        if setting.swept:
            period_s = tick * setting.step_s, (tick + 1) * setting.step_s
            return setting.pass_finder.pairs(sensors, self._points, *period_s)
        words = bits.words_for(setting.satellites)
        padded = np.zeros((3, 64 * words))
        caps = aligned_zeros((5, 64 * words), np.float32)
        padded[:, : setting.satellites] = positions_km.T
        fill_caps(sensors, padded, caps)
        flying = np.empty(words, np.uint64)
        visible = np.empty((len(self._points), words), np.uint64)
        bits.pack(np.linalg.norm(positions_km, axis=1) > 0, flying)
        mark_visible(sensors, padded, caps, flying, self._sites, visible)
        if sensors.need_daylight:
            hide_in_darkness(sensors, sun, self._sites, visible)
        cells = np.flatnonzero(visible.any(axis=1))
        sees = bits.unpack(visible[cells], setting.satellites)
        row, satellite = np.divmod(np.flatnonzero(sees), setting.satellites)
        return np.array([satellite, cells[row]])

    def _nadir_pairs(self, track: Track, i: int, served: I1) -> I1:
        """(2, P): a footprint that is too small to hold a cell's centre has the cell beneath it."""
        is_lacking = ~track.failed[i]
        is_lacking[served] = False
        lacking = np.flatnonzero(is_lacking)
        positions_km = track.positions_km[i, lacking]
        directions = positions_km / np.linalg.norm(positions_km, axis=1, keepdims=True)
        cells, inside = self._model.nearest_cells(directions)
        lit = directions @ track.sun[i] >= self._setting.sensors.sin_sun_elevation[lacking]
        return np.array([lacking, cells])[:, inside & lit]
