"""Advantages that are discounted by time, along each satellite's own decisions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from satenv import InputError
from satenv.errors import as_number

_INFO = ("satellite", "decided_s", "ends_s")
_DECIDED_S = _INFO.index("decided_s")


class TimeDiscount(BaseCallback):
    """A callback that lets PPO, MaskablePPO or A2C learn `SatSelectAgile-v0`.

    There, one step follows another of a different satellite, after any length of time. So a
    discount for each step credits a choice with the rewards of other satellites, and takes no
    account of how long an image lasts. At the end of each rollout, this works out the advantages
    again, with each satellite's decisions as one trajectory and the model's own `gae_lambda`. With
    d(t) = exp(−t / seconds), a decision's temporal difference is

        δ = d(time to the image's end) × reward + d(time to the next decision) × V′ − V.

    A satellite's last decision in a rollout has no successor, and gets no advantage, unless the
    episode has ended. So give each environment several steps for each satellite in `n_steps`.

    Args:
        seconds: The time in which a reward loses a factor e of its worth. About 50 suits the
            preset.

    Example:
        >>> from sb3_contrib import MaskablePPO
        >>> from stable_baselines3.common.env_util import make_vec_env
        >>> from baselines.learning import TimeDiscount
        >>> envs = make_vec_env("SatSelectAgile-v0", 2, env_kwargs={"targets": 2000})
        >>> model = MaskablePPO("MultiInputPolicy", envs, n_steps=64, gae_lambda=0.8)
        >>> model.learn(128, callback=TimeDiscount(50)).num_timesteps
        128
    """

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.seconds = as_number(seconds)
        if not 0 < self.seconds < math.inf:
            raise InputError(f"seconds={seconds!r:.40}: give a finite number above 0, such as 50.")
        self._infos: list[Any] = []  # each step's, as an array (envs, 3)
        self._ended: list[Any] = []

    def _init_callback(self) -> None:
        if not isinstance(self.model, OnPolicyAlgorithm):
            raise InputError(
                f"TimeDiscount rewrites a rollout's advantages, and {type(self.model).__name__} "
                "has none. Use PPO, MaskablePPO or A2C."
            )

    def _on_rollout_start(self) -> None:
        self._infos = []
        self._ended = []

    def _on_step(self) -> bool:
        try:
            self._infos.append([[info[name] for name in _INFO] for info in self.locals["infos"]])
        except KeyError:
            raise InputError(
                "TimeDiscount needs the satellite and the times in each info of SatSelectAgile-v0. "
                "On the other ids every step is equally long, so use the model's gamma."
            ) from None
        self._ended.append(np.array(self.locals["dones"]))
        return True

    def _on_rollout_end(self) -> None:
        model: Any = self.model
        buffer = model.rollout_buffer
        infos = np.array(self._infos)
        ended = np.array(self._ended)
        for e in range(buffer.n_envs):
            buffer.advantages[:, e] = self._advantages(
                infos[:, e],
                ended[:, e],
                buffer.rewards[:, e],
                buffer.values[:, e],
                model.gae_lambda,
            )
        buffer.returns = buffer.advantages + buffer.values

    def _advantages(
        self, infos: Any, ended: Any, rewards: Any, values: Any, gae_lambda: float
    ) -> list[float]:
        """Generalised advantage estimation for one environment, backward through its steps."""
        infos, rewards, values = infos.tolist(), rewards.tolist(), values.tolist()
        advantages = [0.0] * len(rewards)
        next_step_of: dict[float, int] = {}  # by satellite
        episode_ends_in_rollout = False
        for step in reversed(range(len(rewards))):
            if ended[step]:
                next_step_of = {}
                episode_ends_in_rollout = True
            satellite, decided_s, ends_s = infos[step]
            following = next_step_of.get(satellite)
            next_step_of[satellite] = step
            if following is None and not episode_ends_in_rollout:
                continue
            target = self._discount(ends_s - decided_s) * rewards[step]
            if following is not None:
                future = values[following] + gae_lambda * advantages[following]
                target += self._discount(infos[following][_DECIDED_S] - decided_s) * future
            advantages[step] = target - values[step]
        return advantages

    def _discount(self, time_s: float) -> float:
        return math.exp(-time_s / self.seconds)
