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
    looks: mse.Looks
    workspace: variance.Workspace
    footprints: Footprints
    cover: Cover

    def restart(self) -> None:
        variance.restart(self.looks, self.workspace, self.gains, self.values)
        area.start_gains(self.footprints, self.available, self.cover.covered, self.gains[-1])

    def add(self, j: int) -> None:
        gains = self.gains
        values = self.values
        mse.add_satellite(self.looks, j, self.workspace.summed, gains, values)
        if self.available[j]:
            values[-1] += area.add_satellite(self.footprints, j, self.cover.covered, gains[-1])
        for i in range(len(values)):
            gains[i, j] = -math.inf  # whatever later picks do, a second copy adds nothing

    def assess(self, selected: B1, out: F1) -> None:
        variance.assess(self.looks, self.workspace, selected, out)
        out[-1] = area.cover(self.footprints, selected, self.available, self.cover.scratch)

    def is_submodular(self) -> bool:
        return len(self.looks.information) == 1


class RobustObjective(Objective):
    """The worst of several tasks, each divided by what all working satellites give it."""

    constants = ("footprints",)
    inputs = ("looks",)

    @functools.cached_property
    def objectives(self) -> list[Objective]:
        """The normalised tasks, coverage last. One that nothing can serve is always 1."""
        weather_tasks = [self._weather_task(i) for i in range(len(self.totals) - 1)]
        coverage = CoverageOracle(
            gains=self.template.gains[-1:],
            values=np.zeros(1),
            totals=self.totals[-1:],
            available=self.available,
            footprints=self.template.footprints,
            cover=self.template.cover,
        )
        return [*weather_tasks, CoverageObjective(coverage, whole=self)]

    def _weather_task(self, i: int) -> Objective:
        """The MSE objective over the targets of task i."""
        looks = self.template.looks
        in_task = looks.task == i
        task_looks = mse.Looks(
            visible=looks.visible[in_task],
            prior=looks.prior[in_task],
            weight=looks.weight[in_task],
            task=np.zeros_like(looks.task[in_task]),
            information=looks.information,
        )
        oracle = variance.new_oracle(task_looks, self.available, self.totals[i : i + 1])
        return variance.MseObjective(oracle, whole=self)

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
