"""One model that every satellite shares, trained through `PerSatellite` or `parallel_env`."""

import inspect
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.agents.volunteers import (
    blank_observations,
    input_space,
    select_among,
    volunteer_inputs,
)
from baselines.algorithms.runs import Selection, limit_of, without_rounds
from baselines.external.normalisation import statistics_for
from baselines.policies.base import Policy
from baselines.policies.views import read
from satenv import InputError, Problem

_LOCAL_KEYS = {"observation", "action_mask"}


def shared_kind(model: Any) -> "type[Shared] | None":
    """The policy that plays a model, if its spaces are those of one satellite."""
    space = getattr(model, "observation_space", None)
    if getattr(model, "action_space", None) != spaces.Discrete(2):
        return None
    if isinstance(space, spaces.Box) and len(space.shape) == 1:
        return Volunteers if space == input_space(space.shape[0]) else Teammates
    return Teammates if isinstance(space, spaces.Dict) and space.keys() == _LOCAL_KEYS else None


class Shared(Policy):
    observation = "flat"  # the keyword that it needs

    def __init__(self, env: Any, model: Any) -> None:
        self.model, self._statistics = model, statistics_for(model, None)
        self._takes = inspect.signature(model.predict).parameters
        super().__init__(env)

    def ask(self, inputs: Any, allowed: Any) -> Any:
        """Whether each satellite says yes."""
        if self._statistics is not None:
            inputs = self._statistics.normalize_obs(inputs)
        kept = self.memory(lambda: {"state": None})  # of a recurrent model
        offered = kept | {
            "deterministic": not self.samples,
            "episode_start": np.zeros(len(allowed), bool),
        }
        offered["action_masks"] = np.column_stack([np.ones_like(allowed), allowed])
        result = self.model.predict(
            inputs, **{k: v for k, v in offered.items() if k in self._takes}
        )
        actions, kept["state"] = result if isinstance(result, tuple) else (result, None)
        if np.size(actions) != len(allowed):
            raise InputError(
                "A shared model is given all satellites at once. Return 0 or 1 for each."
            )
        return (np.ravel(actions) == 1) & allowed


class Volunteers(Shared):
    kind = "own, each satellite volunteers for greedy"

    def attach(self, env: Any) -> None:
        super().attach(env)
        # Where an error shares out scarce uses, each is made with a chance that rounds to 0.
        own = self.scenario
        is_scarce = bool(own.battery_use or own.storage or own.total_budget)
        self.samples = is_scarce and own.score.name == "mse"
        blank = blank_observations(read(env, "flat_sizes")[0], 1)
        ours = volunteer_inputs([self.scenario], blank).shape[2]
        (theirs,) = self.model.observation_space.shape
        if ours != theirs:
            raise InputError(
                f"The model takes {theirs} inputs for each satellite, and this task has {ours}. "
                "Train it through PerSatellite on this kind of task."
            )

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        batch = {name: array[None] for name, array in observation.items()}
        inputs = volunteer_inputs([self.scenario], batch)[0]
        chosen = select_among(problem, self.ask(inputs, inputs[:, 0] > 0))[0]
        return without_rounds(chosen)


class Teammates(Shared):
    """It takes a local observation of `parallel_env`: whole, flattened, or without its mask."""

    kind, observation = "own, each satellite decides for itself", "sets"

    def attach(self, env: Any) -> None:
        super().attach(env)
        if self.scenario.observation != "sets":
            raise InputError('A policy of parallel_env reads the sets. Use observation="sets".')
        features, space = read(env, "features")[0], self.model.observation_space
        self._size = len(features["satellites"]) + len(features["overall"])
        (theirs,) = (space["observation"] if isinstance(space, spaces.Dict) else space).shape or (
            0,
        )
        if theirs not in (self._size, self._size + 2 * isinstance(space, spaces.Box)):
            raise InputError(
                f"The model takes {theirs} numbers for each satellite, and parallel_env gives "
                f"{self._size} here. Give the id and the keywords that it was trained with."
            )

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        whole, space = self.view.observation, self.model.observation_space
        rows = np.hstack([whole["satellites"], np.tile(whole["overall"], (len(problem.costs), 1))])
        allowed = problem.available & (problem.costs <= limit_of(problem))
        masks = np.column_stack([np.ones_like(allowed), allowed]).astype(np.int8)
        inputs: Any = {"observation": rows, "action_mask": masks}
        if isinstance(space, spaces.Box):
            mask_first = space.low[0] == 0  # Gymnasium may have sorted the keys
            flat = np.hstack([masks, rows] if mask_first else [rows, masks], dtype=np.float32)
            inputs = rows if space.shape == (self._size,) else flat
        return self.run(problem).selection_of(np.flatnonzero(self.ask(inputs, allowed)).tolist())
