"""The picker's network once more, as one kernel that makes one pick, in single precision.

`picker.py` has the form that is trained, and a test holds the two together. Arrays have a row for
each feature and a column for each satellite that could be taken, so that the loops vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.agents.layers import TINY, Arrays
from satenv.jit import B1, I1, S1, S2, inlined, kernel

NEGLIGIBLE_COST = 2.0**-10  # of the dearest; a satellite that costs no more counts as free
LEAST_TRAINED_COST = 0.5  # of the dearest, on the presets; the layers misjudge cheaper satellites
LEAST_RATIO = 0.5  # of the best gain per cost, which a pick needs while such a satellite helps
_0, _1, _2, _TINY = np.float32(0), np.float32(1), np.float32(2), np.float32(TINY)
_ODD = np.array([1, 378, 17325, 135135], np.float32)  # Lambert's continued fraction for tanh
_EVEN = np.array([28, 3150, 62370, 135135], np.float32)


class Layers(NamedTuple):
    """Each has a row for each input, and then one of biases."""

    satellite: S2
    context: S2
    mix: S2
    broadcast: S2
    score: S2
    direct: S2
    commit: S2


class Desk(NamedTuple):
    """What a pick is made from, as the observation shows it, and room to work in."""

    layers: Layers
    screens: bool  # whether only the satellites that help can be chosen
    cost: S1  # (N,)
    tasks: S1  # `gain` (K × N,), and then `utility` (K,)
    progress: S1  # `remaining` and `room`
    allowed: B1  # (N,)
    needed: S1  # (N,) the gain in tasks that still count, if it screens
    listed: I1  # (N,) those that the layers see
    features: S2  # (8, N) and then whether each fits, and its score
    hidden: S2  # (16, N)
    mixed: S2  # (16, N)
    summary: S2  # (20, 1) the pooled hidden units, and then the overall figures
    context: S2  # (32, 1)
    shift: S2  # (16, 1)


def new_desk(weights: Arrays, satellites: int, functions: int, screens: bool) -> Desk:
    layers = Layers(*(np.vstack([weights[n], weights[f"{n}_bias"]]) for n in Layers._fields))
    return Desk(
        layers=layers,
        screens=screens,
        cost=np.zeros(satellites, np.float32),
        tasks=np.zeros(functions * (satellites + 1), np.float32),
        progress=np.zeros(2, np.float32),
        allowed=np.zeros(satellites, bool),
        needed=np.zeros(satellites, np.float32),
        listed=np.zeros(satellites, np.int64),
        features=np.zeros((8, satellites), np.float32),
        hidden=np.zeros((16, satellites), np.float32),
        mixed=np.zeros((16, satellites), np.float32),
        summary=np.zeros((20, 1), np.float32),
        context=np.zeros((32, 1), np.float32),
        shift=np.zeros((16, 1), np.float32),
    )


@kernel
def choose(desk: Desk) -> int:
    """The allowed satellite with the highest logit, or -1 to commit."""
    if desk.screens:
        _find_needed_gains(desk)
        free = _best_free(desk)
        if free >= 0:
            return free
    n = 0
    for j in range(len(desk.allowed)):
        desk.listed[n] = j
        n += desk.allowed[j] & ((desk.cost[j] > NEGLIGIBLE_COST) | (not desk.screens))
    if n == 0:
        return -1
    _describe(desk, n)
    _score(desk, n)
    if desk.screens:
        _drop_poor_ratios(desk, n)
    fits, scores = desk.features[6], desk.features[7]
    best, favourite = -1, np.float32(-10)
    for i in range(n):
        if desk.needed[desk.listed[i]] > _TINY or not desk.screens:
            best = i if best < 0 or scores[i] > scores[best] else best
            favourite = max(favourite, scores[i]) if fits[i] else favourite
    if best >= 0 and scores[best] >= favourite + desk.shift[0, 0]:
        return desk.listed[best]
    return -1


@kernel
def _find_needed_gains(desk: Desk) -> None:
    """Fill in `needed`, as `_needed_gains` has it."""
    needed, allowed, satellites = desk.needed, desk.allowed, len(desk.cost)
    utility = desk.tasks[len(desk.tasks) // (satellites + 1) * satellites :]
    lowest, reach = _1, _2
    for k in range(len(utility)):
        gains, can_rise = desk.tasks[k * satellites :], False
        for j in range(satellites):
            can_rise |= allowed[j] & (gains[j] > _TINY)
        lowest = min(lowest, utility[k])
        reach = min(reach, utility[k] + _1 if can_rise else utility[k])
    rise = reach - lowest if desk.progress[1] < 1 else desk.progress[0]
    for j in range(satellites):
        needed[j] = _0
    for k in range(len(utility)):
        gains, gap = desk.tasks[k * satellites :], max(lowest - utility[k] + rise, _0)
        for j in range(satellites):
            needed[j] += min(gains[j], gap) if allowed[j] else _0


@kernel
def _best_free(desk: Desk) -> int:
    """The free satellite with the most needed gain per cost, or -1 if none helps."""
    best, best_ratio = -1, _0
    for j in range(len(desk.cost)):
        if desk.cost[j] <= NEGLIGIBLE_COST and desk.needed[j] > _TINY:
            ratio = desk.needed[j] / max(desk.cost[j], _TINY)
            if ratio > best_ratio:
                best, best_ratio = j, ratio
    return best


@kernel
def _drop_poor_ratios(desk: Desk, n: int) -> None:
    """Clear `needed` where the gain per cost is poor, if a cheap satellite helps."""
    useful, best, cheap_helps = desk.features[0], _0, False
    for i in range(n):
        if desk.needed[desk.listed[i]] > _TINY:
            best = max(best, useful[i] / desk.cost[desk.listed[i]])
            cheap_helps |= desk.cost[desk.listed[i]] < LEAST_TRAINED_COST
    if not cheap_helps:
        return
    for i in range(n):
        if useful[i] / desk.cost[desk.listed[i]] < np.float32(LEAST_RATIO) * best:
            desk.needed[desk.listed[i]] = _0


@kernel
def _score(desk: Desk, n: int) -> None:
    """Write the scores into the last row of `features`, and committing's lead into `shift`."""
    layers, features, hidden, summary = desk.layers, desk.features, desk.hidden, desk.summary
    _apply(layers.satellite, features, hidden, n)
    _squash(hidden, n)
    fits, scores, attention = features[6], features[7], _TINY
    for i in range(n):
        scores[i] = fits[i] * (features[0, i] * features[0, i] + np.float32(1e-3))
        attention += scores[i]
    for unit in range(len(hidden)):
        summary[unit, 0] = _0
    for i in range(n):
        for unit in range(16):
            summary[unit, 0] += scores[i] * hidden[unit, i]
    for unit in range(len(hidden)):
        summary[unit, 0] /= attention
    _apply(layers.context, summary, desk.context, 1)
    _squash(desk.context, 1)
    _apply(layers.broadcast, desk.context, desk.shift, 1)
    _apply(layers.mix, hidden, desk.mixed, n)
    for unit in range(len(hidden)):
        row, shift = desk.mixed[unit], desk.shift[unit, 0]
        for i in range(n):
            row[i] += shift
    _squash(desk.mixed, n)
    _apply(layers.score, desk.mixed, features[7:], n)
    _apply(layers.direct, features, hidden, n)
    _apply(layers.commit, summary[16:], desk.shift, 1)
    for i in range(n):
        scores[i] += hidden[0, i]


