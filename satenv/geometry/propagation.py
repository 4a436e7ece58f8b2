"""Earth-fixed positions from SGP4."""

import math
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sgp4.api import SatrecArray
from sgp4.earth_gravity import wgs72
from skyfield.sgp4lib import theta_GMST1982

from satenv.geometry.arcs import KNOT_S
from satenv.geometry.constellation import Constellation, split_epoch
from satenv.geometry.sun import in_sunlight, sun_direction
from satenv.geometry.timescales import timescale
from satenv.jit import F1, F2, F3, kernel

RUNAWAY = 1.2  # stale elements can give any radius, with no error; past this × apogee is a failure
EARTH_RAD_S = 7.292115855e-5  # the rate of the sidereal angle
_EPOCH_ZERO = 2_433_281.5  # Julian date of 1949-12-31, from which `split_epoch` counts


class Track(NamedTuple):
    """N satellites at n times."""

    positions_km: F3  # (n, N, 3) Earth-fixed; zero for a satellite that has failed
    failed: NDArray[np.bool_]  # (n, N) decayed, or run away
    sunlit: NDArray[np.bool_]  # (n, N)
    sun: F2  # (n, 3) its Earth-fixed direction
    velocities_km_s: F3  # (n, N, 3) Earth-fixed, or (n, 0, 3) if they were not asked for


def farthest_km(constellation: Constellation) -> F1:
    """The radius past which a satellite has run away, from its apogee: ∛(μ / n²) (1 + e)."""
    elements = constellation.elements
    radians_per_s = elements["mean_motion_rev_per_day"] * math.tau / 86_400
    return RUNAWAY * np.cbrt(wgs72.mu / radians_per_s**2) * (1 + elements["eccentricity"])


class Times:
    """Moments in UTC seconds from `start`, with the Greenwich mean sidereal angle (1982) of each.

    That angle turns SGP4's frame, TEME, into the Earth-fixed one. `pinned` is as in `timescale`.
    """

    def __init__(self, start: datetime, seconds: F1, pinned: bool) -> None:
        day, fraction = split_epoch(start)
        days, self.fraction = np.divmod(fraction + seconds / 86_400, 1.0)
        days += day
        self.julian_day = _EPOCH_ZERO + days
        ut1_ahead_s = timescale(pinned).utc(1949, 12, 31 + days, 0, 0, self.fraction * 86_400).dut1
        self.sidereal_rad, _ = theta_GMST1982(self.julian_day, self.fraction + ut1_ahead_s / 86_400)

    def sun(self) -> F2:
        """Earth-fixed unit vectors (n, 3) to the Sun."""
        sun = np.empty((len(self.sidereal_rad), 1, 3))
        _teme_to_fixed(sun_direction(self.julian_day + self.fraction)[None], self.sidereal_rad, sun)
        return sun[:, 0]


class Propagator:
    """Propagates a constellation to times counted in UTC seconds from `start`."""

    def __init__(self, constellation: Constellation, start: datetime) -> None:
        self._satellites = SatrecArray(constellation.satrecs())
        self._farthest_km = farthest_km(constellation)
        self._start = start
        self._pinned = constellation.synthetic

    def track(self, seconds: F1, with_velocities: bool = False) -> Track:
        times = Times(self._start, seconds, self._pinned)
        errors, teme_km, teme_km_s = self._satellites.sgp4(times.julian_day, times.fraction)
        positions_km = np.empty((len(seconds), len(teme_km), 3))
        _teme_to_fixed(teme_km, times.sidereal_rad, positions_km)
        failed = np.ascontiguousarray(self._failed(errors.T, positions_km))
        positions_km[failed] = 0.0
        sun = times.sun()
        velocities_km_s = np.empty((len(seconds), len(teme_km) if with_velocities else 0, 3))
        if with_velocities:
            _teme_to_fixed(teme_km_s, times.sidereal_rad, velocities_km_s)
            velocities_km_s -= np.cross((0, 0, EARTH_RAD_S), positions_km)
            velocities_km_s[failed] = 0.0
        return Track(positions_km, failed, in_sunlight(positions_km, sun), sun, velocities_km_s)

    def paths(self, knots: Times) -> F3:
        """(N, n, 6) Earth-fixed positions and velocities, as `arcs` takes them. NaN if failed."""
        errors, teme_km, teme_km_s = self._satellites.sgp4(knots.julian_day, knots.fraction)
        cosine, sine = np.cos(knots.sidereal_rad), np.sin(knots.sidereal_rad)
        paths = np.empty((*errors.shape, 6))
        positions_km, velocities_km_knot = paths[..., :3], paths[..., 3:]
        for fixed, teme in ((positions_km, teme_km), (velocities_km_knot, teme_km_s * KNOT_S)):
            fixed[..., 0] = cosine * teme[..., 0] + sine * teme[..., 1]
            fixed[..., 1] = cosine * teme[..., 1] - sine * teme[..., 0]
            fixed[..., 2] = teme[..., 2]
        # Less the frame's own motion, ω × r.
        velocities_km_knot[..., 0] += EARTH_RAD_S * KNOT_S * positions_km[..., 1]
        velocities_km_knot[..., 1] -= EARTH_RAD_S * KNOT_S * positions_km[..., 0]
        paths[self._failed(errors.T, teme_km.transpose(1, 0, 2)).T] = np.nan
        return paths

    def _failed(self, errors: NDArray[np.uint8], positions_km: F3) -> NDArray[np.bool_]:
        radii_squared = np.einsum("tjk,tjk->tj", positions_km, positions_km)
        return (errors != 0) | ~(radii_squared <= self._farthest_km**2)


@kernel
def _teme_to_fixed(teme: F3, sidereal_rad: F1, out: F3) -> None:
    """out (n, N, 3) = R_z(θ) teme (N, n, 3), for the sidereal angle θ (n,) of each time."""
    for t in range(len(out)):
        cosine, sine = math.cos(sidereal_rad[t]), math.sin(sidereal_rad[t])
        for j in range(len(teme)):
            out[t, j, 0] = cosine * teme[j, t, 0] + sine * teme[j, t, 1]
            out[t, j, 1] = cosine * teme[j, t, 1] - sine * teme[j, t, 0]
            out[t, j, 2] = teme[j, t, 2]
