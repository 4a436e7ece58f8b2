"""The layers that the networks are made of, written once for numpy and torch."""

from collections.abc import Mapping
from typing import Any

Array = Any  # of numpy or of torch
Arrays = Mapping[str, Array]
TINY = 1e-12  # added to a divisor, so that 0 / 0 is 0; a smaller gain counts as none
SHARPNESS = 8.0  # of the logits, which must tell apart satellites that differ by a few percent


def layer(weights: Arrays, name: str, inputs: Array) -> Array:
    return inputs @ weights[name] + weights[f"{name}_bias"]


def yes_or_no(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, 3) from the `terms` of B satellites: the logits to wait and to act, and the value."""
    terms = observation["terms"]
    hidden = xp.tanh(layer(weights, "second", xp.tanh(layer(weights, "first", terms / 2))))
    logit = SHARPNESS * (layer(weights, "record", hidden) + layer(weights, "direct", terms))
    value = layer(weights, "value", xp.tanh(layer(weights, "critic", terms / 2)))
    return xp.concatenate([xp.zeros_like(logit), logit, value], axis=1)


def yes_or_no_layers(terms: int) -> dict[str, tuple[int, int]]:
    actor = {"first": (terms, 48), "second": (48, 32), "record": (32, 1), "direct": (terms, 1)}
    return actor | {"critic": (terms, 32), "value": (32, 1)}
