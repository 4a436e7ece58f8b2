"""The agent whose pooled network chooses a satellite's next image from the observation alone."""

from typing import Any

import numpy as np

from baselines.agents.layers import Array, Arrays, layer
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from baselines.tasks.agile.pointing import Pointing, is_agile
from satenv.agile import OPPORTUNITY_COLUMNS, SATELLITE_COLUMNS
from satenv.scenario import Scenario

_WIDTH = 32
_SHARPNESS = 4.0  # of the logits


def _rectified(x: Array) -> Array:
    return x * (x > 0)


def forward(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, M + 2): the logits of the M opportunities and of waiting, and the value.

    Each opportunity is encoded by itself. The mean and the maximum of those encodings sum up the
    decision, and each is then scored beside that summary, as in Deep Sets.
    """
    satellite = observation["satellite"]
    is_offered = observation["action_mask"][:, :-1, None]
    alone = layer(weights, "opportunity", observation["opportunities"])
    alone = _rectified(alone + layer(weights, "satellite", satellite)[:, None])
    encoded = _rectified(layer(weights, "encoding", alone)) * is_offered
    mean = encoded.sum(1) / (is_offered.sum(1) + 1)
    pooled = xp.concatenate([mean, xp.amax(encoded, 1), satellite], axis=1)
    summary = _rectified(layer(weights, "summary", pooled))
    compared = _rectified(
        layer(weights, "compared", encoded) + layer(weights, "rest", summary)[:, None]
    )
    scores = layer(weights, "score", compared) + layer(
        weights, "direct", observation["opportunities"]
    )
    logits = _SHARPNESS * xp.concatenate([scores[:, :, 0], layer(weights, "wait", summary)], axis=1)
    return xp.concatenate([logits, layer(weights, "value", summary)], axis=1)


class Pointer(AgentPolicy, Pointing):
    reads_environment = False

    def choose(self, observation: dict[str, Any]) -> int:
        mask = observation["action_mask"]
        logits = self.agent.outputs(observation | {"action_mask": mask.astype(np.float32)})
        return int(np.argmax(np.where(mask, logits, -np.inf)))


def _obstacle(scenario: Scenario) -> str:
    return "" if is_agile(scenario) else "A pointer is for SatSelectAgile-v0. Train a picker."


POINTER = Network(
    name="pointer-1",
    forward=forward,
    layers={
        "opportunity": (len(OPPORTUNITY_COLUMNS), _WIDTH),
        "satellite": (len(SATELLITE_COLUMNS), _WIDTH),
        "encoding": (_WIDTH, _WIDTH),
        "summary": (2 * _WIDTH + len(SATELLITE_COLUMNS), _WIDTH),
        "compared": (_WIDTH, _WIDTH),
        "rest": (_WIDTH, _WIDTH),
        "score": (_WIDTH, 1),
        "direct": (len(OPPORTUNITY_COLUMNS), 1),
        "wait": (_WIDTH, 1),
        "value": (_WIDTH, 1),
    },
    heads=("score", "direct", "wait"),
    kind="learned, chooses each image",
    policy=Pointer,
    decides="The network decides alone.",
    reward="the choices of planner in the states that it reached, and on no reward",
)
POINTING = Learner(
    name="pointer",
    network=POINTER,
    model=f"{__package__}.training:pointer_model",
    steps=200_000,
    validation_episodes=20,
    obstacle=_obstacle,
)
