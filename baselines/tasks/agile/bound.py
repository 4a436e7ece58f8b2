"""A Lagrangian bound: with prices on all that links images, each satellite has a longest path.

With x the images and v their values, the constraints A x ≤ b are "each request once", the images
that storage allows in each interval of time, and the total budget. For any prices λ ≥ 0,

    L(λ) = λ·b + max over paths x of (v − Aᵀλ)·x

is a true bound. It leaves out the batteries and the first turn.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from baselines.tasks.agile.paths import LongestPaths
from satenv.agile import AgileProblem, Candidates, Reserves
from satenv.jit import F1, I1
from satenv.tolerances import TINY, spendable

_BIN_S = 30.0  # storage's intervals are of whole bins
_MOST_SENT = 12  # images, in such an interval
_STORAGE_SLACK = 1e-8  # images
_ROUNDING = 1e-11  # the share by which the bound is raised, to cover the error of its sums

# The volume algorithm's step is a factor times the step that would bring the bound to a target.
_TARGET_SHARE = 0.98  # of the value of the feasible schedule
_FIRST_FACTOR = 0.1
_GREATEST_FACTOR = 2.0
_FACTOR_GROWTH = 1.1
_FACTOR_DECAY = 0.66
_PATIENCE = 8  # rounds with no better bound, after which the factor decays
# The weight of the newest paths in its running means.
_FIRST_WEIGHT = 0.3
_WEIGHT_DECAY = 0.99
_LEAST_WEIGHT = 0.03
_GREATEST_SCALE = 3  # of a request's price, in typical values


class Round(NamedTuple):
    bound: float  # the least so far
    shares: F1  # (C,) how much the latest paths used each image


class _StorageIntervals(NamedTuple):
    """S runs of one satellite's slots, first : end, and the most images that each can hold."""

    first: I1
    end: I1
    most_images: F1


class _Evaluation(NamedTuple):
    bound: float  # L(λ)
    paths: I1  # the images of the x that attains it
    subgradient: F1  # A x − b


class _Relaxation:
    """The function L. Its prices are those of R requests, of S intervals, and of the budget."""

    def __init__(self, problem: AgileProblem, candidates: Candidates, reserves: Reserves) -> None:
        values = problem.requests.value
        has_candidate = np.isin(np.arange(len(values)), candidates.request)
        self.values = np.where(has_candidate, values, 0.0)
        self.requests = slice(len(values))  # among the prices
        self._candidates = candidates
        self._costs = problem.costs[candidates.satellite[candidates.slot]]
        self._intervals = _storage_intervals(candidates, reserves)
        self._has_budget = problem.total_budget < math.inf
        self._budget = spendable(problem.total_budget) if self._has_budget else 0.0
        once = np.where(self.values > 0, 1.0, 0.0)
        self._limits = np.concatenate([once, self._intervals.most_images, [self._budget]])
        self._paths = LongestPaths(candidates)

    def at(self, prices: F1) -> _Evaluation:
        weights = self._reduced_values(prices)
        paths = self._paths.find(weights)
        bound = weights[paths].sum() + (prices * self._limits).sum()
        return _Evaluation(bound, paths, self._usage(paths) - self._limits)

    def first_prices(self, typical_value: float, feasible: I1) -> F1:
        """Storage starts free, as does a budget that the schedule `feasible` does not use up."""
        of_requests = np.maximum(self.values - typical_value / 2, self.values / 2)
        of_intervals = np.zeros(len(self._intervals.first))
        of_budget = 0.0
        if self._has_budget and self._costs[feasible].sum() + self._costs.max() > self._budget:
            of_budget = typical_value / 2 / (self._costs.mean() + TINY)
        return np.concatenate([of_requests, of_intervals, [of_budget]])

    def scales(self, typical_value: float) -> F1:
        """A diagonal preconditioner: how far each price moves for a unit of its subgradient."""
        of_requests = np.minimum(self.values, _GREATEST_SCALE * typical_value)
        of_intervals = typical_value / (self._intervals.most_images + 1)
        of_budget = 0.0
        if self._has_budget:
            most_spent = self._budget + self._costs.max()
            of_budget = typical_value / (most_spent + TINY) / (self._costs.mean() + TINY)
        return np.concatenate([of_requests, of_intervals, [of_budget]])

    def _reduced_values(self, prices: F1) -> F1:
        """(C,) v − Aᵀλ."""
        candidates, intervals = self._candidates, self._intervals
        request_prices, interval_prices, budget_price = np.split(prices, [len(self.values), -1])
        edges = len(candidates.start_s) + 1
        opening = np.bincount(intervals.first, interval_prices, edges)
        closing = np.bincount(intervals.end, interval_prices, edges)
        slot_prices = (opening - closing).cumsum()
        reduced = (self.values - request_prices)[candidates.request] - slot_prices[candidates.slot]
        reduced -= budget_price * self._costs
        return reduced

    def _usage(self, images: I1) -> F1:
        """A x."""
        candidates, intervals = self._candidates, self._intervals
        of_requests = np.bincount(candidates.request[images], minlength=len(self.values))
        of_slots = np.bincount(candidates.slot[images], minlength=len(candidates.start_s))
        before_slot = np.append(0, of_slots.cumsum())
        of_intervals = before_slot[intervals.end] - before_slot[intervals.first]
        spent = self._costs[images].sum() if self._has_budget else 0.0
        return np.concatenate([of_requests, of_intervals, [spent]])


