"""The robust objective: K − 1 MSE functions over groups of the targets, and then coverage."""

import functools
import math
from typing import Literal, NamedTuple

import numpy as np

from satenv.geometry.grid import Footprints
from satenv.jit import B1, F1, F2, implements
from satenv.tasks.base.linear import Groups, joined
from satenv.tasks.base.objective import Objective
from satenv.tasks.base.oracle import Oracle
from satenv.tasks.coverage import area
from satenv.tasks.coverage.classes import cell_groups
from satenv.tasks.coverage.objective import Cover, CoverageObjective, CoverageOracle
from satenv.tasks.weather import mse, relaxation
from satenv.tasks.weather import objective as variance


@implements(Oracle)
class RobustOracle(NamedTuple):
    gains: F2
    values: F1
    totals: F1
    available: B1
    looks: mse.Viewers
    gathering: variance.Gathering
    footprints: Footprints
    cover: Cover

    def restart(self) -> None:
        variance.restart(self.looks, self.gathering, self.gains, self.values)
        area.start_gains(self.footprints, self.available, self.cover.covered, self.gains[-1])

    def add(self, j: int) -> None:
        gains, values = self.gains, self.values
        mse.add_satellite(self.looks, j, self.gathering.gathered, gains, values)
        if self.available[j]:
            values[-1] += area.add_satellite(self.footprints, j, self.cover.covered, gains[-1])
        for i in range(len(values)):
            gains[i, j] = -math.inf  # whatever later picks do, a second copy adds nothing

    def assess(self, selected: B1, out: F1) -> None:
        variance.assess(self.looks, self.gathering, selected, out)
        out[-1] = area.cover(self.footprints, selected, self.available, self.cover.spare)

    def is_submodular(self) -> bool:
        return len(self.looks.information) == 1


class RobustObjective(Objective):
    """The worst of several tasks, each divided by what all working satellites give it."""

    constants = ("footprints",)
    inputs = ("looks",)

    @functools.cached_property
    def objectives(self) -> list[Objective]:
        """The normalised tasks, coverage last. One that nothing can serve is always 1."""
        gains, _, totals, available, looks, _, footprints, cover = self.template
        parts: list[Objective] = []
        for i in range(len(totals) - 1):
            own = looks.task == i
            arrays = looks.visible[own], looks.prior[own], looks.weight[own], looks.task[own] - i
            oracle = variance.new_oracle(
                mse.Viewers(*arrays, looks.information), available, totals[i : i + 1]
            )
            parts.append(variance.MseObjective(oracle, self))
        last = CoverageOracle(gains[-1:], np.zeros(1), totals[-1:], available, footprints, cover)
        return [*parts, CoverageObjective(last, self)]

    def groups(self, ground: B1, most_picks: int) -> Groups:
        return joined(
            relaxation.target_groups(self.template.looks, ground, most_picks),
            cell_groups(self.template.footprints, ground, len(self.totals) - 1),
        )

    @property
    def linear_model(self) -> Literal["exact", "upper bound"]:
        return "exact" if relaxation.is_exact(self.template.looks) else "upper bound"

    def submodularity_bound(self) -> float:
        return relaxation.instrument_bound(self.template.looks, self.available)
