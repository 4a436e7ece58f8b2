"""Coverage on the map: the cells that the selection covers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satenv.geometry.grid import Grid, cell_map
from satenv.jit import B1, pinned_at
from satenv.tasks.base.state import Geometry
from satenv.tasks.coverage import area
from satenv.tasks.coverage.blocks import LinkedFootprints
from satenv.tasks.weather.keywords import WeatherKeywords
from satenv.tasks.weather.viewer import WeatherViewer


class GridViewer(WeatherViewer):
    """For any task with a coverage grid."""

    grid: Grid

    def __init__(self, keywords: WeatherKeywords, grid: Grid) -> None:
        super().__init__(keywords)
        self.grid = grid

    def shaded_cells(self, geometry: Geometry, selected: B1) -> NDArray[np.bool_]:
        footprints = pinned_at(geometry.precomputed, LinkedFootprints).footprints
        covered = np.empty_like(self.grid.inside)
        area.cover(footprints, selected, selected, covered)
        return cell_map(self.grid, covered)


class CoverageViewer(GridViewer):
    """For the coverage task, whose map leaves out the weather's targets."""

    def __init__(self, keywords: WeatherKeywords, grid: Grid) -> None:
        super().__init__(keywords, grid)
        self.layers = []

    def headline(self, info: Mapping[str, Any]) -> str:
        return f"coverage {info['coverage']:.1%}"
