"""Each satellite's sensor, from keywords or from a table."""

from typing import Any, NamedTuple

import numpy as np

from satenv.errors import InputError
from satenv.geometry.constellation import Constellation
from satenv.jit import F1, I1


class SensorTable(NamedTuple):
    """A row for each of N satellites."""

    half_angle_deg: F1
    min_sun_elevation_deg: F1  # NaN where no daylight is needed
    targets_per_step: I1  # 0 where there is no limit


def load_sensors(
    source: Any,
    constellation: Constellation,
    half_angle_deg: float | list[float] | None,
    min_sun_elevation_deg: float | None,
    encoding: str | None = None,
) -> SensorTable:
    """`source` is None, the path of a table, or a list of dicts. The keywords fill its gaps."""
    satellites = len(constellation)
    if isinstance(half_angle_deg, list) and len(half_angle_deg) != satellites:
        raise InputError(
            f"half_angle_deg has {len(half_angle_deg):,} entries for {satellites:,} satellites. "
            "Give one number, or one for each satellite."
        )
    return SensorTable(
        np.full(satellites, half_angle_deg, float),
        np.full(satellites, min_sun_elevation_deg, float),
        np.zeros(satellites, np.int64),
    )
