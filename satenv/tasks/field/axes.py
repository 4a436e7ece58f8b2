"""The axes of some maps: which coordinates they are, and their order."""

from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError
from satenv.jit import F1, I1


def _cf_units(direction: str) -> set[str]:
    """The six spellings of degrees north or east that the CF conventions allow, in lower case."""
    endings = f"_{direction}", f"_{direction[0]}", direction[0]
    return {word + ending for word in ("degree", "degrees") for ending in endings}


LATITUDE = {"latitude", "latitudes", "lat", "lats", *_cf_units("north")}
LONGITUDE = {"longitude", "longitudes", "lon", "lons", "long", *_cf_units("east")}
REGRID = "Interpolate it to a regular grid in degrees, with coordinates named lat and lon."
_SAME_MERIDIAN_DEG = 1e-4  # single precision resolves 3e-5 at 360
_SPACING_TOLERANCE = 0.01  # of the usual gap between two times
_OPEN_GAP = 1.5  # times the usual gap between meridians, past which the maps do not close
_REFERENCE_TIME = {"forecast_reference_time", "reference_time", "reftime"}
_LEAD_TIME = {"forecast_period", "lead_time", "leadtime", "step"}
_DAYS_IN_YEAR = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0}  # by cftime's names


class Times(NamedTuple):
    """M even times, from the first to the last."""

    order: I1  # (M,) where each stands on the axis
    moments: NDArray[Any]  # (M,) in UTC, as numpy's or cftime's dates
    hour: I1  # (M,) of the day
    spacing_h: float
    year_h: float  # in their calendar


def _labels_of(coordinate: Any) -> set[str]:
    labels = coordinate.name, coordinate.attrs.get("standard_name"), coordinate.attrs.get("units")
    return {str(label).strip().lower() for label in labels}


def space_axis(array: Any, labels: set[str], word: str) -> Any:
    for coordinate in array.coords.values():
        if labels & _labels_of(coordinate) and coordinate.ndim == 1:
            if coordinate.size < 2:
                raise InputError(
                    f"there is only one {word}, and a field is a map. Give a wider area."
                )
            return coordinate
    raise InputError(f"none of the coordinates {list(array.coords)} is an axis of {word}. {REGRID}")


def time_axis(array: Any) -> Any:
    """The times for which the maps are valid, which a forecast has beside those of its start."""
    series = [
        coordinate
        for coordinate in array.coords.values()
        if coordinate.ndim == 1 and coordinate.size > 1
    ]
    dates = [coordinate for coordinate in series if _holds_dates(coordinate)]
    if not dates:
        raise InputError(
            f"none of the coordinates {list(array.coords)} is an axis of dates. Give maps at "
            "several times, with units such as 'hours since 2026-01-01'."
        )
    valid = [coordinate for coordinate in dates if not _REFERENCE_TIME & _labels_of(coordinate)]
    if valid:
        return max(
            valid,
            key=lambda coordinate: (
                coordinate.name == "valid_time",
                "time" in _labels_of(coordinate),
            ),
        )
    start = dates[0]
    for lead in series:
        is_lead = lead.dims == start.dims and _LEAD_TIME & _labels_of(lead)
        if is_lead and len(np.unique(lead.values)) > 1:
            raise InputError(
                f"{start.name} is when each forecast began, and {lead.name} varies. Add their sum "
                "in xarray as a coordinate named valid_time."
            )
    return start  # the valid times, less a constant


def _holds_dates(coordinate: Any) -> bool:
    if coordinate.dtype.kind == "M":
        return True
    first = coordinate.values[0]
    return isinstance(first, datetime) or hasattr(first, "calendar")


def even_times(time: Any) -> Times:
    """Times that were stored as fractions of a day decode a little early or late."""
    import pandas as pd

    index = time.to_index()
    calendar = getattr(index[0], "calendar", None)
    if calendar is None:
        index = pd.to_datetime(index, utc=True).tz_localize(None)
    moments = index.to_numpy()
    order = np.argsort(moments, kind="stable")
    moments = moments[order]
    gaps_s = np.diff(moments).astype("timedelta64[ms]") / np.timedelta64(1, "s")
    gaps_h = np.round(gaps_s) / 3600
    usual = float(np.median(gaps_h))
    is_usual = np.abs(gaps_h - usual) <= _SPACING_TOLERANCE * usual
    odd = np.flatnonzero(~is_usual | (gaps_h == 0))
    if len(odd):
        raise InputError(
            f"the maps are {usual:g} h apart, but there is a gap of {gaps_h[odd[0]]:g} h after "
            f"{str(moments[odd[0]])[:16]}. Choose a period with even times, or drop the repeats "
            "and fill the gaps in xarray with resample and interpolate."
        )
    year_h = 24 * _DAYS_IN_YEAR.get(str(calendar), 365.25)
    return Times(order, moments, _hours_of_day(moments), usual, year_h)


def _hours_of_day(moments: NDArray[Any]) -> I1:
    """Of each moment's nearest minute."""
    import xarray

    clock = xarray.DataArray(moments).dt
    minutes = 60 * clock.hour.values + clock.minute.values
    minutes = np.where(clock.second.values >= 30, minutes + 1, minutes)
    return (minutes // 60 % 24).astype(np.int64)


def northwards(degrees: F1) -> tuple[I1, F1]:
    """The order of the rows from the south, and their latitudes."""
    if not (np.abs(degrees) <= 90.001).all() or len(np.unique(degrees)) < len(degrees):
        raise InputError(f"the latitudes are not distinct and within ±90°. {REGRID}")
    return degrees.argsort(), np.sort(degrees).clip(-90, 90)


def eastwards(degrees: F1) -> tuple[I1, F1]:
    """The order of the columns from the west, and their longitudes.

    A meridian that stands twice is taken once, and a region begins after its widest gap.
    """
    if not (np.abs(degrees) <= 720).all():
        raise InputError(f"the longitudes are not in degrees. {REGRID}")
    first_turn = np.flatnonzero(degrees < degrees.min() + 360 - _SAME_MERIDIAN_DEG)
    wrapped = (np.round(degrees[first_turn], 5) + 180) % 360 - 180
    wrapped, distinct = np.unique(wrapped, return_index=True)
    columns = first_turn[distinct]
    gaps = np.diff(wrapped, prepend=wrapped[-1] - 360)
    first = int(gaps.argmax()) if gaps.max() > _OPEN_GAP * np.median(gaps) else 0
    return np.roll(columns, -first), np.concatenate([wrapped[first:], wrapped[:first] + 360])
