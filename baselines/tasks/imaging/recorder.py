"""The agent whose one network says, for each satellite by itself, whether it records."""

from typing import Any

import numpy as np

from baselines.agents.layers import yes_or_no, yes_or_no_layers
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from baselines.tasks.imaging.features import TERMS, Rows, is_order_book
from baselines.tasks.imaging.paced import Recording
from satenv.scenario import Scenario


class Recorder(AgentPolicy, Recording):
    label = "This agent"

    def scores(self, terms: Rows) -> Any:
        return yes_or_no(np, self.agent.weights, {"terms": terms})[:, 1]


class _StorageRecorder(Recorder):
    minds_all_limits = False


def _obstacle(scenario: Scenario) -> str:
    return (
        'A recorder learns to save storage, so it needs objective="imaging", a budget and a '
        "limit on storage. Train a picker."
    ) * (not is_order_book(scenario) or scenario.storage is None)


RECORDER = Network(
    "recorder-2",
    yes_or_no,
    yes_or_no_layers(TERMS),
    heads=("record", "direct"),
    kind="learned from scratch, each satellite decides for itself",
    policy=Recorder,
)
RECORDING = Learner(
    "recorder", RECORDER, f"{__package__}.training:recorder_model", 2_000_000, 16, _obstacle
)
_FIRST = RECORDER._replace(name="recorder-1", policy=_StorageRecorder)
LEARNERS = RECORDING, RECORDING._replace(name=_FIRST.name, network=_FIRST)
