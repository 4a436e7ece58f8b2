"""Every satellite of a batch of worlds as one small environment."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from baselines.agents.volunteers import (
    HAS_GAIN,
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
from satenv.jit import B1, F1, F2
from satenv.tasks import preset_of
from satenv.vector import SatSelectVectorEnv

_REWARD_SCALE = 10.0  # of a share of the step's value or error, which is small for one satellite
_LEAST_DIVISOR = 1e-30  # where a step's value or error is 0, so are the losses, and the rewards
_LEAST_WORLD_SEED = 2**62
_FIXED_KEYWORDS = ("action_mode", "observation", "max_episode_steps")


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

    The worlds' seeds are hashed from the seed of the run. So two runs share no episode, and none
    meets an episode of `satselect bench` or of a suite. At an episode's end, each satellite's
    `info["episode"]` has its world's true return, as `Monitor` gives it.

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
        for name in _FIXED_KEYWORDS:
            if name in keywords:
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

    def _seeds_of_worlds(self, seed: int) -> Sequence[int]:
        """62 bits that are hashed from the seed, above all seeds that are counted up by hand."""
        words = np.random.SeedSequence(seed).generate_state(self.native.num_envs, np.uint64)
        return [_LEAST_WORLD_SEED + word % _LEAST_WORLD_SEED for word in words.tolist()]

    def step_wait(self) -> Any:
        actions = np.asarray(self._actions)
        if actions.size != self.num_envs or ((actions != 0) & (actions != 1)).any():
            raise InputError(f"Give 0 or 1 for each of the {self.num_envs} environments.")
        volunteers = (actions.reshape(self._has_gain.shape) == 1) & self._has_gain
        selected, losses = self._select(volunteers)
        unit_of = record_of(self.native.scenario).volunteer_unit
        units = None if unit_of is None else unit_of(self._observations)
        observations, true_rewards, terminated, truncated, info = self.native.step(selected)
        rewards = self._rewards(losses, units, info)

        inputs = self._inputs(observations)
        ended = bool(terminated[0] or truncated[0])  # all worlds end together
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        self._log_episodes(true_rewards, terminated | truncated, infos)
        if ended:
            for satellite_info, last_inputs in zip(infos, inputs, strict=True):
                satellite_info["terminal_observation"] = last_inputs
                satellite_info["TimeLimit.truncated"] = bool(truncated[0])
            inputs = self._inputs(self.native.reset()[0])
        return inputs, rewards.ravel().astype(np.float32), np.full(self.num_envs, ended), infos

    def _select(self, volunteers: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], F2]:
        """Greedy's choice in each world, and what the step would lose without each satellite."""
        views = self.native.views
        selected = np.zeros_like(volunteers)
        losses = np.zeros(volunteers.shape)
        for world in np.flatnonzero(volunteers.any(axis=1)).tolist():
            selection, run = select_among(views[world].live_problem, volunteers[world])
            selected[world, selection.indices] = True
            credit(run, selected[world], losses[world])
        return selected, losses

    def _rewards(self, losses: F2, units: F1 | None, info: dict[str, Any]) -> F2:
        """`units` is the loss that earns 1 in each world, where the task has its own."""
        if self.native.views[0].task.reward_is_error:  # a share, or letting it grow would pay
            shares = np.maximum(losses, 0) / (info["mse"][:, None] + _LEAST_DIVISOR)
            return _REWARD_SCALE * np.log1p(shares)
        divisors = info["value"] / _REWARD_SCALE if units is None else units
        return losses / np.maximum(divisors, _LEAST_DIVISOR)[:, None]

    def _action_mask(self, world: int, satellite: int) -> B1:
        return np.array([True, self._has_gain[world, satellite]])

    def _inputs(self, observations: dict[str, Any]) -> Any:
        inputs = volunteer_inputs([view.scenario for view in self.native.views], observations)
        self._observations = observations
        self._has_gain = inputs[:, :, HAS_GAIN] > 0
        return inputs.reshape(-1, inputs.shape[2])
