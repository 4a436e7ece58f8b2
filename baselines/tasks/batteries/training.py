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
from baselines.policies.views import view_of
from baselines.tasks.batteries.corrector import SUMMARY, TERMS, corrected, summary_of
from baselines.tasks.batteries.paced import Planner
from baselines.tasks.batteries.pacing import Pacing
from baselines.tasks.batteries.wrapper import GreedyPrices
from satenv import InputError
from satenv.env import SatSelectEnv
from satenv.scenario import Scenario

_HELD_STEPS = 4  # for which an action is held in training, to make its effect stand out
_RIVALS = 4  # agents that play the same world


def pricer_model(recipe: Recipe) -> Any:
    def priced(env: SatSelectEnv) -> gymnasium.Env[Any, Any]:
        scale = 40 * env.task.setting.target_count  # past it, the reward turns logarithmic
        return TransformReward(GreedyPrices(env), lambda r: 4 * math.asinh(float(r) / scale))

    if recipe.others:
        raise InputError("A pricer's prices suit one problem. For several, train a corrector.")
    return ppo_model(
        recipe, PPO, SetPricerPolicy, _rivals(recipe, priced),
        LinearSchedule(3e-3, 2e-5, 1), n_steps=100, batch_size=400, n_epochs=4, gamma=1.0,
    )  # fmt: skip


def corrector_model(recipe: Recipe) -> Any:
    return ppo_model(
        recipe, PPO, SetPolicy, _rivals(recipe, _Corrections), LinearSchedule(2e-3, 5e-5, 1),
        n_steps=50, batch_size=400, n_epochs=4, gamma=1.0, gae_lambda=0.9,
        policy_kwargs={"network": recipe.network, "log_std_init": -1.5},
    )  # fmt: skip


def _rivals(recipe: Recipe, wrap: Callable[[SatSelectEnv], gymnasium.Env[Any, Any]]) -> VecEnv:
    def make(scenario: Scenario) -> gymnasium.Env[Any, Any]:
        return _Held(wrap(SatSelectEnv(**scenario.keywords() | {"action_mode": "mask"})))

    groups = recipe.scenarios * recipe.per_scenario(8)
    return _Rivals(DummyVecEnv([partial(make, one) for one in groups for _ in range(_RIVALS)]))


class _Corrections(gymnasium.Wrapper[Any, Any, Any, Any]):
    """The planner plays with the agent's corrections. The reward is minus the log of the error."""

    def __init__(self, env: SatSelectEnv) -> None:
        super().__init__(env)
        self._planner = Planner(env)
        self.action_space = spaces.Box(-1.0, 1.0, (TERMS,), np.float32)
        self.observation_space = spaces.Dict(summary=spaces.Box(-5.0, 5.0, (SUMMARY,), np.float32))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        info, view = self.env.reset(seed=seed, options=options)[1], view_of(self.env)
        self._pacing = Pacing(view.scenario, self._planner.view, view.live_problem, Planner.tuning)
        return self._observe(), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        picks = self._pacing.buy(corrected(self._pacing, self._market, action))
        mask = as_action(picks, len(self._market.costs), "mask")
        _, _, terminated, truncated, info = self.env.step(mask)
        seen = self._seen if terminated or truncated else self._observe()
        return seen, -math.log(info["mse"] + 1e-12), terminated or truncated, False, info

    def _observe(self) -> Any:
        self._market = self._pacing.market(self._planner.view, view_of(self.env).live_problem)
        self._seen = {"summary": summary_of(self._pacing, self._market)}
        return self._seen


class _Held(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Repeats each action and sums the rewards. Gymnasium 1.1 has no such wrapper."""

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        total = 0.0
        for _ in range(_HELD_STEPS):
            observation, reward, terminated, truncated, info = self.env.step(action)
            total += float(reward)
            if terminated or truncated:
                break
        return observation, total, terminated, truncated, info


class _Rivals(VecEnvWrapper):
    """Groups of environments play the same worlds, and each earns its lead over its group's mean.

    That takes the luck of targets and alerts out of the reward, where it would drown the prices.
    """

    venv: VecEnv

    def seed(self, seed: int | None = None) -> Any:
        first = self.venv.seed(seed)[0] or 0
        self.venv._seeds = [first + e // _RIVALS for e in range(self.num_envs)]
        return self.venv._seeds

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observation, rewards, ended, infos = self.venv.step_wait()
        groups = rewards.reshape(-1, _RIVALS)
        return observation, (groups - groups.mean(axis=1, keepdims=True)).ravel(), ended, infos
