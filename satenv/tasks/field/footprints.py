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

_CACHE_BYTES = 128 * 2**20


class Footprints(NamedTuple):
    """Those of N satellites at one tick. One that sees no cell has zeros."""

    weights: Any  # sparse (N, C), each row of sum 1
    rows: F2  # (N, r) the modes' means
    unresolved: F1  # (N,) the variance of what they leave out of each mean


class Surveyor:
    """Works out footprints, and keeps the latest of them."""

    def __init__(self, setting: Setting, model: FieldModel) -> None:
        self._setting, self._model = setting, model
        self._propagator = Propagator(setting.constellation, setting.start)
        self._points, cells = Points(*model.cells[:2]), len(model.patterns)
        self._sites = geodesy.Sites(np.zeros((cells, 3)), np.zeros((cells, 3), np.float32))
        geodesy.locate(*model.cells[:2], self._sites)
        self._kept: dict[int, Footprints] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Surveyor, (self._setting, self._model)

    def __deepcopy__(self, memo: Any) -> "Surveyor":
        return self

    def over(self, ticks: range) -> list[Footprints]:
        missing = [tick for tick in ticks if tick not in self._kept]
        if missing:
            track = self._propagator.track(np.multiply(missing, self._setting.step_s))
            self._kept |= {tick: self._trace(tick, track, i) for i, tick in enumerate(missing)}
        found = [self._kept[tick] for tick in ticks]
        most = _CACHE_BYTES // (found[0].rows.nbytes + 16 * found[0].weights.nnz + 1000)
        for tick in list(self._kept)[: max(len(self._kept) - most, 0)]:
            del self._kept[tick]
        return found

    def _trace(self, tick: int, track: Track, i: int) -> Footprints:
        from scipy import sparse

        model, satellites = self._model, self._setting.satellites
        pairs = self._seen(tick, track.positions_km[i], track.sun[i])
        satellite, cell = np.concatenate([pairs, self._beneath(track, i, pairs[0])], axis=1)
        area = model.cells[2][cell]
        totals = np.bincount(satellite, area, satellites)
        weights = sparse.csr_array(
            (area / totals[satellite], (satellite, cell)), (satellites, len(model.patterns))
        )
        kept = np.interp(np.log(totals + 1e-300), np.log(model.averaging[0]), model.averaging[1])
        return Footprints(weights, weights @ model.patterns, kept * (weights @ model.unresolved))

    def _seen(self, tick: int, positions_km: F2, sun: F1) -> I1:
        """(2, P): the satellites, and the cells whose centres they see."""
        setting, sensors = self._setting, self._setting.sensors
        if setting.swept:
            period_s = tick * setting.step_s, (tick + 1) * setting.step_s
            return setting.pass_finder.pairs(sensors, self._points, *period_s)
        words = bits.words_for(setting.satellites)
        padded, caps = np.zeros((3, 64 * words)), aligned_zeros((5, 64 * words), np.float32)
        padded[:, : setting.satellites] = positions_km.T
        fill_caps(sensors, padded, caps)
        flying, visible = (
            np.empty(words, np.uint64),
            np.empty((len(self._points), words), np.uint64),
        )
        bits.pack(np.linalg.norm(positions_km, axis=1) > 0, flying)
        mark_visible(sensors, padded, caps, flying, self._sites, visible)
        if sensors.need_daylight:
            hide_in_darkness(sensors, sun, self._sites, visible)
        cells = np.flatnonzero(visible.any(axis=1))
        at, satellite = np.divmod(
            np.flatnonzero(bits.unpack(visible[cells], setting.satellites)), setting.satellites
        )
        return np.array([satellite, cells[at]])

    def _beneath(self, track: Track, i: int, served: I1) -> I1:
        """(2, P): a footprint that is too small to hold a cell's centre has the cell beneath it."""
        is_lacking = ~track.failed[i]
        is_lacking[served] = False
        lacking = np.flatnonzero(is_lacking)
        positions_km = track.positions_km[i, lacking]
        ups = positions_km / np.linalg.norm(positions_km, axis=1, keepdims=True)
        cells, inside = self._model.nearest_cells(ups)
        lit = ups @ track.sun[i] >= self._setting.sensors.sin_sun_elevation[lacking]
        return np.array([lacking, cells])[:, inside & lit]
