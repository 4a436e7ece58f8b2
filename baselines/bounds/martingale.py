"""A test of the theorems' assumption that the quality of the picks does not drift."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from satenv.jit import F1


class Drift(NamedTuple):
    """The mean change of η from one pick to the next, and the p-value of "there is none"."""

    slope: float
    p_value: float


def drift(etas: Iterable[ArrayLike]) -> Drift:
    """Test whether the quality of a randomized greedy run's picks rises or falls as it goes.

    A pick's η is its gain per cost over the best on offer. The theorems assume that η is a
    martingale. A drift refutes that, but its absence proves nothing. Several runs give a t-test of
    their least-squares slopes, and one run gives Kendall's test.

    Args:
        etas: The sequence of η in each run, as in a certificate's `eta`.

    Returns:
        A named tuple of the mean `slope` for each pick, and the `p_value` of no drift.

    Example:
        >>> from baselines import bounds
        >>> slope, p_value = bounds.drift([[1.0, 0.9, 0.8, 0.7, 0.6]])
        >>> round(slope, 3), p_value < 0.05
        (-0.1, True)
    """
    from scipy import stats

    sequences = [np.asarray(eta, float) for eta in etas]
    runs = [eta for eta in sequences if len(eta) > 1]
    slopes = np.array([_least_squares_slope(eta) for eta in runs])
    if not slopes.any():
        return Drift(slope=0.0, p_value=1.0)
    if len(runs) == 1:
        kendall = stats.kendalltau(np.arange(len(runs[0])), runs[0])
        return Drift(slopes.item(), float(kendall.pvalue))
    standard_error = slopes.std(ddof=1) / math.sqrt(len(slopes))
    if standard_error == 0:
        return Drift(float(slopes.mean()), p_value=0.0)
    t_statistic = abs(slopes.mean()) / standard_error
    return Drift(float(slopes.mean()), float(2 * stats.t.sf(t_statistic, len(slopes) - 1)))


def _least_squares_slope(eta: F1) -> float:
    position = np.arange(len(eta)) - (len(eta) - 1) / 2
    return float(position @ (eta - eta[0]) / (position @ position))
