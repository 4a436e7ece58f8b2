"""A file of maps, opened by its content."""

import warnings
from pathlib import Path
from typing import Any

from satenv.errors import InputError, require_extra

_ENGINES = {b"CDF": "netcdf4", b"\x89HDF": "netcdf4", b"GRIB": "cfgrib"}
_MODULES = {"netcdf4": "netCDF4", "cfgrib": "cfgrib", "zarr": "zarr"}


def opened(path: Path) -> Any:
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
