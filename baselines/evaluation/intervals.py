"""95% confidence intervals, over episodes and over the training runs of a method."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from satenv.jit import F2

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
    strata: Sequence[ArrayLike], statistic: Callable[..., Any] = interquartile_mean
) -> list[float] | None:
    """A seeded 95% percentile bootstrap interval over episodes. Each stratum is resampled alone.

    A stratum is (E,) or, for R runs on the same episodes, (R, E). An episode's runs stay together.
    """
    from scipy import stats

    tables = [np.atleast_2d(stratum) for stratum in strata]
    if min(table.shape[1] for table in tables) < 2:
        return None

    def of_resample(*episodes: Any, axis: int = -1) -> Any:
        pairs = zip(tables, episodes, strict=True)
        pooled = [np.concatenate(table[:, chosen.astype(int)], axis=-1) for table, chosen in pairs]
        return statistic(*pooled, axis=-1)

    episodes = [np.arange(table.shape[1]) for table in tables]
    result = stats.bootstrap(
        episodes, of_resample, n_resamples=_STRATIFIED_RESAMPLES, method="percentile", rng=0
    )
    return [float(end) for end in result.confidence_interval]


def pooled(strata: Sequence[F2], statistic: Callable[..., Any]) -> float:
    """A statistic of strata (R, E), over all their runs and episodes."""
    return float(statistic(*(stratum.ravel() for stratum in strata)))


def margin_of_runs(strata: Sequence[F2], statistic: Callable[..., Any] = mean_of_means) -> float:
    """The half-width of Student's 95% interval over the R runs of strata (R, E), or 0 for one run.

    It is taken over the jackknife's pseudo-values, R θ − (R − 1) θ₋ᵣ, where θ₋ᵣ leaves out run r.
    For a mean, those are the runs' own scores.
    """
    from scipy import stats

    runs = len(strata[0])
    if runs < 2:
        return 0.0
    without_each = [
        pooled([np.delete(stratum, run, axis=0) for stratum in strata], statistic)
        for run in range(runs)
    ]
    standard_error = (runs - 1) * np.std(without_each, ddof=1) / math.sqrt(runs)
    return float(stats.t.ppf(0.975, runs - 1) * standard_error)


def widened(ends: list[float] | None, centre: float, *margins: float) -> list[float] | None:
    """An interval over episodes, with independent margins added to each side in quadrature.

    This is Banerjee's (1961) interval for a sum of variances. It keeps its coverage with as few as
    two runs, where a bootstrap over the runs, or Satterthwaite's degrees of freedom, would not.
    """
    if ends is None or not any(margins):
        return ends
    low, high = ends
    return [
        centre - math.hypot(centre - low, *margins),
        centre + math.hypot(high - centre, *margins),
    ]
