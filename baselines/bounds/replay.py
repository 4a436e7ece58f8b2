"""What the theorems need to know about a run, measured by replaying it with full scans."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from baselines.algorithms.greedy.scoring import gap_to, truncated
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import pick, refresh_all_gains, restart
from baselines.algorithms.runs import Round, Run
from satenv.jit import F1, F2, I1, kernel
from satenv.tasks import Oracle


class Replay(NamedTuple):
    """One run of the greedy loop."""

    eta: F1  # each pick's gain per cost, over the best among all that still fitted
    largest_gain: float  # M, of the truncated function
    smallest_gain: float  # m


class Drift(NamedTuple):
    """The mean change of η from one pick to the next, and the p-value of "there is none"."""

    slope: float
    p_value: float


def replay(run: Run, greedy_round: Round, limit: float) -> Replay:
    picks = np.array(greedy_round.picks, np.int64)
    eta = np.empty(len(picks))
    largest, smallest = run.call(_replay, picks, limit, greedy_round.level, eta)
    return Replay(eta, float(largest), float(min(smallest, largest)))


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

    runs: Sequence[F1] = [run for run in (np.asarray(eta, float) for eta in etas) if len(run) > 1]
    slopes = np.array([_slope(run) for run in runs])
    if not slopes.any():
        return Drift(0.0, 1.0)
    if len(runs) == 1:
        return Drift(
            slopes.item(), float(stats.kendalltau(np.arange(len(runs[0])), runs[0]).pvalue)
        )
    error = slopes.std(ddof=1) / math.sqrt(len(slopes))
    p_value = 2 * stats.t.sf(abs(slopes.mean()) / error, len(slopes) - 1) if error else 0.0
    return Drift(float(slopes.mean()), float(p_value))


def _slope(eta: F1) -> float:
    position = np.arange(len(eta)) - (len(eta) - 1) / 2
    return float(position @ (eta - eta[0]) / (position @ position))


@kernel
def _replay(
    oracle: Oracle, search: Search, picks: I1, limit: float, level: float, eta: F1
) -> tuple[float, float]:
    restart(oracle, search)
    largest, smallest = 0.0, math.inf
    for at in range(len(picks)):
        refresh_all_gains(oracle, search, limit)
        eta[at], most, least = _scan(
            oracle.gains, oracle.values, oracle.totals, search, picks[at], limit, level
        )
        largest, smallest = max(largest, most), min(smallest, least)
        pick(oracle, search, picks[at])
    return largest, smallest


@kernel
def _scan(
    gains: F2, values: F1, totals: F1, search: Search, taken: int, limit: float, level: float
) -> tuple[float, float, float]:
    """The η of taking one element, and the largest and the smallest positive gain on offer."""
    useful, spent = search.scores, search.state[0]["spent"]
    useful[:] = 0.0
    for i in range(len(values)):
        gap = gap_to(level, values[i], totals[i])
        for j in range(len(useful) if gap > 0 else 0):
            useful[j] += truncated(gains[i, j], 1 / totals[i], gap)
    best, own, most, least = 0.0, 0.0, 0.0, math.inf
    for j in range(len(useful)):
        if search.candidate[j] and spent + search.costs[j] <= limit and useful[j] > 0:
            ratio = useful[j] / search.costs[j]
            best, own = max(best, ratio), ratio if j == taken else own
            most, least = max(most, useful[j]), min(least, useful[j])
    return 1.0 if own == best else own / best, most, least
