"""The agent that corrects the planner's prices and weights. An action of zeros is the planner."""

from typing import Any

import numpy as np

from baselines.agents.layers import Array, Arrays, layer
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from baselines.tasks.batteries.paced import Planner, has_rationed_error
from baselines.tasks.batteries.pacing import Pacing
from baselines.tasks.batteries.priced_problem import Market
from satenv.jit import F1, F2

TERMS, SUMMARY = 8, 8


def terms_of(pacing: Pacing, market: Market) -> tuple[F2, F2]:
    """Four terms of each satellite and four of each target, with no unit and a mean of about 0.

    They are one, the log of the uses left, the uses in hand and the cost; and then the logs of the
    variance, the weight, the available viewers and the looks that are planned next.
    """
    fluid, now, targets = pacing.fluid, pacing.now, len(market.prior)
    uses = np.maximum(fluid.allowed[:, [pacing.end - 1, now]].T, 1)
    own = np.array([np.log(uses[0]), 1 / uses[1], np.log(market.costs + 1e-9)])
    ready = np.repeat(market.prices < np.inf, np.diff(market.first_look))
    of_targets = np.log(
        [
            np.einsum("tii->t", market.prior) + 1e-9,
            market.weights[0] + 1e-9,
            np.bincount(market.target, ready, targets) + 1,
            fluid.looks[now : now + 10].mean(axis=0) + 0.1,
        ]
    )
    own, of_targets = (np.clip(x - x.mean(axis=1)[:, None], -3, 3) for x in (own, of_targets))
    return np.vstack([np.ones(len(market.costs)), own]), of_targets


def summary_of(pacing: Pacing, market: Market) -> Any:
    """What the network sees, as SUMMARY numbers with no unit."""
    fluid, now = pacing.fluid, pacing.now
    left = pacing.end - now
    variances = np.einsum("tii->t", market.prior) * fluid.model.look
    figures = [
        np.log(left) - 3.5,
        5 / left,
        np.log(pacing.markup),
        np.log(fluid.looks[now : pacing.end].mean() + 0.1),
        np.log(variances.mean() + 0.1),
        np.log(variances.max() + 0.1) - 2,
        np.log((market.weights[0].max() + 1e-9) / (market.weights[0].mean() + 1e-9)) - 1,
        2 * np.mean(market.prices < np.inf) - 1,
    ]
    return np.clip(figures, -5, 5).astype(np.float32)


def corrected(pacing: Pacing, market: Market, action: F1) -> Market:
    """The action has a coefficient for each of the terms, in the log of a price or a weight."""
    own, of_targets = terms_of(pacing, market)
    action = np.clip(action, -1.0, 1.0)
    factors = np.exp(action[: len(own)] @ own)
    weights = market.weights * np.exp(action[len(own) :] @ of_targets)
    return market._replace(
        prices=market.prices * factors, ranks=market.ranks * factors, weights=weights
    )


def _correct(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, TERMS + 1): the action, and the value."""
    acting = xp.tanh(layer(weights, "actor", observation["summary"]))
    judging = xp.tanh(layer(weights, "critic", observation["summary"]))
    return xp.concatenate(
        [layer(weights, "action", acting), layer(weights, "value", judging)], axis=1
    )


class Corrector(AgentPolicy, Planner):
    def corrected(self, pacing: Pacing, market: Market) -> Market:
        return corrected(
            pacing, market, self.agent.outputs({"summary": summary_of(pacing, market)})
        )


CORRECTOR = Network(
    "corrector-1",
    _correct,
    {"actor": (SUMMARY, 16), "critic": (SUMMARY, 32), "action": (16, TERMS), "value": (32, 1)},
    heads=("action", "value"),
    kind="learned, corrects the planner's prices",
    policy=Corrector,
)
_NEEDS = "A corrector needs the MSE with batteries, storage or a total budget. Train a picker."
CORRECTING = Learner(
    "corrector",
    CORRECTOR,
    f"{__package__}.training:corrector_model",
    50_000,
    40,
    lambda scenario: "" if has_rationed_error(scenario) else _NEEDS,
)
