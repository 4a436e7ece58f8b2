"""The layer that the networks are made of, written once for numpy and torch."""

from collections.abc import Mapping
from typing import Any

Array = Any
Arrays = Mapping[str, Array]
TINY = 1e-12
SHARPNESS = 8.0  # of the logits, which must tell apart satellites that differ by a few percent


def layer(weights: Arrays, name: str, inputs: Array) -> Array:
    return inputs @ weights[name] + weights[f"{name}_bias"]
