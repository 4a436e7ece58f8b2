"""The search: greedy, then the bound's paths, then annealing over the images that those used."""

import itertools
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from baselines.progress import progress_bar
from baselines.tasks.agile.bound import Round, volume_algorithm
from baselines.tasks.agile.moves import Schedule
from satenv.agile import AgileProblem, Candidates, Reserves, reserves_of
from satenv.jit import F1, I1

_ROUNDS = 250  # of the volume algorithm
_STAGES = 100  # of annealing, each at one temperature
_LEAST_SHARE = 1e-4  # above which the paths count as having used an image
_MOVES_PER_IMAGE = 2  # in a stage, for each image that the paths used
_LEAST_MOVES = 500  # in a stage
_UNIFORM_EVERY = 10  # one move in so many is of any image, since batteries are not in the bound
_HOT, _COLD = 0.1, 0.03  # the first and the last temperature, as shares of a typical image's value
_LEAST_GAIN = 1e-9  # of a move in the last sweep, as such a share
_CLOSE_ENOUGH = 1e-9  # the gap at which the search stops
_TINY_COST = 1e-100  # is added to each cost, so that free images come first, in order of value


class Solution(NamedTuple):
    images: I1  # of the candidates, by satellite and start
    value: float
    bound: float
    greedy: float
    stopped: bool  # by the time limit


def solve(
    problem: AgileProblem,
    candidates: Candidates,
    time_limit_s: float | None = None,
    progress: bool = False,
    effort: float = 1.0,
    anneals: bool = True,
    reserves: Reserves | None = None,
) -> Solution:
    """The work is counted, so only a time limit makes the result depend on the machine.

    By default, the `reserves` are those at the period's start.
    """
    reserves = reserves or reserves_of(problem, candidates)
    search = _Search(problem, candidates, reserves, time_limit_s or math.inf)
    if not len(search.greedy_order):
        return Solution(np.zeros(0, np.int64), value=0.0, bound=0.0, greedy=0.0, stopped=False)
    rounds = round(effort * _ROUNDS)
    stages = round(effort * _STAGES) if anneals else 0

    greedy = search.filled(search.greedy_order).images()
    with progress_bar("rounds", rounds + stages, show=progress) as advance:
        relaxed = search.relax(greedy, rounds, advance)
        best = search.anneal(greedy, relaxed, stages, advance)
    value = search.value(best)
    return Solution(
        images=best,
        value=value,
        bound=max(relaxed.bound, value),
        greedy=search.value(greedy),
        stopped=search.stopped,
    )


class _Search:
    """What the steps of the search share. Its clock starts when it is made."""

    def __init__(
        self, problem: AgileProblem, candidates: Candidates, reserves: Reserves, time_limit_s: float
    ) -> None:
        self._began = time.monotonic()
        self._time_limit_s = time_limit_s
        self.stopped = False
        self._problem = problem
        self._candidates = candidates
        self._reserves = reserves
        self._values = problem.requests.value[candidates.request]
        self.greedy_order = self._by_value()

    def value(self, images: I1) -> float:
        return float(self._values[images].sum())

    def filled(self, order: I1) -> Schedule:
        schedule = Schedule(self._problem, self._candidates, self._reserves)
        schedule.fill(order)
        return schedule

    def relax(self, greedy: I1, rounds: int, advance: Callable[[int], None]) -> Round:
        """The last round of the volume algorithm, which may take half of the time."""
        greedy_value = self.value(greedy)
        all_rounds = volume_algorithm(self._problem, self._candidates, self._reserves, greedy)
        for last in itertools.islice(all_rounds, rounds):
            advance(1)
            self.stopped = self._elapsed_s() > self._time_limit_s / 2
            if self.stopped or last.bound <= greedy_value * (1 + _CLOSE_ENOUGH):
                break
        return last

    def anneal(self, greedy: I1, relaxed: Round, stages: int, advance: Callable[[int], None]) -> I1:
        """The best of greedy's schedule and those after each stage of simulated annealing.

        It starts from the images that the paths used most, and cools geometrically. By Metropolis's
        rule, a move is made if it gains more than T log u, with u uniform on (0, 1].
        """
        used = np.flatnonzero(relaxed.shares > _LEAST_SHARE)
        used = used[np.argsort(-relaxed.shares[used], kind="stable")]
        cumulative_weights = np.sqrt(relaxed.shares[used]).cumsum()
        schedule = self.filled(used)
        random = np.random.default_rng(0)
        typical_value = float(np.median(self._values[greedy])) if len(greedy) else 0.0
        best = greedy
        for stage in range(stages):
            if self.value(best) * (1 + _CLOSE_ENOUGH) >= relaxed.bound:
                break
            if self._elapsed_s() > self._time_limit_s:
                self.stopped = True
                break
            images = self._draw_images(random, used, cumulative_weights)
            temperature = typical_value * _HOT * (_COLD / _HOT) ** (stage / stages)
            schedule.try_moves(images, temperature * np.log1p(-random.random(len(images))))
            if stage == stages - 1:
                least_gains = np.full(len(self.greedy_order), _LEAST_GAIN * typical_value)
                schedule.try_moves(self.greedy_order, least_gains)
            best = max(best, schedule.images(), key=self.value)
            advance(1)
        return best

    def _draw_images(self, random: np.random.Generator, used: I1, cumulative_weights: F1) -> I1:
        """Those for the moves of one stage. Most are drawn from `used`, by weight."""
        moves = max(_MOVES_PER_IMAGE * len(used), _LEAST_MOVES)
        uniform = random.integers(len(self._values), size=moves)
        if not len(used):
            return uniform
        draws = cumulative_weights[-1] * random.random(moves)
        weighted = used[np.searchsorted(cumulative_weights, draws)]
        return np.where(np.arange(moves) % _UNIFORM_EVERY == 0, uniform, weighted)

    def _by_value(self) -> I1:
        """Those of some value: by value, or under a total budget for cost, and then by start."""
        candidates = self._candidates
        merit = self._values
        if self._problem.total_budget < math.inf:
            costs = self._problem.costs[candidates.satellite[candidates.slot]]
            merit = merit / (costs + _TINY_COST)
        order = np.lexsort((candidates.start_s[candidates.slot], -merit))
        return order[self._values[order] > 0]

    def _elapsed_s(self) -> float:
        return time.monotonic() - self._began
