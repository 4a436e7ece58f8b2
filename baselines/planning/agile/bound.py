"""A Lagrangian bound: with prices on all that links images, each satellite has a longest path.

The prices are on "each request once", on the total budget, and on the images that storage allows in
a stretch of time. Any prices give a true bound. It leaves out the batteries and the first turn.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from satenv.agile.candidates import (
    TICK_S,
    Candidates,
    cosine_between,
    least_cosine,
    turns_s,
)
from satenv.agile.problem import AgileProblem
from satenv.agile.reserves import Reserves
from satenv.geometry import angles_between
from satenv.jit import B1, F1, I1, Pinned, inlined, kernel
from satenv.tolerances import spendable

_BIN_S, _MOST_SENT = 30.0, 12  # storage's stretches are of whole bins, and send up to so much
_ROUNDING = 1e-11


class Labels(NamedTuple):
    """For each of C images, the two best paths that end in it and come from different requests."""

    value: F1  # (C × 2)
    before: I1  # (C × 2) the label that it extends, or −1
    came_from: I1  # (C,) the request before the best path's last, or −1
    ranked: I1  # (C,) each slot's images that were labelled, the best first
    size: I1  # (K,) how many those are
    best_so_far: F1  # (K,) of the satellite's labels up to this slot
    earliest_end: F1  # (K,)


class Round(NamedTuple):
    bound: float  # the least so far
    shares: F1  # (C,) how much the latest paths used each image


def descend(problem: AgileProblem, c: Candidates, reserves: Reserves, known: I1) -> Iterator[Round]:
    """Barahona and Anbil's volume algorithm, without end. `known` is a feasible schedule."""
    values, size, slots = problem.requests.value, len(c.request), len(c.start_s)
    values = values * np.isin(np.arange(len(values)), c.request)
    costs, (low, high, most) = problem.costs[c.satellite[c.slot]], _stretches(c, reserves)
    has_total = problem.total_budget < math.inf
    limits = np.concatenate(
        [values > 0, most, [spendable(problem.total_budget) if has_total else 0]]
    )
    rows, floor = slice(len(values), -1), values[c.request[known]].sum()
    labels = Labels(
        np.zeros(2 * size), np.zeros(2 * size, np.int64), np.zeros(size, np.int64),
        np.zeros(size, np.int64), np.zeros(slots, np.int64), np.zeros(slots), np.zeros(slots),
    )  # fmt: skip
    needed = _cannot_be_skipped(c)
    pinned: Any = Pinned(c), Pinned(labels)

    def solved(prices: F1) -> tuple[float, I1, F1]:
        """The bound, the paths, and by how much they pass each limit."""
        steps = np.bincount(low, prices[rows], slots + 1) - np.bincount(
            high, prices[rows], slots + 1
        )
        worth = (values - prices[: len(values)])[c.request] - steps.cumsum()[c.slot]
        worth -= prices[-1] * costs
        path = np.empty(slots, np.int64)
        path = path[: _longest_paths(pinned[0], pinned[1], worth, needed, path)]
        made = np.append(0, np.bincount(c.slot[path], minlength=slots).cumsum())
        used = np.bincount(c.request[path], minlength=len(values)), made[high] - made[low]
        excess = np.concatenate([*used, [costs[path].sum() * has_total]]) - limits
        return worth[path].sum() + (prices * limits).sum(), path, excess

    usual = float(np.median(values[c.request[known]] if len(known) else values[values > 0]))
    scale = np.concatenate([np.minimum(values, 3 * usual), usual / (most + 1), [0.0]])
    prices = np.concatenate([np.maximum(values - usual / 2, values / 2), 0 * most, [0.0]])
    if has_total:
        scale[-1] = usual / (limits[-1] + costs.max() + 1e-300) / (costs.mean() + 1e-300)
        if costs[known].sum() + costs.max() > limits[-1]:
            prices[-1] = usual / 2 / (costs.mean() + 1e-300)
    least, path, direction = solved(prices)
    shares, stride, idle, rounds = np.bincount(path, minlength=size).astype(float), 0.1, 0, 0
    while True:
        yield Round(min(least, values.sum()) * (1 + _ROUNDING), shares)
        free = np.where((prices > 0) | (direction > 0), direction, 0.0)
        length = (free * free * scale).sum() + 1e-300
        tried = np.maximum(prices + stride * (least - 0.98 * floor) / length * scale * free, 0)
        tried[: len(values)] = np.minimum(tried[: len(values)], values)
        bound, path, excess = solved(tried)
        rounds, idle = rounds + 1, idle + 1
        weight = max(0.3 * 0.99**rounds, 0.03)
        direction, shares = direction + weight * (excess - direction), shares * (1 - weight)
        shares[path] += weight
        if bound < least:
            least, prices, idle = bound, tried, 0
            stride = min(stride * 1.1, 2.0) if (excess * free * scale).sum() >= 0 else stride
        elif idle % 8 == 0:
            stride *= 0.66


