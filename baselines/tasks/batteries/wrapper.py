"""Prices as actions: how a pricer's ten numbers become a selection."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from baselines.algorithms.runs import Selection
from baselines.policies.base import as_action
from baselines.policies.views import view_of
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
    """An action wrapper in which the agent sets prices and weights, and greedy selects.

    Greedy ranks by gain per price, and stops when no gain is worth its price. An action is ten
    numbers in [-1, 1], whatever the constellation.

    - Five are coefficients of each satellite's log price: a constant; the log of the uses that it
      has left, recharging included; the charge that is left after those whole uses; whether its
      battery is full; and its cost.
    - Five are coefficients of each target's log weight: the log of its variance; the log of its
      weight; how few available satellites see it; and the size of x and the z of its estimated
      Lorenz state.

    Args:
        env: A single environment with the MSE objective and a budget, not in sequential mode.

    Example:
        >>> import gymnasium as gym
        >>> from baselines.learning import GreedyPrices
        >>> env = GreedyPrices(gym.make("SatSelectOps-v0"))
        >>> _ = env.reset(seed=0)
        >>> env.step([0.0] * 10)[4]["feasible"]
        True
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


def _sets_prices(model: Any) -> bool:
    """Whether a model acts through `GreedyPrices`. Ten scores have the same space."""
    if getattr(model, "action_space", None) != PRICE_SPACE:
        return False
    if isinstance(getattr(model, "observation_space", None), gymnasium.spaces.Box):
        return False  # flattened, so the wrappers that it is given tell
    extractor = getattr(getattr(model, "policy", None), "features_extractor", None)
    spaces = getattr(getattr(model, "observation_space", None), "spaces", {})
    fleet_shapes = [spaces[key].shape[:1] for key in ("cost", "satellites") if key in spaces]
    has_ten_satellites = PRICE_SPACE.shape in fleet_shapes
    return not has_ten_satellites or getattr(extractor, "network", None) == "pricer-1"


def with_prices(env: Any, model: Any) -> tuple[Any, str] | None:
    """The environment on which a user's model sets prices, if it does. `env` may be None."""
    is_wrapped = env is not None and env.action_space is PRICE_SPACE
    if not is_wrapped and not _sets_prices(model):
        return None
    if env is not None and not is_wrapped:
        env = GreedyPrices(env)
    return env, "own, sets greedy's prices"
