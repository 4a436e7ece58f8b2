"""The coverage objective: its oracle, and its linear model."""

import math
from typing import Literal, NamedTuple

import numpy as np

from satenv.geometry.grid import Footprints
from satenv.jit import B1, F1, F2, U1, bits, implements
from satenv.tasks.coverage import area
from satenv.tasks.coverage.multipliers import Multipliers
from satenv.tasks.linear import Groups, covering
from satenv.tasks.objective import Dual, Objective
from satenv.tasks.oracle import Oracle


class Cover(NamedTuple):
    """The cells that the selection S covers, and scratch space for any other set."""

    covered: U1  # (G,)
    spare: U1


def new_cover(words: int) -> Cover:
    return Cover(np.zeros(words, np.uint64), np.zeros(words, np.uint64))


@implements(Oracle)
class CoverageOracle(NamedTuple):
    gains: F2
    values: F1
    totals: F1
    available: B1
    footprints: Footprints
    cover: Cover

    def restart(self) -> None:
        self.values[0] = 0.0
        area.start_gains(self.footprints, self.available, self.cover.covered, self.gains[0])

    def add(self, j: int) -> None:
        gains = self.gains[0]
        if self.available[j]:
            self.values[0] += area.add_satellite(self.footprints, j, self.cover.covered, gains)
        gains[j] = -math.inf

    def assess(self, selected: B1, out: F1) -> None:
        out[0] = area.cover(self.footprints, selected, self.available, self.cover.spare)

    def is_submodular(self) -> bool:
        return True


class CoverageObjective(Objective):
    """The share of the Earth, or of the region, that a selection covers."""

    constants = ("footprints",)

    def groups(self, ground: B1, most_picks: int) -> Groups:
        return cell_groups(self.template.footprints, ground, 0)

    def dual(self, ground: B1, selected: B1) -> Dual | None:
        alone = self.totals[0] == 1  # as one of several tasks, it is in other units
        return Multipliers(self.template.footprints, ground, selected) if alone else None

    @property
    def linear_model(self) -> Literal["exact", "upper bound"]:
        return "exact"


def cell_groups(footprints: Footprints, ground: B1, task: int) -> Groups:
    """One group for each class of cells that the same satellites see."""
    from scipy import sparse

    kept = ground[footprints.satellite]
    piece, bit = np.nonzero(bits.unpack(footprints.cells[kept, None], 64))
    satellite = footprints.satellite[kept][piece].astype(np.uint64)
    cells, cell = np.unique(
        footprints.word[kept][piece].astype(np.int64) * 64 + bit, return_inverse=True
    )
    viewers = np.zeros((len(cells), bits.words_for(len(ground))), np.uint64)
    np.bitwise_or.at(viewers, (cell, satellite // 64), bits.ONE << satellite % 64)
    rows = viewers.view(f"V{viewers.shape[1] * 8}").ravel()
    _, first, group = np.unique(rows, return_index=True, return_inverse=True)
    areas = np.bincount(group, footprints.cell_area[cells // 64], len(first)).astype(float)
    members = sparse.csr_array(bits.unpack(viewers[first], len(ground)), dtype=float)
    return covering(members, areas, task)
