"""The constellation's geometry at each tick, computed on demand and kept between episodes.

Tick k is k steps after the mission's start. SGP4 costs many times the rest of a step, so the
geometry is cached, in chunks and within a memory budget.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.geometry.instant import Geometry
from satenv.geometry.propagation import Propagator
from satenv.geometry.visibility import fill_caps
from satenv.jit import F2, Pinned, aligned_zeros, bits
from satenv.scenario import Mission

CACHE_BYTES = 128 * 2**20
_CHUNK_WORK = 8192  # satellite-ticks: enough to hide the fixed cost of a call to SGP4
_SATELLITE_BYTES = 1280  # of a task's precomputing, that count as much as one satellite
_LONGEST_CHUNK = 32  # ticks
_TICK_OVERHEAD_BYTES = 3000
_CONDITIONS_BYTES = CACHE_BYTES / 8  # the largest array of contacts that is cached


class _Chunk(NamedTuple):
    geometries: list[Pinned[Geometry]]
    precomputed: list[Pinned[Any]]  # kept alive, since the geometries hold their addresses
    size: int  # in bytes


class Conditions(NamedTuple):
    """N satellites over S ticks, each array (S, N), as in `Geometry`."""

    failed: NDArray[np.bool_]
    sunlit: NDArray[np.bool_]
    contact: F2


class Ephemeris:
    """The cache. Tick k is pinned at the address `directory[k]`, or 0 if it is not loaded."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._propagator = Propagator(mission.constellation, mission.start)
        self.directory = np.zeros(mission.starts + mission.scenario.horizon, np.int64)
        work = max(mission.satellites, mission.task.precomputed_bytes // _SATELLITE_BYTES)
        self._chunk_ticks = min(max(_CHUNK_WORK // work, 1), _LONGEST_CHUNK)
        self._chunks: dict[int, _Chunk] = {}  # oldest first
        self._conditions: Conditions | None = None  # the latest, as a planner asks at each step
        self._conditions_tick = 0  # their first

    def __reduce__(self) -> tuple[type, tuple[Mission]]:
        return Ephemeris, (self._mission,)

    def __getitem__(self, tick: int) -> Geometry:
        chunk, offset = divmod(tick, self._chunk_ticks)
        if chunk not in self._chunks:
            self.load([tick])
        return self._chunks[chunk].geometries[offset].value

    def conditions(self, first_tick: int, steps: int) -> Conditions:
        """Those of `steps` ticks from `first_tick` on. They are not to be changed."""
        cached = self._conditions
        offset = first_tick - self._conditions_tick
        if cached is not None and 0 <= offset <= len(cached.failed) - steps:
            return Conditions._make(array[offset : offset + steps] for array in cached)
        shape = steps, self._mission.satellites
        conditions = Conditions(np.empty(shape, bool), np.empty(shape, bool), np.empty(shape))
        for k in range(steps):
            geometry = self[first_tick + k]
            conditions.failed[k] = geometry.failed
            conditions.sunlit[k] = geometry.sunlit
            conditions.contact[k] = geometry.contact
        if conditions.contact.nbytes < _CONDITIONS_BYTES:
            self._conditions = conditions
            self._conditions_tick = first_tick
        return conditions

    def load(self, ticks: Iterable[int]) -> None:
        """Have all these ticks in the directory. Others may be dropped to stay within budget."""
        needed = {tick // self._chunk_ticks for tick in ticks if tick < len(self.directory)}
        for chunk in sorted(needed - self._chunks.keys()):
            self._build(chunk)
        excess = sum(chunk.size for chunk in self._chunks.values()) - CACHE_BYTES
        if excess <= 0:
            return
        for chunk in [chunk for chunk in self._chunks if chunk not in needed]:
            if excess <= 0:
                break
            self.directory[chunk * self._chunk_ticks : (chunk + 1) * self._chunk_ticks] = 0
            excess -= self._chunks.pop(chunk).size

    def _build(self, chunk: int) -> None:
        mission = self._mission
        first_tick = chunk * self._chunk_ticks
        ticks = np.arange(first_tick, min(first_tick + self._chunk_ticks, len(self.directory)))
        seconds = np.multiply(ticks, mission.scenario.step_s)
        track = self._propagator.track(seconds, mission.setting.observe_sets)
        padded_km = np.zeros((len(ticks), 3, 64 * bits.words_for(mission.satellites)))
        padded_km[:, :, : mission.satellites] = track.positions_km.transpose(0, 2, 1)
        caps = aligned_zeros((len(ticks), 5, padded_km.shape[2]), np.float32)
        contact = mission.setting.contacts.shares(first_tick, len(ticks))
        arrays = padded_km, caps, track.failed, track.sunlit, contact, track.velocities_km_s
        size = _bytes_of(arrays) + len(ticks) * _TICK_OVERHEAD_BYTES

        geometries = []
        precomputed = []
        for i, positions_km in enumerate(track.positions_km):
            fill_caps(mission.setting.sensors, padded_km[i], caps[i])
            task_arrays = mission.task.precompute(first_tick + i, positions_km)
            address = 0
            if task_arrays is not None:
                precomputed.append(Pinned(task_arrays))
                address = precomputed[-1].address
                size += _bytes_of(task_arrays)
            geometry = Geometry(
                positions_km=padded_km[i],
                caps=caps[i],
                failed=track.failed[i],
                sunlit=track.sunlit[i],
                contact=contact[i],
                sun=track.sun[i],
                velocities_km_s=track.velocities_km_s[i],
                precomputed=address,
            )
            geometries.append(Pinned(geometry))
        self._chunks[chunk] = _Chunk(geometries, precomputed, size)
        self.directory[ticks] = [geometry.address for geometry in geometries]


def _bytes_of(value: Any) -> int:
    return sum(map(_bytes_of, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)
