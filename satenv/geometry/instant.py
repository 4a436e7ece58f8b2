"""The constellation at one tick, as kernels see it."""

from typing import NamedTuple

from satenv.jit import B1, F1, F2, S2


class Geometry(NamedTuple):
    """N satellites in W words of 64. Never changed once built, so snapshots can share it."""

    positions_km: F2  # (3, 64 W) Earth-fixed, padded with zeros
    caps: S2  # (5, 64 W) as `fill_caps` gives them
    failed: B1  # (N,)
    sunlit: B1  # (N,)
    contact: F1  # (N,) the share of the step from this tick that is spent over a station
    sun: F1  # (3,) its Earth-fixed direction
    velocities_km_s: F2  # (N, 3) Earth-fixed; empty unless the observation shows them
    precomputed: int  # the address of what the task worked out for this tick, or 0
