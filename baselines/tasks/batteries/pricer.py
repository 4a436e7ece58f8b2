"""The agent that sets prices and weights for greedy."""

from typing import Any

from baselines.agents.layers import TINY, Array, Arrays, layer
from baselines.algorithms.runs import Selection
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from baselines.tasks.batteries.priced_greedy import SATELLITE_TERMS, TARGET_TERMS, PricedGreedy
from baselines.tasks.batteries.wrapper import priced_selection
from satenv import Problem


def _forward(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, 11): the coefficients that `GreedyPrices` takes, and the value."""
    satellites = [
        2 * observation["charge"] - 1,
        4 * observation["cost"] - 3,
        observation["available"],
    ]
    mean_weight = observation["weight"].mean(axis=1, keepdims=True) + TINY
    log_weight = xp.log(observation["weight"] / mean_weight + 0.1)
    targets = [16 * observation["uncertainty"] - 1.5, log_weight]
    charge = observation["charge"].mean(axis=1, keepdims=True)
    time_left = 1 - observation["time"]
    pooled = [
        xp.tanh(layer(weights, "satellite", xp.stack(satellites, axis=2))).mean(axis=1),
        xp.tanh(layer(weights, "target", xp.stack(targets, axis=2))).mean(axis=1),
        2 * time_left - 1,
        xp.log(time_left + 0.01) + 1,
        8 * (charge - time_left),  # ahead of an even pace
        16 * observation["potential"] - 4.5,
    ]
    summary = xp.concatenate(pooled, axis=1)
    actor = xp.tanh(layer(weights, "actor", summary))
    critic = xp.tanh(layer(weights, "critic_2", xp.tanh(layer(weights, "critic", summary))))
    action = layer(weights, "action", actor)
    value = layer(weights, "value", critic)
    return xp.concatenate([action, value], axis=1)


class Pricer(AgentPolicy):
    """As through `GreedyPrices`."""

    def attach(self, env: Any) -> None:
        super().attach(env)
        self._greedy = PricedGreedy(self.scenario)

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        action = self.agent.outputs(observation)
        return priced_selection(self._greedy, self.scenario, problem, observation, action)


PRICER = Network(
    name="pricer-1",
    forward=_forward,
    layers={
        "satellite": (3, 8),
        "target": (2, 8),
        "actor": (20, 32),
        "critic": (20, 64),
        "critic_2": (64, 32),
        "action": (32, SATELLITE_TERMS + TARGET_TERMS),
        "value": (32, 1),
    },
    heads=("action",),
    kind="learned, sets greedy's prices",
    policy=Pricer,
    decides="Greedy decides, at the prices that the network sets.",
    reward="its lead in the MSE over its group on one episode",
)
PRICING = Learner(
    name="pricer",
    network=PRICER,
    model=f"{__package__}.training:pricer_model",
    steps=1_200_000,
    validation_episodes=200,
)
