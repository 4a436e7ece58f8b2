"""The PPO models that `satselect train` trains. A task's own are in its folder."""

import pkgutil
from typing import Any

from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from baselines.learning.hyper import checked_hyper
from baselines.learning.recipes import Recipe
from baselines.learning.set_policies import SetPickerPolicy
from baselines.learning.wrappers import GreedyRegret
from baselines.policies.agents import learners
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
    keywords = recipe.scenario.keywords() | {"action_mode": "sequential"}
    env = DummyVecEnv([lambda: GreedyRegret(SatSelectEnv(**keywords))] * 16)
    return ppo_model(
        recipe, MaskablePPO, SetPickerPolicy, env, LinearSchedule(4e-3, 1e-4, 1), n_steps=128,
        batch_size=256, n_epochs=4, gamma=0.5,
    )  # fmt: skip
