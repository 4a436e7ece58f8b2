"""How the pricer is trained."""

import math
from typing import Any

import gymnasium
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper

from baselines.learning.models import ppo_model
from baselines.learning.recipes import Recipe
from baselines.learning.set_policies import SetPricerPolicy
from baselines.tasks.batteries.wrapper import GreedyPrices
from satenv.env import SatSelectEnv

_HELD_STEPS = 4  # for which a pricer's action is held in training, to make its effect stand out
_RIVALS = 4  # pricers that play the same world


def pricer_model(recipe: Recipe) -> Any:
    keywords = recipe.scenario.keywords() | {"action_mode": "mask"}

    def make() -> gymnasium.Env[Any, Any]:
        env = SatSelectEnv(**keywords)
        scale = 40 * env.task.setting.target_count  # past it, the reward turns logarithmic
        tamed = gymnasium.wrappers.TransformReward(
            GreedyPrices(env), lambda r: 4 * math.asinh(float(r) / scale)
        )
        return _Held(tamed)

    return ppo_model(
        recipe, PPO, SetPricerPolicy, _Rivals(DummyVecEnv([make] * 32)),
        LinearSchedule(3e-3, 2e-5, 1), n_steps=100, batch_size=400, n_epochs=4, gamma=1.0,
    )  # fmt: skip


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