def bound_conditions(problem: AgileProblem) -> str:
    """Two sentences on which schedules the bound holds for, and on what it leaves out."""
    left_out = "each satellite's first turn"
    if np.isfinite(problem.agility.battery_wh).any():
        left_out = f"the batteries and {left_out}"
    return (
        f"The bound is for starts on a grid of {problem.grid_s:g} s, with a pointing margin of "
        f"{problem.margin_deg:g}°. It leaves out {left_out}."
    )


def volume_algorithm(
    problem: AgileProblem, candidates: Candidates, reserves: Reserves, feasible: I1
) -> Iterator[Round]:
    """Lower L by Barahona and Anbil's volume algorithm, without end.

    It is a subgradient method whose direction d is a running mean of the subgradients. The same
    mean of the paths estimates the solution of the LP. With D the scales, f the factor, and λ the
    best prices so far, each round tries λ + f (L(λ) − target) D d / (d · D d), kept within its
    limits. `feasible` is a schedule, whose value sets the target.
    """
    relaxation = _Relaxation(problem, candidates, reserves)
    values = relaxation.values
    feasible_values = values[candidates.request[feasible]]
    target = _TARGET_SHARE * feasible_values.sum()
    typical_value = float(np.median(feasible_values if len(feasible) else values[values > 0]))
    scales = relaxation.scales(typical_value)
    prices = relaxation.first_prices(typical_value, feasible)

    best_bound, paths, direction = relaxation.at(prices)
    shares = np.bincount(paths, minlength=len(candidates.request)).astype(float)
    factor = _FIRST_FACTOR
    rounds_without_gain = 0
    for round_number in itertools.count(1):
        yield Round(min(best_bound, values.sum()) * (1 + _ROUNDING), shares)

        projected = np.where((prices > 0) | (direction > 0), direction, 0.0)
        squared_norm = (projected * projected * scales).sum() + TINY
        step = factor * (best_bound - target) / squared_norm
        trial_prices = np.maximum(prices + step * scales * projected, 0)
        trial_prices[relaxation.requests] = np.minimum(trial_prices[relaxation.requests], values)
        trial = relaxation.at(trial_prices)

        weight = max(_FIRST_WEIGHT * _WEIGHT_DECAY**round_number, _LEAST_WEIGHT)
        direction = direction + weight * (trial.subgradient - direction)
        shares = shares * (1 - weight)
        shares[trial.paths] += weight

        if trial.bound < best_bound:
            best_bound, prices = trial.bound, trial_prices
            rounds_without_gain = 0
            if (trial.subgradient * projected * scales).sum() >= 0:  # a longer step would gain more
                factor = min(factor * _FACTOR_GROWTH, _GREATEST_FACTOR)
        else:
            rounds_without_gain += 1
            if rounds_without_gain % _PATIENCE == 0:
                factor *= _FACTOR_DECAY


def _storage_intervals(candidates: Candidates, reserves: Reserves) -> _StorageIntervals:
    """An interval can take no more images than the storage holds plus those that it sends."""
    parts = [_StorageIntervals(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
    if reserves.storage < math.inf:
        for first_slot, end_slot in itertools.pairwise(candidates.first_slot):
            parts += _intervals_within(candidates, reserves, first_slot, end_slot)
    return _StorageIntervals._make(np.concatenate(field) for field in zip(*parts, strict=True))


def _intervals_within(
    candidates: Candidates, reserves: Reserves, first_slot: int, end_slot: int
) -> Iterator[_StorageIntervals]:
    """For each number of images, one satellite's longest intervals that can take no more."""
    storage = reserves.storage
    bin_of_slot = candidates.start_s[first_slot:end_slot] // _BIN_S
    bin_first = first_slot + np.flatnonzero(np.diff(bin_of_slot, prepend=-1))
    bin_end = np.append(bin_first[1:], end_slot)[: len(bin_first)]
    sent_by_first = reserves.sent_at_most[bin_first]
    sent_by_last = reserves.sent_at_most[bin_end - 1]
    for most in int(storage) + np.arange(_MOST_SENT + 1):
        # From each bin, the last by which too little is sent to make room for one image more.
        room_for_more = sent_by_first + most + 1 - storage - _STORAGE_SLACK
        last_bin = np.searchsorted(sent_by_last, room_for_more) - 1
        is_longest = (np.diff(last_bin, prepend=-1) > 0) & (last_bin >= 0)
        can_bind = bin_end[last_bin] - bin_first > most
        # Otherwise the same interval is already listed with a lower number.
        is_tight = storage + sent_by_last[last_bin] - sent_by_first >= most - _STORAGE_SLACK
        kept = is_longest & can_bind & is_tight
        yield _StorageIntervals(
            first=bin_first[kept],
            end=bin_end[last_bin[kept]],
            most_images=np.full(kept.sum(), float(most)),
        )
