"""Kernels of the coverage objective: f(S) is the area of the union of the footprints of S.

The grid's cells are the bits of G words, and a *piece* is the part of one footprint in one word.
"""

from satenv.geometry.grid import Footprints
from satenv.jit import B1, F1, U1, bits, count_bits, kernel


@kernel
def cover(footprints: Footprints, selected: B1, available: B1, covered: U1) -> float:
    """Set `covered` (G,) to the union of the selected footprints, and return its area."""
    covered[:] = bits.NONE
    start = footprints.satellite_start
    for j in range(len(selected)):
        if selected[j] and available[j]:
            for piece in footprints.by_satellite[start[j] : start[j + 1]]:
                covered[footprints.word[piece]] |= footprints.cells[piece]
    area = 0.0
    for w in range(len(covered)):
        area += footprints.cell_area[w] * count_bits(covered[w])
    return area


@kernel
def start_gains(footprints: Footprints, available: B1, covered: U1, gains: F1) -> None:
    """Empty `covered`, and set `gains` (N,) to every f({j})."""
    covered[:] = bits.NONE
    for j in range(len(available)):
        gains[j] = footprints.area[j] * available[j]


@kernel
def add_satellite(footprints: Footprints, j: int, covered: U1, gains: F1) -> float:
    """Add satellite j and return its gain. Others lose the cells that it newly covers."""
    start = footprints.satellite_start
    word_start = footprints.word_start
    gain = 0.0
    for piece in footprints.by_satellite[start[j] : start[j + 1]]:
        w = footprints.word[piece]
        newly_covered = footprints.cells[piece] & ~covered[w]
        cell_area = footprints.cell_area[w]
        if newly_covered:
            covered[w] |= newly_covered
            gain += cell_area * count_bits(newly_covered)
            for other in range(word_start[w], word_start[w + 1]):
                shared = count_bits(footprints.cells[other] & newly_covered)
                gains[footprints.satellite[other]] -= cell_area * shared
    return gain
