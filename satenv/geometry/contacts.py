"""How much of each step a satellite spends in contact with a ground station."""

import numpy as np

from satenv.geometry.passes import Passes, PassFinder, Points
from satenv.geometry.visibility import new_sensors
from satenv.jit import F2

_BLOCK_ENTRIES = 2**15  # satellite-steps that are worked out together
_KEPT_BLOCKS = 128


class Contacts:
    """Worked out in fixed blocks of ticks, so that every reader gets the very same numbers."""

    def __init__(
        self, finder: PassFinder, satellites: int, stations: dict[float, Points], step_s: float
    ) -> None:
        """`stations` are keyed by their elevation mask, in degrees."""
        self._finder, self._step_s = finder, step_s
        cones, no_daylight = np.full(satellites, 90.0), np.full(satellites, np.nan)
        self._stations = [
            (new_sensors(cones, no_daylight, mask), own) for mask, own in stations.items()
        ]
        self._satellites = satellites
        self._length = max(min(_BLOCK_ENTRIES // satellites, int(86_400 / step_s)), 1)
        self._blocks: dict[int, F2] = {}

    def shares(self, first_tick: int, steps: int) -> F2:
        """(steps, N), from 0 to 1. Two stations at once count as one."""
        if not self._stations or steps == 0:
            return np.zeros((steps, self._satellites))
        first, offset = divmod(first_tick, self._length)
        blocks = range(first, (first_tick + steps - 1) // self._length + 1)
        parts = [self._block(block) for block in blocks]
        whole = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return whole[offset : offset + steps].copy()

    def spells(self, span_s: float) -> list[F2]:
        """Each satellite's rows of a start and an end. Two stations at once count as one."""
        found: list[list[list[float]]] = [[] for _ in range(self._satellites)]
        each = [self._finder.find(*group, 0.0, span_s) for group in self._stations]
        rows = (zip(one.start_s, one.end_s, one.satellite, strict=True) for one in each)
        for start_s, end_s, j in sorted(row for own in rows for row in own):
            if found[j] and start_s <= found[j][-1][1]:
                found[j][-1][1] = max(found[j][-1][1], end_s)
            else:
                found[j].append([start_s, end_s])
        return [np.reshape(own, (-1, 2)) for own in found]

    def _block(self, block: int) -> F2:
        if block not in self._blocks:
            if len(self._blocks) == _KEPT_BLOCKS:
                del self._blocks[next(iter(self._blocks))]
            first_s, last_s = (k * self._length * self._step_s for k in (block, block + 1))
            each = [self._finder.find(*group, first_s, last_s) for group in self._stations]
            found = Passes._make(map(np.concatenate, zip(*each, strict=True)))
            self._blocks[block] = self._covered(found, first_s)
        return self._blocks[block]

    def _covered(self, found: Passes, first_s: float) -> F2:
        """Lay the satellites' steps end to end, and measure the union of the passes along them."""
        shape = self._satellites, self._length
        if not len(found.satellite):
            return np.zeros(shape[::-1])
        offset = found.satellite * self._length - first_s / self._step_s
        starts, ends = found.start_s / self._step_s + offset, found.end_s / self._step_s + offset
        order = starts.argsort()
        ends = np.maximum.accumulate(ends[order])
        starts = np.maximum(starts[order], np.append(-np.inf, ends[:-1]))
        totals = np.cumsum(ends - starts)
        times = np.column_stack([starts, ends]).ravel()
        amounts = np.column_stack([np.append(0.0, totals[:-1]), totals]).ravel()
        covered = np.interp(np.arange(shape[0] * shape[1] + 1), times, amounts)
        return np.diff(covered).round(9).reshape(shape).T.copy()
