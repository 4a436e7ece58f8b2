"""The picker's network once more, as one kernel that makes one pick, in single precision.

`picker_network.py` has the form that is trained, and a test holds the two together. Arrays have a
row for each feature and a column for each satellite that could be taken, so that loops vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.agents.layers import TINY, Arrays
from satenv.jit import B1, I1, S1, S2, inlined, kernel

NEGLIGIBLE_COST = 2.0**-10  # of the dearest; a satellite that costs no more counts as free
LEAST_TRAINED_COST = 0.5  # of the dearest, on the presets; the layers misjudge cheaper satellites
LEAST_RATIO = 0.5  # of the best gain per cost, which a pick needs while such a satellite helps
_0 = np.float32(0)
_1 = np.float32(1)
_2 = np.float32(2)
_TINY = np.float32(TINY)
_COMMIT = -1
_FEATURES = 6  # of each satellite
_HIDDEN = 16
_OVERALL = 4
_CONTEXT = 32
# Lambert's continued fraction gives tanh x = x p(x²) / q(x²), with these coefficients.
_NUMERATOR = np.array([1, 378, 17325, 135135], np.float32)
_DENOMINATOR = np.array([28, 3150, 62370, 135135], np.float32)
_SATURATED = np.float32(4.5)  # beyond twice this, tanh is ±1 in single precision


class Layers(NamedTuple):
    """Each has a row for each input, and then one of biases."""

    satellite: S2
    context: S2
    mix: S2
    broadcast: S2
    score: S2
    direct: S2
    commit: S2


class Workspace(NamedTuple):
    """What a pick is made from, as the observation shows it, and the network's activations."""

    layers: Layers
    screens: bool  # whether only the satellites that help can be chosen
    cost: S1  # (N,)
    tasks: S1  # `gain` (K × N,), and then `utility` (K,)
    progress: S1  # `remaining` and `room`
    allowed: B1  # (N,)
    needed_gain: S1  # (N,) in the tasks that still count, if it screens
    listed: I1  # (N,) the satellites that the layers see; each has a column in the arrays below
    fits: S1  # (N,) 1 where the observation shows that the satellite fits the budget
    features: S2  # (6, N)
    hidden: S2  # (16, N)
    attention: S1  # (N,)
    summary: S2  # (20, 1) the pooled hidden units, and then the overall figures
    context: S2  # (32, 1)
    broadcast: S2  # (16, 1)
    mixed: S2  # (16, N)
    scores: S2  # (1, N)
    direct_scores: S2  # (1, N)
    commit_lead: S2  # (1, 1) by how much committing leads the best satellite


def new_workspace(weights: Arrays, satellites: int, functions: int, screens: bool) -> Workspace:
    with_biases = [np.vstack([weights[name], weights[f"{name}_bias"]]) for name in Layers._fields]
    return Workspace(
        layers=Layers(*with_biases),
        screens=screens,
        cost=np.zeros(satellites, np.float32),
        tasks=np.zeros(functions * (satellites + 1), np.float32),
        progress=np.zeros(2, np.float32),
        allowed=np.zeros(satellites, bool),
        needed_gain=np.zeros(satellites, np.float32),
        listed=np.zeros(satellites, np.int64),
        fits=np.zeros(satellites, np.float32),
        features=np.zeros((_FEATURES, satellites), np.float32),
        hidden=np.zeros((_HIDDEN, satellites), np.float32),
        attention=np.zeros(satellites, np.float32),
        summary=np.zeros((_HIDDEN + _OVERALL, 1), np.float32),
        context=np.zeros((_CONTEXT, 1), np.float32),
        broadcast=np.zeros((_HIDDEN, 1), np.float32),
        mixed=np.zeros((_HIDDEN, satellites), np.float32),
        scores=np.zeros((1, satellites), np.float32),
        direct_scores=np.zeros((1, satellites), np.float32),
        commit_lead=np.zeros((1, 1), np.float32),
    )


@kernel
def choose(work: Workspace) -> int:
    """The allowed satellite with the highest logit, or -1 to commit."""
    if work.screens:
        _find_needed_gains(work)
        free = _best_free(work)
        if free >= 0:
            return free
    count = 0
    for j in range(len(work.allowed)):
        work.listed[count] = j
        count += work.allowed[j] & ((work.cost[j] > NEGLIGIBLE_COST) | (not work.screens))
    if count == 0:
        return _COMMIT
    _write_inputs(work, count)
    _forward(work, count)
    if work.screens:
        _drop_poor_ratios(work, count)

    scores = work.scores[0]
    best = -1
    best_fitting_score = np.float32(-10)
    for i in range(count):
        if work.needed_gain[work.listed[i]] > _TINY or not work.screens:
            if best < 0 or scores[i] > scores[best]:
                best = i
            if work.fits[i]:
                best_fitting_score = max(best_fitting_score, scores[i])
    if best >= 0 and scores[best] >= best_fitting_score + work.commit_lead[0, 0]:
        return work.listed[best]
    return _COMMIT


