"""The Lagrangian dual of coverage.

Give each cell a share m of its area, from 0 to 1. A covered cell is then worth no more than the
rest of its area, plus that share for each selected satellite that sees it. So any shares give a
plane that lies above f at every set.
"""

import numpy as np

from satenv.geometry.grid import Footprints
from satenv.jit import B1, F1, F2, bits, kernel, lowest_bit

_MEMORY = 0.7  # the weight of earlier counts of viewers, which damps the zigzag of the steps


class Multipliers:
    """Shares that move by subgradient steps. It is a `Dual`."""

    def __init__(self, footprints: Footprints, ground: B1, selected: B1) -> None:
        self._footprints, shape = footprints, (len(footprints.cell_area), 64)
        viewers, self._counts = np.zeros(shape), np.zeros(shape)
        _count(footprints, ground.astype(float), viewers)
        _count(footprints, selected.astype(float), self._counts)
        self._areas = (viewers > 0) * footprints.cell_area[:, None]
        self._shares = np.clip(1 - self._counts / 3, 0, 1)

    def plane(self) -> tuple[float, F1]:
        slopes = np.zeros(len(self._footprints.area))
        _add_slopes(self._footprints, self._shares, slopes)
        return float(np.vdot(self._areas, 1 - self._shares)), slopes

    def move(self, shares: F1, size: float) -> None:
        _count(self._footprints, (1 - _MEMORY) / _MEMORY * shares, self._counts)
        _descend(self._counts, size, self._shares)


@kernel
def _count(footprints: Footprints, amounts: F1, counts: F2) -> None:
    """Add each satellite's amount to the cells that it sees."""
    for piece in range(len(footprints.cells)):
        amount, row = amounts[footprints.satellite[piece]], counts[footprints.word[piece]]
        cells = footprints.cells[piece] if amount else bits.NONE
        while cells:
            row[lowest_bit(cells)] += amount
            cells = bits.without_lowest(cells)


@kernel
def _add_slopes(footprints: Footprints, shares: F2, slopes: F1) -> None:
    for piece in range(len(footprints.cells)):
        w, cells, total = footprints.word[piece], footprints.cells[piece], 0.0
        while cells:
            total += shares[w, lowest_bit(cells)]
            cells = bits.without_lowest(cells)
        slopes[footprints.satellite[piece]] += footprints.cell_area[w] * total


@kernel
def _descend(counts: F2, size: float, shares: F2) -> None:
    """Let the counts fade. Lower the share of a cell with over one viewer, and raise the others."""
    for w in range(len(counts)):
        for bit in range(64):
            counts[w, bit] *= _MEMORY
            shares[w, bit] = min(max(shares[w, bit] - size * (counts[w, bit] - 1), 0.0), 1.0)
