"""One figure for several tasks: the interquartile mean, and its stratified bootstrap interval."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_RESAMPLES = 10_000


def interquartile_mean(values: ArrayLike) -> NDArray[np.float64]:
    """The mean along the last axis, less the lowest and the highest quarter, rounded down."""
    ordered = np.sort(np.asarray(values, float))
    count = ordered.shape[-1]
    return np.asarray(ordered[..., count // 4 : count - count // 4].mean(axis=-1))


def stratified_interval(strata: Sequence[Sequence[float]]) -> list[float] | None:
    """A seeded 95% interval of the interquartile mean. Each stratum is resampled by itself."""
    if min(map(len, strata)) < 2:
        return None
    generator = np.random.default_rng(0)
    resamples = np.hstack([generator.choice(own, (_RESAMPLES, len(own))) for own in strata])
    return [float(end) for end in np.percentile(interquartile_mean(resamples), [2.5, 97.5])]
