"""The agent whose one network says, for each satellite by itself, whether it records."""

import numpy as np

from baselines.agents.layers import yes_or_no, yes_or_no_layers
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from baselines.tasks.imaging.features import TERMS, Rows, is_order_book
from baselines.tasks.imaging.paced import Recording, Scores
from satenv.scenario import Scenario


class Recorder(AgentPolicy, Recording):
    label = "This agent"

    def scores(self, terms: Rows) -> Scores:
        _, logits, _ = yes_or_no(np, self.agent.weights, {"terms": terms}).T
        return logits


class _StorageRecorder(Recorder):
    """The policy of the network "recorder-1"."""

    storage_only = True


def _obstacle(scenario: Scenario) -> str:
    if is_order_book(scenario) and scenario.storage is not None:
        return ""
    return (
        'A recorder learns to save storage, so it needs objective="imaging", a budget and a '
        "limit on storage. Train a picker."
    )


RECORDER = Network(
    name="recorder-2",
    forward=yes_or_no,
    layers=yes_or_no_layers(TERMS),
    heads=("record", "direct"),
    kind="learned from scratch, each satellite decides for itself",
    policy=Recorder,
    decides="The network decides from the inputs of paced, and a rule paces any total budget.",
    reward="minus its regret in hindsight",
)
RECORDING = Learner(
    name="recorder",
    network=RECORDER,
    model=f"{__package__}.training:recorder_model",
    steps=2_000_000,
    validation_episodes=16,
    obstacle=_obstacle,
)
_FIRST_RECORDER = RECORDER._replace(name="recorder-1", policy=_StorageRecorder)
LEARNERS = RECORDING, RECORDING._replace(name=_FIRST_RECORDER.name, network=_FIRST_RECORDER)
