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
        self._finder = finder
        self._satellites = satellites
        self._step_s = step_s
        widest_cones_deg = np.full(satellites, 90.0)
        no_daylight = np.full(satellites, np.nan)
        self._stations = [
            (new_sensors(widest_cones_deg, no_daylight, mask_deg), points)
            for mask_deg, points in stations.items()
        ]
        steps_a_day = int(86_400 / step_s)
        self._block_steps = max(min(_BLOCK_ENTRIES // satellites, steps_a_day), 1)
        self._blocks: dict[int, F2] = {}

    def shares(self, first_tick: int, steps: int) -> F2:
        """(steps, N), from 0 to 1. Two stations at once count as one."""
        if not self._stations or steps == 0:
            return np.zeros((steps, self._satellites))
        first_block, offset = divmod(first_tick, self._block_steps)
        last_block = (first_tick + steps - 1) // self._block_steps
        parts = [self._block(block) for block in range(first_block, last_block + 1)]
        whole = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return whole[offset : offset + steps].copy()

    def spells(self, span_s: float) -> list[F2]:
        """Each satellite's rows of a start and an end. Two stations at once count as one."""
        spells: list[list[list[float]]] = [[] for _ in range(self._satellites)]
        if self._stations:
            passes = self._passes(0.0, span_s)
            in_order = sorted(zip(passes.start_s, passes.end_s, passes.satellite, strict=True))
            for start_s, end_s, j in in_order:
                if spells[j] and start_s <= spells[j][-1][1]:  # it overlaps the latest spell
                    spells[j][-1][1] = max(spells[j][-1][1], end_s)
                else:
                    spells[j].append([start_s, end_s])
        return [np.reshape(rows, (-1, 2)) for rows in spells]

    def _passes(self, first_s: float, last_s: float) -> Passes:
        """Over all stations."""
        by_mask = [
            self._finder.find(sensors, points, first_s, last_s)
            for sensors, points in self._stations
        ]
        return Passes._make(np.concatenate(column) for column in zip(*by_mask, strict=True))

    def _block(self, block: int) -> F2:
        if block not in self._blocks:
            if len(self._blocks) == _KEPT_BLOCKS:
                oldest = next(iter(self._blocks))
                del self._blocks[oldest]
            first_s = block * self._block_steps * self._step_s
            last_s = (block + 1) * self._block_steps * self._step_s
            self._blocks[block] = self._covered_shares(self._passes(first_s, last_s), first_s)
        return self._blocks[block]

    def _covered_shares(self, passes: Passes, first_s: float) -> F2:
        """(steps, N): the measure of the union of the passes within each step of a block.

        All satellites' steps are put end to end on one axis. The measure up to a place on it is
        piecewise linear, and a step's share is its difference between the step's two ends.
        """
        satellites, steps = self._satellites, self._block_steps
        if not len(passes.satellite):
            return np.zeros((steps, satellites))
        offset = passes.satellite * steps - first_s / self._step_s
        starts = passes.start_s / self._step_s + offset
        ends = passes.end_s / self._step_s + offset

        order = starts.argsort()
        disjoint_ends = np.maximum.accumulate(ends[order])
        disjoint_starts = np.maximum(starts[order], np.append(-np.inf, disjoint_ends[:-1]))
        measure_at_ends = np.cumsum(disjoint_ends - disjoint_starts)
        measure_at_starts = np.append(0.0, measure_at_ends[:-1])

        breakpoints = np.column_stack([disjoint_starts, disjoint_ends]).ravel()
        measures = np.column_stack([measure_at_starts, measure_at_ends]).ravel()
        measure_at_ticks = np.interp(np.arange(satellites * steps + 1), breakpoints, measures)
        return np.diff(measure_at_ticks).round(9).reshape(satellites, steps).T.copy()
