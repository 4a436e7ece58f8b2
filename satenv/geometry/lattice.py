"""Evenly spaced points in a polygon."""

import math
from typing import Any

import numpy as np

from satenv.geometry.geodesy import normals
from satenv.jit import F1, F2


def lattice(shape: Any, step_deg: float) -> tuple[F2, F1]:
    """(longitude, latitude) on a lattice of square cells, and each point's share of the area.

    A cell's centre is a point if it lies inside. The piece of any other cell goes to the nearest
    point, or gets its own where none is within the spacing, as in a thin strip or an island.
    """
    import shapely
    from scipy.spatial import KDTree

    west, south, east, north = shape.bounds
    rows, cells = math.ceil((north - south) / step_deg), []
    for y in (south + north) / 2 + (np.arange(rows) - (rows - 1) / 2) * step_deg:
        width = min(step_deg / max(math.cos(math.radians(y)), 1e-9), 360)
        low, high = y - step_deg / 2, y + step_deg / 2
        band = shape.intersection(shapely.box(west, low, east, high))
        first = (west + east - math.ceil((east - west) / width) * width) / 2
        spans = (shapely.bounds(shapely.get_parts(band))[:, ::2] - first) // width
        x = first + width * np.unique(
            np.concatenate([[], *(np.arange(a, b + 1) for a, b in spans if a <= b)])
        )
        pieces = shapely.intersection(shapely.box(x, low, x + width, high), band)
        x, pieces = x[shapely.area(pieces) > 0] + width / 2, pieces[shapely.area(pieces) > 0]
        inside = shapely.contains_xy(pieces, x, y)
        spots = shapely.get_coordinates(shapely.point_on_surface(pieces))
        spots[inside] = np.column_stack([x, np.full(len(x), y)])[inside]
        middle = np.radians(shapely.get_y(shapely.centroid(pieces)))
        cells.append(np.column_stack([spots, shapely.area(pieces) * np.cos(middle), inside]))
    table = np.concatenate(cells)
    kept, ups = table[:, 3] > 0, normals(table[:, 1], table[:, 0])
    tree, reach = KDTree(ups), 0.95 * min(math.radians(step_deg), 2)
    for i in sorted(np.flatnonzero(~kept), key=lambda i: -table[i, 2]):
        kept[i] = not kept[tree.query_ball_point(ups[i], reach)].any()
    areas = np.bincount(KDTree(ups[kept]).query(ups)[1], table[:, 2], kept.sum())
    return table[kept, :2], areas / areas.sum()
