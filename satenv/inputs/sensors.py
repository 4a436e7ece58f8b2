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

_HALF_ANGLE_COLUMN, _SUN_COLUMN, _TARGETS_COLUMN = range(3)  # in the order of `SensorTable`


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
    sensors = np.zeros((satellites, len(SensorTable._fields)))
    row_of = np.full(satellites, -1)  # the latest row that matched each satellite
    for i, row in enumerate(rows):
        where = f"{name}, {row.place}"
        matched = np.array(row.satellites)
        new = np.empty((len(matched), len(SensorTable._fields)))
        new[:, _HALF_ANGLE_COLUMN] = _cones(row, constellation, cones[matched], where)
        new[:, _SUN_COLUMN] = row.values.get(SUN, sun[matched])
        new[:, _TARGETS_COLUMN] = row.values.get(TARGETS, math.nan)
        differs = ~np.isclose(new, sensors[matched], rtol=1e-9, atol=0, equal_nan=True)
        conflicts = np.argwhere(differs & (row_of[matched] >= 0)[:, None])
        if len(conflicts):
            index, column = conflicts[0]
            j = matched[index]
            raise InputError(
                f"{where}: {satellite_label(constellation, j)} has "
                f"{SensorTable._fields[column]} {_shown(new[index, column])}, but "
                f"{_shown(sensors[j, column])} in {rows[row_of[j]].place}. "
                "Make the rows agree, or let only one of them match it."
            )
        sensors[matched] = new
        row_of[matched] = i
    return SensorTable(
        half_angle_deg=sensors[:, _HALF_ANGLE_COLUMN].copy(),
        min_sun_elevation_deg=sensors[:, _SUN_COLUMN].copy(),
        targets_per_step=np.nan_to_num(sensors[:, _TARGETS_COLUMN]).astype(np.int64),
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
    """On a sphere of the equator's radius, from the height of each orbit's semi-major axis.

    Half the swath spans the central angle γ. From r Earth radii, tan α = sin γ / (r − cos γ).
    """
    motion_rad_s = constellation.elements["mean_motion_rev_per_day"][satellites] * math.tau / 86_400
    radii = np.cbrt(wgs72.mu / motion_rad_s**2) / EQUATORIAL_RADIUS_KM  # in Earth radii
    horizons_rad = np.arccos(np.minimum(1 / radii, 1))
    gamma_rad = swath_km / 2 / EQUATORIAL_RADIUS_KM
    if gamma_rad > horizons_rad.min():
        lowest = int(horizons_rad.argmin())
        widest_km = int(2 * EQUATORIAL_RADIUS_KM * horizons_rad[lowest])
        raise InputError(
            f"{where}: a swath of {swath_km:g} km is beyond the horizon of "
            f"{satellite_label(constellation, satellites[lowest])}, which sees at most "
            f"{widest_km:,} km. Give the full width in km."
        )
    return np.degrees(np.arctan2(math.sin(gamma_rad), radii - math.cos(gamma_rad)))


def _shown(value: float) -> str:
    return "blank" if math.isnan(value) else f"{value:.10g}"
