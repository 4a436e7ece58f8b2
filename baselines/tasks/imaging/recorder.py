"""The agent whose one network says, for each satellite by itself, whether it records."""

from typing import Any

import numpy as np

from baselines.policies.base import AgentPolicy
from baselines.policies.layers import SHARPNESS, Array, Arrays, layer
from baselines.policies.records import Learner, Network
from baselines.tasks.imaging.features import TERMS, Rows, is_order_book
from baselines.tasks.imaging.paced import Recording
from satenv.scenario import Scenario


def _record(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, 3) from B satellites' features: the logits to wait and to record, and the value."""
    terms = observation["terms"]
    hidden = xp.tanh(layer(weights, "second", xp.tanh(layer(weights, "first", terms / 2))))
    logit = SHARPNESS * (layer(weights, "record", hidden) + layer(weights, "direct", terms))
    value = layer(weights, "value", xp.tanh(layer(weights, "critic", terms / 2)))
    return xp.concatenate([0 * logit, logit, value], axis=1)


class Recorder(AgentPolicy, Recording):
    label = "This agent"

    def scores(self, terms: Rows) -> Any:
        return _record(np, self.agent.weights, {"terms": terms})[:, 1]


class _StorageRecorder(Recorder):
    minds_all_limits = False


def _obstacle(scenario: Scenario) -> str:
    return (
        'A recorder learns to save storage, so it needs objective="imaging", a budget and a '
        "limit on storage. Train a picker."
    ) * (not is_order_book(scenario) or scenario.storage is None)


RECORDER = Network(
    "recorder-2",
    _record,
    {
        "first": (TERMS, 48), "second": (48, 32), "record": (32, 1), "direct": (TERMS, 1),
        "critic": (TERMS, 32), "value": (32, 1),
    },
    heads=("record", "direct"),
    kind="learned from scratch, each satellite decides for itself",
    policy=Recorder,
)  # fmt: skip
RECORDING = Learner(
    "recorder", RECORDER, f"{__package__}.training:recorder_model", 2_000_000, 16, _obstacle
)
_FIRST = RECORDER._replace(name="recorder-1", policy=_StorageRecorder)
LEARNERS = RECORDING, RECORDING._replace(name=_FIRST.name, network=_FIRST)
