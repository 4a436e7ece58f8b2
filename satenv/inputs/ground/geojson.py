"""The features and positions of GeoJSON (RFC 7946), for targets and regions alike."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from satenv.errors import InputError
from satenv.inputs.files.numbers import parse_decimal
from satenv.inputs.files.text import quoted

SWAP_CURE = "GeoJSON puts the longitude first."

_GEOMETRIES = {"point", "linestring", "polygon"}
_DEGREE_SYSTEMS = re.compile(r"CRS:?8[34]|\b(4326|4979|4269|4258|4283|7844)\b", re.IGNORECASE)


class Shape(NamedTuple):
    """One point, line or polygon. `kind` is in lower case, and empty where there is no geometry."""

    feature: int  # counted from 1
    properties: Mapping[str, Any]
    kind: str
    coordinates: Any


def shapes(documents: Sequence[Any], source: str) -> Iterator[Shape]:
    """Every shape in the documents, with collections and multiple geometries taken apart."""
    number = 0
    for document in documents:
        for feature in _features(document, source):
            number += 1
            where = f"{source}, feature {number}"
            geometry, properties = _members(feature, where), {}
            if _type(geometry) == "feature":
                if isinstance(geometry.get("properties"), Mapping):
                    properties = dict(geometry["properties"])
                if "id" in geometry:
                    properties.setdefault("id", geometry["id"])
                feature = geometry.get("geometry")
            for kind, coordinates in list(_parts(feature, where)) or [("", None)]:
                yield Shape(number, properties, kind, coordinates)


def position(value: Any, where: str) -> tuple[float, float]:
    """The (longitude, latitude) of a position. A height after them is ignored."""
    try:
        longitude, latitude, *_ = members_of(value, where)
        return parse_decimal(longitude), parse_decimal(latitude)
    except ValueError:
        raise InputError(
            f"{where}: {quoted(value)} is not a position. Give [longitude, latitude] in degrees."
        ) from None


def members_of(value: Any, where: str) -> Sequence[Any]:
    """The value, which must be an array."""
    if not isinstance(value, list | tuple):
        raise InputError(f"{where}: {quoted(value)} stands where GeoJSON has an array. Correct it.")
    return value


def _features(document: Any, source: str) -> Sequence[Any]:
    if isinstance(document, list):
        return document
    members = _members(document, source)
    if members.get("crs") and not _DEGREE_SYSTEMS.search(str(members["crs"])):
        raise InputError(
            f"{source}: the coordinate system is {quoted(members['crs'], 120)}. "
            "Export the file in WGS84 degrees (EPSG:4326)."
        )
    if _type(members) == "featurecollection":
        return members_of(members.get("features"), f"{source}, features")
    return [document]


def _parts(geometry: Any, where: str) -> Iterator[tuple[str, Any]]:
    pending = [] if geometry is None else [geometry]
    while pending:
        value = pending.pop()
        members = _members(value, where)
        kind, coordinates = _type(members), members.get("coordinates")
        if kind == "geometrycollection":
            pending.extend(reversed(members_of(members.get("geometries"), where)))
        elif kind.removeprefix("multi") not in _GEOMETRIES:
            raise InputError(
                f"{where}: {quoted(value)} is not a GeoJSON feature or geometry. "
                "Export the data as GeoJSON."
            )
        elif kind.startswith("multi"):
            yield from ((kind[5:], part) for part in members_of(coordinates, where))
        elif members_of(coordinates, where):
            yield kind, coordinates


def _members(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where}: {quoted(value)} is not a GeoJSON object. Correct it.")
    return {str(name).lower(): member for name, member in value.items()}


def _type(members: Mapping[str, Any]) -> str:
    return str(members.get("type")).strip().lower()
