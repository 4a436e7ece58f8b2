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

from baselines.learning.hyper import checked_hyper
from baselines.learning.recipes import Recipe, learner_of
from baselines.learning.set_policies import SetPickerPolicy
from baselines.learning.wrappers import GreedyRegret
from baselines.policies.views import view_of
from satenv.env import SatSelectEnv

_SEEDS_PER_RUN = 1_000_000
_SEEDS_PER_STEP_DONE = 2**32  # so that a resumed run meets new worlds
_PICKER_WORLDS = 16


def new_model(recipe: Recipe, steps_done: int = 0) -> Any:
    """An untrained model. Its worlds come from seeds of 1,000,000 and more."""
    learner = learner_of(recipe.network)
    assert learner is not None
    model = pkgutil.resolve_name(learner.model)(recipe)
    model.get_env().seed(_SEEDS_PER_RUN * (recipe.seed + 1) + _SEEDS_PER_STEP_DONE * steps_done)
    model.num_timesteps = steps_done
    return model


def ppo_model(
    recipe: Recipe, algorithm: Any, policy: Any, env: VecEnv, learning_rate: Any, **defaults: Any
) -> Any:
    """The recipe's hyper-parameters replace `learning_rate` and the other `defaults`."""
    options = {"learning_rate": learning_rate, **defaults} | checked_hyper(algorithm, recipe.hyper)
    return algorithm(policy, env, seed=recipe.seed, device="cpu", **options)


def picker_model(recipe: Recipe) -> Any:
    worlds = [
        SatSelectEnv(**scenario.keywords() | {"action_mode": "sequential"})
        for scenario in recipe.scenarios * recipe.per_scenario(_PICKER_WORLDS)
    ]
    size = max(len(world.constellation) for world in worlds)
    env = DummyVecEnv([partial(_Padded, GreedyRegret(world), size) for world in worlds])
    return ppo_model(
        recipe,
        MaskablePPO,
        SetPickerPolicy,
        env,
        learning_rate=LinearSchedule(start=4e-3, end=1e-4, end_fraction=1),
        n_steps=128,
        batch_size=256,
        n_epochs=4,
        gamma=0.5,
        policy_kwargs={"network": recipe.network},
    )


class _Padded(gymnasium.ObservationWrapper[Any, Any, Any]):
    """A picker's inputs, with unavailable satellites added so that fleets of any size batch."""

    def __init__(self, env: gymnasium.Env[Any, Any], size: int) -> None:
        super().__init__(env)
        self._satellites = len(view_of(env).constellation)
        self._padding = size - self._satellites
        sample = self.observation(env.observation_space.sample())
        boxes: Any = {name: spaces.Box(0.0, 1.0, sample[name].shape, np.float32) for name in sample}
        self.observation_space = spaces.Dict(boxes)
        self.action_space = spaces.Discrete(size + 1)

    def observation(self, observation: Any) -> Any:
        padded = {name: observation[name] for name in ("utility", "room", "remaining")}
        for name in ("cost", "available", "selected", "gain"):
            rows = observation[name].reshape(-1, self._satellites)
            zeros = np.zeros((len(rows), self._padding), np.float32)
            padded[name] = np.hstack([rows, zeros]).ravel()
        return padded

    def action_masks(self) -> Any:
        """The last action, which commits the selection, stays last."""
        mask = view_of(self.env).action_masks()
        return np.concatenate([mask[:-1], np.zeros(self._padding, bool), mask[-1:]])

    def step(self, action: Any) -> Any:
        return super().step(min(action, self._satellites))
