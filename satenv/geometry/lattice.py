"""Evenly spaced points in a polygon."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from satenv.geometry.geodesy import normals
from satenv.jit import B1, F1, F2

if TYPE_CHECKING:
    from shapely import Geometry

_LEAST_COSINE = 1e-9  # of a latitude: at a pole, one cell goes all the way round
_NEAR_SHARE = 0.95  # of the spacing; a piece this near to a point gets none of its own
_LONGEST_CHORD = 2  # of the unit sphere


class _Pieces(NamedTuple):
    """The parts of a polygon that lie in P cells."""

    points_deg: F2  # (P, 2) the cell's centre if that is inside, or else some point of the piece
    areas: F1  # (P,) in square degrees at the equator
    has_centre: B1  # (P,)


def lattice(shape: "Geometry", step_deg: float) -> tuple[F2, F1]:
    """(longitude, latitude) on a lattice of square cells, and each point's share of the area.

    A cell's centre is a point if it lies inside. The piece of any other cell goes to the nearest
    point, or gets its own where none is within the spacing, as in a thin strip or an island.
    """
    from scipy.spatial import KDTree

    _, south, _, north = shape.bounds
    rows = math.ceil((north - south) / step_deg)
    latitudes_deg = (south + north) / 2 + (np.arange(rows) - (rows - 1) / 2) * step_deg
    by_row = [_pieces_of_row(shape, latitude_deg, step_deg) for latitude_deg in latitudes_deg]
    pieces = _Pieces._make(np.concatenate(column) for column in zip(*by_row, strict=True))

    longitude_deg, latitude_deg = pieces.points_deg.T
    ups = normals(latitude_deg, longitude_deg)
    tree = KDTree(ups)
    near_chord = _NEAR_SHARE * min(math.radians(step_deg), _LONGEST_CHORD)
    is_point = pieces.has_centre.copy()
    largest_first = sorted(np.flatnonzero(~is_point), key=lambda i: -pieces.areas[i])
    for i in largest_first:
        neighbours = tree.query_ball_point(ups[i], near_chord)
        is_point[i] = not is_point[neighbours].any()

    _, nearest_point = KDTree(ups[is_point]).query(ups)
    areas = np.bincount(nearest_point, weights=pieces.areas, minlength=is_point.sum())
    return pieces.points_deg[is_point], areas / areas.sum()


def _pieces_of_row(shape: "Geometry", latitude_deg: float, step_deg: float) -> _Pieces:
    """In the row of cells that is centred on a latitude, and on the middle of the shape."""
    import shapely

    west, _, east, _ = shape.bounds
    width_deg = min(step_deg / max(math.cos(math.radians(latitude_deg)), _LEAST_COSINE), 360)
    bottom, top = latitude_deg - step_deg / 2, latitude_deg + step_deg / 2
    band = shape.intersection(shapely.box(west, bottom, east, top))
    row_west = (west + east - math.ceil((east - west) / width_deg) * width_deg) / 2

    west_and_east = shapely.bounds(shapely.get_parts(band))[:, ::2]  # of each part of the band
    column_spans = (west_and_east - row_west) // width_deg
    columns = [np.arange(first, last + 1) for first, last in column_spans if first <= last]
    cell_wests = row_west + width_deg * np.unique(np.concatenate([[], *columns]))
    cells = shapely.box(cell_wests, bottom, cell_wests + width_deg, top)
    pieces = shapely.intersection(cells, band)
    has_area = shapely.area(pieces) > 0
    pieces = pieces[has_area]

    longitudes_deg = cell_wests[has_area] + width_deg / 2
    centres_deg = np.column_stack([longitudes_deg, np.full(len(pieces), latitude_deg)])
    has_centre = shapely.contains_xy(pieces, longitudes_deg, latitude_deg)
    points_deg = shapely.get_coordinates(shapely.point_on_surface(pieces))
    points_deg[has_centre] = centres_deg[has_centre]
    centroid_latitudes_rad = np.radians(shapely.get_y(shapely.centroid(pieces)))
    return _Pieces(points_deg, shapely.area(pieces) * np.cos(centroid_latitudes_rad), has_centre)
