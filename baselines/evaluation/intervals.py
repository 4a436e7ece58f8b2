"""95% confidence intervals, over episodes and over the training runs of a method."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_BOOTSTRAP_FROM = 30  # episodes; with fewer, a bootstrap's intervals are too narrow
_BOOTSTRAP_BATCH = 500  # resamples in memory at once
_STRATIFIED_RESAMPLES = 10_000


def interval(values: ArrayLike) -> list[float] | None:
    """A 95% interval of the mean: Student's for a few values, else a seeded bootstrap's."""
    from scipy import stats

    sample = np.asarray(values, float)
    if len(sample) < 2:
        return None
    if np.ptp(sample) == 0:
        return [float(sample[0]), float(sample[0])]
    if len(sample) < _BOOTSTRAP_FROM:
        half_width = stats.t.ppf(0.975, len(sample) - 1) * stats.sem(sample)
        return [float(sample.mean() - half_width), float(sample.mean() + half_width)]
    result = stats.bootstrap((sample,), np.mean, method="percentile", batch=_BOOTSTRAP_BATCH, rng=0)
    return [float(end) for end in result.confidence_interval]


def interquartile_mean(*strata: ArrayLike, axis: int = -1) -> Any:
    """The mean of all, less the lowest and the highest quarter, rounded down."""
    from scipy import stats

    return stats.trim_mean(np.concatenate(strata, axis), 0.25, axis)


def mean_of_means(*strata: Any, axis: int = -1) -> Any:
    return np.mean([np.mean(stratum, axis) for stratum in strata], axis=0)


def least_mean(*strata: Any, axis: int = -1) -> Any:
    return np.min([np.mean(stratum, axis) for stratum in strata], axis=0)


def stratified_interval(
    strata: Sequence[Sequence[float]], statistic: Callable[..., Any] = interquartile_mean
) -> list[float] | None:
    """A seeded 95% percentile bootstrap interval. Each stratum is resampled by itself."""
    from scipy import stats

    if min(map(len, strata)) < 2:
        return None
    result = stats.bootstrap(
        strata, statistic, n_resamples=_STRATIFIED_RESAMPLES, method="percentile", rng=0
    )
    return [float(end) for end in result.confidence_interval]
