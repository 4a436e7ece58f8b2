"""The agent whose one network corrects, for each satellite by itself, the margin of `paced`."""

from typing import Any

import numpy as np

from baselines.agents.layers import Array, Arrays, yes_or_no, yes_or_no_layers
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from baselines.tasks.field.features import TIME, is_field
from baselines.tasks.field.paced import PacedLooking, worth_and_price
from satenv.jit import F1, F2
from satenv.scenario import Scenario

TERMS = 15
_RULE = (0.3, 0.04, 0.02, 0.29, 0.21, 0.05)  # `paced` as it was when this network was named
_STEEPNESS = 4.0  # of the logit, in the log of worth over price


def terms_of(figures: F2, seen: dict[str, Any]) -> Any:
    """(N, TERMS): the rule's margin, the logs of the figures, and how the fleet stands."""
    worth, price = worth_and_price(figures, _RULE)
    logs = np.log(figures[:TIME] + 0.02)
    logs[1:] -= logs[0]
    level = np.minimum(seen["charge"], seen.get("storage", 1))
    others = [
        np.minimum(figures[TIME], 72) / 24 - 1.5,
        np.log(figures[TIME]) - 3,
        2 * level - 1,
        4 * seen["cost"] - 3,
        4 * seen["available"].mean() - 1,
        np.log(np.mean(seen["next_alert"] > 0) + 0.05) + 2,
    ]
    margin = np.log(worth / (price + 1e-3))
    return np.clip([margin, *logs, *np.broadcast_arrays(*others)], -5, 5).T.astype(np.float32)


def _look(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    outputs, margin = yes_or_no(xp, weights, observation), observation["terms"][:, :1]
    return outputs + xp.concatenate([0 * margin, _STEEPNESS * margin, 0 * margin], axis=1)


class Looker(AgentPolicy, PacedLooking):
    label = "This agent"

    def price_over_worth(self, figures: F2, observation: dict[str, Any]) -> F1:
        logits = _look(np, self.agent.weights, {"terms": terms_of(figures, observation)})[:, 1]
        return np.exp(-logits.astype(float) / _STEEPNESS)


def _obstacle(scenario: Scenario) -> str:
    return (
        'A looker learns to save a reserve, so it needs objective="field", a budget, and batteries '
        "or storage. Train a picker."
    ) * (not is_field(scenario) or not (scenario.battery_use or scenario.storage))


LOOKER = Network(
    "looker-1",
    _look,
    yes_or_no_layers(TERMS),
    heads=("record", "direct"),
    kind="learned, corrects each satellite's margin under paced",
    policy=Looker,
)
LOOKING = Learner("looker", LOOKER, f"{__package__}.training:looker_model", 250_000, 60, _obstacle)
