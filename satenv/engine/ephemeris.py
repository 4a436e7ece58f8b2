"""The constellation's geometry at each tick, computed on demand and kept between episodes.

Tick k is k steps after the mission's start. SGP4 costs many times the rest of a step, so the
geometry is cached, in chunks and within a memory budget.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from satenv.geometry.instant import Geometry
from satenv.geometry.propagation import Propagator
from satenv.geometry.visibility import fill_caps
from satenv.jit import Pinned, aligned_zeros, bits
from satenv.scenario import Mission

CACHE_BYTES = 128 * 2**20
_CHUNK_WORK = 8192  # satellite-ticks: enough to hide the fixed cost of a call to SGP4
_SATELLITE_BYTES = 1280  # of a task's precomputing, that count as much as one satellite
_LONGEST_CHUNK = 32
_TICK_OVERHEAD_BYTES = 3000


class _Chunk(NamedTuple):
    geometries: list[Pinned[Geometry]]
    precomputed: list[Pinned[Any]]  # kept alive, since the geometries hold their addresses
    size: int  # in bytes


class Ephemeris:
    """The cache. Tick k is pinned at the address `directory[k]`, or 0 if it is not loaded."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._propagator = Propagator(mission.constellation, mission.start)
        self.directory = np.zeros(mission.starts + mission.scenario.horizon, np.int64)
        work = max(mission.satellites, mission.task.precomputed_bytes // _SATELLITE_BYTES)
        self._length = min(max(_CHUNK_WORK // work, 1), _LONGEST_CHUNK)
        self._chunks: dict[int, _Chunk] = {}  # oldest first
        self._conditions: tuple[int, tuple[Any, ...]] = (
            len(self.directory) + 1,
            (),
        )  # and their first tick

    def __reduce__(self) -> tuple[type, tuple[Mission]]:
        return Ephemeris, (self._mission,)

    def __getitem__(self, tick: int) -> Geometry:
        chunk, offset = divmod(tick, self._length)
        if chunk not in self._chunks:
            self.load([tick])
        return self._chunks[chunk].geometries[offset].value

    def conditions(self, first: int, steps: int) -> tuple[Any, ...]:
        """`failed`, `sunlit` and `contact` of some ticks, each (steps, N), not to be changed."""
        kept_first, kept = self._conditions
        if not kept_first <= first <= first + steps <= kept_first + len(kept[0]):
            shape = steps, self._mission.satellites
            kept_first, kept = (
                first,
                (np.empty(shape, bool), np.empty(shape, bool), np.empty(shape)),
            )
            for k in range(steps):
                one = self[first + k]
                kept[0][k], kept[1][k], kept[2][k] = one.failed, one.sunlit, one.contact
            if kept[2].nbytes < CACHE_BYTES / 8:  # a planner asks again at each step
                self._conditions = kept_first, kept
        return tuple(part[first - kept_first :][:steps] for part in kept)

    def load(self, ticks: Iterable[int]) -> None:
        """Have all these ticks in the directory. Others may be dropped to stay within budget."""
        needed = {tick // self._length for tick in ticks if tick < len(self.directory)}
        for chunk in sorted(needed - self._chunks.keys()):
            self._build(chunk)
        excess = sum(chunk.size for chunk in self._chunks.values()) - CACHE_BYTES
        for chunk in [chunk for chunk in self._chunks if excess > 0 and chunk not in needed]:
            if excess <= 0:
                break
            self.directory[chunk * self._length : (chunk + 1) * self._length] = 0
            excess -= self._chunks.pop(chunk).size

    def _build(self, chunk: int) -> None:
        mission, first = self._mission, chunk * self._length
        ticks = np.arange(first, min(first + self._length, len(self.directory)))
        track = self._propagator.track(
            np.multiply(ticks, mission.scenario.step_s), mission.setting.observe_sets
        )
        padded = np.zeros((len(ticks), 3, 64 * bits.words_for(mission.satellites)))
        padded[:, :, : mission.satellites] = track.positions_km.transpose(0, 2, 1)
        caps = aligned_zeros((len(ticks), 5, padded.shape[2]), np.float32)
        size = padded.nbytes + caps.nbytes + track.failed.nbytes + track.sunlit.nbytes
        contact = mission.setting.contacts.shares(first, len(ticks))
        size += contact.nbytes + track.velocities_km_s.nbytes
        geometries, precomputed = [], []
        for i, positions_km in enumerate(track.positions_km):
            fill_caps(mission.setting.sensors, padded[i], caps[i])
            address, own = 0, mission.task.precompute(first + i, positions_km)
            if own is not None:
                precomputed.append(Pinned(own))
                address = precomputed[-1].address
                size += _bytes_of(own)
            conditions = track.failed[i], track.sunlit[i], contact[i]
            geometry = Geometry(
                padded[i], caps[i], *conditions, track.sun[i], track.velocities_km_s[i], address
            )
            geometries.append(Pinned(geometry))
        size += len(ticks) * _TICK_OVERHEAD_BYTES
        self._chunks[chunk] = _Chunk(geometries, precomputed, size)
        self.directory[ticks] = [geometry.address for geometry in geometries]


def _bytes_of(value: Any) -> int:
    return sum(map(_bytes_of, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)
