"""Whether a request is imaged, and if not, why not. docs/guides/planning.md defines each status."""

from collections.abc import Iterable, Mapping

import numpy as np

from satenv.jit import B1, I1

IMAGED = "imaged"
OUTBID = "outbid"
WORTHLESS = "weight is 0"
TOO_SHORT = "pass too short"
BETWEEN_STEPS = "between steps"
NIGHT = "only at night"
OUTSIDE_WINDOW = "outside its window"
NO_PASS = "no pass"
NO_SENSOR = "no such sensor"

# From the nearest miss to the farthest.
STATUSES = (
    IMAGED,
    OUTBID,
    WORTHLESS,
    TOO_SHORT,
    BETWEEN_STEPS,
    NIGHT,
    OUTSIDE_WINDOW,
    NO_PASS,
    NO_SENSOR,
)

_WHY_EMPTY = {
    OUTBID: "no recording fits the budgets, storage and batteries, or the policy chose "
    "none. Raise --total-budget or budget, or leave --policy out",
    WORTHLESS: "every target in reach has a weight of 0. Check target_weight",
    TOO_SHORT: "no pass lasts as long as an image. Lower image_s or time_grid_s",
    BETWEEN_STEPS: "every pass falls between the starts of two steps. Leave visibility out",
    NIGHT: "the only passes are at night. Raise --hours, or lower min_sun_elevation_deg",
    OUTSIDE_WINDOW: "no pass falls within a target's window. Check start, --hours and the windows",
    NO_PASS: "no satellite passes over a target. Raise --hours, or check the cone",
    NO_SENSOR: "no satellite has a sensor that a target needs. Check sensor_type",
}


def first_that_holds(conditions: Mapping[str, B1]) -> I1:
    """For each request, an index in `STATUSES`. If no condition holds, it had no pass."""
    indices = [STATUSES.index(status) for status in conditions]
    return np.select(list(conditions.values()), indices, default=STATUSES.index(NO_PASS))


def why_empty(statuses: Iterable[str]) -> str:
    """The cause and the cure of a plan that images nothing, judged by its nearest miss."""
    nearest_miss = min(statuses, key=STATUSES.index)
    return f"The plan is empty: {_WHY_EMPTY[nearest_miss]}."
