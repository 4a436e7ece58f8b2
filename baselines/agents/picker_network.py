"""The picker's network in the form that is trained, written once for numpy and torch.

One small network is shared by all satellites, and a pooled context joins them, so the same
weights run on any constellation.

The network "picker-1" scores every satellite that fits. "picker-2" has the same layers, and screens
the satellites first: it takes the free ones that help, and commits when none helps. Its layers see
only the satellites that have a cost. Where costs are spread more widely than on the presets, they
choose among those with a fair gain per cost.
"""

from typing import Any, NamedTuple

from baselines.agents.layers import SHARPNESS, TINY, Array, Arrays, layer
from baselines.agents.picker_kernel import LEAST_RATIO, LEAST_TRAINED_COST, NEGLIGIBLE_COST

LAYERS = {
    "satellite": (6, 16),
    "context": (20, 32),
    "mix": (16, 16),
    "broadcast": (32, 16),
    "score": (16, 1),
    "direct": (6, 1),
    "commit": (4, 1),
    "value": (32, 1),
}
_RULED_OUT = -1e4  # the logit of an action that the screening forbids


class _Budget(NamedTuple):
    """Flags are 1 or 0."""

    exists: Array  # (B, 1)
    left: Array  # (B, 1) in units of the dearest cost
    allowed: Array  # (B, N) the satellites that can still be taken


class _Inputs(NamedTuple):
    features: Array  # (B, N, 6), of which the first is the useful gain over the largest
    allowed: Array  # (B, N)
    overall: Array  # (B, 4)


def _budget_of(xp: Any, observation: Arrays) -> _Budget:
    room = observation["room"]
    exists = xp.ones_like(room) * (room < 1)
    left = room / (1 - room + 1e-4 * (1 - exists))  # without a budget, it is 10,000
    fits = observation["cost"] <= left * (1 + 1e-5)  # the observation is in single precision
    allowed = observation["available"] * (1 - observation["selected"]) * fits
    return _Budget(exists, left, allowed)


def _gains_by_task(observation: Arrays, allowed: Array) -> Array:
    """(B, K, N)."""
    batch, tasks = observation["utility"].shape
    return observation["gain"].reshape(batch, tasks, -1) * allowed[:, None]


def _needed_gains(xp: Any, observation: Arrays) -> Array:
    """(B, N): the gains in tasks that are below the threshold, or below any that cannot rise."""
    utility = observation["utility"]
    budget = _budget_of(xp, observation)
    gain = _gains_by_task(observation, budget.allowed)
    lowest = xp.amin(utility, axis=1, keepdims=True)
    reach = xp.where(xp.amax(gain, axis=2) > TINY, utility + 1, utility)
    rise = xp.amin(reach, axis=1, keepdims=True) - lowest
    rise = xp.where(budget.exists > 0, rise, observation["remaining"])
    gaps = xp.clip(lowest - utility + rise, 0, 2)
    return xp.minimum(gain, gaps[:, :, None]).sum(axis=1)


def _picker_inputs(xp: Any, observation: Arrays, least_picks: int) -> _Inputs:
    """`least_picks` is the fewest picks that are taken to fit, which rounding could make 0."""
    cost = observation["cost"]
    utility = observation["utility"]
    budget = _budget_of(xp, observation)
    gain = _gains_by_task(observation, budget.allowed)
    cheapest = xp.clip(xp.amin(cost + 1 - budget.allowed, axis=1, keepdims=True), 1e-3, 1)

    # A task's gain counts up to the threshold, or up to what the weakest task could still reach.
    lowest = xp.amin(utility, axis=1, keepdims=True)
    picks = xp.clip(xp.floor(budget.left / cheapest), least_picks, None)
    reach = utility + picks * xp.amax(gain, axis=2)
    rise = budget.exists * (xp.amin(reach, axis=1, keepdims=True) - lowest)
    rise = rise + (1 - budget.exists) * observation["remaining"]
    gaps = xp.clip(lowest - utility + rise, 0, 2)
    by_task = xp.minimum(gain, gaps[:, :, None])
    useful_gain = by_task.sum(axis=1)
    last_task_gain = by_task[:, -1]
    most_useful = xp.amax(useful_gain, axis=1, keepdims=True)

    further_picks = xp.clip((budget.left - cost) / cheapest, 0, 1e3)  # of the cheapest satellite
    features = [
        useful_gain / (most_useful + TINY),
        last_task_gain / (xp.amax(last_task_gain, axis=1, keepdims=True) + TINY),
        xp.log(xp.clip(useful_gain / (most_useful + TINY), 0.02, 1)) / 2,
        2 * xp.log(xp.clip(cost, 0.02, 1)) + 0.7,
        budget.exists * (further_picks - xp.floor(further_picks)),
        budget.exists / (1 + xp.floor(further_picks)),
    ]
    nothing_helps = xp.ones_like(most_useful) * (most_useful <= 0)
    overall = [
        budget.exists,
        budget.exists / (1 + budget.left / cheapest),
        2 * nothing_helps,
        xp.clip(most_useful / (rise + TINY), 0, 2),
    ]
    return _Inputs(xp.stack(features, axis=2), budget.allowed, xp.concatenate(overall, axis=1))