@kernel
def _describe(desk: Desk, n: int) -> None:
    """The inputs of the `n` listed satellites, as `_picker_inputs` has them."""
    features, listed, satellites = desk.features, desk.listed, len(desk.cost)
    utility = desk.tasks[len(desk.tasks) // (satellites + 1) * satellites :]
    room, useful, last, fits = desk.progress[1], features[0], features[1], features[6]
    budgeted = _1 if room < 1 else _0
    left, cheapest, lowest = room / (_1 - room + np.float32(1e-4) * (_1 - budgeted)), _1, _1
    for i in range(n):
        fits[i], useful[i] = desk.cost[listed[i]] <= left * np.float32(1 + 1e-5), _0
        cheapest = min(cheapest, desk.cost[listed[i]] + _1 - fits[i])
    cheapest, reach = max(cheapest, np.float32(1e-3)), np.float32(math.inf)
    picks = max(np.floor(left / cheapest), _1 if desk.screens else _0)
    for k in range(len(utility)):
        top = _0
        for i in range(n):
            top = max(top, desk.tasks[k * satellites + listed[i]] * fits[i])
        lowest = min(lowest, utility[k])
        reach = min(reach, utility[k] + picks * top)
    rise = reach - lowest if budgeted else desk.progress[0]
    for k in range(len(utility)):
        gap = min(max(lowest - utility[k] + rise, _0), _2)
        for i in range(n):
            last[i] = min(desk.tasks[k * satellites + listed[i]] * fits[i], gap)
            useful[i] += last[i]
    most = most_last = _0
    for i in range(n):
        most, most_last = max(most, useful[i]), max(most_last, last[i])
    for i in range(n):
        cost = desk.cost[listed[i]]
        more = min(max((left - cost) / cheapest, _0), np.float32(1e3))
        useful[i], last[i] = useful[i] / (most + _TINY), last[i] / (most_last + _TINY)
        features[2, i] = math.log(max(np.float64(useful[i]), 0.02)) / 2
        features[3, i] = 2 * math.log(max(np.float64(cost), 0.02)) + 0.7
        features[4, i] = budgeted * (more - np.floor(more))
        features[5, i] = budgeted / (_1 + np.floor(more))
    overall = desk.summary[16:]
    overall[0, 0], overall[1, 0] = budgeted, budgeted / (_1 + left / cheapest)
    overall[2, 0], overall[3, 0] = _2 if most <= 0 else _0, min(max(most / (rise + _TINY), _0), _2)


@kernel
def _apply(layer: S2, inputs: S2, out: S2, n: int) -> None:
    """The first `n` columns of `out` become the outputs. The inputs are even in number."""
    for unit in range(layer.shape[1]):
        row, bias = out[unit], layer[-1, unit]
        for i in range(n):
            row[i] = bias
        for k in range(0, len(layer) - 1, 2):
            a, b, first, second = layer[k, unit], layer[k + 1, unit], inputs[k], inputs[k + 1]
            for i in range(n):
                row[i] += a * first[i] + b * second[i]


@kernel
def _squash(units: S2, n: int) -> None:
    """tanh x = 2 t / (1 + t²), with t = tanh(x / 2) as a ratio p / q. It is within 3e-7."""
    for row in units:
        for i in range(n):
            x = min(max(row[i] / _2, np.float32(-4.5)), np.float32(4.5))
            p, q = x * _polynomial(_ODD, x * x), _polynomial(_EVEN, x * x)
            row[i] = _2 * p * q / (p * p + q * q)


@inlined
def _polynomial(coefficients: S1, x: np.float32) -> np.float32:
    return ((coefficients[0] * x + coefficients[1]) * x + coefficients[2]) * x + coefficients[3]
