"""The Gymnasium environment."""

import copy
import functools
import math
from typing import Any, Self

import gymnasium
import numpy as np

from satenv.engine import actions
from satenv.engine.observations import Observation
from satenv.engine.simulation import Simulation
from satenv.engine.view import ResetOptions, View
from satenv.errors import checked_count, refuse_frameskip
from satenv.rendering import RENDER_METADATA, Display
from satenv.scenario import Mission, make_scenario

__all__ = ["SatSelectEnv"]

_FORK_STREAM = 0x464F524B  # keeps the seeds of forks apart from those of episodes


class SatSelectEnv(View, ResetOptions, gymnasium.Env[Observation, Any]):
    """Each step, choose which satellites sense. docs/environments.md has the full description."""

    metadata = RENDER_METADATA
    _generation = 0  # 1 in a fork, 2 in a fork of that, and so on

    def __init__(
        self, preset: str = "SatSelect-v0", render_mode: str | None = None, **keywords: Any
    ) -> None:
        refuse_frameskip(keywords)
        keywords |= {"render_mode": render_mode} if render_mode else {}
        View.__init__(self, Simulation(Mission(make_scenario(preset, keywords)).in_steps()), 0)
        self.render_mode = self.scenario.render_mode
        self._display = Display(self.render_mode)
        self.action_space = actions.action_space(self.scenario.action_mode, len(self.constellation))
        self.observation_space = self.simulation.observation_space()
        self._action_shape = self.action_space.shape or ()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        self.simulation.guard.refuse_move("reset")
        values = self._keywords_among(options, self.scenario)
        super().reset(seed=seed)
        self.simulation.draw_episode(0, self.np_random, values)
        self.simulation.begin()
        if self.render_mode == "human":
            self.render()
        return self.observation, self.idle_info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        simulation, scenario = self.simulation, self.simulation.mission.scenario
        if simulation.guard.on:
            simulation.guard.refuse_move("step")
        simulation.step(actions.as_rows(action, self._action_shape, 1))
        outcome: Any = simulation.outcomes.item()
        reward, step, committed = outcome[:3]
        if not committed:
            return self.observation, reward, False, False, self.idle_info()
        if not math.isfinite(reward):
            simulation.refuse_breakdown()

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
        twin, generation = object.__new__(type(self)), self._generation + 1
        entropy = None if seed is None else checked_count(seed, "seed", 0)
        # The seed alone would give the true future of the episode, or the fork, that has that seed.
        sequence = np.random.SeedSequence(entropy, spawn_key=(_FORK_STREAM, generation))
        generator = np.random.default_rng(sequence)
        vars(twin).update(vars(self), _display=Display(self.render_mode), _generation=generation)
        vars(twin).pop("observation_space", None)
        View.__init__(twin, self.simulation.fork(0, generator), 0)
        twin.np_random, twin.action_space = generator, copy.copy(self.action_space)
        twin.action_space._np_random = generator  # its own `seed` would take longer than the fork
        return twin

    @functools.cached_property
    def observation_space(self) -> gymnasium.Space[Any]:  # type: ignore[override]
        """A fork makes its own only when asked, since that takes longer than the fork."""
        return self.simulation.observation_space()

    def render(self) -> Any:
        return self._display.render(self)

    def close(self) -> None:
        self._display.close()
