"""Agents from outside: Stable-Baselines3 models, and any other object with `predict`."""

import importlib
import inspect
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.policies.base import read
from baselines.policies.networks import PRICER
from baselines.policies.normalisation import (
    attach_statistics,
    is_stable_baselines,
    statistics_for,
)
from baselines.policies.price_actions import PRICE_SPACE, GreedyPrices
from baselines.policies.randomness import Draws
from satenv import InputError
from satenv.inputs import require_extra

_MODES = {spaces.MultiBinary: "mask", spaces.Box: "scores", spaces.Discrete: "sequential"}


def sets_prices(model: Any) -> bool:
    """Whether a model acts through `GreedyPrices`. Ten scores have the same space."""
    if getattr(model, "action_space", None) != PRICE_SPACE:
        return False
    extractor = getattr(getattr(model, "policy", None), "features_extractor", None)
    seen = getattr(model, "observation_space", {})
    has_ten_satellites = "cost" in seen.keys() and seen["cost"].shape == PRICE_SPACE.shape  # noqa: SIM118
    return not has_ten_satellites or getattr(extractor, "network", None) == PRICER


def action_mode_of(model: Any) -> str | None:
    """The action mode that a model's action space calls for, if it has one."""
    space = getattr(model, "action_space", None)
    return "mask" if sets_prices(model) else _MODES.get(type(space))


class Foreign:
    """Gives a model the environment, the masks and the arguments that its `predict` needs."""

    overspends = False
    evaluations = None

    def __init__(self, env: Any, model: Any) -> None:
        self.model = model
        space = getattr(model, "action_space", None)
        self.env = (
            GreedyPrices(env) if sets_prices(model) and env.action_space is not PRICE_SPACE else env
        )
        self.kind = "own, sets greedy's prices" if sets_prices(model) else "own, selects directly"
        for role in ("action_space", "observation_space"):
            ours = getattr(self.env, f"single_{role}", getattr(self.env, role))
            if getattr(model, role, ours) != ours:
                raise InputError(
                    f"The agent's {role.replace('_', ' ')} is not this environment's. Use "
                    f"action_mode={action_mode_of(model)!r} and the sizes that it was trained with."
                )
        self._statistics = statistics_for(model, env)
        self._takes = set(inspect.signature(model.predict).parameters)
        self._samples = isinstance(space, spaces.MultiBinary)  # rounding each bit selects nothing

    def reseed(self, seed: int) -> None:
        if is_stable_baselines(self.model):
            return  # it draws from torch's generator, and its own seeding resets its training too
        if self._samples and hasattr(self.model, "set_random_seed"):
            self.model.set_random_seed(seed % 2**32)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        if self._statistics is not None:
            observation = self._statistics.normalize_obs(observation)  # which updates nothing
        offered = {"state": state, "episode_start": episode_start}
        offered["deterministic"] = deterministic and not self._samples
        if "action_masks" in self._takes:
            masks = read(self.env, "action_masks")
            offered["action_masks"] = np.array([m() if callable(m) else m for m in masks])
        result = self.model.predict(
            observation, **{k: offered[k] for k in self._takes & offered.keys()}
        )
        return result if isinstance(result, tuple) else (result, None)


def load_zip(path: Path) -> Any:
    """A Stable-Baselines3 model. Loading one runs the pickles in it, so it must be trusted."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
            names = archive.namelist()
        policy_module = data["policy_class"]["__module__"]
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} is not a Stable-Baselines3 model. Give a zip from model.save()."
        ) from None
    require_extra("rl", "Loading a Stable-Baselines3 model", "stable_baselines3", "sb3_contrib")

    package = "stable_baselines3"
    if "clip_range" in data:
        name = "MaskablePPO" if _is_maskable(data) else "PPO"
    elif "exploration_rate" in data:
        name = "DQN"
    elif "actor.optimizer.pth" in names:
        name = "SAC" if "ent_coef" in data else "TD3"
    else:
        name = "A2C"
    if name == "MaskablePPO":
        package = "sb3_contrib"
    elif policy_module.startswith("sb3_contrib"):
        raise InputError(
            f"{path} holds a model of sb3-contrib other than MaskablePPO. Load it yourself, and "
            "pass it to baselines.evaluate."
        )
    algorithm = getattr(importlib.import_module(package), name)
    with Draws(0).in_use():  # loading seeds the global generators
        model = algorithm.load(path, device="cpu")
    attach_statistics(model, path)
    return model


def _is_maskable(data: dict[str, Any]) -> bool:
    from stable_baselines3.common.save_util import json_to_data

    policy_class = json_to_data(json.dumps({"policy_class": data["policy_class"]}))["policy_class"]
    return "action_masks" in inspect.signature(policy_class.predict).parameters
