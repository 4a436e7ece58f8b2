"""A file of maps, opened by its content."""

import warnings
from pathlib import Path
from typing import Any

from satenv.errors import InputError, require_extra
from satenv.inputs.files.formats import unread_bytes

_NETCDF = b"CDF", b"\x89HDF"
_MODULES = {"netcdf4": "netCDF4", "cfgrib": "cfgrib", "zarr": "zarr"}


def opened(path: Path) -> Any:
    engine = _engine_of(path)
    require_extra("field", "Reading a field", "xarray", _MODULES[engine])
    import xarray

    options: Any = {"indexpath": "", "errors": "raise"} if engine == "cfgrib" else {}
    with warnings.catch_warnings(action="ignore"):  # of metadata, and of the libraries' own builds
        return xarray.open_dataset(path, engine=engine, decode_timedelta=False, **options)


def _engine_of(path: Path) -> str:
    if path.is_dir():
        return "zarr"
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(_NETCDF):
        return "netcdf4"
    other_format = unread_bytes(head)  # asked first, as an archive shows what it holds
    if other_format:
        name = other_format.partition(". ")[0]  # less the cure, which is for tables
        raise InputError(
            f"this is {name}, and not NetCDF, GRIB, Zarr or a saved model. Unpack it if it holds "
            "one of those, and give that."
        )
    if b"GRIB" in head:  # after a bulletin's header
        return "cfgrib"
    if b"\x89HDF" in head:  # after a user block
        return "netcdf4"
    raise InputError("this is not NetCDF, GRIB, Zarr or a saved model. Give one of those.")
