"""A user's maps of one variable on a grid of latitudes and longitudes, read through xarray."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv import limits
from satenv.errors import InputError, require_extra, suggestion
from satenv.jit import F1, F2

_ENGINES = {b"CDF": "netcdf4", b"\x89HDF": "netcdf4", b"GRIB": "cfgrib"}
_MODULES = {"netcdf4": "netCDF4", "cfgrib": "cfgrib", "zarr": "zarr"}
_LATITUDE = {"latitude", "latitudes", "lat", "lats", "degrees_north", "degree_north", "degrees_n"}
_LONGITUDE = {
    "longitude",
    "longitudes",
    "lon",
    "lons",
    "long",
    "degrees_east",
    "degree_east",
    "degrees_e",
}
_PASCALS = {"pa", "pascal", "pascals"}
_REGRID = "Interpolate it to a regular grid in degrees, with coordinates named lat and lon."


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


def read_maps(source: Any, variable: str | None) -> Maps:
    """From a path, a `DataArray` or a `Dataset`."""
    if not isinstance(source, Path):
        return _maps_of(_variable_of(source, variable))
    try:
        with _opened(source) as dataset:
            return _maps_of(_variable_of(dataset, variable))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except Exception as error:  # each backend has errors of its own
        raise InputError(
            f"{source} cannot be read ({str(error)[:200]}). If it is whole, open it with xarray, "
            "choose one variable on one level, and give that DataArray."
        ) from None


def _opened(path: Path) -> Any:
    if path.is_dir():
        engine = "zarr"
    else:
        with path.open("rb") as file:
            head = file.read(1024)  # a GRIB message may follow a bulletin's header
        engine = next((name for mark, name in _ENGINES.items() if mark in head), "")
    if not engine:
        raise InputError("this is not NetCDF, GRIB, Zarr or a saved model. Give one of those.")
    require_extra("field", "Reading a field", "xarray", _MODULES[engine])
    import xarray

    options: Any = {"cfgrib": {"indexpath": "", "errors": "raise"}}.get(engine, {})
    with warnings.catch_warnings(action="ignore"):  # of metadata, and of the libraries' own builds
        return xarray.open_dataset(path, engine=engine, decode_timedelta=False, **options)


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
        cure = "Choose one with field_variable." if names else _REGRID
        raise InputError(f"the variables over time, latitude and longitude are {names}. {cure}")
    if variable is not None and variable not in names:
        raise InputError(f"there is no variable {variable!r}. {suggestion(variable, names)}")
    return data[variable or names[0]]


def _maps_of(array: Any) -> Maps:
    latitude, longitude = _axis(array, _LATITUDE, "latitude"), _axis(array, _LONGITUDE, "longitude")
    time = _time_axis(array)
    axes = [one.dims[0] for one in (time, latitude, longitude)]
    if len(set(axes)) < 3:
        raise InputError(f"the values lie at scattered points. {_REGRID}")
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
    by_time, spacing_h = _even_times(time)
    rows, latitude_deg = _northwards(latitude.values.astype(float))
    columns, longitude_deg = _eastwards(longitude.values.astype(float))
    values = array.transpose(*axes, ...).values.reshape(time.size, latitude.size, longitude.size)
    values = values[np.ix_(by_time, rows, columns)].astype(float)
    has_data, unit = (
        _cells_with_data(values, time.values[by_time]),
        str(array.attrs.get("units", "")),
    )
    scale, unit = (0.01, "hPa") if unit.strip().lower() in _PASCALS else (1.0, unit)
    grid = latitude_deg, longitude_deg, has_data
    hour = time.dt.hour.values[by_time].astype(np.int64)
    return Maps(
        str(array.name or "field"), unit, *grid, scale * values[:, has_data], hour, spacing_h
    )


def _axis(array: Any, labels: set[str], word: str) -> Any:
    for name, coordinate in array.coords.items():
        own = name, coordinate.attrs.get("standard_name"), coordinate.attrs.get("units")
        if labels & {str(label).lower() for label in own} and coordinate.ndim == 1:
            if coordinate.size < 2:
                raise InputError(
                    f"there is only one {word}, and a field is a map. Give a wider area."
                )
            return coordinate
    raise InputError(
        f"none of the coordinates {list(array.coords)} is an axis of {word}. {_REGRID}"
    )


def _time_axis(array: Any) -> Any:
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


def _even_times(time: Any) -> tuple[Any, float]:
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


def _northwards(degrees: F1) -> tuple[Any, F1]:
    if not (np.abs(degrees) <= 90.001).all() or len(np.unique(degrees)) < len(degrees):
        raise InputError(f"the latitudes are not distinct and within ±90°. {_REGRID}")
    return degrees.argsort(), np.sort(degrees).clip(-90, 90)


def _eastwards(degrees: F1) -> tuple[Any, F1]:
    """A meridian that stands twice is taken once, and a region begins after its widest gap."""
    if not (np.abs(degrees) <= 720).all():
        raise InputError(f"the longitudes are not in degrees. {_REGRID}")
    wrapped, columns = np.unique((np.round(degrees, 5) + 180) % 360 - 180, return_index=True)
    gaps = np.diff(wrapped, prepend=wrapped[-1] - 360)
    first = int(gaps.argmax()) if gaps.max() > 1.5 * np.median(gaps) else 0
    return np.roll(columns, -first), np.concatenate([wrapped[first:], wrapped[:first] + 360])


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
