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


class SB3VecEnv(VecEnv):
    """`num_envs` environments stepped by one compiled call. Keywords are `gym.make_vec`'s.

    It behaves as `DummyVecEnv` does. Wrap it in `VecMonitor` for episode statistics.
    """

    def __init__(self, env_id: str, num_envs: int, **keywords: Any) -> None:
        self.native = native = SatSelectVectorEnv(
            num_envs, preset_of(env_id), autoreset_mode=AutoresetMode.SAME_STEP, **keywords
        )
        super().__init__(num_envs, native.single_observation_space, native.single_action_space)
        self._actions: Any = None

    def reset(self) -> Any:
        options = {name: value for own in self._options for name, value in own.items()}
        observation, _ = self.native.reset(seed=self._seeds, options=options)
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observation, rewards, terminated, truncated, info = self.native.step(self._actions)
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": cut} for cut in truncated.tolist()]
        final_observations = info.pop("final_obs", None)
        for source in (info.pop("final_info", {}), info):
            names = [name for name in source if not name.startswith("_")]
            columns = [source[n].tolist() if source[n].ndim == 1 else source[n] for n in names]
            for e in np.flatnonzero(source[f"_{names[0]}"]).tolist() if names else ():
                infos[e].update(zip(names, [column[e] for column in columns], strict=True))
        ended = terminated | truncated
        for e in np.flatnonzero(ended).tolist():
            infos[e]["terminal_observation"] = final_observations[e]
        return observation, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.native.close()

    def get_images(self) -> Sequence[Any]:
        return self.native.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        views = [self.native.views[e] for e in self._get_indices(indices)]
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
