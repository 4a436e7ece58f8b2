"""A polygon as points that share its value by area."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from satenv.errors import InputError
from satenv.geometry.lattice import lattice
from satenv.inputs.ground.records import Located, Polygon
from satenv.inputs.ground.rings import Doubts, read_polygon, warn_of_wide_edges
from satenv.inputs.ground.targets import Area, Targets
from satenv.limits import MAX_TARGETS

if TYPE_CHECKING:
    from shapely import Geometry

_KM_A_DEGREE = 111.195  # on a sphere of the Earth's mean radius
_ESTIMATE_MARGIN = 1.2  # an estimated count must pass the limit by this factor to be refused


def with_areas(targets: Targets, located: Located, spacing_km: float) -> Targets:
    """Each record that is an area becomes its points, in its place and with its name and window."""
    records = located.records
    step_deg = spacing_km / _KM_A_DEGREE
    doubts: Doubts = {}
    shapes = {
        i: _shape(parts, records.where(i), records.places[i], doubts)
        for i, parts in located.polygons.items()
    }
    warn_of_wide_edges(f"{records.source}, {records.unit}", doubts)
    square_degrees = sum(_square_degrees(shape, step_deg) for shape in shapes.values())
    estimate = square_degrees / step_deg / step_deg
    _check_count(estimate / _ESTIMATE_MARGIN, records.source, spacing_km)

    lattices = {i: lattice(shape, step_deg) for i, shape in shapes.items()}
    counts = np.ones(len(targets), np.int64)
    for i, (_, shares) in lattices.items():
        counts[i] = len(shares)
    _check_count(counts.sum(), records.source, spacing_km)

    result = targets.at(np.repeat(np.arange(len(targets)), counts))
    ends = counts.cumsum()
    areas = []
    for i, (points_deg, shares) in lattices.items():
        points = slice(int(ends[i] - counts[i]), int(ends[i]))
        longitude_deg, latitude_deg = points_deg.T
        result.longitude_deg[points] = (longitude_deg + 180) % 360 - 180
        result.latitude_deg[points] = latitude_deg
        result.weights[points] = targets.weights[i] * shares
        areas.append(Area(points, shares, shapes[i]))
    return replace(result, areas=tuple(areas))


def _square_degrees(shape: "Geometry", step_deg: float) -> float:
    """The area that needs points. A thin shape needs them by the length of its outline."""
    area = shape.area * math.cos(math.radians(shape.centroid.y))
    return max(area, shape.length * step_deg / 8)


def _check_count(count: float, source: str, spacing_km: float) -> None:
    if count > MAX_TARGETS:
        raise InputError(
            f"{source}: at a spacing of {spacing_km:g} km the areas make more than {MAX_TARGETS:,} "
            "targets, the limit. Raise area_spacing_km."
        )


def _shape(parts: Sequence[Polygon], where: str, place: int, doubts: Doubts) -> "Geometry":
    import shapely

    pieces = [read_polygon(rings, is_short, where, place, doubts) for rings, is_short in parts]
    shape = shapely.union_all(pieces)
    if shape.is_empty:
        raise InputError(f"{where}: the polygon has no area. Correct it, or give a point.")
    return shape
