"""The agent that corrects the planner's prices and weights. An action of zeros is the planner.

The offsets and scales in its inputs bring each near to 0, and saved agents depend on them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from baselines.agents.layers import Array, Arrays, layer
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from baselines.tasks.batteries.paced import Planner, has_rationed_error
from baselines.tasks.batteries.pacing import Pacing
from baselines.tasks.batteries.priced_problem import PricedProblem
from satenv.jit import F1, F2
from satenv.scenario import Scenario

TERMS = 8  # four of each satellite, and four of each target
SUMMARY = 8
_LOG_FLOOR = 1e-9  # added to a cost, a weight or a variance, which may be 0
_NEXT_STEPS = 10  # over which a target's planned looks are averaged


def satellite_terms(pacing: Pacing, priced: PricedProblem) -> F2:
    """(4, N): one, the log of the uses left, one over the uses in hand, and the log of the cost."""
    uses_left = np.maximum(pacing.plan.allowed[:, pacing.end - 1], 1)
    uses_in_hand = np.maximum(pacing.plan.allowed[:, pacing.now], 1)
    terms = np.array([np.log(uses_left), 1 / uses_in_hand, np.log(priced.costs + _LOG_FLOOR)])
    return np.vstack([np.ones(len(priced.costs)), _centred(terms)])


def target_terms(pacing: Pacing, priced: PricedProblem) -> F2:
    """(4, T): the logs of the variance, the weight, the available viewers and the next looks."""
    look_is_available = np.repeat(priced.prices < np.inf, np.diff(priced.first_look))
    viewers = np.bincount(priced.target, look_is_available, len(priced.prior))
    next_looks = pacing.plan.looks[pacing.now : pacing.now + _NEXT_STEPS].mean(axis=0)
    figures = [
        np.einsum("tii->t", priced.prior) + _LOG_FLOOR,
        priced.weights[0] + _LOG_FLOOR,
        viewers + 1,
        next_looks + 0.1,
    ]
    return _centred(np.log(figures))


def _centred(terms: F2) -> F2:
    return np.clip(terms - terms.mean(axis=1)[:, None], -3, 3)


def summary_of(pacing: Pacing, priced: PricedProblem) -> NDArray[np.float32]:
    """What the network sees, as SUMMARY numbers with no unit."""
    steps_left = pacing.end - pacing.now
    signal_to_noise = np.einsum("tii->t", priced.prior) * pacing.plan.model.information
    weights = priced.weights[0]
    figures = [
        np.log(steps_left) - 3.5,
        5 / steps_left,
        np.log(pacing.markup),
        np.log(pacing.plan.looks[pacing.now : pacing.end].mean() + 0.1),
        np.log(signal_to_noise.mean() + 0.1),
        np.log(signal_to_noise.max() + 0.1) - 2,
        np.log((weights.max() + _LOG_FLOOR) / (weights.mean() + _LOG_FLOOR)) - 1,
        2 * np.mean(priced.prices < np.inf) - 1,
    ]
    return np.clip(figures, -5, 5).astype(np.float32)


def corrected(pacing: Pacing, priced: PricedProblem, action: F1) -> PricedProblem:
    """The action has a coefficient for each of the terms, in the log of a price or a weight."""
    of_satellites = satellite_terms(pacing, priced)
    action = np.clip(action, -1.0, 1.0)
    price_factors = np.exp(action[: len(of_satellites)] @ of_satellites)
    weight_factors = np.exp(action[len(of_satellites) :] @ target_terms(pacing, priced))
    return priced._replace(
        prices=priced.prices * price_factors,
        ranking_prices=priced.ranking_prices * price_factors,
        weights=priced.weights * weight_factors,
    )


def _forward(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, TERMS + 1): the action, and the value."""
    actor = xp.tanh(layer(weights, "actor", observation["summary"]))
    critic = xp.tanh(layer(weights, "critic", observation["summary"]))
    action = layer(weights, "action", actor)
    value = layer(weights, "value", critic)
    return xp.concatenate([action, value], axis=1)


class Corrector(AgentPolicy, Planner):
    def corrected(self, pacing: Pacing, priced: PricedProblem) -> PricedProblem:
        action = self.agent.outputs({"summary": summary_of(pacing, priced)})
        return corrected(pacing, priced, action)


def _obstacle(scenario: Scenario) -> str:
    if has_rationed_error(scenario):
        return ""
    return "A corrector needs the MSE with batteries, storage or a total budget. Train a picker."


CORRECTOR = Network(
    name="corrector-1",
    forward=_forward,
    layers={
        "actor": (SUMMARY, 16),
        "critic": (SUMMARY, 32),
        "action": (16, TERMS),
        "value": (32, 1),
    },
    heads=("action", "value"),
    kind="learned, corrects the planner's prices",
    policy=Corrector,
    decides="The planner decides, and the network adjusts its prices.",
    reward="its lead in log MSE over its group on one episode",
)
CORRECTING = Learner(
    name="corrector",
    network=CORRECTOR,
    model=f"{__package__}.training:corrector_model",
    steps=50_000,
    validation_episodes=40,
    obstacle=_obstacle,
)
