"""The axes of some maps: which coordinates they are, and their order."""

from typing import Any

import numpy as np

from satenv.errors import InputError
from satenv.jit import F1

LATITUDE = {"latitude", "latitudes", "lat", "lats", "degrees_north", "degree_north", "degrees_n"}
LONGITUDE = {
    "longitude",
    "longitudes",
    "lon",
    "lons",
    "long",
    "degrees_east",
    "degree_east",
    "degrees_e",
}
REGRID = "Interpolate it to a regular grid in degrees, with coordinates named lat and lon."


def space_axis(array: Any, labels: set[str], word: str) -> Any:
    for name, coordinate in array.coords.items():
        own = name, coordinate.attrs.get("standard_name"), coordinate.attrs.get("units")
        if labels & {str(label).lower() for label in own} and coordinate.ndim == 1:
            if coordinate.size < 2:
                raise InputError(
                    f"there is only one {word}, and a field is a map. Give a wider area."
                )
            return coordinate
    raise InputError(f"none of the coordinates {list(array.coords)} is an axis of {word}. {REGRID}")


def time_axis(array: Any) -> Any:
    """GRIB has the time of a forecast's start beside the time for which it is valid."""
    times = [
        coordinate
        for coordinate in array.coords.values()
        if coordinate.ndim == 1 and coordinate.size > 1
        if coordinate.dtype.kind == "M" or hasattr(coordinate.values[0], "calendar")
    ]
    if not times:
        raise InputError(
            f"none of the coordinates {list(array.coords)} is an axis of dates. Give maps at "
            "several times, with units such as 'hours since 2026-01-01'."
        )
    return max(times, key=lambda coordinate: coordinate.name == "valid_time")


def even_times(time: Any) -> tuple[Any, float]:
    order = np.argsort(time.values, kind="stable")
    moments = time.values[order]
    gaps_h = np.diff(moments).astype("timedelta64[ms]") / np.timedelta64(1, "h")
    usual = float(np.median(gaps_h))
    if len(odd := np.flatnonzero(~(np.abs(gaps_h - usual) <= 0.01 * usual) | (gaps_h == 0))):
        raise InputError(
            f"the maps are {usual:g} h apart, but there is a gap of {gaps_h[odd[0]]:g} h after "
            f"{str(moments[odd[0]])[:16]}. Choose a period with even times, or drop the repeats "
            "and fill the gaps in xarray with resample and interpolate."
        )
    return order, usual


def northwards(degrees: F1) -> tuple[Any, F1]:
    if not (np.abs(degrees) <= 90.001).all() or len(np.unique(degrees)) < len(degrees):
        raise InputError(f"the latitudes are not distinct and within ±90°. {REGRID}")
    return degrees.argsort(), np.sort(degrees).clip(-90, 90)


def eastwards(degrees: F1) -> tuple[Any, F1]:
    """A meridian that stands twice is taken once, and a region begins after its widest gap."""
    if not (np.abs(degrees) <= 720).all():
        raise InputError(f"the longitudes are not in degrees. {REGRID}")
    wrapped, columns = np.unique((np.round(degrees, 5) + 180) % 360 - 180, return_index=True)
    gaps = np.diff(wrapped, prepend=wrapped[-1] - 360)
    first = int(gaps.argmax()) if gaps.max() > 1.5 * np.median(gaps) else 0
    return np.roll(columns, -first), np.concatenate([wrapped[first:], wrapped[:first] + 360])
