"""The coverage task. The weather goes on beneath it, since its observation shows the belief."""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from satenv import limits
from satenv.errors import InputError
from satenv.geometry import grid
from satenv.geometry.grid import Footprints
from satenv.geometry.passes import Points
from satenv.inputs.ground.region import load_region
from satenv.jit import F1, F2, I1, implements, pinned_at
from satenv.tasks.base.state import Decision, Edges, Geometry, Row, State
from satenv.tasks.base.task import Score, Setting
from satenv.tasks.coverage import blocks
from satenv.tasks.coverage.blocks import LinkedFootprints
from satenv.tasks.coverage.objective import Cover, CoverageObjective, CoverageOracle, new_cover
from satenv.tasks.coverage.viewer import CoverageViewer
from satenv.tasks.weather import atmosphere
from satenv.tasks.weather.atmosphere import Atmosphere
from satenv.tasks.weather.keywords import WeatherKeywords
from satenv.tasks.weather.objective import new_gains
from satenv.tasks.weather.task import WeatherTask

NARROW_CONES = {"constellation": "75:240/12/1", "half_angle_deg": 30.0}
_PIECE_BYTES = 20
# The room for edges is a margin times the usual number, and some spare ones.
_EDGE_MARGIN = 1.25
_SPARE_EDGES = 1000
_BLOCK_RADIUS_RAD = math.radians(0.7 * blocks.BLOCK_DEG)  # half of the diagonal


class GridTask(WeatherTask):
    """A task with a coverage grid, on which it traces each tick's footprints."""

    coming_arrays = ("coming_area", *WeatherTask.coming_arrays)

    def __init__(self, setting: Setting, keywords: WeatherKeywords) -> None:
        super().__init__(setting, keywords)
        region = keywords.region
        mask = None if region is None else load_region(region, setting.encoding).mask
        self.grid = grid.new_grid(keywords.grid_deg, mask)
        sweep_s = setting.step_s if setting.swept else 0.0
        self._most_pieces = grid.most_pieces(
            self.grid, setting.sensors, setting.farthest_km, sweep_s
        )
        if self._most_pieces > limits.MAX_FOOTPRINT_WORDS:
            raise InputError(
                f"The footprints of {setting.satellites:,} satellites on a {keywords.grid_deg:g}° "
                "grid would not fit in memory. Raise grid_deg, or use fewer satellites."
            )
        self.precomputed_bytes = _PIECE_BYTES * self._most_pieces
        self.blocks = blocks.new_blocks(self.grid) if setting.observe_sets else blocks.no_blocks()
        self._cells: tuple[I1, Points] | None = None  # each one's bit in the grid, and its centre
        if setting.swept or setting.sensors.need_daylight:
            bit, latitude_deg, longitude_deg = grid.counted_cells(self.grid)
            self._cells = bit, Points(latitude_deg, longitude_deg)

    def target_rows(self) -> int:
        return len(self.blocks.fixed)

    def most_edges(self) -> int:
        """Blocks are small near the poles, so a satellite there sees many."""
        blocks_on_earth = 2 * (180 / blocks.BLOCK_DEG) ** 2
        per_satellite = _EDGE_MARGIN * blocks_on_earth * self.share_in_view(_BLOCK_RADIUS_RAD)
        pairs = self.setting.satellites * len(self.blocks.fixed)
        return min(pairs, int(self.setting.satellites * per_satellite) + _SPARE_EDGES)

    def coming_of_geometry(self, geometry: Geometry) -> list[Any]:
        area = pinned_at(geometry.precomputed, LinkedFootprints).footprints.area
        return [np.minimum(area, 1) * ~geometry.failed, *super().coming_of_geometry(geometry)]

    def precompute(self, tick: int, positions_km: F2) -> LinkedFootprints:
        return blocks.linked_footprints(self._footprints(tick, positions_km), self.blocks)

    def _footprints(self, tick: int, positions_km: F2) -> Footprints:
        """Swept or daylit footprints are the passes over the cells' centres in this one step."""
        setting = self.setting
        if self._cells is None:
            return grid.trace_footprints(
                self.grid, setting.sensors, positions_km, self._most_pieces
            )
        bit, centres = self._cells
        last_tick = tick + 1 if setting.swept else tick
        period_s = tick * setting.step_s, last_tick * setting.step_s
        passes = setting.pass_finder.find(setting.sensors, centres, *period_s)
        return grid.listed_footprints(
            self.grid, setting.satellites, passes.satellite, bit[passes.point]
        )


@implements(State)
class CoverageState(NamedTuple):
    atmosphere: Atmosphere
    gains: F2
    values: F1
    totals: F1
    cover: Cover
    blocks: blocks.Blocks

    def advance(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.advance(self.atmosphere, decision)

    def has_broken_down(self) -> bool:
        return atmosphere.has_diverged(self.atmosphere)

    def pose(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.find_visible(self.atmosphere, decision, geometry)

    def oracle(self, decision: Decision, geometry: Geometry) -> CoverageOracle:
        footprints = pinned_at(geometry.precomputed, LinkedFootprints).footprints
        return CoverageOracle(
            self.gains, self.values, self.totals, decision.available, footprints, self.cover
        )

    def observe(self, decision: Decision, row: Row) -> None:
        atmosphere.observe(self.atmosphere, decision, row)

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        blocks.show_blocks(self.blocks, self.cover.covered, 3 + len(blocks.COLUMNS), targets)
        links = pinned_at(geometry.precomputed, LinkedFootprints)
        return blocks.add_links(links, decision.available, 0, edges, 0)

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        atmosphere.measure(self.atmosphere, decision)
        info[0] = value
        return value

    def prefetch(self) -> None:
        atmosphere.prefetch_arrays(self.atmosphere)


class CoverageTask(GridTask):
    """A large share of the Earth, or of a region, in view."""

    name = "coverage"
    presets: ClassVar = {
        "SatSelectCoverage-v0": {**NARROW_CONES, "min_fraction": 0.7, "horizon": 100}
    }
    summaries: ClassVar = {
        "SatSelectCoverage-v0": (
            "Cover 70% of the ground that 240 satellites can see, at the least cost. Greedy is "
            "nearly optimal."
        ),
    }
    scores = (Score("value", "coverage", higher_is_better=True),)
    columns_help = """For coverage, a target is a block of cells about 10° on a side, and a
    satellite has an edge to each block of which it sees a cell.

    - `area`: the block's area, as a share of the largest block's.
    - `covered`: the share of the block that the picks so far cover.
    """

    def __init__(self, setting: Setting, keywords: WeatherKeywords) -> None:
        super().__init__(setting, keywords)
        self.info = {"coverage": 0}
        self.viewer = CoverageViewer(keywords, self.grid)
        self.target_columns = ["x", "y", "z", *blocks.COLUMNS]

    def new_state(self, decision: Decision, neighbour: CoverageState | None) -> CoverageState:
        if neighbour is not None and not self.setting.picks_span_calls:
            return neighbour._replace(atmosphere=self.new_atmosphere(neighbour))
        return CoverageState(
            atmosphere=self.new_atmosphere(neighbour),
            gains=new_gains(1, self.setting.satellites),
            values=np.zeros(1),
            totals=np.ones(1),
            cover=new_cover(len(self.grid.inside)),
            blocks=self.blocks,
        )

    def objective(
        self, state: CoverageState, decision: Decision, geometry: Geometry
    ) -> CoverageObjective:
        return CoverageObjective(state.oracle(decision, geometry))
