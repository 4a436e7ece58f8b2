"""Each satellite's sensor, from keywords or from a table."""

import math
from typing import Any, NamedTuple

import numpy as np
from sgp4.earth_gravity import wgs72

from satenv.errors import InputError
from satenv.geometry.constellation import Constellation
from satenv.geometry.geodesy import EQUATORIAL_RADIUS_KM
from satenv.inputs.satellite_keys import satellite_label
from satenv.inputs.sensor_rows import HALF_ANGLE, SUN, SWATH, TARGETS, SensorRow, read_sensor_rows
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
    cones = np.full(satellites, half_angle_deg, float)
    sun = np.full(satellites, min_sun_elevation_deg, float)
    if source is None:
        return SensorTable(cones, sun, np.zeros(satellites, np.int64))
    name, rows = read_sensor_rows(source, constellation, encoding)
    sensors = np.zeros((satellites, 3))  # the columns of `SensorTable`
    given_in = np.full(satellites, -1)
    for i, row in enumerate(rows):
        where, own = f"{name}, {row.place}", np.array(row.satellites)
        new = np.empty((len(own), 3))
        new[:, 0] = _cones(row, constellation, cones[own], where)
        new[:, 1] = row.values.get(SUN, sun[own])
        new[:, 2] = row.values.get(TARGETS, math.nan)
        differs = ~np.isclose(new, sensors[own], rtol=1e-9, atol=0, equal_nan=True)
        for j, column in np.argwhere(differs & (given_in[own] >= 0)[:, None]):
            raise InputError(
                f"{where}: {satellite_label(constellation, own[j])} has "
                f"{SensorTable._fields[column]} {_shown(new[j, column])}, but "
                f"{_shown(sensors[own[j], column])} in {rows[given_in[own[j]]].place}. "
                "Make the rows agree, or let only one of them match it."
            )
        sensors[own], given_in[own] = new, i
    return SensorTable(
        sensors[:, 0].copy(), sensors[:, 1].copy(), np.nan_to_num(sensors[:, 2]).astype(np.int64)
    )


def _cones(row: SensorRow, constellation: Constellation, keyword: F1, where: str) -> F1 | float:
    """The half-angles of a row's satellites."""
    half_angle, swath = (row.values.get(role, math.nan) for role in (HALF_ANGLE, SWATH))
    if not math.isnan(swath):
        if not math.isnan(half_angle):
            raise InputError(f"{where}: it gives both {HALF_ANGLE} and {SWATH}. Leave one blank.")
        return _cones_of_swath(swath, row.satellites, constellation, where)
    if not math.isnan(half_angle):
        return half_angle
    if np.isnan(keyword).any():
        raise InputError(
            f"{where}: {satellite_label(constellation, row.satellites[0])} has no cone. Give the "
            f"row {HALF_ANGLE} or {SWATH}, or give the keyword half_angle_deg for such rows."
        )
    return keyword


def _cones_of_swath(
    swath_km: float, satellites: list[int], constellation: Constellation, where: str
) -> F1:
    """On a sphere of the equator's radius, from the height of each orbit's semi-major axis."""
    motion = constellation.elements["mean_motion_rev_per_day"][satellites] * math.tau / 86_400
    radii = np.cbrt(wgs72.mu / motion**2) / EQUATORIAL_RADIUS_KM  # in Earth radii
    horizons = np.arccos(np.minimum(1 / radii, 1))
    arc = swath_km / 2 / EQUATORIAL_RADIUS_KM
    if arc > horizons.min():
        lowest = int(horizons.argmin())
        raise InputError(
            f"{where}: a swath of {swath_km:g} km is beyond the horizon of "
            f"{satellite_label(constellation, satellites[lowest])}, which sees at most "
            f"{int(2 * EQUATORIAL_RADIUS_KM * horizons[lowest]):,} km. Give the full width in km."
        )
    return np.degrees(np.arctan2(math.sin(arc), radii - math.cos(arc)))


def _shown(value: float) -> str:
    return "blank" if math.isnan(value) else f"{value:.10g}"
