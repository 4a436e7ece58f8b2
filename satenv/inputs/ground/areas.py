"""A polygon as points that share its value by area."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from satenv.errors import InputError
from satenv.geometry.lattice import lattice
from satenv.inputs.ground.records import Located, Polygon
from satenv.inputs.ground.rings import Doubts, read_polygon, warn_of_wide_edges
from satenv.inputs.ground.targets import Area, Targets
from satenv.limits import MAX_TARGETS

_KM_A_DEGREE = 111.195  # on a sphere of the Earth's mean radius


def with_areas(targets: Targets, found: Located, spacing_km: float) -> Targets:
    """Each record that is an area becomes its points, in its place and with its name and window."""
    records, doubtful = found.records, dict[bool | None, list[int]]()
    step_deg, counts = spacing_km / _KM_A_DEGREE, np.ones(len(targets), np.int64)
    shapes = {
        i: _shape(parts, records.where(i), records.places[i], doubtful)
        for i, parts in found.polygons.items()
    }
    warn_of_wide_edges(f"{records.source}, {records.unit}", doubtful)
    sizes = (
        max(shape.area * math.cos(math.radians(shape.centroid.y)), shape.length * step_deg / 8)
        for shape in shapes.values()
    )
    _check_count(sum(sizes) / step_deg / step_deg / 1.2, records.source, spacing_km)
    spread = {i: lattice(shape, step_deg) for i, shape in shapes.items()}
    counts[list(spread)] = [len(shares) for _, shares in spread.values()]
    _check_count(counts.sum(), records.source, spacing_km)
    result, areas = targets.taking(np.repeat(np.arange(len(targets)), counts)), []
    for (i, (places, shares)), end in zip(
        spread.items(), counts.cumsum()[list(spread)], strict=True
    ):
        own = slice(int(end - len(shares)), int(end))
        result.longitude_deg[own] = (places[:, 0] + 180) % 360 - 180
        result.latitude_deg[own], result.weights[own] = places[:, 1], targets.weights[i] * shares
        areas.append(Area(own, shares, shapes[i]))
    return replace(result, areas=tuple(areas))


def _check_count(count: float, source: str, spacing_km: float) -> None:
    if count > MAX_TARGETS:
        raise InputError(
            f"{source}: at a spacing of {spacing_km:g} km the areas make more than {MAX_TARGETS:,} "
            "targets, the limit. Raise area_spacing_km."
        )


def _shape(parts: Sequence[Polygon], where: str, place: int, doubtful: Doubts) -> Any:
    import shapely

    pieces = [read_polygon(rings, is_short, where, place, doubtful) for rings, is_short in parts]
    shape = shapely.union_all(pieces)
    if shape.is_empty:
        raise InputError(f"{where}: the polygon has no area. Correct it, or give a point.")
    return shape
