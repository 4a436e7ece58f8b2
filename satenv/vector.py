"""The native vector environment: one compiled call steps the whole batch."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from satenv.engine import actions
from satenv.engine.arguments import RefusesKeywords, ResetOptions, refuse_keyword
from satenv.engine.observations import Observation
from satenv.engine.simulation import ENGINE_INFO, Simulation
from satenv.engine.view import View
from satenv.errors import InputError, checked_count, suggestion
from satenv.jit import B1, F1
from satenv.rendering import RENDER_METADATA, Display
from satenv.scenario import Mission, make_scenario

__all__ = ["SatSelectVectorEnv"]

Info = dict[str, Any]


class SatSelectVectorEnv(RefusesKeywords, ResetOptions, VectorEnv):
    """What `gym.make_vec` gives: a batch of environments that one compiled call steps.

    Its results equal those of single environments with the same seeds. To pass `wrappers=` to
    `gym.make_vec`, also pass `vectorization_mode="sync"` or `"async"`. An option of `reset` may be
    a list with a value for each environment.

    Args:
        num_envs: The size of the batch.
        preset: The id, which `gym.make_vec` passes.
        render_mode: As for a single environment.
        autoreset_mode: "NextStep", "SameStep" or "Disabled".
        threads: How many threads share the batch. They are safe under fork.
        max_episode_steps: Truncates each episode after so many calls, as `TimeLimit` does.
        **keywords: Those of a single environment.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("satenv:SatSelect-v0", 4, threads=2)
        >>> _ = envs.reset(seed=0)
        >>> envs.step(envs.action_space.sample())[1].shape, len(envs.get_attr("problem"))
        ((4,), 4)
    """

    how_to_set = "set_attr"

    def __init__(
        self,
        num_envs: int = 1,
        preset: str = "SatSelect-v0",
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        max_episode_steps: int | None = None,
        **keywords: Any,
    ) -> None:
        modes = {mode.value: mode for mode in AutoresetMode}
        if not isinstance(autoreset_mode, AutoresetMode) and autoreset_mode not in modes:
            raise InputError(
                f"autoreset_mode={autoreset_mode!r}. {suggestion(str(autoreset_mode), modes)}"
            )
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**RENDER_METADATA, "autoreset_mode": self.autoreset_mode}
        self.num_envs = checked_count(num_envs, "num_envs", 1)
        self.max_episode_steps: int | None = None
        if max_episode_steps not in (None, -1):  # `gym.make` reads −1 as no limit
            self.max_episode_steps = checked_count(max_episode_steps, "max_episode_steps", 1)

        if render_mode:
            keywords["render_mode"] = render_mode
        self.scenario = make_scenario(preset, keywords)
        self.render_mode = self.scenario.render_mode
        self._display = Display(self.render_mode)
        mission = Mission(self.scenario).in_steps()
        self.simulation = Simulation(mission, self.num_envs, checked_count(threads, "threads", 1))
        self.views = [View(self.simulation, e) for e in range(self.num_envs)]
        satellites = mission.satellites
        self.single_action_space = actions.action_space(self.scenario.action_mode, satellites)
        self.single_observation_space = self.simulation.observation_space()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._generators: dict[int, np.random.Generator] = {}
        self._ended = np.zeros(self.num_envs, bool)
        self._elapsed = np.zeros(self.num_envs, np.int64)  # counted only under `max_episode_steps`
        self._view_attributes = set(dir(self.views[0]))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        """Seed s gives environment e the seed s + e. `options["reset_mask"]` resets only some.

        An option that sets a keyword has one value, or a list with a value or None for each.
        """
        count = self.num_envs
        keywords = self._keywords_among(options, self.scenario, "reset_mask")
        keywords_by_env = self._by_environment(keywords)
        seeds = self._seeds_of(seed)
        chosen = np.ones(count, bool)
        if isinstance(options, Mapping) and "reset_mask" in options:
            chosen = np.asarray(options["reset_mask"])
        if len(seeds) != count or chosen.shape != (count,) or chosen.dtype != bool:
            raise InputError(
                f"A list of seeds, or a boolean reset_mask, must have {count} entries."
            )
        for e in np.flatnonzero(chosen).tolist():
            if seeds[e] is not None or e not in self._generators:
                self._generators[e], _ = seeding.np_random(seeds[e])
        self._draw_episodes(chosen, keywords_by_env)
        self.simulation.begin(~chosen)
        return self._observation(), self._info(np.zeros(count, bool), chosen)

    def step(self, action: Any) -> tuple[Observation, F1, B1, B1, Info]:
        simulation = self.simulation
        outcomes = simulation.outcomes
        rows = actions.as_rows(action, self.action_space.shape or (), self.num_envs)
        restarting = self._ended
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            self._draw_episodes(restarting)
        elif self.max_episode_steps and restarting.any():
            raise ResetNeeded("The episode has ended. Call reset() before step().")
        simulation.step(rows)
        rewards = outcomes["reward"].copy()
        committed = outcomes["committed"].copy()
        if not np.isfinite(rewards).all():
            simulation.refuse_breakdown()

        ended = outcomes["step"] == self.scenario.horizon
        if self.scenario.terminate_at_horizon:
            terminated = ended
            truncated = np.zeros(self.num_envs, bool)
        else:
            terminated = np.zeros(self.num_envs, bool)
            truncated = ended
        if self.max_episode_steps:
            self._elapsed = self._elapsed + ~restarting  # a call that resets does not count
            truncated = truncated | (self._elapsed >= self.max_episode_steps)
            ended = terminated | truncated
        self._ended = ended.copy()
        if self.autoreset_mode is AutoresetMode.SAME_STEP and ended.any():
            info = self._info(committed & ~ended) | self._final_info(committed, ended)
            self._draw_episodes(ended)
            simulation.begin(~ended)
        else:
            info = self._info(committed)
        if self.render_mode == "human":
            self.render()
        return self._observation(), rewards, terminated, truncated, info

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each environment's `problem`, `targets`, `time` and so on; a method is called."""
        return self.call(name)

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Each environment's result of a method, or its value of any other attribute."""
        results = []
        for view in self.views:
            attribute = getattr(view, name)
            results.append(attribute(*arguments, **keywords) if callable(attribute) else attribute)
        return tuple(results)

    def set_attr(self, name: str, values: Any) -> None:
        """Set a keyword that `randomize` takes, from the next reset on, or your own attribute.

        A list or a tuple has a value for each environment.
        """
        self.refuse_fixed_attribute(name)
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(
                f"{name} has {len(values)} values for {self.num_envs} environments. "
                "Give one for each, or a single value."
            )
        if name in self.scenario.all_variable_keywords:
            for view, value in zip(self.views, values, strict=True):
                view.settings_with(name, value)  # one bad value sets none
        for view, value in zip(self.views, values, strict=True):
            setattr(view, name, value)

    def refuse_fixed_attribute(self, name: str) -> None:
        """Raise for a keyword that cannot change, and for the environments' other attributes."""
        if name in self.scenario.all_variable_keywords:
            return
        refuse_keyword(name)
        if name in self._view_attributes:
            raise InputError(f"{name} cannot be set on a running environment. Choose another name.")

    def action_masks(self) -> NDArray[np.bool_]:
        return np.stack([view.action_masks() for view in self.views])

    def render(self) -> Any:
        """A frame of each environment; in "human" mode, a window on the first."""
        if self.render_mode == "rgb_array":
            return tuple(self.render_one(e) for e in range(self.num_envs))
        return self.render_one(0)

    def render_one(self, index: int) -> Any:
        """A frame of one environment; in "human" mode, it is shown in the window."""
        return self._display.render(self.views[index])

    def close_extras(self, **keywords: Any) -> None:
        for name in ("simulation", "_display"):  # old Gymnasiums close a half-built one too
            if hasattr(self, name):
                getattr(self, name).close()

    def _by_environment(self, keywords: dict[str, Any]) -> list[dict[str, Any]]:
        """A list has a value for each environment, or None to leave that one as it is."""
        by_env: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for name, value in keywords.items():
            if not isinstance(value, list):
                for env_keywords in by_env:
                    env_keywords[name] = value
                continue
            if len(value) != self.num_envs:
                raise InputError(
                    f"The option {name} must be one value, or a list of {self.num_envs}."
                )
            for env_keywords, entry in zip(by_env, value, strict=True):
                if entry is not None:
                    env_keywords[name] = entry
        return by_env

    def _seeds_of(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.iterable(seed):
            return [None if entry is None else checked_count(entry, "seed", 0) for entry in seed]
        first = checked_count(seed, "seed", 0)
        return range(first, first + self.num_envs)

    def _draw_episodes(self, chosen: B1, options: Sequence[Info] = ()) -> None:
        for e in np.flatnonzero(chosen).tolist():
            self.simulation.draw_episode(e, self._generators[e], options[e] if options else None)
        self._elapsed = np.where(chosen, 0, self._elapsed)
        self._ended = self._ended & ~chosen

    def _observation(self) -> Observation:
        """A copy, since wrappers write into it, and the views and a partial reset read the rows."""
        rows = self.simulation.agent_rows.copy()
        if self.simulation.sets:
            return self.simulation.sets.named(rows)
        return {name: rows[:, part] for name, part in self.simulation.layout.items()}

    def _info(self, committed: B1, reporting: B1 | None = None) -> Info:
        """Gymnasium's form: an array for each key, zero where absent, with a mask under `_key`.

        With `steady_info`, all environments have every key, or all the `reporting` ones.
        """
        present = committed
        if self.scenario.steady_info:
            present = np.ones_like(committed) if reporting is None else reporting
        if not present.any():
            return {}
        simulation = self.simulation
        sources = {name: simulation.outcomes[name] for name in ENGINE_INFO}
        sources["selected"] = simulation.selected
        for name, column in simulation.info_columns.items():
            sources[name] = simulation.infos[:, column]
        if self.scenario.steady_info:
            sources["committed"] = committed
        absent = np.flatnonzero(~committed)
        info = {}
        for name, source in sources.items():
            info[name] = source.copy()
            info[f"_{name}"] = present.copy()
            if len(absent):
                info[name][absent] = 0
        return info

    def _final_info(self, committed: B1, ended: B1) -> Info:
        """The last observation and info of the episodes that are reset in the same step."""
        observations = np.full(self.num_envs, None, object)
        for e in np.flatnonzero(ended):
            observations[e] = self.views[e].observation
        return {
            "final_obs": observations,
            "final_info": self._info(committed & ended, ended),
            "_final_obs": ended.copy(),
            "_final_info": ended.copy(),
        }
