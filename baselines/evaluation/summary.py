"""Means, intervals and paired differences over episodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.bounds.episodes import share_of
from baselines.bounds.verdicts import VERDICTS
from baselines.evaluation.intervals import interval, margin_of_runs, widened
from baselines.evaluation.runs import by_run_and_seed
from satenv.jit import F1
from satenv.tasks import Score

_MEANS = (
    *("return", "cost", "total_cost", "overspend", "value", "feasible"),
    *("mse", "squared_error", "coverage", "evaluations", "images", "decisions"),
)


def summarise(
    episodes: Sequence[dict[str, Any]], decision_s: Sequence[float], score: Score
) -> list[dict[str, Any]]:
    """A row for each policy of one scenario, the best first.

    The best has the highest return among the policies that never overspent or fell short.
    Differences to it are paired by seed. The runs of two methods are not paired.
    """
    indices_by_policy: dict[str, list[int]] = {}
    for index, episode in enumerate(episodes):
        indices_by_policy.setdefault(episode["policy"], []).append(index)
    rows = []
    scores = {}  # of each seed, as a mean over the runs
    margins = {}
    for policy, indices in indices_by_policy.items():
        by_seed = sorted((episodes[i] for i in indices), key=lambda episode: episode["seed"])
        by_run = by_run_and_seed(by_seed, score.name)
        scores[policy] = by_run.mean(axis=0)
        margins[policy] = margin_of_runs([by_run])
        mean = float(scores[policy].mean())
        row: dict[str, Any] = {
            "policy": policy,
            "episodes": len(scores[policy]),
            "objective": score.label,
            "score": mean,
            "interval": widened(interval(scores[policy]), mean, margins[policy]),
            **{name: _mean(by_seed, name) for name in _MEANS if name in by_seed[0]},
            "decision_s": float(np.mean([decision_s[i] for i in indices])),
        }
        if "run" in by_seed[0]:
            row["runs"] = by_run.mean(axis=1).tolist()
        if "bound" in by_seed[0]:
            row["bound"] = _bounds([episode["bound"] for episode in by_seed])
        if all("episode_bound" in episode for episode in by_seed):
            row |= _shares(by_seed)
        rows.append(row)

    rows.sort(key=lambda row: (row["feasible"] < 1, -row["return"]))
    best = rows[0]["policy"]
    for row in rows:
        policy = row["policy"]
        differences = scores[policy] - scores[best]
        both_margins = () if policy == best else (margins[policy], margins[best])
        row["difference"] = float(differences.mean())
        row["difference_interval"] = widened(
            interval(differences), row["difference"], *both_margins
        )
    return rows


def _mean(records: Sequence[dict[str, Any]], name: str) -> float:
    return float(np.mean([record[name] for record in records]))


def _shares(episodes: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Each bound's mean, and the mean return over it."""
    mean_return = _mean(episodes, "return")
    bounds = [episode["episode_bound"] for episode in episodes]
    means = {kind: _mean(bounds, kind) for kind in bounds[0]}
    shares = {kind: share_of(mean_return, mean) for kind, mean in means.items()}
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
        gaps = gaps[has_optimum]
        bounds = bounds[has_optimum]
    can_weigh = np.isfinite(gaps).all() and 0 < bounds.sum() < np.inf
    gap = np.average(gaps, weights=bounds) if can_weigh else gaps.max()
    return {"gap": float(gap), "best_possible": float(bounds.mean())}


def _figures(totals: Sequence[dict[str, Any]], name: str) -> F1:
    """JSON stores infinity as None."""
    return np.array([np.inf if episode[name] is None else episode[name] for episode in totals])