@inlined
def _start_of_utilities(work: Workspace) -> int:
    """In `tasks`."""
    satellites = len(work.cost)
    functions = len(work.tasks) // (satellites + 1)
    return functions * satellites


@kernel
def _find_needed_gains(work: Workspace) -> None:
    """Fill in `needed_gain`, as `_needed_gains` of the trained form has it."""
    satellites = len(work.cost)
    allowed = work.allowed
    needed_gain = work.needed_gain
    utility = work.tasks[_start_of_utilities(work) :]
    remaining = work.progress[0]
    room = work.progress[1]
    lowest = _1
    reach = _2
    for k in range(len(utility)):
        gains = work.tasks[k * satellites :]
        can_rise = False
        for j in range(satellites):
            can_rise |= allowed[j] & (gains[j] > _TINY)
        lowest = min(lowest, utility[k])
        reach = min(reach, utility[k] + _1 if can_rise else utility[k])
    rise = reach - lowest if room < 1 else remaining
    for j in range(satellites):
        needed_gain[j] = _0
    for k in range(len(utility)):
        gains = work.tasks[k * satellites :]
        gap = max(lowest - utility[k] + rise, _0)
        for j in range(satellites):
            needed_gain[j] += min(gains[j], gap) if allowed[j] else _0


@kernel
def _best_free(work: Workspace) -> int:
    """The free satellite with the most needed gain per cost, or -1 if none helps."""
    best = -1
    best_ratio = _0
    for j in range(len(work.cost)):
        if work.cost[j] <= NEGLIGIBLE_COST and work.needed_gain[j] > _TINY:
            ratio = work.needed_gain[j] / max(work.cost[j], _TINY)
            if ratio > best_ratio:
                best = j
                best_ratio = ratio
    return best


@kernel
def _drop_poor_ratios(work: Workspace, count: int) -> None:
    """Clear `needed_gain` where the gain per cost is poor, if a cheap satellite helps."""
    useful_gain = work.features[0]
    best_ratio = _0
    a_cheap_one_helps = False
    for i in range(count):
        j = work.listed[i]
        if work.needed_gain[j] > _TINY:
            best_ratio = max(best_ratio, useful_gain[i] / work.cost[j])
            a_cheap_one_helps |= work.cost[j] < LEAST_TRAINED_COST
    if not a_cheap_one_helps:
        return
    for i in range(count):
        j = work.listed[i]
        if useful_gain[i] / work.cost[j] < np.float32(LEAST_RATIO) * best_ratio:
            work.needed_gain[j] = _0


@kernel
def _forward(work: Workspace, count: int) -> None:
    """Write `scores` and `commit_lead`, as `_outputs` of the trained form has them."""
    layers = work.layers
    _linear(layers.satellite, work.features, work.hidden, count)
    _tanh(work.hidden, count)
    _pool(work, count)
    _linear(layers.context, work.summary, work.context, 1)
    _tanh(work.context, 1)
    _linear(layers.broadcast, work.context, work.broadcast, 1)
    _linear(layers.mix, work.hidden, work.mixed, count)
    for unit in range(_HIDDEN):
        mixed = work.mixed[unit]
        broadcast = work.broadcast[unit, 0]
        for i in range(count):
            mixed[i] += broadcast
    _tanh(work.mixed, count)
    _linear(layers.score, work.mixed, work.scores, count)
    _linear(layers.direct, work.features, work.direct_scores, count)
    for i in range(count):
        work.scores[0, i] += work.direct_scores[0, i]
    _linear(layers.commit, work.summary[_HIDDEN:], work.commit_lead, 1)


@inlined
def _pool(work: Workspace, count: int) -> None:
    """Write into `summary` a mean of the hidden units, weighted by the squared useful gains."""
    useful_gain = work.features[0]
    attention = work.attention
    hidden = work.hidden
    summary = work.summary
    total = _TINY
    for i in range(count):
        attention[i] = work.fits[i] * (useful_gain[i] * useful_gain[i] + np.float32(1e-3))
        total += attention[i]
    for unit in range(_HIDDEN):
        summary[unit, 0] = _0
    for i in range(count):
        for unit in range(_HIDDEN):
            summary[unit, 0] += attention[i] * hidden[unit, i]
    for unit in range(_HIDDEN):
        summary[unit, 0] /= total


