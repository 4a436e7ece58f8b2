"""Every satellite of a batch of worlds as one small environment."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode

from baselines.agents.volunteers import (
    blank_observations,
    credit,
    input_space,
    select_among,
    volunteer_inputs,
)
from baselines.learning.members import Member
from baselines.learning.vec_env import NativeBatch, spec_of_world
from baselines.policies.records import record_of
from satenv import InputError
from satenv.jit import B1
from satenv.tasks import preset_of
from satenv.vector import SatSelectVectorEnv

_REWARD_SCALE = 10.0  # of a share of the step's value or error, which is small for one satellite


class PerSatellite(NativeBatch):
    """A Stable-Baselines3 `VecEnv` in which each satellite is one small environment.

    A satellite's action is whether it volunteers, and greedy selects among those that do. Each that
    is selected earns what the step would lose without it. Where the reward is minus the MSE, it
    earns 10 log(1 + loss / MSE), since a plain loss would pay it to let the error grow.
    `baselines.evaluate` and `satselect bench` play the trained model on any fleet. On an MSE with
    batteries, storage or a total budget they sample its actions, since the model gives each use a
    small chance, and its most likely action would be never to volunteer.

    Its action mask has two flags: it may always decline, and may volunteer if it has a gain. Its
    other attributes, such as `problem` and `spec`, are those of its world.

    A satellite sees at most 32 numbers with no unit:

    - Everywhere: whether it has a gain, its gain over the largest, the log of its gain, its cost,
      the log of the rate of use that its battery can keep up, the lesser of its charge and its free
      storage, the time left, and the pace of the total budget.
    - On imaging: 24 on its coming gains, what other passes could take of its gain, its storage, the
      downlink to come, and its rivals for the budget.
    - On the MSE with batteries: the uses that it has in hand, the fleet's available share and mean
      charge, and the largest weighted variance over the mean.
    - On the field: the logs of what its measurement is worth now, and at best in coming spans of
      time.

    Args:
        env_id: One of the environment ids.
        worlds: How many episodes are played at once. With N satellites, satellite j of episode e is
            environment e × N + j.
        **keywords: Those of `gym.make_vec`, but for the action mode and the observation.

    Example:
        >>> from baselines.learning import PerSatellite
        >>> PerSatellite("SatSelectImaging-v0", 2).reset().shape
        (48, 32)
    """

    def __init__(self, env_id: str, worlds: int, **keywords: Any) -> None:
        for name in keywords.keys() & {"action_mode", "observation", "max_episode_steps"}:
            raise InputError(f"PerSatellite has its own spaces and episodes. Leave {name} out.")
        fixed: dict[str, Any] = {"action_mode": "mask", "observation": "flat"}
        self.native = SatSelectVectorEnv(
            worlds, preset_of(env_id), autoreset_mode=AutoresetMode.DISABLED, **keywords | fixed
        )
        blank = blank_observations(self.native.views[0].flat_sizes, self.native.num_envs)
        inputs = self._inputs(blank)
        spec = spec_of_world(self.native, env_id, keywords | fixed)
        observation_space = input_space(inputs.shape[1])
        action_space: spaces.Space[Any] = spaces.Discrete(2)
        members = []
        for world, satellite in np.ndindex(self._has_gain.shape):
            member = Member(self.native, world, spec, observation_space, action_space)
            member.action_masks = partial(self._action_mask, world, satellite)
            members.append(member)
        super().__init__(self.native, members)

    def reset(self) -> Any:
        return self._inputs(self._reset_native()[0])

    def step_wait(self) -> Any:
        actions, views = np.asarray(self._actions), self.native.views
        if actions.size != self.num_envs or ((actions != 0) & (actions != 1)).any():
            raise InputError(f"Give 0 or 1 for each of the {self.num_envs} environments.")
        volunteers = (actions.reshape(len(views), -1) == 1) & self._has_gain
        selected, rewards = np.zeros_like(volunteers), np.zeros(volunteers.shape)
        for e in np.flatnonzero(volunteers.any(axis=1)).tolist():
            selection, run = select_among(views[e].live_problem, volunteers[e])
            selected[e, selection.indices] = True
            credit(run, selected[e], rewards[e])
        unit = record_of(self.native.scenario).volunteer_unit
        units = None if unit is None else unit(self._seen)
        seen, _, terminated, truncated, info = self.native.step(selected)
        if views[0].task.reward_is_error:  # as a share, or it would pay to let the error grow
            rewards = _REWARD_SCALE * np.log1p(
                np.maximum(rewards, 0) / (info["mse"][:, None] + 1e-30)
            )
        else:
            units = info["value"] / _REWARD_SCALE if units is None else units
            rewards /= np.maximum(units, 1e-30)[:, None]

        inputs, ended = self._inputs(seen), bool(terminated[0] or truncated[0])
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if ended:  # all worlds end together
            for own, last in zip(infos, inputs, strict=True):
                own |= {"terminal_observation": last, "TimeLimit.truncated": bool(truncated[0])}
            inputs = self._inputs(self.native.reset()[0])
        return inputs, rewards.ravel().astype(np.float32), np.full(self.num_envs, ended), infos

    def _action_mask(self, world: int, satellite: int) -> B1:
        return np.array([True, self._has_gain[world, satellite]])

    def _inputs(self, seen: dict[str, Any]) -> Any:
        inputs = volunteer_inputs([view.scenario for view in self.native.views], seen)
        self._seen = seen
        self._has_gain = inputs[:, :, 0] > 0
        return inputs.reshape(-1, inputs.shape[2])
