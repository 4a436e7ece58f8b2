"""The features and positions of GeoJSON (RFC 7946), for targets and regions alike."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from satenv.errors import InputError
from satenv.inputs.files.numbers import parse_decimal
from satenv.inputs.files.text import quoted
from satenv.inputs.ground.projections import declared_system, is_projected, to_degrees

SWAP_CURE = "GeoJSON puts the longitude first."

_GEOMETRIES = {"point", "linestring", "polygon"}
_MEMBERS = {"type", "geometry", "properties", "crs", "bbox"}  # of a feature
_RING_PIECES = 1024  # of a ring in a projection, whose edges curve in degrees
_LEAST_PIECE = 100.0  # in the projection's unit


class Shape(NamedTuple):
    """One point, line or polygon. `kind` is in lower case, and empty where there is no geometry."""

    feature: int  # counted from 1
    properties: Mapping[str, Any]
    kind: str
    coordinates: Any  # in WGS84 degrees, for a point or a polygon
    projected: bool = False  # so that its edges are all short


def shapes(documents: Sequence[Any], source: str) -> Iterator[Shape]:
    """Every shape in the documents, with collections and multiple geometries taken apart."""
    number = 0
    for document in documents:
        document_system = _system(document, None, source)
        for feature in features_of(document, source):
            number += 1
            where = f"{source}, feature {number}"
            members = _members(feature, where)
            system = _system(feature, document_system, where)
            geometry = feature
            properties = {}
            if _type(members) == "feature":
                if isinstance(members.get("properties"), Mapping):
                    properties = dict(members["properties"])
                for name in sorted(members.keys() - _MEMBERS):  # such as an id, or a time
                    properties.setdefault(name, members[name])
                geometry = members.get("geometry")
                system = _system(geometry, system, where)
            parts = _parts(geometry, where)
            first_part = next(parts, ("", None))  # a feature with no geometry gives a shape too
            for kind, coordinates in chain([first_part], parts):
                shape = Shape(number, properties, kind, coordinates)
                yield _in_degrees(shape, system, where) if system else shape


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


def _system(value: Any, inherited: str | None, where: str) -> str | None:
    """The coordinate system of an object, by the `crs` member that GeoJSON had before RFC 7946."""
    member = _members(value, where).get("crs") if isinstance(value, Mapping) else None
    return declared_system(member, where) if member else inherited


def _in_degrees(shape: Shape, system: str, where: str) -> Shape:
    if shape.kind == "point":
        point = np.array([position(shape.coordinates, where)])
        return shape._replace(coordinates=to_degrees(point, system, where)[0].tolist())
    if shape.kind != "polygon":
        return shape
    import shapely

    projected = is_projected(system, where)
    rings = []
    for ring in members_of(shape.coordinates, where):
        points = np.array([position(value, where) for value in members_of(ring, where)])
        degrees = to_degrees(points.reshape(-1, 2), system, where)
        if projected and len(np.unique(points, axis=0)) > 2:
            outline = shapely.LinearRing(points)
            step = max(outline.length / _RING_PIECES, _LEAST_PIECE)
            points = shapely.get_coordinates(shapely.segmentize(outline, step))
            degrees = to_degrees(points, system, where)
        rings.append(degrees.tolist())
    return shape._replace(coordinates=rings, projected=projected)


def features_of(document: Any, source: str) -> Sequence[Any]:
    if isinstance(document, list):
        return document
    members = _members(document, source)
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
            for part in members_of(coordinates, where):
                yield kind.removeprefix("multi"), part
        elif members_of(coordinates, where):
            yield kind, coordinates


def _members(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where}: {quoted(value)} is not a GeoJSON object. Correct it.")
    return {str(name).lower(): member for name, member in value.items()}


def _type(members: Mapping[str, Any]) -> str:
    return str(members.get("type")).strip().lower()
