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
from satenv.tasks.field.damage import (
    check_chunks,
    refuse_cut_netcdf,
    refuse_lost_coordinates,
    refuse_padding,
)
from satenv.tasks.field.missing import cells_with_data, check_markers, masked
from satenv.tasks.field.opening import opened
from satenv.tasks.field.units import conversion_of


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
    warnings: list[str]  # for whoever uses the maps, as a fit is cached


def read_maps(source: Any, variable: str | None) -> Maps:
    """From a path, a `DataArray` or a `Dataset`."""
    if not isinstance(source, Path):
        array = _variable_of(source, variable)
        if "source" in array.encoding:
            refuse_cut_netcdf(Path(array.encoding["source"]))
        return _maps_of(array, store=None)
    try:
        refuse_cut_netcdf(source)
        with opened(source) as dataset:
            return _maps_of(_variable_of(dataset, variable), source if source.is_dir() else None)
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


def _maps_of(array: Any, store: Path | None) -> Maps:
    """`store` is the Zarr store that holds the array, if that is known."""
    if store:
        refuse_lost_coordinates(array, store)
    latitude = space_axis(array, LATITUDE, "latitude")
    longitude = space_axis(array, LONGITUDE, "longitude")
    time = time_axis(array)
    axes = [coordinate.dims[0] for coordinate in (time, latitude, longitude)]
    _check_dimensions(array, *axes)
    times = even_times(time)
    rows, latitude_deg = northwards(latitude.values.astype(float))
    columns, longitude_deg = eastwards(longitude.values.astype(float))
    array = array[...].load()  # a view, so that the user's array stays lazy
    chunk_warnings = check_chunks(array, time.dims[0], store)
    valid = masked(array)
    array = _merged_versions(array.copy(data=valid.values))
    values = array.transpose(*axes, ...).values.reshape(time.size, latitude.size, longitude.size)
    values = values[np.ix_(times.order, rows, columns)].astype(float)
    has_data = cells_with_data(values, times.moments, valid.causes)
    values = values[:, has_data]
    refuse_padding(values)
    marker_warnings = check_markers(values)
    variable = str(array.name or "field")
    conversion = conversion_of(variable, str(array.attrs.get("units", "")), values)
    return Maps(
        variable=variable,
        unit=conversion.unit,
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        has_data=has_data,
        values=conversion.scale * values,
        hour=times.hour,
        spacing_h=times.spacing_h,
        year_h=times.year_h,
        warnings=[*chunk_warnings, *valid.warnings, *marker_warnings, *conversion.warnings],
    )


def _check_dimensions(array: Any, time: str, latitude: str, longitude: str) -> None:
    """The three named dimensions must be distinct, the only ones, and not too long."""
    if len({time, latitude, longitude}) < 3:
        raise InputError(f"the values lie at scattered points. {REGRID}")
    for name, size in array.sizes.items():
        if name not in (time, latitude, longitude, "expver") and size > 1:
            raise InputError(
                f"{array.name} has {size} values of {name}, and a field has one. Choose it in "
                f"xarray, as with array.isel({name}=0), and give that."
            )
    maps = array.sizes[time]
    cells = array.sizes[latitude] * array.sizes[longitude]
    if cells > limits.MAX_FIELD_CELLS or cells * maps > limits.MAX_FIELD_VALUES:
        raise InputError(
            f"{maps:,} maps of {cells:,} cells are past the limits of "
            f"{limits.MAX_FIELD_CELLS:,} cells and {limits.MAX_FIELD_VALUES:,} values. Thin it in "
            f"xarray, as with array.coarsen({latitude}=4, {longitude}=4, boundary='trim').mean()."
        )


def _merged_versions(array: Any) -> Any:
    """ERA5 has its final maps under `expver` 1, and its latest ones under 5, with NaN between."""
    if "expver" not in array.dims:
        return array
    versions = array.sortby("expver") if "expver" in array.coords else array
    merged, *later = (versions.isel(expver=i, drop=True) for i in range(array.sizes["expver"]))
    for version in later:
        merged = merged.fillna(version)
    return merged
