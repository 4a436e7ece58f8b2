"""The PPO models that `satselect train` trains. A task's own are in its folder."""

import pkgutil
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from baselines.agents.files import learners
from baselines.learning.hyper import checked_hyper
from baselines.learning.recipes import Recipe
from baselines.learning.set_policies import SetPickerPolicy
from baselines.learning.wrappers import GreedyRegret
from baselines.policies.views import view_of
from satenv.env import SatSelectEnv


def new_model(recipe: Recipe, steps_done: int = 0) -> Any:
    """An untrained model. Its worlds come from seeds of 1,000,000 and more."""
    learner = next(one for one in learners().values() if one.network.name == recipe.network)
    model = pkgutil.resolve_name(learner.model)(recipe)
    model.get_env().seed(1_000_000 * (recipe.seed + 1) + steps_done * 2**32)
    model.num_timesteps = steps_done
    return model


def ppo_model(
    recipe: Recipe, algorithm: Any, policy: Any, env: VecEnv, learning_rate: Any, **ours: Any
) -> Any:
    options = {"learning_rate": learning_rate, **ours} | checked_hyper(algorithm, recipe.hyper)
    return algorithm(policy, env, seed=recipe.seed, device="cpu", **options)


def picker_model(recipe: Recipe) -> Any:
    worlds = [
        SatSelectEnv(**scenario.keywords() | {"action_mode": "sequential"})
        for scenario in recipe.scenarios * recipe.each_of(16)
    ]
    size = max(len(world.constellation) for world in worlds)
    env = DummyVecEnv([partial(_Padded, GreedyRegret(world), size) for world in worlds])
    return ppo_model(
        recipe, MaskablePPO, SetPickerPolicy, env, LinearSchedule(4e-3, 1e-4, 1), n_steps=128,
        batch_size=256, n_epochs=4, gamma=0.5, policy_kwargs={"network": recipe.network},
    )  # fmt: skip


class _Padded(gymnasium.ObservationWrapper[Any, Any, Any]):
    """A picker's inputs, with unavailable satellites added so that fleets of any size batch."""

    def __init__(self, env: gymnasium.Env[Any, Any], size: int) -> None:
        super().__init__(env)
        self._own = len(view_of(env).constellation)
        self._spare = size - self._own
        shown = self.observation(env.observation_space.sample()).items()
        boxes: Any = {name: spaces.Box(0.0, 1.0, part.shape, np.float32) for name, part in shown}
        self.observation_space, self.action_space = spaces.Dict(boxes), spaces.Discrete(size + 1)

    def observation(self, observation: Any) -> Any:
        shown = {name: observation[name] for name in ("utility", "room", "remaining")}
        for name in ("cost", "available", "selected", "gain"):
            rows = observation[name].reshape(-1, self._own)
            shown[name] = np.hstack([rows, np.zeros((len(rows), self._spare), np.float32)]).ravel()
        return shown

    def action_masks(self) -> Any:
        own = view_of(self.env).action_masks()
        return np.concatenate([own[:-1], np.zeros(self._spare, bool), own[-1:]])

    def step(self, action: Any) -> Any:
        return super().step(min(action, self._own))
