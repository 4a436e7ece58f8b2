"""The Sun's position and the Earth's shadow, with no ephemeris file."""

import numpy as np
from numpy.typing import NDArray

from satenv.geometry.geodesy import EQUATORIAL_RADIUS_KM
from satenv.jit import F1, F2, F3

_J2000 = 2_451_545.0  # Julian date


def sun_direction(julian_date: F1) -> F2:
    """Unit vectors (n, 3) to the Sun, on the equator and equinox of the date.

    The Astronomical Almanac's low-precision series, good to about 0.01° from 1950 to 2050.
    """
    days = julian_date - _J2000
    mean_anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic_longitude = np.radians(
        280.460 + 0.9856474 * days + 1.915 * np.sin(mean_anomaly) + 0.020 * np.sin(2 * mean_anomaly)
    )
    obliquity = np.radians(23.439 - 4e-7 * days)
    sine = np.sin(ecliptic_longitude)
    return np.column_stack(
        [np.cos(ecliptic_longitude), np.cos(obliquity) * sine, np.sin(obliquity) * sine]
    )


def in_sunlight(positions_km: F3, sun: F2) -> NDArray[np.bool_]:
    """Whether each of `positions_km` (n, N, 3) is outside the Earth's cylindrical shadow."""
    sunward_km = (positions_km @ sun[:, :, None])[..., 0]
    off_axis_squared = np.einsum("tjk,tjk->tj", positions_km, positions_km) - sunward_km**2
    return (sunward_km > 0) | (off_axis_squared > EQUATORIAL_RADIUS_KM**2)
