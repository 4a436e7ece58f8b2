"""PPO for the order book, in which every decision of every satellite is one sample."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from scipy import signal, special
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import DictRolloutBuffer
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnvWrapper

from baselines.learning.models import ppo_model
from baselines.learning.recipes import Recipe
from baselines.learning.set_policies import SetPolicy
from baselines.learning.vec_env import SB3VecEnv
from baselines.tasks.imaging.features import TERMS, satellite_features, storage_of
from baselines.tasks.imaging.recorder import RECORDER
from baselines.tasks.imaging.regrets import regrets
from satenv import InputError

TERM_SPACE = spaces.Dict({"terms": spaces.Box(-5.0, 5.0, (TERMS,), np.float32)})
_SETTLED = 8.0  # a decision with a larger logit has next to no gradient, and is not trained on


class SatelliteDecisions(VecEnvWrapper):
    """Shows PPO the spaces of one satellite's decision. `RecorderPPO` steps the fleets beneath."""

    def __init__(self, batches: list[SB3VecEnv]) -> None:
        super().__init__(batches[0], TERM_SPACE, spaces.Discrete(2))
        self.batches = [batch.native for batch in batches]
        self._seed: int | None = None

    def seed(self, seed: int | None = None) -> Any:
        self._seed = seed

    def reset(self) -> Any:
        """Begin new episodes, and give each batch's own observations."""
        seed, self._seed = self._seed, None
        return [
            batch.reset(seed=None if seed is None else seed + i * self.num_envs)[0]
            for i, batch in enumerate(self.batches)
        ]

    def step_wait(self) -> Any:
        raise NotImplementedError("A satellite does not step alone.")


class RecorderPPO(PPO):
    """A rollout is one whole episode of each fleet, cut into each satellite's run of decisions.

    A decision's reward is minus its regret. The update is PPO's own.
    """

    def collect_rollouts(
        self, env: Any, callback: Any, rollout_buffer: Any, n_rollout_steps: int
    ) -> bool:
        callback.on_rollout_start()
        parts = []
        for fleets, observation in zip(env.batches, env.reset(), strict=True):
            parts.append(self._play(fleets, observation, callback))
            if parts[-1] is None:
                return False
        self._fill_buffer(*map(np.concatenate, zip(*parts, strict=True)))
        callback.on_rollout_end()
        return True

    def _play(self, fleets: Any, observation: Any, callback: Any) -> Any:
        """The arguments of `_fill_buffer` from one batch's episodes, or None if training stops."""
        scenario, views = fleets.scenario, fleets.views
        scenarios = [view.scenario for view in views]
        books = [view.task.order_book(view.task_state, view.decision, True) for view in views]
        worlds = list(zip(books, [view.outlook().supplies[-1] for view in views], strict=True))
        weights = {k: w.detach().numpy() for k, w in self.policy.features_extractor.weights.items()}  # type: ignore[operator, union-attr]
        shape = scenario.horizon, *observation["cost"].shape
        recorded, room, samples = np.zeros(shape, bool), np.zeros(shape), []
        for step in range(scenario.horizon):
            reserve = storage_of(scenarios, observation)
            deciding, terms = satellite_features(reserve, observation)
            _, logits, values = RECORDER.forward(np, weights, {"terms": terms}).T
            chances = special.expit(logits)
            wanted = torch.rand(len(deciding)).numpy() < chances
            actions = np.full(shape[1:], -1.0)
            actions.put(deciding[wanted], chances[wanted])
            samples.append((np.full(len(deciding), step), deciding, terms, wanted, logits, values))
            room[step] = reserve.free * reserve.limits[:, :1].astype(np.float32)
            observation, *_, info = fleets.step(actions)
            recorded[step] = info["selected"]
            self.num_timesteps += fleets.num_envs
            if not callback.on_step():
                return None

        lost = np.zeros(shape)
        for e, (book, storage) in enumerate(worlds):
            if book.values.any():
                lost[:, e] = regrets(book, storage, recorded[:, e], room[:, e]) / book.values.mean()
        self.logger.record("rollout/regret", lost.sum() / fleets.num_envs)
        steps, owners, *columns = map(np.concatenate, zip(*samples, strict=True))
        order = np.argsort(owners, kind="stable")
        rewards = -lost.reshape(scenario.horizon, -1)[steps, owners]
        goes_on = np.diff(owners[order], append=-1) == 0
        return goes_on, rewards[order], *(column[order] for column in columns)

    def _fill_buffer(
        self, goes_on: Any, rewards: Any, terms: Any, wanted: Any, logits: Any, values: Any
    ) -> None:
        """Generalised advantages along each satellite's decisions, which lie in order of time."""
        errors = rewards + self.gamma * np.roll(values, -1) * goes_on - values
        runs = np.split(errors, np.flatnonzero(~goes_on)[:-1] + 1)
        decay = [1, -self.gamma * self.gae_lambda]
        advantages = np.concatenate([signal.lfilter([1], decay, run[::-1])[::-1] for run in runs])
        kept = np.abs(logits) < _SETTLED
        kept[:2] = True  # so that the buffer is never empty
        buffer = DictRolloutBuffer(int(kept.sum()), TERM_SPACE, self.action_space, self.device)
        buffer.observations["terms"][:, 0], buffer.actions[:, 0, 0] = terms[kept], wanted[kept]
        buffer.log_probs[:, 0] = special.log_expit(np.where(wanted, logits, -logits))[kept]
        buffer.values[:, 0], buffer.advantages[:, 0] = values[kept], advantages[kept]
        buffer.returns, buffer.full = buffer.values + buffer.advantages, True
        self.rollout_buffer = buffer


def recorder_model(recipe: Recipe) -> Any:
    if "n_steps" in (recipe.hyper or {}):
        raise InputError("A recorder's rollout is one whole episode. Leave out n_steps.")
    batches = [
        SB3VecEnv(recipe.env, recipe.each_of(16), **one.keywords() | {"action_mode": "scores"})
        for one in recipe.scenarios
    ]
    for batch in batches:
        batch.native.autoreset_mode = AutoresetMode.DISABLED
    return ppo_model(
        recipe, RecorderPPO, SetPolicy, SatelliteDecisions(batches),
        LinearSchedule(3e-3, 1e-4, 1), n_steps=256, batch_size=1024, n_epochs=3, gamma=1.0,
        gae_lambda=0.9, ent_coef=0.04, policy_kwargs={"network": recipe.network},
    )  # fmt: skip
