"""Which part of the world a plan's map shows, in an equirectangular projection."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from baselines.planning.report.page_content import PlanPage, Station

_LEAST_HEIGHT_DEG = 14  # the background has only two pixels to a degree
_HEIGHT_MARGIN, _WIDTH_MARGIN = 1.15, 1.12  # factors
_LEAST_ASPECT, _GREATEST_ASPECT = 1.6, 2.2  # of the picture's width to its height
_NEARLY_GLOBAL_DEG = 330  # a map that would be so wide shows all longitudes
_WIDELY_SPREAD_DEG = 270  # targets that span more get the usual world, centred on Greenwich
_LEAST_LONGITUDE_SCALE = 0.3


class Extent(NamedTuple):
    """In degrees."""

    west: float
    east: float  # may pass 180
    south: float
    north: float

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    @property
    def longitude_scale(self) -> float:
        return _longitude_scale((self.south + self.north) / 2)

    def unwrapped(self, longitude: ArrayLike) -> Any:
        """The same meridians, numbered from `west` to `west` + 360."""
        return (np.asarray(longitude, float) - self.west) % 360 + self.west


def extent_of(page: PlanPage) -> Extent:
    """The targets and the tracks with a margin, cut at the widest gap in longitude."""
    targets = np.column_stack([page.target_lon, page.target_lat])
    corners = [shapely.get_coordinates(shape) for shape, _ in page.areas.values()]
    points = np.vstack([targets, *page.tracks, *corners])
    if not len(points):
        return Extent(-180, 180, -90, 90)
    lon = np.sort(points[:, 0] % 360)
    lat = points[:, 1]
    gaps = np.diff(lon, append=lon[0] + 360)
    lon_span = 360 - gaps.max()
    middle_lon = lon[(gaps.argmax() + 1) % len(lon)] + lon_span / 2
    middle_lat = (lat.min() + lat.max()) / 2

    scale = _longitude_scale(middle_lat)
    height = min(max(_HEIGHT_MARGIN * np.ptp(lat), _LEAST_HEIGHT_DEG), 180)
    width = max(_WIDTH_MARGIN * lon_span, _LEAST_ASPECT * height / scale)
    if width >= _NEARLY_GLOBAL_DEG:
        width = 360
        if lon_span > _WIDELY_SPREAD_DEG:  # otherwise its edge could part targets that lie together
            middle_lon = 0
    height = min(max(height, width * scale / _GREATEST_ASPECT), 180)
    south = float(np.clip(middle_lat - height / 2, -90, 90 - height))
    west = float((middle_lon - width / 2 + 180) % 360 - 180)
    return Extent(west, west + width, south, min(south + height, 90))


def stations_in_view(page: PlanPage) -> list[Station]:
    extent = extent_of(page)
    return [
        station
        for station in page.stations
        if extent.south <= station.latitude_deg <= extent.north
        and extent.unwrapped(station.longitude_deg) <= extent.east
    ]


def _longitude_scale(latitude: float) -> float:
    """The length of a degree of longitude on the map, in degrees of latitude."""
    return max(math.cos(math.radians(latitude)), _LEAST_LONGITUDE_SCALE)
