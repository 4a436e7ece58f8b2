"""How the corrector and the pricer are trained."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.wrappers import TransformReward
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper

from baselines.learning.models import ppo_model
from baselines.learning.recipes import Recipe
from baselines.learning.set_policies import SetPolicy, SetPricerPolicy
from baselines.policies.base import as_action
from baselines.policies.views import PolicyView
from baselines.tasks.batteries.corrector import SUMMARY, TERMS, corrected, summary_of
from baselines.tasks.batteries.paced import Planner
from baselines.tasks.batteries.pacing import Pacing
from baselines.tasks.batteries.wrapper import GreedyPrices
from satenv import InputError
from satenv.env import SatSelectEnv
from satenv.scenario import Scenario

_HELD_STEPS = 4  # for which an action is held in training, to make its effect stand out
_GROUP_SIZE = 4  # environments that play the same world
_GROUPS = 8
_LEAST_MSE = 1e-12  # in place of 0, in the logarithm


def pricer_model(recipe: Recipe) -> PPO:
    def priced(env: SatSelectEnv) -> gymnasium.Env[Any, Any]:
        scale = 40 * env.task.setting.target_count  # past it, the reward turns logarithmic
        return TransformReward(GreedyPrices(env), lambda r: 4 * math.asinh(float(r) / scale))

    if recipe.others:
        raise InputError("A pricer's prices suit one problem. For several, train a corrector.")
    model: PPO = ppo_model(
        recipe,
        PPO,
        SetPricerPolicy,
        _in_groups(recipe, priced),
        learning_rate=LinearSchedule(3e-3, 2e-5, 1),
        n_steps=100,
        batch_size=400,
        n_epochs=4,
        gamma=1.0,
    )
    return model


def corrector_model(recipe: Recipe) -> PPO:
    model: PPO = ppo_model(
        recipe,
        PPO,
        SetPolicy,
        _in_groups(recipe, _Corrections),
        learning_rate=LinearSchedule(2e-3, 5e-5, 1),
        n_steps=50,
        batch_size=400,
        n_epochs=4,
        gamma=1.0,
        gae_lambda=0.9,
        policy_kwargs={"network": recipe.network, "log_std_init": -1.5},
    )
    return model


def _in_groups(recipe: Recipe, wrap: Callable[[SatSelectEnv], gymnasium.Env[Any, Any]]) -> VecEnv:
    def make(scenario: Scenario) -> gymnasium.Env[Any, Any]:
        env = SatSelectEnv(**scenario.keywords() | {"action_mode": "mask"})
        return _RepeatedAction(wrap(env))

    of_groups = recipe.scenarios * recipe.per_scenario(_GROUPS)
    makers: list[Callable[[], gymnasium.Env[Any, Any]]] = [
        partial(make, scenario) for scenario in of_groups for _ in range(_GROUP_SIZE)
    ]
    return GroupBaseline(DummyVecEnv(makers))


class _Corrections(gymnasium.Wrapper[Any, Any, Any, Any]):
    """The planner plays with the agent's corrections. The reward is minus the log of the error."""

    def __init__(self, env: SatSelectEnv) -> None:
        super().__init__(env)
        self._view = PolicyView(env)
        self.action_space = spaces.Box(-1.0, 1.0, (TERMS,), np.float32)
        self.observation_space = spaces.Dict(summary=spaces.Box(-5.0, 5.0, (SUMMARY,), np.float32))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        _, info = self.env.reset(seed=seed, options=options)
        self._pacing = Pacing(
            self._view.scenario, self._view, self._view.live_problem, Planner.tuning
        )
        self._advance()
        return self._observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        picks = self._pacing.select(corrected(self._pacing, self._priced, action))
        mask = as_action(picks, len(self._priced.costs), "mask")
        _, _, terminated, truncated, info = self.env.step(mask)
        has_ended = terminated or truncated  # the plan spends all by then, so nothing follows
        if not has_ended:
            self._advance()
        return self._observation, -math.log(info["mse"] + _LEAST_MSE), has_ended, False, info

    def _advance(self) -> None:
        self._priced = self._pacing.advance(self._view, self._view.live_problem)
        self._observation = {"summary": summary_of(self._pacing, self._priced)}


class _RepeatedAction(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Repeats each action and sums the rewards. Gymnasium 1.1 has no such wrapper."""

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        total = 0.0
        for _ in range(_HELD_STEPS):
            observation, reward, terminated, truncated, info = self.env.step(action)
            total += float(reward)
            if terminated or truncated:
                break
        return observation, total, terminated, truncated, info


class GroupBaseline(VecEnvWrapper):
    """Groups of environments play the same worlds, and each earns its lead over its group's mean.

    That takes the luck of targets and alerts out of the reward, where it would drown the prices.
    """

    venv: VecEnv

    def seed(self, seed: int | None = None) -> Any:
        first = self.venv.seed(seed)[0] or 0
        self.venv._seeds = [first + e // _GROUP_SIZE for e in range(self.num_envs)]
        return self.venv._seeds

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observation, rewards, ended, infos = self.venv.step_wait()
        groups = rewards.reshape(-1, _GROUP_SIZE)
        return observation, (groups - groups.mean(axis=1, keepdims=True)).ravel(), ended, infos
