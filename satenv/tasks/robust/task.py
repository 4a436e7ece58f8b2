"""The robust task."""

from typing import ClassVar, NamedTuple

import numpy as np

from satenv.jit import F1, F2, implements, pinned_at
from satenv.tasks.base.oracle import utility
from satenv.tasks.base.state import Decision, Edges, Geometry, Row, State
from satenv.tasks.base.task import Score, Setting, Task
from satenv.tasks.coverage import blocks
from satenv.tasks.coverage.blocks import LinkedFootprints
from satenv.tasks.coverage.objective import Cover, new_cover
from satenv.tasks.coverage.task import NARROW_CONES, GridTask
from satenv.tasks.robust.objective import RobustObjective, RobustOracle
from satenv.tasks.robust.viewer import RobustViewer
from satenv.tasks.weather import atmosphere
from satenv.tasks.weather.atmosphere import MSE_INFO, SQUARED_ERROR_INFO, Atmosphere
from satenv.tasks.weather.keywords import WeatherKeywords
from satenv.tasks.weather.objective import Workspace, new_gains, new_workspace

_COVERAGE_INFO, _UTILITIES_INFO = 2, 3  # after the weather's
_TASK_COLUMN = len(atmosphere.COLUMNS)
_COLUMN_COUNT = _TASK_COLUMN + 1 + len(blocks.COLUMNS)


@implements(State)
class RobustState(NamedTuple):
    atmosphere: Atmosphere
    totals: F1
    gains: F2
    values: F1
    workspace: Workspace
    cover: Cover
    blocks: blocks.Blocks

    def advance(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.advance(self.atmosphere, decision)

    def has_broken_down(self) -> bool:
        return atmosphere.has_diverged(self.atmosphere)

    def pose(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.find_visible(self.atmosphere, decision, geometry)

    def oracle(self, decision: Decision, geometry: Geometry) -> RobustOracle:
        return RobustOracle(
            self.gains,
            self.values,
            self.totals,
            decision.available,
            self.atmosphere.looks,
            self.workspace,
            pinned_at(geometry.precomputed, LinkedFootprints).footprints,
            self.cover,
        )

    def observe(self, decision: Decision, row: Row) -> None:
        atmosphere.observe(self.atmosphere, decision, row)

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        """The weather's targets come first, and then the blocks of cells."""
        looks = self.atmosphere.looks
        alerts = self.atmosphere.alerts
        count = atmosphere.describe(looks.visible, alerts, observed, _COLUMN_COUNT, targets, edges)
        first_block = len(looks.task)
        for t in range(first_block):
            targets[t * _COLUMN_COUNT + _TASK_COLUMN] = (looks.task[t] + 1) / len(self.totals)
        block_rows = targets[first_block * _COLUMN_COUNT :]
        blocks.show_blocks(self.blocks, self.cover.covered, _COLUMN_COUNT, block_rows)
        links = pinned_at(geometry.precomputed, LinkedFootprints)
        return blocks.add_links(links, decision.available, first_block, edges, count)

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        info[MSE_INFO], info[SQUARED_ERROR_INFO] = atmosphere.measure(self.atmosphere, decision)
        info[_COVERAGE_INFO] = values[-1]
        for i in range(len(values)):
            info[_UTILITIES_INFO + i] = utility(values[i], self.totals[i])
        return value

    def prefetch(self) -> None:
        atmosphere.prefetch_arrays(self.atmosphere)


class RobustTask(GridTask):
    """A high worst share, over the MSE of each group of targets and over coverage."""

    name = "robust"
    presets: ClassVar = {"SatSelectRobust-v0": {**NARROW_CONES, "budget": 15.0, "horizon": 50}}
    summaries: ClassVar = {
        "SatSelectRobust-v0": (
            "Serve the worst of six tasks as well as a budget allows: five of weather and one of "
            "coverage. Greedy is a few percent from optimal."
        ),
    }
    scores = (Score("value", "worst task", higher_is_better=True),)
    worst_of_several = True
    columns_help = """The robust objective lists the weather's targets and then the blocks, with
    zeros in the columns of the other kind.

    - `task`: (k + 1) / K for a target of task k.
    """

    def __init__(self, setting: Setting, keywords: WeatherKeywords) -> None:
        super().__init__(setting, keywords)
        targets = setting.target_count
        groups = min(keywords.tasks, targets)
        self.function_of_target = np.arange(targets) * groups // targets
        self.functions = groups + 1
        self.info |= {"coverage": 0, "utilities": self.functions}
        self.target_columns += ["task", *blocks.COLUMNS]
        self.viewer = RobustViewer(keywords, self.grid)

    def target_rows(self) -> int:
        return self.setting.target_count + super().target_rows()

    def most_edges(self) -> int:
        return Task.most_edges(self) + super().most_edges()

    def new_state(self, decision: Decision, neighbour: RobustState | None) -> RobustState:
        blank = self.new_atmosphere(neighbour)
        totals = np.ones(self.functions)
        if neighbour is not None and not self.setting.picks_span_calls:
            return neighbour._replace(atmosphere=blank, totals=totals)
        return RobustState(
            atmosphere=blank,
            totals=totals,
            gains=new_gains(self.functions, self.setting.satellites),
            values=np.zeros(self.functions),
            workspace=new_workspace(blank.looks),
            cover=new_cover(len(self.grid.inside)),
            blocks=self.blocks,
        )

    def objective(
        self, state: RobustState, decision: Decision, geometry: Geometry
    ) -> RobustObjective:
        return RobustObjective(state.oracle(decision, geometry))
