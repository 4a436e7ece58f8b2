"""The constellation's geometry at each tick, computed on demand and kept between episodes.

Tick k is k steps after the mission's start. SGP4 costs many times the rest of a step, so frames
are cached, in chunks and within a memory budget.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from satenv.geometry.grid import NO_FOOTPRINTS, Footprints, trace_footprints
from satenv.geometry.propagation import Propagator
from satenv.geometry.visibility import fill_caps
from satenv.jit import bits
from satenv.jit.kernels import B1, F2, S2, aligned_zeros
from satenv.jit.pinning import Pinned
from satenv.scenario.mission import Mission

CACHE_BYTES = 128 * 2**20
_CHUNK_WORK = 8192  # satellite-ticks: enough to hide the fixed cost of a call to SGP4
_LONGEST_CHUNK = 32
_FRAME_OVERHEAD_BYTES = 3000


class Geometry(NamedTuple):
    """The geometry at one tick. Never changed once built, so snapshots can share it."""

    positions_km: F2  # (3, 64 W) Earth-fixed, padded with zeros
    caps: S2  # (5, 64 W) as `fill_caps` gives them
    failed: B1  # (N,)
    sunlit: B1  # (N,)
    footprints: Footprints


class Ephemeris:
    """The cache. Tick k is pinned at the address `directory[k]`, or 0 if it is not loaded."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._propagator = Propagator(mission.constellation, mission.start)
        self.directory = np.zeros(mission.starts + mission.scenario.horizon, np.int64)
        work = max(mission.satellites, mission.most_pieces // 64)
        self._length = min(max(_CHUNK_WORK // work, 1), _LONGEST_CHUNK)
        self._chunks: dict[int, list[Pinned[Geometry]]] = {}  # oldest first
        self._bytes: dict[int, int] = {}

    def __reduce__(self) -> tuple[type, tuple[Mission]]:
        return Ephemeris, (self._mission,)

    def __getitem__(self, tick: int) -> Geometry:
        chunk, offset = divmod(tick, self._length)
        if chunk not in self._chunks:
            self.load([tick])
        return self._chunks[chunk][offset].value

    def load(self, ticks: Iterable[int]) -> None:
        """Have all these ticks in the directory. Others may be dropped to stay within budget."""
        needed = {tick // self._length for tick in ticks if tick < len(self.directory)}
        for chunk in sorted(needed - self._chunks.keys()):
            self._build(chunk)
        excess = sum(self._bytes.values()) - CACHE_BYTES
        for chunk in [chunk for chunk in self._chunks if excess > 0 and chunk not in needed]:
            if excess <= 0:
                break
            self.directory[chunk * self._length : (chunk + 1) * self._length] = 0
            del self._chunks[chunk]
            excess -= self._bytes.pop(chunk)

    def _build(self, chunk: int) -> None:
        mission = self._mission
        ticks = np.arange(
            chunk * self._length, min((chunk + 1) * self._length, len(self.directory))
        )
        track = self._propagator.track(np.multiply(ticks, mission.scenario.step_s))
        padded = np.zeros((len(ticks), 3, 64 * bits.words_for(mission.satellites)))
        padded[:, :, : mission.satellites] = track.positions_km.transpose(0, 2, 1)
        caps = aligned_zeros((len(ticks), 5, padded.shape[2]), np.float32)
        frames, size = [], padded.nbytes + caps.nbytes + track.failed.nbytes + track.sunlit.nbytes
        for i, positions_km in enumerate(track.positions_km):
            fill_caps(mission.sensor, padded[i], caps[i])
            footprints = NO_FOOTPRINTS
            if mission.grid is not None:
                footprints = trace_footprints(
                    mission.grid, mission.sensor, positions_km, mission.most_pieces
                )
            frames.append(
                Pinned(Geometry(padded[i], caps[i], track.failed[i], track.sunlit[i], footprints))
            )
            size += _FRAME_OVERHEAD_BYTES + sum(array.nbytes for array in footprints)
        self._chunks[chunk], self._bytes[chunk] = frames, size
        self.directory[ticks] = [frame.address for frame in frames]
