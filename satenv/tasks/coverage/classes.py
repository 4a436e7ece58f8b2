"""Coverage as groups: cells that the same satellites see are one class, with their summed area."""

import numpy as np

from satenv.geometry.grid import Footprints
from satenv.jit import B1, I1, bits, kernel, lowest_bit
from satenv.tasks.base.linear import Groups, covering


def cell_groups(footprints: Footprints, ground: B1, task: int) -> Groups:
    """One group for each class of cells that the same satellites of `ground` see."""
    from scipy import sparse

    sightings = int(np.bitwise_count(footprints.cells).sum())
    start = np.zeros(len(ground) + 1, np.int64)
    cells = np.empty(sightings, np.int64)
    _list_cells(footprints, ground, start, cells)

    label = np.zeros(64 * len(footprints.cell_area), np.int64)
    split_by = np.full(sightings + 1, -1)
    successor = np.empty(sightings + 1, np.int64)
    _refine(start, cells, label, split_by, successor)
    areas = np.bincount(label, np.repeat(footprints.cell_area, 64)).astype(float)
    is_class = np.bincount(label) > 0
    is_class[0] = False  # the cells that no satellite sees
    class_of_cell = (is_class.cumsum() - 1)[label]
    classes = int(is_class.sum())

    class_start = np.zeros(len(ground) + 1, np.int64)
    _keep_classes(start, cells, class_of_cell, np.full(classes, -1), class_start)
    entries = class_start[-1]
    members = sparse.csc_array(
        (np.ones(entries), cells[:entries], class_start), (classes, len(ground))
    )
    return covering(members.tocsr(), areas[is_class], task)


@kernel
def _list_cells(footprints: Footprints, ground: B1, start: I1, cells: I1) -> None:
    """List the cells of each satellite j of `ground` in cells[start[j] : start[j + 1]]."""
    pieces = footprints.satellite_start
    count = 0
    for j in range(len(ground)):
        if ground[j]:
            for piece in footprints.by_satellite[pieces[j] : pieces[j + 1]]:
                first_cell = 64 * np.int64(footprints.word[piece])
                word = footprints.cells[piece]
                while word:
                    cells[count] = first_cell + np.int64(lowest_bit(word))
                    count += 1
                    word = bits.without_lowest(word)
        start[j + 1] = count


@kernel
def _refine(start: I1, cells: I1, label: I1, split_by: I1, successor: I1) -> None:
    """Partition refinement: each satellite in turn moves the cells that it sees to new labels.

    Two cells end with the same `label` exactly if the same satellites see them. `split_by` is the
    last satellite that took cells from a label, and `successor` the label that it gave them.
    """
    labels = 1
    for j in range(len(start) - 1):
        for cell in cells[start[j] : start[j + 1]]:
            old = label[cell]
            if split_by[old] != j:
                split_by[old] = j
                successor[old] = labels
                labels += 1
            label[cell] = successor[old]


@kernel
def _keep_classes(start: I1, cells: I1, class_of_cell: I1, seen_by: I1, class_start: I1) -> None:
    """Overwrite `cells` with the classes that each satellite sees, naming each class once."""
    count = 0
    for j in range(len(start) - 1):
        for i in range(start[j], start[j + 1]):
            group = class_of_cell[cells[i]]
            if seen_by[group] != j:
                seen_by[group] = j
                cells[count] = group
                count += 1
        class_start[j + 1] = count