def _cannot_be_skipped(c: Candidates) -> B1:
    """An image of no worth is left out if any schedule would still be feasible without it.

    A turn's time is concave in its angle. So that holds wherever the satellite could turn through
    the image's own sweep in the time of the image and of one settling.
    """
    j, sweep = c.satellite[c.slot], angles_between(c.sight[:, :3], c.sight[:, 3:])
    spare_s = c.end_s - c.start_s[c.slot] + 2 * c.turning[j, 2] - 2 * TICK_S
    return turns_s(c.turning, j, sweep) > spare_s


def _stretches(c: Candidates, reserves: Reserves) -> tuple[I1, I1, F1]:
    """The first slot, the one past the last, and the most images that storage allows in them."""
    found = [np.zeros((3, 0))]
    for j in range(len(c.turning) if reserves.storage < math.inf else 0):
        first, end = c.first_slot[j : j + 2]
        low = first + np.flatnonzero(np.diff(c.start_s[first:end] // _BIN_S, prepend=-1))
        high = np.append(low[1:], end)[: len(low)]
        sent = reserves.sent_at_most[low], reserves.sent_at_most[high - 1]
        for most in int(reserves.storage) + np.arange(_MOST_SENT + 1):
            last = np.searchsorted(sent[1], sent[0] + most + 1 - reserves.storage - 1e-8) - 1
            kept = (np.diff(last, prepend=-1) > 0) & (last >= 0) & (high[last] - low > most)
            kept &= reserves.storage + sent[1][last] - sent[0] >= most - 1e-8
            found.append(np.array([low[kept], high[last[kept]], np.full(kept.sum(), most)]))
    low, high, most = np.concatenate(found, axis=1)
    return low.astype(np.int64), high.astype(np.int64), most


@kernel
def _longest_paths(c: Candidates, labels: Labels, worth: F1, needed: B1, path: I1) -> int:
    """Write every satellite's best path that has no A-A and no A-B-A, and return their length."""
    length = 0
    for j in range(len(c.turning)):
        best, top = -1, 0.0
        for k in range(c.first_slot[j], c.first_slot[j + 1]):
            first, count, labels.earliest_end[k] = c.first_of_slot[k], 0, math.inf
            for i in range(first, c.first_of_slot[k + 1]):
                if worth[i] > 0 or needed[i]:
                    _label(c, labels, j, i, worth[i])
                    place = first + count
                    while place > first and (
                        labels.value[2 * labels.ranked[place - 1]] < labels.value[2 * i]
                    ):
                        labels.ranked[place], place = labels.ranked[place - 1], place - 1
                    labels.ranked[place], count = i, count + 1
                    labels.earliest_end[k] = min(labels.earliest_end[k], c.end_s[i])
                    if labels.value[2 * i] > top:
                        best, top = 2 * i, labels.value[2 * i]
            labels.size[k], labels.best_so_far[k] = count, top
        while best >= 0:
            path[length], length, best = best // 2, length + 1, labels.before[best]
    return length


@inlined
def _label(c: Candidates, labels: Labels, j: int, i: int, worth: float) -> None:
    """Go back through the slots, until none could improve on the second best path."""
    own, start = c.request[i], c.start_s[c.slot[i]]
    best, second, of_best, of_second, came_from = 0.0, 0.0, -1, -1, -1
    for k in range(c.slot[i] - 1, c.first_slot[j] - 1, -1):
        if labels.best_so_far[k] <= second:
            break
        if labels.earliest_end[k] + c.turning[j, 2] > start + TICK_S:
            continue
        end, least = math.inf, 2.0
        for place in range(c.first_of_slot[k], c.first_of_slot[k] + labels.size[k]):
            p = labels.ranked[place]
            if labels.value[2 * p] <= second:
                break
            if c.end_s[p] != end:
                end, least = c.end_s[p], least_cosine(c.turning, j, start - c.end_s[p])
            if c.request[p] == own or cosine_between(c.sight, p, i) < least:
                continue
            label = 2 * p + (1 if labels.came_from[p] == own else 0)
            value = labels.value[label]
            if value > best:
                if c.request[p] != came_from:
                    second, of_second = best, of_best
                best, of_best, came_from = value, label, c.request[p]
            elif value > second and c.request[p] != came_from:
                second, of_second = value, label
    labels.value[2 * i], labels.value[2 * i + 1] = best + worth, second + worth
    labels.before[2 * i], labels.before[2 * i + 1] = of_best, of_second
    labels.came_from[i] = came_from
