"""What a plan's page, its charts and its map are drawn from."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np


class Station(NamedTuple):
    name: str
    latitude_deg: float
    longitude_deg: float


class PlanPage(NamedTuple):
    """What the page shows, for T steps, N satellites and M targets. All text is plain."""

    title: str
    totals: Sequence[tuple[str, str]]  # (label, text), such as ("Proven gap", "0.4%")
    assumptions: Sequence[str]  # sentences
    command: str  # "" leaves it out
    start: datetime  # of step 0, in UTC
    step_s: float
    satellites: Sequence[str]  # (N,) names
    recorded: np.ndarray  # (T, N) flags
    contact: np.ndarray | None  # (T, N) share of the step in contact, 0 to 1; None: no stations
    stored: np.ndarray | None  # (T + 1, N) recordings held as each step starts; None: no limit
    capacity: float | np.ndarray | None  # recordings, one number or (N,); None: no limit
    tracks: Sequence[np.ndarray]  # for each recording, (points, 2) longitude and latitude, degrees
    target_names: Sequence[str]  # (M,)
    target_lat: np.ndarray  # (M,) degrees
    target_lon: np.ndarray  # (M,) degrees
    target_status: Sequence[str]  # (M,) "imaged", or why not in a few words, such as "no pass"
    target_value: np.ndarray  # (M,) worth: where there is no room for all, the greatest are named
    stations: Sequence[Station]
    budgets: Sequence[float]  # (K,) total budgets; empty leaves the curve out
    budget_values: Sequence[float]  # (K,) value of the best plan found for each
    budget_bounds: Sequence[float]  # (K,) value that no plan exceeds; NaN where unknown
    spent: float  # the plan's own point on the curve
    value: float
    schedule_header: Sequence[str]
    schedule_rows: Sequence[Sequence[str]]  # all of them: the page cuts a long table
    summary_header: Sequence[str]
    summary_rows: Sequence[Sequence[str]]  # likewise, so put the imaged targets first
    areas: Mapping[int, tuple[Any, float]] = {}  # of some targets: polygons, and the share imaged
    columns: Sequence[str] = ()  # sentences on how the files were read
    slewing: np.ndarray | None = None  # (T, N) flags; only an agile plan has this and the rest
    battery: np.ndarray | None = None  # (T + 1, N) shares of a full one; NaN where there is none
    counts: np.ndarray | None = None  # (N,) of the images
    close_up: Mapping[str, Any] | None = None  # other values of the timeline's fields

    @property
    def is_agile(self) -> bool:
        return self.slewing is not None
