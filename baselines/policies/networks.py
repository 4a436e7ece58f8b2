"""The set networks, each written once for numpy and torch alike (`xp` is either module).

One small network is shared by all satellites, and a pooled context joins them, so the same
weights run on any constellation. Observations come in batches: each array is (B, ...).
Saved agents depend on every detail here; a change needs a new name in `NETWORKS`.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from baselines.tasks.batteries.priced_greedy import SATELLITE_TERMS, TARGET_TERMS
from baselines.tasks.imaging.features import TERMS

Array = Any
Arrays = Mapping[str, Array]
_TINY = 1e-12
_SHARPNESS = 8.0  # of the logits, which must tell apart satellites that differ by a few percent


class Network(NamedTuple):
    """`forward(xp, weights, observation)` gives the action's parameters, then the value."""

    forward: Callable[[Any, Arrays, Arrays], Array]
    layers: dict[str, tuple[int, int]]  # inputs and outputs
    heads: tuple[str, ...]  # the layers that start near zero
    kind: str  # for tables

    def shapes(self) -> dict[str, tuple[int, ...]]:
        weights: dict[str, tuple[int, ...]] = dict(self.layers)
        return weights | {f"{name}_bias": shape[1:] for name, shape in self.layers.items()}


def _layer(weights: Arrays, name: str, inputs: Array) -> Array:
    return inputs @ weights[name] + weights[f"{name}_bias"]


def _picker_inputs(xp: Any, observation: Arrays) -> tuple[Array, Array, Array]:
    """Satellites' features (B, N, 6), which of them can be taken (B, N), and globals (B, 4)."""
    cost, utility, room = observation["cost"], observation["utility"], observation["room"]
    budgeted = xp.ones_like(room) * (room < 1)
    left = room / (1 - room + 1e-4 * (1 - budgeted))  # in units of the dearest cost
    free = observation["available"] * (1 - observation["selected"]) * (cost <= left * (1 + 1e-5))
    gain = observation["gain"].reshape(len(cost), utility.shape[1], -1) * free[:, None]
    cheapest = xp.clip(xp.amin(cost + 1 - free, axis=1, keepdims=True), 1e-3, 1)

    # A task's gain counts up to the threshold, or up to what the weakest task could still reach.
    lowest = xp.amin(utility, axis=1, keepdims=True)
    reach = utility + xp.floor(left / cheapest) * xp.amax(gain, axis=2)
    rise = budgeted * (xp.amin(reach, axis=1, keepdims=True) - lowest)
    rise = rise + (1 - budgeted) * observation["remaining"]
    by_task = xp.minimum(gain, xp.clip(lowest - utility + rise, 0, 2)[:, :, None])
    useful = by_task.sum(axis=1)
    most = xp.amax(useful, axis=1, keepdims=True)

    more = xp.clip((left - cost) / cheapest, 0, 1e3)  # cheapest satellites that would still fit
    features = [
        useful / (most + _TINY),
        by_task[:, -1] / (xp.amax(by_task[:, -1], axis=1, keepdims=True) + _TINY),
        xp.log(xp.clip(useful / (most + _TINY), 0.02, 1)) / 2,
        2 * xp.log(xp.clip(cost, 0.02, 1)) + 0.7,
        budgeted * (more - xp.floor(more)),
        budgeted / (1 + xp.floor(more)),
    ]
    done = xp.ones_like(most) * (most <= 0)
    overall = [
        budgeted,
        budgeted / (1 + left / cheapest),
        2 * done,
        xp.clip(most / (rise + _TINY), 0, 2),
    ]
    return xp.stack(features, axis=2), free, xp.concatenate(overall, axis=1)


def _pick(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, N + 2): a logit for each satellite, one for committing, and the value."""
    features, free, overall = _picker_inputs(xp, observation)
    hidden = xp.tanh(_layer(weights, "satellite", features))
    attention = (free * (features[:, :, 0] ** 2 + 1e-3))[:, None]  # on those with much to give
    pooled = (attention @ hidden)[:, 0] / (attention.sum(axis=2) + _TINY)
    context = xp.tanh(_layer(weights, "context", xp.concatenate([pooled, overall], axis=1)))
    mixed = xp.tanh(_layer(weights, "mix", hidden) + _layer(weights, "broadcast", context)[:, None])
    scores = (_layer(weights, "score", mixed) + _layer(weights, "direct", features))[:, :, 0]
    favourite = xp.amax(scores * free - 10 * (1 - free), axis=1, keepdims=True)
    commit = favourite + _layer(weights, "commit", overall)  # relative, so it carries to any fleet
    logits = _SHARPNESS * xp.concatenate([scores, commit], axis=1)
    return xp.concatenate([logits, _layer(weights, "value", context)], axis=1)


def _price(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, 11): the coefficients that `GreedyPrices` takes, and the value."""
    satellites = [
        2 * observation["charge"] - 1,
        4 * observation["cost"] - 3,
        observation["available"],
    ]
    weight = xp.log(
        observation["weight"] / (observation["weight"].mean(axis=1, keepdims=True) + _TINY) + 0.1
    )
    targets = [16 * observation["uncertainty"] - 1.5, weight]
    left = 1 - observation["time"]
    pooled = [
        xp.tanh(_layer(weights, "satellite", xp.stack(satellites, axis=2))).mean(axis=1),
        xp.tanh(_layer(weights, "target", xp.stack(targets, axis=2))).mean(axis=1),
        2 * left - 1,
        xp.log(left + 0.01) + 1,
        8 * (observation["charge"].mean(axis=1, keepdims=True) - left),  # ahead of an even pace
        16 * observation["potential"] - 4.5,
    ]
    summary = xp.concatenate(pooled, axis=1)
    acting = xp.tanh(_layer(weights, "actor", summary))
    judging = xp.tanh(_layer(weights, "critic_2", xp.tanh(_layer(weights, "critic", summary))))
    return xp.concatenate(
        [_layer(weights, "action", acting), _layer(weights, "value", judging)], axis=1
    )


def _record(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, 3) from B satellites' `prospects`: the logits to wait and to record, and the value."""
    terms = observation["terms"]
    hidden = xp.tanh(_layer(weights, "second", xp.tanh(_layer(weights, "first", terms / 2))))
    logit = _SHARPNESS * (_layer(weights, "record", hidden) + _layer(weights, "direct", terms))
    value = _layer(weights, "value", xp.tanh(_layer(weights, "critic", terms / 2)))
    return xp.concatenate([0 * logit, logit, value], axis=1)


NETWORKS = {
    "picker-1": Network(
        _pick,
        {
            "satellite": (6, 16), "context": (20, 32), "mix": (16, 16), "broadcast": (32, 16),
            "score": (16, 1), "direct": (6, 1), "commit": (4, 1), "value": (32, 1),
        },
        heads=("score", "direct", "commit"),
        kind="learned, picks each satellite",
    ),
    "pricer-1": Network(
        _price,
        {
            "satellite": (3, 8), "target": (2, 8), "actor": (20, 32), "critic": (20, 64),
            "critic_2": (64, 32), "action": (32, SATELLITE_TERMS + TARGET_TERMS), "value": (32, 1),
        },
        heads=("action",),
        kind="learned, sets greedy's prices",
    ),
    "recorder-1": Network(
        _record,
        {
            "first": (TERMS, 48), "second": (48, 32), "record": (32, 1), "direct": (TERMS, 1),
            "critic": (TERMS, 32), "value": (32, 1),
        },
        heads=("record", "direct"),
        kind="learned from scratch, each satellite decides for itself",
    ),
}  # fmt: skip
PICKER, PRICER, RECORDER = NETWORKS
