"""The robust task."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from satenv.jit import F1, F2, implements, pinned_at
from satenv.tasks.base.oracle import utility
from satenv.tasks.base.state import Decision, Edges, Geometry, Row, State
from satenv.tasks.base.task import Score, Setting, Task
from satenv.tasks.coverage import blocks
from satenv.tasks.coverage.blocks import Traced
from satenv.tasks.coverage.objective import Cover, new_cover
from satenv.tasks.coverage.task import NARROW_CONES, GridTask
from satenv.tasks.robust.objective import RobustObjective, RobustOracle
from satenv.tasks.robust.viewer import RobustViewer
from satenv.tasks.weather import atmosphere
from satenv.tasks.weather.atmosphere import Atmosphere
from satenv.tasks.weather.keywords import WeatherKeywords
from satenv.tasks.weather.objective import Gathering, new_gains, new_gathering


@implements(State)
class RobustState(NamedTuple):
    atmosphere: Atmosphere
    totals: F1
    gains: F2
    values: F1
    gathering: Gathering
    cover: Cover
    blocks: blocks.Blocks

    def advance(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.advance(self.atmosphere, decision)

    def has_broken_down(self) -> bool:
        return atmosphere.has_diverged(self.atmosphere)

    def pose(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.look(self.atmosphere, decision, geometry)

    def oracle(self, decision: Decision, geometry: Geometry) -> RobustOracle:
        return RobustOracle(
            self.gains,
            self.values,
            self.totals,
            decision.available,
            self.atmosphere.looks,
            self.gathering,
            pinned_at(geometry.precomputed, Traced).footprints,
            self.cover,
        )

    def observe(self, decision: Decision, row: Row) -> None:
        atmosphere.observe(self.atmosphere, decision, row)

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        """The weather's targets come first, and then the blocks of cells."""
        own, columns = self.atmosphere, len(atmosphere.COLUMNS) + 1 + len(blocks.COLUMNS)
        first, tick = len(own.looks.task), pinned_at(geometry.precomputed, Traced)
        count = atmosphere.describe(
            own.looks.visible, own.alerts, observed, columns, targets, edges
        )
        for t in range(first):
            targets[t * columns + len(atmosphere.COLUMNS)] = (own.looks.task[t] + 1) / len(
                self.totals
            )
        blocks.show_blocks(self.blocks, self.cover.covered, columns, targets[first * columns :])
        return blocks.add_links(tick, decision.available, first, edges, count)

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        info[0], info[1] = atmosphere.measure(self.atmosphere, decision)
        info[2] = values[-1]
        for i in range(len(values)):
            info[3 + i] = utility(values[i], self.totals[i])
        return value

    def prefetch(self) -> None:
        atmosphere.warm(self.atmosphere)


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
    scores = (Score("value", "worst task", True),)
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
        own, totals = self.new_atmosphere(neighbour), np.ones(self.functions)
        if neighbour is not None and not self.setting.picks_span_calls:
            return neighbour._replace(atmosphere=own, totals=totals)
        gains, values = new_gains(self.functions, self.setting.satellites), np.zeros(self.functions)
        cover = new_cover(len(self.grid.inside))
        return RobustState(own, totals, gains, values, new_gathering(own.looks), cover, self.blocks)

    def objective(self, state: Any, decision: Decision, geometry: Geometry) -> RobustObjective:
        return RobustObjective(state.oracle(decision, geometry))
