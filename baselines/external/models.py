"""Agents from outside: Stable-Baselines3 models, and any other object with `predict`."""

import copy
import importlib
import inspect
import json
import zipfile
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from baselines.agents.files import Agent, networks
from baselines.external.learning import ALONE, learning_of
from baselines.external.normalisation import attach_statistics, is_stable_baselines, statistics_for
from baselines.external.seeding import Draws
from baselines.external.shared import shared_policy_class
from baselines.external.spaces import MODES, Misfit, check_fit, observation_of
from baselines.policies.base import Policy
from baselines.policies.records import RECORDS
from baselines.policies.views import read
from satenv import InputError
from satenv.errors import require_extra

# By a class that a zip's policy derives from, or else by a key of its data. The first match counts.
_CONTRIB = {
    "RecurrentActorCriticPolicy": "RecurrentPPO",
    "QRDQNPolicy": "QRDQN",
    "CrossQPolicy": "CrossQ",
    "top_quantiles_to_drop_per_net": "TQC",
    "cg_max_steps": "TRPO",
    "n_delta": "ARS",
}


def _task_wrapper(env: Any, model: Any) -> tuple[Any, str] | None:
    """If the model acts through a task's wrapper: `env` in that wrapper, and the model's kind."""
    for record in RECORDS:
        if wrapped := record.wrapped(env, model):
            return wrapped
    return None


def action_mode_of(model: Any) -> str | None:
    """The action mode that a model's action space calls for, if it has one."""
    if _task_wrapper(None, model) or shared_policy_class(model):
        return "mask"
    space = getattr(model, "action_space", None)
    return MODES.get(type(space))


def keywords_for(model: Any) -> dict[str, Any]:
    """The action mode and the observation that a model's spaces call for, where they tell."""
    observation = observation_of(getattr(model, "observation_space", None))
    if policy_class := shared_policy_class(model):
        observation = policy_class.observation
    keywords: dict[str, Any] = {}
    if action_mode := action_mode_of(model):
        keywords["action_mode"] = action_mode
    if observation:
        keywords["observation"] = observation
    if observation == "flat":
        keywords["max_edges"] = None
    return keywords


def adopted(source: Any, env: Any) -> Any:
    """The policy on `env` of an object with `predict`, or of a function from `env` to one."""
    if isinstance(source, type) or not hasattr(source, "predict"):
        source = source(env) if _takes_an_environment(source) else None
        if not hasattr(source, "predict"):
            raise InputError(
                "A policy is a name, a path, an object with predict(observation), or a function "
                "from an environment to such an object."
            )
    if isinstance(source, Foreign):
        source = source.model
    if isinstance(source, Policy):
        if source.env is not env:
            source = copy.copy(source)
            source.attach(env)
        return source
    if policy_class := shared_policy_class(source):
        return policy_class(env, source)
    try:
        return Foreign(env, source)
    except Misfit:
        agent = _set_agent(source, env)
        if agent is None:
            raise
        policy = agent.policy(env)
        policy.learning = learning_of(source, agent.learning)
        return policy


def _takes_an_environment(source: Any) -> bool:
    try:
        inspect.signature(source).bind(None)
    except TypeError:
        return False
    except ValueError:  # a compiled function may have no signature
        pass
    return True


def _set_agent(model: Any, env: Any) -> Agent | None:
    """The weights of a model with one of our set policies, which fit any constellation."""
    extractor: Any = getattr(getattr(model, "policy", None), "features_extractor", None)
    if getattr(extractor, "network", None) not in list(networks()):
        return None
    if statistics_for(model, env) is not None:  # which have the sizes of its training
        return None
    weights = {
        name: tensor.detach().cpu().numpy().copy() for name, tensor in extractor.weights.items()
    }
    return Agent(extractor.network, weights, {})


class Foreign:
    """Gives a model the environment, the masks and the arguments that its `predict` needs."""

    overspends = False
    evaluations = None

    def __init__(self, env: Any, model: Any) -> None:
        self.model = model
        space = getattr(model, "action_space", None)
        self.env, self.kind = _task_wrapper(env, model) or (env, "own, selects directly")
        decides = (
            ALONE if self.env is env else "Greedy decides, at the prices that the network sets."
        )
        self.learning = learning_of(model, decides)
        check_fit(model, self.env)
        self._statistics = statistics_for(model, env)
        self._parameters = set(inspect.signature(model.predict).parameters)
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
        if episode_start is not None and is_stable_baselines(self.model):
            episode_start = np.atleast_1d(episode_start)
        offered = {
            "state": state,
            "episode_start": episode_start,
            "deterministic": deterministic and not self._samples,
        }
        if "action_masks" in self._parameters:
            if isinstance(self.env, gymnasium.Env):
                masks = [self.env.get_wrapper_attr("action_masks")]  # a wrapper may have its own
            else:
                masks = list(read(self.env, "action_masks"))
            offered["action_masks"] = np.array(
                [mask() if callable(mask) else mask for mask in masks]
            )
        arguments = {name: offered[name] for name in offered if name in self._parameters}
        result = self.model.predict(observation, **arguments)
        return result if isinstance(result, tuple) else (result, None)


def load_zip(path: Path) -> Any:
    """A Stable-Baselines3 model. Loading one runs the pickles in it, so it must be trusted."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
            names = archive.namelist()
        pickled_class = {"policy_class": dict(data["policy_class"])}
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} is not a Stable-Baselines3 model. Give a zip from model.save()."
        ) from None
    require_extra("rl", "Loading a Stable-Baselines3 model", "stable_baselines3", "sb3_contrib")

    from stable_baselines3.common.save_util import json_to_data

    try:
        policy_class = json_to_data(json.dumps(pickled_class))["policy_class"]
    except (ImportError, KeyError):
        raise InputError(
            f"{path} needs its policy's class from {data['policy_class'].get('__module__')}, "
            "which cannot be imported. Install that module, or add its folder to PYTHONPATH."
        ) from None
    package, name = _algorithm_of(policy_class, data, names)
    algorithm = getattr(importlib.import_module(package), name)
    with Draws(0).in_use():  # loading seeds the global generators
        model = algorithm.load(path, device="cpu")
    attach_statistics(model, path)
    return model


def _algorithm_of(policy_class: Any, data: dict[str, Any], names: list[str]) -> tuple[str, str]:
    """The package and the class that saved a zip, which does not name them."""
    marks = {base.__name__ for base in policy_class.__mro__} | data.keys()
    for mark, name in _CONTRIB.items():
        if mark in marks:
            return "sb3_contrib", name
    if "action_masks" in inspect.signature(policy_class.predict).parameters:
        return "sb3_contrib", "MaskablePPO"
    if "clip_range" in data:
        return "stable_baselines3", "PPO"
    if "exploration_rate" in data:
        return "stable_baselines3", "DQN"
    if "actor.optimizer.pth" in names:
        return "stable_baselines3", "SAC" if "ent_coef" in data else "TD3"
    return "stable_baselines3", "A2C"
