"""One model that every satellite shares, trained through `PerSatellite` or `parallel_env`."""

import inspect
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.agents.volunteers import (
    HAS_GAIN,
    blank_observations,
    input_space,
    select_among,
    volunteer_inputs,
)
from baselines.algorithms.runs import Selection, limit_of, without_rounds
from baselines.external.learning import ALONE, learning_of
from baselines.external.normalisation import statistics_for
from baselines.policies.base import Policy
from baselines.policies.views import read
from satenv import InputError, Problem

_LOCAL_KEYS = {"observation", "action_mask"}
_MASK_SIZE = 2  # whether a satellite may say no, and whether it may say yes


def shared_policy_class(model: Any) -> "type[Shared] | None":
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
        self.model = model
        self._statistics = statistics_for(model, None)
        self._parameters = inspect.signature(model.predict).parameters
        super().__init__(env)

    def ask(self, inputs: Any, allowed: Any) -> Any:
        """Whether each satellite says yes."""
        if self._statistics is not None:
            inputs = self._statistics.normalize_obs(inputs)
        memory = self.memory(lambda: {"state": None})  # of a recurrent model
        offered = memory | {
            "deterministic": not self.samples,
            "episode_start": np.zeros(len(allowed), bool),
            "action_masks": np.column_stack([np.ones_like(allowed), allowed]),
        }
        arguments = {name: offered[name] for name in offered if name in self._parameters}
        result = self.model.predict(inputs, **arguments)
        actions, memory["state"] = result if isinstance(result, tuple) else (result, None)
        if np.size(actions) != len(allowed):
            raise InputError(
                "A shared model is given all satellites at once. Return 0 or 1 for each."
            )
        return (np.ravel(actions) == 1) & allowed


class Volunteers(Shared):
    kind = "own, each satellite volunteers for greedy"

    def attach(self, env: Any) -> None:
        super().attach(env)
        self.learning = learning_of(
            self.model,
            "Greedy decides, among the satellites that the network offers.",
            "what a step would lose without the satellite (PerSatellite)",
        )
        # Where an error shares out scarce uses, each is made with a chance that rounds to 0.
        scenario = self.scenario
        is_scarce = bool(scenario.battery_use or scenario.storage or scenario.total_budget)
        self.samples = is_scarce and scenario.score.name == "mse"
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
        has_gain = inputs[:, HAS_GAIN] > 0
        selection, _ = select_among(problem, self.ask(inputs, has_gain))
        return without_rounds(selection)


class Teammates(Shared):
    """It takes a local observation of `parallel_env`: whole, flattened, or without its mask."""

    kind = "own, each satellite decides for itself"
    observation = "sets"

    def attach(self, env: Any) -> None:
        super().attach(env)
        self.learning = learning_of(self.model, ALONE)
        if self.scenario.observation != "sets":
            raise InputError('A policy of parallel_env reads the sets. Use observation="sets".')
        features = read(env, "features")[0]
        self._size = len(features["satellites"]) + len(features["overall"])
        space = self.model.observation_space
        if isinstance(space, spaces.Dict):
            shape = space["observation"].shape
            fitting_sizes = [self._size]
        else:
            shape = space.shape
            fitting_sizes = [self._size, self._size + _MASK_SIZE]
        (theirs,) = shape or (0,)
        if theirs not in fitting_sizes:
            raise InputError(
                f"The model takes {theirs} numbers for each satellite, and parallel_env gives "
                f"{self._size} here. Give the id and the keywords that it was trained with."
            )

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        sets = self.view.observation
        rows = np.hstack([sets["satellites"], np.tile(sets["overall"], (len(problem.costs), 1))])
        allowed = problem.available & (problem.costs <= limit_of(problem))
        masks = np.column_stack([np.ones_like(allowed), allowed]).astype(np.int8)
        wants_use = self.ask(self._inputs(rows, masks), allowed)
        return self.run(problem).selection_of(np.flatnonzero(wants_use).tolist())

    def _inputs(self, rows: Any, masks: Any) -> Any:
        """The local observations in the form of the model's space."""
        space = self.model.observation_space
        if not isinstance(space, spaces.Box):
            return {"observation": rows, "action_mask": masks}
        if space.shape == (self._size,):
            return rows
        mask_first = space.low[0] == 0  # Gymnasium may have sorted the keys
        return np.hstack([masks, rows] if mask_first else [rows, masks], dtype=np.float32)
