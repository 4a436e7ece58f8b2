"""Blocks of coverage cells, which stand for targets in the observation as sets."""

from typing import NamedTuple

import numpy as np

from satenv.geometry import geodesy, grid
from satenv.geometry.grid import Footprints, Grid
from satenv.jit import B1, F1, I1, J1, S2, U1, bits, count_bits, kernel
from satenv.tasks.base.state import Edges, Row

BLOCK_DEG = 10.0  # about a block's side
COLUMNS = ("area", "covered")  # after x, y and z


class Blocks(NamedTuple):
    """B blocks. A *part* is the cells of one block within one word of the grid."""

    fixed: S2  # (B, 4) x, y and z of the centre, and the area as a share of the largest
    part_start: I1  # (G + 1,) word w has the parts part_start[w] : part_start[w + 1]
    cells: U1  # of each part
    block: J1  # of each part
    share: F1  # of each part: one cell's share of its block's area


def no_blocks() -> Blocks:
    none, index = np.zeros(0, np.uint32), np.zeros(0, np.int64)
    words = np.zeros(0, np.uint64)
    return Blocks(np.zeros((0, 4), np.float32), index, words, none, np.zeros(0))


def new_blocks(cells: Grid) -> Blocks:
    """Only blocks with a cell that counts are kept."""
    bit, latitude_deg, longitude_deg = grid.counted_cells(cells)
    side_deg = max(round(BLOCK_DEG * len(cells.latitude) / 180), 1) * 180 / len(cells.latitude)
    code = (latitude_deg + 90) // side_deg * 1000 + (longitude_deg + 180) // side_deg
    block, cell_area = np.unique(code, return_inverse=True)[1], cells.cell_area[bit // 64]
    area, ups = np.bincount(block, cell_area), geodesy.normals(latitude_deg, longitude_deg)
    centres = np.column_stack([np.bincount(block, axis) for axis in ups.T])
    centres = centres / np.linalg.norm(centres, axis=1, keepdims=True)
    parts, part = np.unique(bit // 64 * len(area) + block, return_inverse=True)
    word, owner = np.divmod(parts, len(area))
    words = np.zeros(len(parts), np.uint64)
    np.bitwise_or.at(words, part, bits.ONE << (bit % 64).astype(np.uint64))
    return Blocks(
        np.column_stack([centres, area / area.max()]).astype(np.float32),
        np.searchsorted(word, np.arange(len(cells.inside) + 1)),
        words,
        owner.astype(np.uint32),
        cells.cell_area[word] / area[owner],
    )


@kernel
def show_blocks(blocks: Blocks, covered: U1, columns: int, rows: Row) -> None:
    """A row of `columns` for each block: x, y and z first, then zeros, and COLUMNS last."""
    for i in range(len(rows)):
        rows[i] = 0.0
    for b in range(len(blocks.fixed)):
        for axis in range(3):
            rows[b * columns + axis] = blocks.fixed[b, axis]
        rows[(b + 1) * columns - 2] = blocks.fixed[b, 3]
    for w in range(len(covered)):
        for part in range(blocks.part_start[w], blocks.part_start[w + 1] if covered[w] else 0):
            at = (np.int64(blocks.block[part]) + 1) * columns - 1
            share = blocks.share[part] * count_bits(covered[w] & blocks.cells[part])
            rows[at] = min(np.float64(rows[at]) + share, 1.0)


class Traced(NamedTuple):
    """One tick's footprints, and the blocks that each satellite sees any of."""

    footprints: Footprints
    link_start: I1  # (N + 1,) satellite j has the links link_start[j] : link_start[j + 1]
    linked: J1  # the block of each link


def traced(footprints: Footprints, blocks: Blocks) -> Traced:
    start, count = np.zeros(len(footprints.area) + 1, np.int64), len(blocks.fixed)
    linked = np.empty(np.diff(blocks.part_start)[footprints.word].sum() if count else 0, np.uint32)
    if count:
        _link(blocks, footprints, np.full(count, -1), start, linked)
    return Traced(footprints, start, linked[: start[-1]].copy())


@kernel
def _link(blocks: Blocks, footprints: Footprints, seen_by: I1, start: I1, linked: J1) -> None:
    pieces, count = footprints.satellite_start, 0
    for j in range(len(start) - 1):
        for piece in footprints.by_satellite[pieces[j] : pieces[j + 1]]:
            w = footprints.word[piece]
            for part in range(blocks.part_start[w], blocks.part_start[w + 1]):
                block = blocks.block[part]
                if footprints.cells[piece] & blocks.cells[part] and seen_by[block] != j:
                    seen_by[block], linked[count], count = j, block, count + 1
        start[j + 1] = count


@kernel
def add_links(tick: Traced, available: B1, first: int, edges: Edges, count: int) -> int:
    """Add the available satellites' links to `count` edges. Block 0 is the target `first`."""
    for j in range(len(available)):
        blocks = tick.linked[tick.link_start[j] : tick.link_start[j + 1] if available[j] else 0]
        out = edges[2 * count :]
        for i in range(min(len(blocks), len(out) // 2)):
            out[2 * i], out[2 * i + 1] = j, first + np.int64(blocks[i])
        count += len(blocks)
    return count