def _outputs(xp: Any, weights: Arrays, inputs: _Inputs, candidates: Array) -> Array:
    """(B, N + 2): a logit for each satellite, one for committing, and the value.

    It is a Deep Sets network. The logit of committing is relative to that of the best of the
    `candidates`, so that it carries over to any fleet.
    """
    features, allowed, overall = inputs
    hidden = xp.tanh(layer(weights, "satellite", features))
    attention = (allowed * (features[:, :, 0] ** 2 + 1e-3))[:, None]  # on the largest gains
    pooled = (attention @ hidden)[:, 0] / (attention.sum(axis=2) + TINY)
    context = xp.tanh(layer(weights, "context", xp.concatenate([pooled, overall], axis=1)))
    mixed = xp.tanh(layer(weights, "mix", hidden) + layer(weights, "broadcast", context)[:, None])
    scores = (layer(weights, "score", mixed) + layer(weights, "direct", features))[:, :, 0]
    best_score = xp.amax(scores * candidates - 10 * (1 - candidates), axis=1, keepdims=True)
    commit = best_score + layer(weights, "commit", overall)
    logits = SHARPNESS * xp.concatenate([scores, commit], axis=1)
    return xp.concatenate([logits, layer(weights, "value", context)], axis=1)


def forward_unscreened(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """The outputs of "picker-1"."""
    inputs = _picker_inputs(xp, observation, least_picks=0)
    return _outputs(xp, weights, inputs, candidates=inputs.allowed)


def forward_screened(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """The outputs of "picker-2". Free satellites are ranked by gain per cost."""
    cost = observation["cost"]
    needed_gain = _needed_gains(xp, observation)
    helps = needed_gain > TINY
    is_free = cost <= NEGLIGIBLE_COST

    without_free = {**observation, "available": observation["available"] * ~is_free}
    inputs = _picker_inputs(xp, without_free, least_picks=1)
    ratios = helps * inputs.features[:, :, 0] / xp.clip(cost, NEGLIGIBLE_COST, None)
    best_ratio = xp.amax(ratios, axis=1, keepdims=True)
    a_cheap_one_helps = (helps & (cost < LEAST_TRAINED_COST)).sum(axis=1, keepdims=True) > 0
    least_ratio = xp.where(a_cheap_one_helps, LEAST_RATIO * best_ratio, 0.0)
    passes_screening = helps & ~is_free & (ratios >= least_ratio)
    outputs = _outputs(xp, weights, inputs, candidates=inputs.allowed * passes_screening)
    scores = xp.where(passes_screening, outputs[:, :-2], _RULED_OUT)
    commit = outputs[:, -2:-1]
    value = outputs[:, -1:]

    a_free_one_helps = (helps & is_free).sum(axis=1, keepdims=True) > 0
    free_scores = xp.log(xp.clip(needed_gain, TINY, None) / xp.clip(cost, TINY, None))
    free_scores = xp.where(helps & is_free, free_scores, _RULED_OUT)
    scores = xp.where(a_free_one_helps, free_scores, scores)
    commit = xp.where(a_free_one_helps, _RULED_OUT, commit)
    return xp.concatenate([scores, commit, value], axis=1)
