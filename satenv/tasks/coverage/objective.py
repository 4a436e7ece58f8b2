"""The coverage objective: its oracle, and its linear model."""

import math
from typing import Literal, NamedTuple

import numpy as np

from satenv.geometry.grid import Footprints
from satenv.jit import B1, F1, F2, U1, implements
from satenv.tasks.base.linear import Groups
from satenv.tasks.base.objective import Objective
from satenv.tasks.base.oracle import Oracle
from satenv.tasks.coverage import area
from satenv.tasks.coverage.classes import cell_groups


class Cover(NamedTuple):
    """The cells that the selection S covers, and scratch space for any other set."""

    covered: U1  # (G,)
    scratch: U1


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
        out[0] = area.cover(self.footprints, selected, self.available, self.cover.scratch)

    def is_submodular(self) -> bool:
        return True


class CoverageObjective(Objective):
    """The share of the Earth, or of the region, that a selection covers."""

    constants = ("footprints",)

    def groups(self, ground: B1, most_picks: int) -> Groups:
        return cell_groups(self.template.footprints, ground, 0)

    @property
    def linear_model(self) -> Literal["exact", "upper bound"]:
        return "exact"
