"""The native vector environment as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from satenv import InputError
from satenv.tasks import preset_of
from satenv.vector import SatSelectVectorEnv


class NativeBatch(VecEnv):
    """What the adapters share: so many of their environments in a row are one native world."""

    native: SatSelectVectorEnv
    per_world = 1
    _actions: Any = None

    def _reset_native(self) -> Any:
        each = self._options[:: self.per_world]
        options = {name: [own.get(name) for own in each] for one in each for name in one}
        result = self.native.reset(seed=self._seeds[:: self.per_world], options=options)
        self._reset_seeds()
        self._reset_options()
        return result

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def close(self) -> None:
        self.native.close()

    def get_images(self) -> Sequence[Any]:
        return self.native.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        views = [self.native.views[e // self.per_world] for e in self._get_indices(indices)]
        if attr_name == "render_mode":
            return [self.native.render_mode for _ in views]
        return [getattr(view, attr_name) for view in views]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(
            f"{attr_name} cannot be set on a running environment. Pass it as a keyword."
        )

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        return [method(*arguments, **keywords) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class SB3VecEnv(NativeBatch):
    """The native vector environment as a Stable-Baselines3 `VecEnv`, with action masks.

    It behaves as `DummyVecEnv` does. Wrap it in `VecMonitor` for episode statistics. With the seed
    s, environment e gets the seed s + e, so keep the seeds of separate runs far apart.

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
        self.native = native = SatSelectVectorEnv(
            num_envs, preset_of(env_id), autoreset_mode=AutoresetMode.SAME_STEP, **keywords
        )
        super().__init__(
            native.num_envs, native.single_observation_space, native.single_action_space
        )

    def reset(self) -> Any:
        observation, info = self._reset_native()
        self.reset_infos = self._split(info)
        return observation

    def step_wait(self) -> Any:
        observation, rewards, terminated, truncated, info = self.native.step(self._actions)
        final_observations, final_info = info.pop("final_obs", None), info.pop("final_info", {})
        infos, ended = self._split(info), terminated | truncated
        if ended.any():
            finals = self._split(final_info)
            for e in np.flatnonzero(ended).tolist():
                self.reset_infos[e] = infos[e]
                infos[e] = finals[e] | {"terminal_observation": final_observations[e]}
        for own, cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            own["TimeLimit.truncated"] = cut
        return observation, rewards.astype(np.float32), ended, infos

    def _split(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """Gymnasium's arrays and masks as a dict for each environment."""
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        names = [name for name in info if not name.startswith("_")]
        columns = [info[n].tolist() if info[n].ndim == 1 else info[n] for n in names]
        for e in np.flatnonzero(info[f"_{names[0]}"]).tolist() if names else ():
            infos[e].update(zip(names, [column[e] for column in columns], strict=True))
        return infos
