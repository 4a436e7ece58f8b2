"""The search: greedy, then the bound's paths, then annealing over the images that those used."""

import itertools
import math
import time
from typing import Any, NamedTuple

import numpy as np

from baselines.planning.agile.bound import descend
from baselines.planning.agile.moves import empty_schedule, try_all
from baselines.progress import progress_bar
from satenv.agile.candidates import Candidates
from satenv.agile.problem import AgileProblem
from satenv.agile.reserves import reserves_of
from satenv.jit import I1, Pinned

_ROUNDS, _STAGES = 250, 100
_MOVES = 2  # in a stage, for each image that the paths used
_LEAST_MOVES = 500
_HOT, _COLD = 0.1, 0.03  # the temperature, as a share of a usual image's value
_CLOSE_ENOUGH = 1e-9


class Solution(NamedTuple):
    images: I1  # of the candidates, by satellite and start
    value: float
    bound: float
    greedy: float
    stopped: bool  # by the time limit


def solve(
    problem: AgileProblem,
    c: Candidates,
    time_limit_s: float | None = None,
    progress: bool = False,
    effort: float = 1.0,
    anneals: bool = True,
) -> Solution:
    """The work is counted, so only a time limit makes the result depend on the machine."""
    began, limit_s = time.monotonic(), time_limit_s or math.inf
    rounds, stages = round(effort * _ROUNDS), round(effort * _STAGES) * anneals
    reserves, values = reserves_of(problem, c), problem.requests.value[c.request]
    if not len(values):
        return Solution(np.zeros(0, np.int64), 0.0, 0.0, 0.0, False)

    def filled(order: I1) -> tuple[Any, Any]:
        schedule = empty_schedule(problem, c, reserves)
        pinned: Any = Pinned(schedule)
        try_all(pinned, order, np.zeros(len(order)), True)
        return schedule, pinned

    costs = problem.costs[c.satellite[c.slot]] if problem.total_budget < math.inf else 1.0
    by_value = np.lexsort((c.start_s[c.slot], -values / (costs + 1e-100)))
    best = filled(by_value)[0].images()
    greedy, stopped = float(values[best].sum()), False
    with progress_bar("rounds", rounds + stages, show=progress) as advance:
        for last in itertools.islice(descend(problem, c, reserves, best), rounds):
            advance(1)
            stopped = time.monotonic() - began > limit_s / 2
            if stopped or last.bound <= greedy * (1 + _CLOSE_ENOUGH):
                break
        pool = np.flatnonzero(last.shares > 1e-4)
        pool = pool[np.argsort(-last.shares[pool], kind="stable")]
        (schedule, pinned), random = filled(pool), np.random.default_rng(0)
        usual = float(np.median(values[best])) if len(best) else 0.0
        moves = max(_MOVES * len(pool), _LEAST_MOVES)
        odds = np.sqrt(last.shares[pool]).cumsum()
        for stage in range(stages):
            if values[best].sum() * (1 + _CLOSE_ENOUGH) >= last.bound:
                break
            if time.monotonic() - began > limit_s:
                stopped = True
                break
            drawn = random.integers(len(values), size=moves)
            if len(pool):  # one move in ten is of any image, since batteries are not in the bound
                likely = pool[np.searchsorted(odds, odds[-1] * random.random(moves))]
                drawn = np.where(np.arange(moves) % 10, likely, drawn)
            heat = usual * _HOT * (_COLD / _HOT) ** (stage / stages)
            try_all(pinned, drawn, heat * np.log1p(-random.random(moves)), False)
            if stage == stages - 1:
                try_all(pinned, by_value, np.full(len(values), 1e-9 * usual), False)
            best = max(best, schedule.images(), key=lambda images: values[images].sum())
            advance(1)
    value = float(values[best].sum())
    return Solution(best, value, max(last.bound, value), greedy, stopped)
