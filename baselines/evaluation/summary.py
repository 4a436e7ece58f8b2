"""Means, intervals and paired differences over episodes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from baselines.bounds.certificates import VERDICTS
from baselines.bounds.episodes import share_of
from satenv.jit import F1
from satenv.tasks import Score

_BOOTSTRAP_FROM = 30  # episodes; with fewer, a bootstrap's intervals are too narrow
_MEANS = ("return", "cost", "value", "feasible", "mse", "squared_error", "coverage", "evaluations")


def interval(values: ArrayLike) -> list[float] | None:
    """A 95% interval of the mean: Student's for a few values, else a seeded bootstrap's."""
    from scipy import stats

    sample = np.asarray(values, float)
    if len(sample) < 2:
        return None
    if np.ptp(sample) == 0:
        return [float(sample[0])] * 2
    if len(sample) < _BOOTSTRAP_FROM:
        half = stats.t.ppf(0.975, len(sample) - 1) * stats.sem(sample)
        return [float(sample.mean() - half), float(sample.mean() + half)]
    result = stats.bootstrap((sample,), np.mean, method="percentile", batch=500, rng=0)
    return [float(end) for end in result.confidence_interval]


def interquartile_mean(*strata: ArrayLike, axis: int = -1) -> Any:
    """The mean of all, less the lowest and the highest quarter, rounded down."""
    from scipy import stats

    return stats.trim_mean(np.concatenate(strata, axis), 0.25, axis)


def mean_of_means(*strata: Any, axis: int = -1) -> Any:
    return np.mean([np.mean(one, axis) for one in strata], axis=0)


def least_mean(*strata: Any, axis: int = -1) -> Any:
    return np.min([np.mean(one, axis) for one in strata], axis=0)


def stratified_interval(
    strata: Sequence[Sequence[float]], statistic: Callable[..., Any] = interquartile_mean
) -> list[float] | None:
    """A seeded 95% interval of a statistic. Each stratum is resampled by itself."""
    from scipy import stats

    if min(map(len, strata)) < 2:
        return None
    options = {"n_resamples": 10_000, "method": "percentile", "rng": 0}
    return list(map(float, stats.bootstrap(strata, statistic, **options).confidence_interval))


def summarise(
    episodes: Sequence[dict[str, Any]], decision_s: Sequence[float], score: Score
) -> list[dict[str, Any]]:
    """A row for each policy of one scenario, the best first.

    The best has the highest return among the policies that never overspent or fell short.
    Differences to it are paired by seed.
    """
    groups: dict[str, list[int]] = {}
    for index, episode in enumerate(episodes):
        groups.setdefault(episode["policy"], []).append(index)
    rows, scores = [], {}
    for policy, indices in groups.items():
        own = sorted((episodes[i] for i in indices), key=lambda episode: episode["seed"])
        scores[policy] = np.array([episode[score.name] for episode in own])
        row: dict[str, Any] = {"policy": policy, "episodes": len(own), "objective": score.label}
        row |= {"score": float(scores[policy].mean()), "interval": interval(scores[policy])}
        row |= {name: float(np.mean([e[name] for e in own])) for name in _MEANS if name in own[0]}
        row["decision_s"] = float(np.mean([decision_s[i] for i in indices]))
        if "bound" in own[0]:
            row["bound"] = _bounds([episode["bound"] for episode in own])
        if all("episode_bound" in episode for episode in own):
            row |= _shares(own)
        rows.append(row)

    rows.sort(key=lambda row: (row["feasible"] < 1, -row["return"]))
    for row in rows:
        differences = scores[row["policy"]] - scores[rows[0]["policy"]]
        row |= {
            "difference": float(differences.mean()),
            "difference_interval": interval(differences),
        }
    return rows


def _shares(episodes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Each bound's mean, and the mean return over it."""
    earned = float(np.mean([episode["return"] for episode in episodes]))
    means = {
        kind: float(np.mean([episode["episode_bound"][kind] for episode in episodes]))
        for kind in episodes[0]["episode_bound"]
    }
    shares = {kind: share_of(earned, mean) for kind, mean in means.items()}
    return {"episode_bound": means, "share": shares}


def _bounds(totals: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The episodes' checks together. A figure that an earlier release did not save is left out."""
    result: dict[str, Any] = {}
    if all("gap" in episode for episode in totals):
        result |= _gap(totals)
    result |= {verdict: sum(episode[verdict] for episode in totals) for verdict in VERDICTS}
    for name in ("ratio", "guarantee", "lowest_mse", "alpha"):
        if all(name in episode for episode in totals):
            result[name] = float(np.mean(_figures(totals, name)))
    return result


def _gap(totals: Sequence[dict[str, Any]]) -> dict[str, float]:
    """The gap of the sums: the episodes' gaps, each weighted by its bound."""
    gaps = _figures(totals, "gap")
    bounds = _figures(totals, "best_possible")
    has_optimum = np.isfinite(bounds)
    if has_optimum.any():
        gaps, bounds = gaps[has_optimum], bounds[has_optimum]
    can_weigh = np.isfinite(gaps).all() and 0 < bounds.sum() < np.inf
    gap = np.average(gaps, weights=bounds) if can_weigh else gaps.max()
    return {"gap": float(gap), "best_possible": float(bounds.mean())}


def _figures(totals: Sequence[dict[str, Any]], name: str) -> F1:
    """JSON stores infinity as None."""
    return np.array([np.inf if episode[name] is None else episode[name] for episode in totals])
