"""What each reader of targets hands back."""

from typing import NamedTuple

from satenv.inputs.ground.windows import Windows

OPTION = "target_columns (columns= in load_targets)"


class Points(NamedTuple):
    """A file's targets before the checks. `places` are line or feature numbers, by `unit`."""

    unit: str
    places: list[int]
    names: list[str]
    latitudes: list[float]
    longitudes: list[float]
    weights: list[float] | None
    unplaced: list[int]  # the places that have no coordinates
    swap_cure: str
    windows: Windows | None
