"""The native vector environment as a Stable-Baselines3 `VecEnv`."""

import dataclasses
import itertools
import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, tile_images

from baselines.learning.members import Member
from satenv.errors import checked_count
from satenv.jit import B1, F1
from satenv.tasks import preset_of
from satenv.vector import SatSelectVectorEnv

_MONITOR_DIGITS = 6


def spec_of_world(native: SatSelectVectorEnv, env_id: str, keywords: dict[str, Any]) -> EnvSpec:
    """The spec from which `gym.make` makes one world of a batch."""
    spec = gymnasium.spec(preset_of(env_id))
    arguments = spec.kwargs | keywords
    for name in ("threads", "max_episode_steps"):
        arguments.pop(name, None)
    return dataclasses.replace(spec, kwargs=arguments, max_episode_steps=native.max_episode_steps)


class NativeBatch(VecEnv):
    """What the adapters share: so many of their environments in a row are one native world."""

    _actions: Any = None

    def __init__(self, native: SatSelectVectorEnv, members: list[Member]) -> None:
        self.native = native
        self.per_world = len(members) // native.num_envs
        self._members = members
        self._returns = np.zeros(native.num_envs)  # of each world's episode so far
        self._lengths = np.zeros(native.num_envs, np.int64)
        self._made_at_s = time.time()
        super().__init__(len(members), members[0].observation_space, members[0].action_space)
        self.metadata["render_fps"] = native.metadata["render_fps"]

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Returns, for each environment, the seed with which `gym.make` gives its first episode."""
        first, *_ = super().seed(None if seed is None else checked_count(seed, "seed", 0))
        assert first is not None
        seeds = self._seeds_of_worlds(first)
        self._seeds = [seeds[i // self.per_world] for i in range(self.num_envs)]
        return self._seeds

    def _seeds_of_worlds(self, seed: int) -> Sequence[int]:
        """Stable-Baselines3's convention."""
        return range(seed, seed + self.native.num_envs)

    def _log_episodes(self, rewards: F1, ended: B1, infos: list[dict[str, Any]]) -> None:
        """Add up the true rewards, and give a world that ends an `episode` as `Monitor` does."""
        self._returns += rewards
        self._lengths += 1
        for world in np.flatnonzero(ended).tolist():
            episode = {
                "r": round(self._returns.item(world), _MONITOR_DIGITS),
                "l": self._lengths.item(world),
                "t": round(time.time() - self._made_at_s, _MONITOR_DIGITS),
            }
            for info in infos[world * self.per_world : (world + 1) * self.per_world]:
                info["episode"] = dict(episode)
            self._returns[world] = 0.0
            self._lengths[world] = 0

    def _reset_native(self) -> Any:
        each_world = self._options[:: self.per_world]
        names = dict.fromkeys(itertools.chain.from_iterable(each_world))
        options = {name: [world.get(name) for world in each_world] for name in names}
        result = self.native.reset(seed=self._seeds[:: self.per_world], options=options)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0.0
        self._lengths[:] = 0
        return result

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def close(self) -> None:
        self.native.close()

    def get_images(self) -> Sequence[Any]:
        """A frame for each environment, which is that of its world."""
        if self.render_mode != "rgb_array":
            gymnasium.logger.warn('There are no images. Pass render_mode="rgb_array".')
            return [None] * self.num_envs
        return [frame for frame in self.native.render() for _ in range(self.per_world)]

    def render(self, mode: str | None = None) -> Any:
        """One picture with a tile for each world; in "human" mode, a window on the first."""
        if self.render_mode is None or mode not in (None, self.render_mode):
            return super().render(mode)
        frames = self.native.render()
        return tile_images(frames) if self.render_mode == "rgb_array" else None

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [member.get_wrapper_attr(attr_name) for member in self._members_at(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set a keyword that `randomize` takes, from the next reset on, or your own attribute."""
        for member in self._members_at(indices):
            member.set_wrapper_attr(attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        return [method(*arguments, **keywords) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._members_at(indices)]

    def _members_at(self, indices: VecEnvIndices) -> list[Member]:
        if indices is None:
            return self._members
        return [self._members[i] for i in (indices if np.iterable(indices) else [indices])]


class SB3VecEnv(NativeBatch):
    """The native vector environment as a Stable-Baselines3 `VecEnv`, with action masks.

    It behaves as `DummyVecEnv` over `Monitor` does, so an episode's last info has `episode`. With
    the seed s, environment e gets the seed s + e, and a model's `seed` does the same. So runs with
    the seeds 0 and 1 share nearly all their episodes, which are also those of `satselect bench`.
    Give runs the seeds 1,000,000, 2,000,000 and so on.

    Args:
        env_id: One of the environment ids.
        num_envs: How many environments one compiled call steps.
        **keywords: Those of `gym.make_vec`.

    Example:
        >>> from baselines.learning import SB3VecEnv
        >>> SB3VecEnv("SatSelect-v0", 8).reset()["cost"].shape
        (8, 240)
    """

    def __init__(self, env_id: str, num_envs: int, **keywords: Any) -> None:
        native = SatSelectVectorEnv(
            num_envs, preset_of(env_id), autoreset_mode=AutoresetMode.SAME_STEP, **keywords
        )
        spec = spec_of_world(native, env_id, keywords)
        members = [
            Member(native, world, spec, native.single_observation_space, native.single_action_space)
            for world in range(native.num_envs)
        ]
        super().__init__(native, members)

    def reset(self) -> Any:
        observation, info = self._reset_native()
        self.reset_infos = self._split(info)
        return observation

    def step_wait(self) -> Any:
        observation, rewards, terminated, truncated, info = self.native.step(self._actions)
        final_observations = info.pop("final_obs", None)
        final_info = info.pop("final_info", {})
        infos = self._split(info)
        ended = terminated | truncated
        if ended.any():
            final_infos = self._split(final_info)
            for world in np.flatnonzero(ended).tolist():
                self.reset_infos[world] = infos[world]
                infos[world] = final_infos[world]
                infos[world]["terminal_observation"] = final_observations[world]
        for world_info, is_truncated in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            world_info["TimeLimit.truncated"] = is_truncated
        self._log_episodes(rewards, ended, infos)
        return observation, rewards.astype(np.float32), ended, infos

    def _split(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """Gymnasium's arrays and masks as a dict for each environment."""
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        names = [name for name in info if not name.startswith("_")]
        if not names:
            return infos
        columns = [info[name].tolist() if info[name].ndim == 1 else info[name] for name in names]
        has_info = info[f"_{names[0]}"]  # every name has the same mask
        for world in np.flatnonzero(has_info).tolist():
            infos[world].update(zip(names, [column[world] for column in columns], strict=True))
        return infos
