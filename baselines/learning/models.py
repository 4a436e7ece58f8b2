"""The PPO models that `satselect train` trains, with their training rewards."""

import math
from typing import Any

import gymnasium
from gymnasium.vector import AutoresetMode
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper

from baselines.learning.hyper import checked_hyper
from baselines.learning.recipes import Recipe
from baselines.learning.set_policies import RecorderPolicy, SetPickerPolicy, SetPricerPolicy
from baselines.learning.vec_env import SB3VecEnv
from baselines.learning.wrappers import GreedyPrices, GreedyRegret
from baselines.policies.networks import PICKER, PRICER, RECORDER
from baselines.tasks.imaging.training import RecorderPPO, SatelliteDecisions
from satenv.env import SatSelectEnv

_HELD_STEPS = 4  # for which a pricer's action is held in training, to make its effect stand out
_RIVALS = 4  # pricers that play the same world


def new_model(recipe: Recipe, steps_done: int = 0) -> Any:
    """An untrained model. Its worlds come from seeds of 1,000,000 and more."""
    model = {PICKER: _picker, PRICER: _pricer, RECORDER: _recorder}[recipe.network](recipe)
    model.get_env().seed(1_000_000 * (recipe.seed + 1) + steps_done * 2**32)
    model.num_timesteps = steps_done
    return model


def _model(
    recipe: Recipe, algorithm: Any, policy: Any, env: VecEnv, learning_rate: Any, **ours: Any
) -> Any:
    options = {"learning_rate": learning_rate, **ours} | checked_hyper(algorithm, recipe.hyper)
    return algorithm(policy, env, seed=recipe.seed, device="cpu", **options)


def _picker(recipe: Recipe) -> Any:
    keywords = recipe.scenario.keywords() | {"action_mode": "sequential"}
    env = DummyVecEnv([lambda: GreedyRegret(SatSelectEnv(**keywords))] * 16)
    return _model(
        recipe, MaskablePPO, SetPickerPolicy, env, LinearSchedule(4e-3, 1e-4, 1), n_steps=128,
        batch_size=256, n_epochs=4, gamma=0.5,
    )  # fmt: skip


def _pricer(recipe: Recipe) -> Any:
    keywords = recipe.scenario.keywords() | {"action_mode": "mask"}

    def make() -> gymnasium.Env[Any, Any]:
        env = SatSelectEnv(**keywords)
        scale = 40 * env.task.setting.target_count  # past it, the reward turns logarithmic
        tamed = gymnasium.wrappers.TransformReward(
            GreedyPrices(env), lambda r: 4 * math.asinh(float(r) / scale)
        )
        return _Held(tamed)

    return _model(
        recipe, PPO, SetPricerPolicy, _Rivals(DummyVecEnv([make] * 32)),
        LinearSchedule(3e-3, 2e-5, 1), n_steps=100, batch_size=400, n_epochs=4, gamma=1.0,
    )  # fmt: skip


def _recorder(recipe: Recipe) -> Any:
    keywords = recipe.scenario.keywords() | {"action_mode": "scores"}
    fleets = SB3VecEnv(recipe.env, 16, **keywords)
    fleets.native.autoreset_mode = AutoresetMode.DISABLED
    return _model(
        recipe, RecorderPPO, RecorderPolicy, SatelliteDecisions(fleets),
        LinearSchedule(3e-3, 1e-4, 1), n_steps=256, batch_size=1024, n_epochs=3, gamma=1.0,
        gae_lambda=0.9, ent_coef=0.04,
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
