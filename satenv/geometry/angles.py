"""Angles between directions."""

import numpy as np

from satenv.jit import F1, F2


def angles_between(a: F2, b: F2) -> F1:
    """(n,) atan2(‖a × b‖, a · b) in radians, row by row, for (n, 3) vectors of any length."""
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1))
