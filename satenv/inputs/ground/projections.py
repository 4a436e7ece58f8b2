"""Coordinates in a declared system as WGS84 degrees. No grid or definition is ever fetched."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError, require_extra
from satenv.inputs.files.text import quoted

_CURE = "Export the data in WGS84 degrees (EPSG:4326)."
_FARTHEST = 1e12  # past any map; some projections would wrap such a number round the Earth
_CODE = re.compile(
    r"(?P<authority>EPSG|ESRI)(?:[:/][\d.]*[:/]|:|\.xml#)(?P<number>\d{4,6})\b"  # also in a URN
    r"|^(?P<bare_number>\d{4,6})$",
    re.IGNORECASE,
)
_WKT_START = re.compile(r"\s*[A-Z_]+\s*\[")
_WGS84 = re.compile(  # and the systems within two metres of it, which need no library
    r"EPSG:(4326|4979|4269|4258|4283|7844|4674)$|[^\[]*(CRS:?8[34]h?|WGS ?84)$", re.IGNORECASE
)
_NAMES_A_FILE = re.compile(
    r"(grids|file|init|model)\s*=(?!@null\s)|PARAMETERFILE|PROJ4_GRIDS|PROJ-based", re.IGNORECASE
)


def crs_member(definition: str) -> dict[str, Any]:
    """GeoJSON's `crs` member for a code such as "EPSG:3857", or for well-known text."""
    return {"type": "name", "properties": {"name": definition}}


def declared_system(member: Any, where: str) -> str | None:
    """The code or well-known text in a `crs` member, or None for WGS84 degrees."""
    stated = member.get("properties", member) if isinstance(member, Mapping) else member
    if isinstance(stated, Mapping):
        stated = next(
            (stated[field] for field in ("name", "code", "urn", "href") if field in stated), member
        )
    name = str(stated).strip()
    if _WKT_START.match(name):
        check_definition(name, where)
        return name
    if code := _CODE.search(name):
        authority = (code["authority"] or "EPSG").upper()
        name = f"{authority}:{code['number'] or code['bare_number']}"
    if _WGS84.match(name):
        return None
    if not code:
        raise InputError(f"{where}: the coordinate system {quoted(name)} is not known. {_CURE}")
    return name


def check_definition(text: str, where: str) -> None:
    """Refuse the definition of a system that would have PROJ open a file or an address."""
    if _NAMES_A_FILE.search(text):
        raise InputError(
            f"{where}: the coordinate system names another file, which is not opened. {_CURE}"
        )


@contextmanager
def offline() -> Iterator[None]:
    """Keep PROJ from the network, whatever PROJ_NETWORK says, and then restore the setting."""
    from pyproj import network

    was_enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_enabled)


def is_projected(system: str, where: str) -> bool:
    return bool(_transformer(system, where).source_crs.is_projected)


def to_degrees(points: NDArray[np.float64], system: str, where: str) -> NDArray[np.float64]:
    """Rows of (x, y) as rows of (longitude, latitude)."""
    transformer = _transformer(system, where)
    with offline():
        degrees = np.column_stack(transformer.transform(*points.T.tolist()))
    if not np.isfinite(degrees).all() or (np.abs(points) > _FARTHEST).any():
        raise InputError(
            f"{where}: a position is not on the Earth in the declared coordinate system, "
            f"{quoted(system, 50)}. Declare the right one. {_CURE}"
        )
    return degrees


def _transformer(system: str, where: str) -> Any:
    try:
        return _from_system(system)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


@lru_cache(maxsize=16)
def _from_system(system: str) -> Any:
    described = f"the coordinate system {quoted(system, 50)}"
    require_extra("gis", described, "pyproj")
    import pyproj

    try:
        with offline():
            crs = pyproj.CRS(system)
            if crs.is_geographic or crs.is_projected:
                return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        pass
    raise InputError(f"{described} is not known, or is no map of the Earth. {_CURE}")