@kernel
def _write_inputs(work: Workspace, count: int) -> None:
    """The inputs of the listed satellites, as `_picker_inputs` of the trained form has them."""
    satellites = len(work.cost)
    listed = work.listed
    fits = work.fits
    features = work.features
    useful_gain = features[0]
    last_task_gain = features[1]
    utility = work.tasks[_start_of_utilities(work) :]
    remaining = work.progress[0]
    room = work.progress[1]
    budgeted = _1 if room < 1 else _0
    budget_left = room / (_1 - room + np.float32(1e-4) * (_1 - budgeted))

    cheapest = _1
    for i in range(count):
        fits[i] = work.cost[listed[i]] <= budget_left * np.float32(1 + 1e-5)
        useful_gain[i] = _0
        cheapest = min(cheapest, work.cost[listed[i]] + _1 - fits[i])
    cheapest = max(cheapest, np.float32(1e-3))
    picks = max(np.floor(budget_left / cheapest), _1 if work.screens else _0)

    lowest = _1
    reach = np.float32(math.inf)
    for k in range(len(utility)):
        largest_gain = _0
        for i in range(count):
            largest_gain = max(largest_gain, work.tasks[k * satellites + listed[i]] * fits[i])
        lowest = min(lowest, utility[k])
        reach = min(reach, utility[k] + picks * largest_gain)
    rise = reach - lowest if budgeted else remaining
    for k in range(len(utility)):
        gap = min(max(lowest - utility[k] + rise, _0), _2)
        for i in range(count):
            last_task_gain[i] = min(work.tasks[k * satellites + listed[i]] * fits[i], gap)
            useful_gain[i] += last_task_gain[i]

    most_useful = _0
    most_of_last_task = _0
    for i in range(count):
        most_useful = max(most_useful, useful_gain[i])
        most_of_last_task = max(most_of_last_task, last_task_gain[i])
    for i in range(count):
        cost = work.cost[listed[i]]
        further_picks = min(max((budget_left - cost) / cheapest, _0), np.float32(1e3))
        useful_gain[i] /= most_useful + _TINY
        last_task_gain[i] /= most_of_last_task + _TINY
        features[2, i] = math.log(max(np.float64(useful_gain[i]), 0.02)) / 2
        features[3, i] = 2 * math.log(max(np.float64(cost), 0.02)) + 0.7
        features[4, i] = budgeted * (further_picks - np.floor(further_picks))
        features[5, i] = budgeted / (_1 + np.floor(further_picks))
    overall = work.summary[_HIDDEN:]
    overall[0, 0] = budgeted
    overall[1, 0] = budgeted / (_1 + budget_left / cheapest)
    overall[2, 0] = _2 if most_useful <= 0 else _0
    overall[3, 0] = min(max(most_useful / (rise + _TINY), _0), _2)


@kernel
def _linear(layer: S2, inputs: S2, out: S2, count: int) -> None:
    """out ← Wᵀ inputs + b, on the first `count` columns. It takes the inputs two at a time."""
    for unit in range(layer.shape[1]):
        outputs = out[unit]
        bias = layer[-1, unit]
        for i in range(count):
            outputs[i] = bias
        for k in range(0, len(layer) - 1, 2):
            first_weight = layer[k, unit]
            second_weight = layer[k + 1, unit]
            first = inputs[k]
            second = inputs[k + 1]
            for i in range(count):
                outputs[i] += first_weight * first[i] + second_weight * second[i]


@kernel
def _tanh(units: S2, count: int) -> None:
    """In place, tanh x = 2 t / (1 + t²), with t = tanh(x / 2) as a ratio p / q. Within 3e-7."""
    for row in units:
        for i in range(count):
            half = min(max(row[i] / _2, -_SATURATED), _SATURATED)
            p = half * _cubic(_NUMERATOR, half * half)
            q = _cubic(_DENOMINATOR, half * half)
            row[i] = _2 * p * q / (p * p + q * q)


@inlined
def _cubic(coefficients: S1, x: np.float32) -> np.float32:
    """By Horner's rule."""
    return ((coefficients[0] * x + coefficients[1]) * x + coefficients[2]) * x + coefficients[3]
