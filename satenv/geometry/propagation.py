"""Earth-fixed positions from SGP4."""

import math
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sgp4.api import SatrecArray
from sgp4.earth_gravity import wgs72
from skyfield.sgp4lib import theta_GMST1982

from satenv.geometry.constellation import Constellation, split_epoch
from satenv.geometry.sun import in_sunlight, sun_direction
from satenv.geometry.timescales import timescale
from satenv.jit import F1, F3, kernel

RUNAWAY = 1.2  # stale elements can give any radius, with no error; past this × apogee is a failure
_EPOCH_ZERO = 2_433_281.5  # Julian date of 1949-12-31, from which `split_epoch` counts


class Track(NamedTuple):
    """N satellites at n times."""

    positions_km: F3  # (n, N, 3) Earth-fixed; zero for a satellite that has failed
    failed: NDArray[np.bool_]  # (n, N) decayed, or run away
    sunlit: NDArray[np.bool_]  # (n, N)


def farthest_km(constellation: Constellation) -> F1:
    """The radius past which each satellite counts as having run away."""
    elements = constellation.elements
    radians_per_s = elements["mean_motion_rev_per_day"] * math.tau / 86_400
    return RUNAWAY * np.cbrt(wgs72.mu / radians_per_s**2) * (1 + elements["eccentricity"])


class Propagator:
    """Propagates a constellation to times counted in UTC seconds from `start`."""

    def __init__(self, constellation: Constellation, start: datetime) -> None:
        self._satellites = SatrecArray(constellation.satrecs())
        self._farthest_km = farthest_km(constellation)
        self._timescale = timescale(pinned=constellation.synthetic)
        self._day, self._fraction = split_epoch(start)

    def track(self, seconds: F1) -> Track:
        days, fraction = np.divmod(self._fraction + seconds / 86_400, 1.0)
        days += self._day
        errors, teme_km, _ = self._satellites.sgp4(_EPOCH_ZERO + days, fraction)
        ut1_ahead_s = self._timescale.utc(1949, 12, 31 + days, 0, 0, fraction * 86_400).dut1
        angle, _ = theta_GMST1982(_EPOCH_ZERO + days, fraction + ut1_ahead_s / 86_400)

        positions_km = np.empty((len(seconds), len(teme_km), 3))
        _rotate(teme_km, angle, positions_km)
        radii_squared = np.einsum("tjk,tjk->tj", positions_km, positions_km)
        failed = np.ascontiguousarray((errors.T != 0) | ~(radii_squared <= self._farthest_km**2))
        positions_km[failed] = 0.0

        sun = np.empty((len(seconds), 1, 3))
        _rotate(sun_direction(_EPOCH_ZERO + days + fraction)[None], angle, sun)
        return Track(positions_km, failed, in_sunlight(positions_km, sun[:, 0]))


@kernel
def _rotate(teme: F3, sidereal_angle: F1, out: F3) -> None:
    """Turn vectors (N, n, 3) of SGP4's frame with the Earth, into `out` (n, N, 3)."""
    for t in range(len(out)):
        cosine, sine = math.cos(sidereal_angle[t]), math.sin(sidereal_angle[t])
        for j in range(len(teme)):
            out[t, j, 0] = cosine * teme[j, t, 0] + sine * teme[j, t, 1]
            out[t, j, 1] = cosine * teme[j, t, 1] - sine * teme[j, t, 0]
            out[t, j, 2] = teme[j, t, 2]
