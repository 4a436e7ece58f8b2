"""What the theorems need to know about a run, measured by replaying it with full scans."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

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
    squared_costs: float  # c²(S), the sum of the squares of the picks' costs


def replay(run: Run, greedy_round: Round, limit: float) -> Replay:
    picks = np.array(greedy_round.picks, np.int64)
    eta = np.empty(len(picks))
    largest, smallest = run.call(_replay, picks, limit, greedy_round.level, eta)
    return Replay(
        eta=eta,
        largest_gain=float(largest),
        smallest_gain=float(min(smallest, largest)),
        squared_costs=float(np.square(run.costs[picks]).sum()),
    )


@kernel
def _replay(
    oracle: Oracle, search: Search, picks: I1, limit: float, level: float, eta: F1
) -> tuple[float, float]:
    """Make the picks again, and write their η. Returns M and m."""
    restart(oracle, search)
    largest = 0.0
    smallest = math.inf
    for at in range(len(picks)):
        refresh_all_gains(oracle, search, limit)
        eta[at], largest_here, smallest_here = _scan(
            oracle.gains, oracle.values, oracle.totals, search, picks[at], limit, level
        )
        largest = max(largest, largest_here)
        smallest = min(smallest, smallest_here)
        pick(oracle, search, picks[at])
    return largest, smallest


@kernel
def _scan(
    gains: F2, values: F1, totals: F1, search: Search, taken: int, limit: float, level: float
) -> tuple[float, float, float]:
    """The η of taking one element, and the largest and the smallest positive gain on offer.

    η is its gain per cost, over the best of any candidate that fits. Gains are cut at `level`.
    """
    truncated_gains = search.scores
    truncated_gains[:] = 0.0
    for i in range(len(values)):
        gap = gap_to(level, values[i], totals[i])
        if gap > 0:
            for j in range(len(truncated_gains)):
                truncated_gains[j] += truncated(gains[i, j], 1 / totals[i], gap)
    spent = search.state[0]["spent"]
    best_score = 0.0
    taken_score = 0.0
    largest = 0.0
    smallest = math.inf
    for j in range(len(truncated_gains)):
        gain = truncated_gains[j]
        if search.candidate[j] and spent + search.costs[j] <= limit and gain > 0:
            score = gain / search.costs[j]
            best_score = max(best_score, score)
            if j == taken:
                taken_score = score
            largest = max(largest, gain)
            smallest = min(smallest, gain)
    eta = 1.0 if taken_score == best_score else taken_score / best_score
    return eta, largest, smallest
