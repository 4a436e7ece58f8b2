"""Prices as actions: how a pricer's ten numbers become a selection."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from baselines.algorithms.runs import Selection
from baselines.policies.base import as_action, view_of
from baselines.tasks.batteries.priced_greedy import (
    SATELLITE_TERMS,
    TARGET_TERMS,
    PricedGreedy,
    satellite_terms,
    target_terms,
)
from satenv import InputError, Problem
from satenv.scenario import Scenario

PRICE_SPACE = gymnasium.spaces.Box(-1.0, 1.0, (SATELLITE_TERMS + TARGET_TERMS,), np.float32)
_PRICE_RANGE = np.array([3.0, 2.0, 2.0, 2.0, 2.0])  # of the coefficients, at an action of ±1


def priced_selection(
    greedy: PricedGreedy, scenario: Scenario, problem: Problem, observation: Any, action: Any
) -> Selection:
    """What an action of `GreedyPrices` selects."""
    action = np.clip(action, -1.0, 1.0)
    log_prices = (action[:SATELLITE_TERMS] * _PRICE_RANGE) @ satellite_terms(scenario, observation)
    return greedy.select(problem, log_prices, action[SATELLITE_TERMS:] @ target_terms(observation))


class GreedyPrices(gymnasium.ActionWrapper[Any, Any, Any], RecordConstructorArgs):
    """The agent sets prices and weights, and greedy makes the selection.

    An action is ten numbers in [-1, 1], whatever the constellation: five coefficients of each
    satellite's log price, and five of each target's log weight. docs/training.md lists the terms.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        scenario = view_of(env).scenario
        if scenario.action_mode == "sequential":
            raise InputError('GreedyPrices makes whole selections. Use action_mode="mask".')
        self._greedy = PricedGreedy(scenario)
        self.action_space = PRICE_SPACE

    def action(self, action: Any) -> Any:
        if np.shape(action) != PRICE_SPACE.shape or not np.isfinite(action).all():
            raise InputError(f"GreedyPrices takes ten finite numbers, not {action!r:.80}.")
        view = view_of(self.env)
        chosen = priced_selection(
            self._greedy, view.scenario, view.live_problem, view.observation, action
        )
        return as_action(chosen.indices, len(view.constellation), view.scenario.action_mode)
