"""The agent whose one network corrects, for each satellite by itself, the margin of `paced`."""

from typing import Any

import numpy as np

from baselines.agents.layers import Array, Arrays, yes_or_no, yes_or_no_layers
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from baselines.tasks.field.features import Features, is_field
from baselines.tasks.field.paced import Coefficients, PacedLooking, worth_and_price
from satenv.jit import F1, S2
from satenv.scenario import Scenario

TERMS = 15
_STEEPNESS = 4.0  # of the logit, in the log of worth over price
_WORTH_FLOOR = 0.02  # added to each worth before its logarithm is taken
_PRICE_FLOOR = 1e-3  # and to the rule's price
_LARGEST_TERM = 5

# The rule that the network corrects. Saved agents depend on it, so tuning `paced` leaves it alone.
_RULE = Coefficients(
    lasting_worth=0.3,
    waiting_exponent=0.04,
    price=0.02,
    capped_price=0.29,
    discounted_price=0.21,
    unknown_price=0.05,
)


def terms_of(features: Features, observation: dict[str, Any]) -> S2:
    """(N, TERMS): the rule's margin, the logs of the features, and how the fleet stands."""
    worth, price = worth_and_price(features, _RULE)
    margin = np.log(worth / (price + _PRICE_FLOOR))
    worths = np.broadcast_arrays(
        features.worth,
        features.lasting_worth,
        features.price,
        features.capped_price,
        features.discounted_price,
        features.worth_soon,
        features.fleet_best,
        features.fleet_best_soon,
    )
    logs = np.log(np.array(worths) + _WORTH_FLOOR)
    logs[1:] -= logs[0]  # the others are given over the worth now
    lowest_reserve = np.minimum(observation["charge"], observation.get("storage", 1))
    share_on_alert = np.mean(observation["next_alert"] > 0)
    context = np.broadcast_arrays(  # each is shifted and scaled to lie about 0 in the preset
        np.minimum(features.steps_left, 72) / 24 - 1.5,
        np.log(features.steps_left) - 3,
        2 * lowest_reserve - 1,
        4 * observation["cost"] - 3,
        4 * observation["available"].mean() - 1,
        np.log(share_on_alert + 0.05) + 2,
    )
    return np.clip([margin, *logs, *context], -_LARGEST_TERM, _LARGEST_TERM).T.astype(np.float32)


def _forward(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """The outputs of `yes_or_no`, with the rule's margin added to the logit of "yes"."""
    outputs = yes_or_no(xp, weights, observation)
    margin = observation["terms"][:, :1]
    nothing = xp.zeros_like(margin)
    return outputs + xp.concatenate([nothing, _STEEPNESS * margin, nothing], axis=1)


class Looker(AgentPolicy, PacedLooking):
    label = "This agent"

    def price_over_worth(self, features: Features, observation: dict[str, Any]) -> F1:
        terms = terms_of(features, observation)
        _, logits, _ = _forward(np, self.agent.weights, {"terms": terms}).T
        return np.exp(-logits.astype(float) / _STEEPNESS)


def _obstacle(scenario: Scenario) -> str:
    if is_field(scenario) and (scenario.battery_use or scenario.storage):
        return ""
    return (
        'A looker learns to save a reserve, so it needs objective="field", a budget, and batteries '
        "or storage. Train a picker."
    )


LOOKER = Network(
    name="looker-1",
    forward=_forward,
    layers=yes_or_no_layers(TERMS),
    heads=("record", "direct"),
    kind="learned, corrects each satellite's margin under paced",
    policy=Looker,
    decides="The rule paced decides, and the network adjusts its margins.",
    reward="minus its regret in hindsight",
)
LOOKING = Learner(
    name="looker",
    network=LOOKER,
    model=f"{__package__}.training:looker_model",
    steps=250_000,
    validation_episodes=60,
    obstacle=_obstacle,
)
