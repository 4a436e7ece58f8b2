"""A user's maps of one variable on a grid of latitudes and longitudes, read through xarray."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv import limits
from satenv.errors import InputError, suggestion
from satenv.jit import F1, F2
from satenv.tasks.field.axes import (
    LATITUDE,
    LONGITUDE,
    REGRID,
    eastwards,
    even_times,
    northwards,
    space_axis,
    time_axis,
)
from satenv.tasks.field.opening import opened

_PASCALS = {"pa", "pascal", "pascals"}


class Maps(NamedTuple):
    """M maps at even times, on a grid that runs north and east. C of its cells have data."""

    variable: str
    unit: str
    latitude_deg: F1
    longitude_deg: F1  # from −180, or past 180 where a region crosses that meridian
    has_data: NDArray[np.bool_]  # (latitudes, longitudes)
    values: F2  # (M, C)
    hour: NDArray[np.int64]  # (M,) of the day
    spacing_h: float
    year_h: float


def read_maps(source: Any, variable: str | None) -> Maps:
    """From a path, a `DataArray` or a `Dataset`."""
    if not isinstance(source, Path):
        return _maps_of(_variable_of(source, variable))
    try:
        with opened(source) as dataset:
            return _maps_of(_variable_of(dataset, variable))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except Exception as error:  # each backend has errors of its own
        raise InputError(
            f"{source} cannot be read ({str(error)[:200]}). If it is whole, open it with xarray, "
            "choose one variable on one level, and give that DataArray."
        ) from None


def _variable_of(data: Any, variable: str | None) -> Any:
    if not hasattr(data, "sizes"):
        raise InputError(
            f"field={data!r:.60}: give a file, or an xarray.DataArray over time, latitude and "
            "longitude."
        )
    if not hasattr(data, "data_vars"):
        if variable not in (None, data.name):
            raise InputError(
                f"The DataArray is {data.name!r}, not {variable!r}. Leave the name out."
            )
        return data
    names = [str(name) for name, array in data.data_vars.items() if array.ndim >= 3]
    if variable is None and len(names) != 1:
        cure = "Choose one with field_variable." if names else REGRID
        raise InputError(f"the variables over time, latitude and longitude are {names}. {cure}")
    if variable is not None and variable not in names:
        raise InputError(f"there is no variable {variable!r}. {suggestion(variable, names)}")
    return data[variable or names[0]]


def _maps_of(array: Any) -> Maps:
    latitude, longitude = (
        space_axis(array, LATITUDE, "latitude"),
        space_axis(array, LONGITUDE, "longitude"),
    )
    time = time_axis(array)
    axes = [one.dims[0] for one in (time, latitude, longitude)]
    if len(set(axes)) < 3:
        raise InputError(f"the values lie at scattered points. {REGRID}")
    for name, size in array.sizes.items():
        if name not in axes and size > 1:
            raise InputError(
                f"{array.name} has {size} values of {name}, and a field has one. Choose it in "
                f"xarray, as with array.isel({name}=0), and give that."
            )
    cells = latitude.size * longitude.size
    if cells > limits.MAX_FIELD_CELLS or cells * time.size > limits.MAX_FIELD_VALUES:
        raise InputError(
            f"{time.size:,} maps of {cells:,} cells are past the limits of "
            f"{limits.MAX_FIELD_CELLS:,} cells and {limits.MAX_FIELD_VALUES:,} values. Thin it in "
            f"xarray, as with array.coarsen({axes[1]}=4, {axes[2]}=4, boundary='trim').mean()."
        )
    times = even_times(time)
    rows, latitude_deg = northwards(latitude.values.astype(float))
    columns, longitude_deg = eastwards(longitude.values.astype(float))
    values = array.transpose(*axes, ...).values.reshape(time.size, latitude.size, longitude.size)
    values = values[np.ix_(times.order, rows, columns)].astype(float)
    has_data = _cells_with_data(values, times.moments)
    unit = str(array.attrs.get("units", ""))
    scale, unit = (0.01, "hPa") if unit.strip().lower() in _PASCALS else (1.0, unit)
    return Maps(
        variable=str(array.name or "field"),
        unit=unit,
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        has_data=has_data,
        values=scale * values[:, has_data],
        hour=times.hour,
        spacing_h=times.spacing_h,
        year_h=times.year_h,
    )


def _cells_with_data(values: Any, moments: Any) -> NDArray[np.bool_]:
    present = np.isfinite(values)
    has_data = present.any(axis=0)
    if not has_data.any():
        raise InputError("every value is missing. Choose another variable or area.")
    if len(holes := np.flatnonzero((present != has_data).any(axis=(1, 2)))):
        raise InputError(
            f"{len(holes):,} maps have gaps in cells that others fill, the first at "
            f"{str(moments[holes[0]])[:16]}. Fill them in xarray with interpolate_na, or blank "
            "those cells at all times with array.where(array.notnull().all('time'))."
        )
    return has_data
