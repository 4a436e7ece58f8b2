"""Blocks of coverage cells, which stand for targets in the observation as sets."""

from typing import NamedTuple

import numpy as np

from satenv.geometry import geodesy, grid
from satenv.geometry.grid import Footprints, Grid
from satenv.jit import B1, F1, I1, J1, S2, U1, bits, count_bits, kernel
from satenv.tasks.base.state import Edges, Row

BLOCK_DEG = 10.0  # about a block's side
COLUMNS = ("area", "covered")  # after x, y and z
_AREA = 3  # the column of `Blocks.fixed`
_ROW_FACTOR = 1000  # more than the blocks in a row, so that row × this + column names a block


class Blocks(NamedTuple):
    """B blocks. A *part* is the cells of one block within one word of the grid."""

    fixed: S2  # (B, 4) x, y and z of the centre, and the area as a share of the largest
    part_start: I1  # (G + 1,) word w has the parts part_start[w] : part_start[w + 1]
    cells: U1  # of each part
    block: J1  # of each part
    share: F1  # of each part: one cell's share of its block's area


def no_blocks() -> Blocks:
    """What stands in where the observation is flat."""
    return Blocks(
        fixed=np.zeros((0, 4), np.float32),
        part_start=np.zeros(0, np.int64),
        cells=np.zeros(0, np.uint64),
        block=np.zeros(0, np.uint32),
        share=np.zeros(0),
    )


def new_blocks(cells: Grid) -> Blocks:
    """Only blocks with a cell that counts are kept."""
    bit, latitude_deg, longitude_deg = grid.counted_cells(cells)
    grid_rows = len(cells.latitude)
    cells_on_a_side = max(round(BLOCK_DEG * grid_rows / 180), 1)
    side_deg = cells_on_a_side * 180 / grid_rows
    row = (latitude_deg + 90) // side_deg
    column = (longitude_deg + 180) // side_deg
    _, block_of_cell = np.unique(row * _ROW_FACTOR + column, return_inverse=True)

    word_of_cell = bit // 64
    area = np.bincount(block_of_cell, cells.cell_area[word_of_cell])
    normals = geodesy.normals(latitude_deg, longitude_deg)
    centres = np.column_stack([np.bincount(block_of_cell, axis) for axis in normals.T])
    centres = centres / np.linalg.norm(centres, axis=1, keepdims=True)

    parts, part_of_cell = np.unique(word_of_cell * len(area) + block_of_cell, return_inverse=True)
    word_of_part, block_of_part = np.divmod(parts, len(area))
    cells_of_part = np.zeros(len(parts), np.uint64)
    np.bitwise_or.at(cells_of_part, part_of_cell, bits.ONE << (bit % 64).astype(np.uint64))
    return Blocks(
        fixed=np.column_stack([centres, area / area.max()]).astype(np.float32),
        part_start=np.searchsorted(word_of_part, np.arange(len(cells.inside) + 1)),
        cells=cells_of_part,
        block=block_of_part.astype(np.uint32),
        share=cells.cell_area[word_of_part] / area[block_of_part],
    )


@kernel
def show_blocks(blocks: Blocks, covered: U1, columns: int, rows: Row) -> None:
    """A row of `columns` for each block: x, y and z first, then zeros, and COLUMNS last."""
    for i in range(len(rows)):
        rows[i] = 0.0
    for b in range(len(blocks.fixed)):
        for axis in range(3):
            rows[b * columns + axis] = blocks.fixed[b, axis]
        rows[(b + 1) * columns - len(COLUMNS)] = blocks.fixed[b, _AREA]
    for w in range(len(covered)):
        if not covered[w]:
            continue
        for part in range(blocks.part_start[w], blocks.part_start[w + 1]):
            covered_index = (np.int64(blocks.block[part]) + 1) * columns - 1
            share = blocks.share[part] * count_bits(covered[w] & blocks.cells[part])
            rows[covered_index] = min(np.float64(rows[covered_index]) + share, 1.0)


class LinkedFootprints(NamedTuple):
    """One tick's footprints, and the blocks that each satellite sees any of."""

    footprints: Footprints
    link_start: I1  # (N + 1,) satellite j has the links link_start[j] : link_start[j + 1]
    linked: J1  # the block of each link


def linked_footprints(footprints: Footprints, blocks: Blocks) -> LinkedFootprints:
    link_start = np.zeros(len(footprints.area) + 1, np.int64)
    if not len(blocks.fixed):
        return LinkedFootprints(footprints, link_start, np.zeros(0, np.uint32))
    most_links = np.diff(blocks.part_start)[footprints.word].sum()
    linked = np.empty(most_links, np.uint32)
    _link(blocks, footprints, np.full(len(blocks.fixed), -1), link_start, linked)
    return LinkedFootprints(footprints, link_start, linked[: link_start[-1]].copy())


@kernel
def _link(blocks: Blocks, footprints: Footprints, seen_by: I1, start: I1, linked: J1) -> None:
    """List each satellite's blocks once. `seen_by` (B,) is the last satellite to list each."""
    pieces = footprints.satellite_start
    count = 0
    for j in range(len(start) - 1):
        for piece in footprints.by_satellite[pieces[j] : pieces[j + 1]]:
            w = footprints.word[piece]
            for part in range(blocks.part_start[w], blocks.part_start[w + 1]):
                block = blocks.block[part]
                if footprints.cells[piece] & blocks.cells[part] and seen_by[block] != j:
                    seen_by[block] = j
                    linked[count] = block
                    count += 1
        start[j + 1] = count


@kernel
def add_links(links: LinkedFootprints, available: B1, first: int, edges: Edges, count: int) -> int:
    """Add the available satellites' links to `count` edges. Block 0 is the target `first`."""
    for j in range(len(available)):
        if not available[j]:
            continue
        blocks = links.linked[links.link_start[j] : links.link_start[j + 1]]
        out = edges[2 * count :]
        for i in range(min(len(blocks), len(out) // 2)):
            out[2 * i] = j
            out[2 * i + 1] = first + np.int64(blocks[i])
        count += len(blocks)
    return count
