"""Geometry in longitude and latitude, for the map."""

import numpy as np
from numpy.typing import NDArray

from satenv.geometry import grid
from satenv.geometry.visibility import Sensors
from satenv.jit import F1, F2
from satenv.tasks.coverage.area import cover

_RIM_POINTS = 121


def longitude_latitude_deg(vectors: NDArray[np.floating]) -> NDArray[np.floating]:
    """Directions (..., 3) as (..., 2)."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))


def rims_deg(centres: F2, cos_radii: F1) -> F2:
    """Circles about the unit vectors `centres`, as one line (n, 2) with NaN at every break.

    Longitudes run on past ±180°, and each circle stands three times, a turn apart. So the map's
    edges cut it correctly, whether it crosses the antimeridian or surrounds a pole.
    """
    off_axis = np.where(np.abs(centres[:, 2:]) < 0.9, (0, 0, 1), (1, 0, 0))
    east = np.cross(off_axis, centres)
    east /= np.linalg.norm(east, axis=1, keepdims=True)
    bearing = np.linspace(0, 2 * np.pi, _RIM_POINTS)[:, None]
    north = np.cross(centres, east)
    around = np.cos(bearing) * east[:, None] + np.sin(bearing) * north[:, None]
    cosines = np.clip(cos_radii, -1, 1)[:, None, None]
    points = longitude_latitude_deg(cosines * centres[:, None] + np.sqrt(1 - cosines**2) * around)
    points[..., 0] = np.unwrap(points[..., 0], period=360, axis=1)
    breaks = np.full((len(points), 1, 2), np.nan)
    points = np.concatenate([points, breaks], axis=1).reshape(-1, 2)
    return np.concatenate([points + np.array([shift, 0]) for shift in (-360, 0, 360)])


def sun_sines(sun: F1, rows: int, columns: int) -> F2:
    """The sine of the Sun's elevation at each pixel of a world map, from the north-west."""
    latitude = np.pi * (0.5 - (np.arange(rows)[:, None] + 0.5) / rows)
    longitude = 2 * np.pi * ((np.arange(columns) + 0.5) / columns - 0.5)
    equatorial = sun[0] * np.cos(longitude) + sun[1] * np.sin(longitude)
    return np.cos(latitude) * equatorial + np.sin(latitude) * sun[2]


def seen_cells(cells: grid.Grid, sensors: Sensors, positions_km: F2) -> NDArray[np.bool_]:
    """Which cells, as (rows, columns) from the south-west, any of some satellites sees."""
    capacity = grid.most_pieces(cells, sensors, np.linalg.norm(positions_km, axis=1) + 1)
    footprints = grid.trace_footprints(cells, sensors, positions_km, capacity)
    everyone = np.ones(len(positions_km), bool)
    covered = np.empty_like(cells.inside)
    cover(footprints, everyone, everyone, covered)
    return grid.cell_map(cells, covered)
