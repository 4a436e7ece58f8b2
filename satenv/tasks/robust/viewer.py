"""The robust task on the map: the weather's targets, over the covered cells."""

from collections.abc import Mapping
from typing import Any

from satenv.tasks.coverage.viewer import GridViewer


class RobustViewer(GridViewer):
    """For the robust task."""

    def headline(self, info: Mapping[str, Any]) -> str:
        return f"worst task {info['value']:.3f}"
