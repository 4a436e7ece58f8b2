"""The Gymnasium environment."""

import copy
import math
from typing import Any, Self

import gymnasium
import numpy as np

from satenv.engine import actions
from satenv.engine.observations import Observation
from satenv.engine.simulation import Simulation
from satenv.engine.view import IgnoredOptions, View
from satenv.errors import InputError, checked_count
from satenv.rendering import RENDER_METADATA, Display
from satenv.scenario import Mission, make_scenario

__all__ = ["SatSelectEnv"]


class SatSelectEnv(View, IgnoredOptions, gymnasium.Env[Observation, Any]):
    """Each step, choose which satellites sense. docs/environments.md has the full description."""

    metadata = RENDER_METADATA

    def __init__(
        self, preset: str = "SatSelect-v0", render_mode: str | None = None, **keywords: Any
    ) -> None:
        keywords |= {"render_mode": render_mode} if render_mode else {}
        View.__init__(self, Simulation(Mission(make_scenario(preset, keywords))), 0)
        self.render_mode = self.scenario.render_mode
        self._display = Display(self.render_mode)
        self.action_space = actions.action_space(self.scenario.action_mode, len(self.constellation))
        self.observation_space = self.simulation.observation_space()
        self._action_shape = self.action_space.shape or ()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._ignore_options(options)
        self.simulation.draw_episode(0, self.np_random)
        self.simulation.begin()
        if self.render_mode == "human":
            self.render()
        return self.observation, self.idle_info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        simulation, scenario = self.simulation, self.scenario
        simulation.step(actions.as_rows(action, self._action_shape, 1))
        outcome: Any = simulation.outcomes.item()
        reward, step, committed = outcome[:3]
        if not committed:
            return self.observation, reward, False, False, self.idle_info()
        if not math.isfinite(reward):
            raise InputError(self.task.breakdown)

        info = self.info_of(outcome)
        if self.render_mode == "human":
            self.render()
        ended = step == scenario.horizon
        terminated = ended and scenario.terminate_at_horizon
        return self.observation, reward, terminated, ended and not terminated, info

    def fork(self, seed: int | None = None) -> Self:
        """A copy with the same observation and another future, for planning by rollouts.

        What the agent cannot know is drawn afresh from the seed: the truth from the belief, and all
        later noise, outages, alerts, skies and arrivals. This environment is left as it is.
        """
        twin = object.__new__(type(self))
        generator = np.random.default_rng(None if seed is None else checked_count(seed, "seed", 0))
        vars(twin).update(vars(self), _display=Display(self.render_mode))
        View.__init__(twin, self.simulation.fork(0, generator), 0)
        twin.np_random, twin.action_space = generator, copy.copy(self.action_space)
        twin.action_space._np_random = generator  # its own `seed` would take longer than the fork
        return twin

    def render(self) -> Any:
        return self._display.render(self)

    def close(self) -> None:
        self._display.close()
