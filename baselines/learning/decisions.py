"""PPO in which each decision of each satellite is one sample, whose reward is minus its regret."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from scipy import signal, special
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import DictRolloutBuffer
from stable_baselines3.common.vec_env import VecEnvWrapper

from baselines.agents.files import networks
from baselines.learning.models import ppo_model
from baselines.learning.recipes import Recipe
from baselines.learning.set_policies import SetPolicy
from baselines.learning.vec_env import SB3VecEnv
from satenv import InputError
from satenv.engine import View

_SETTLED = 8.0  # a decision with a larger logit has next to no gradient, and is not trained on
_WORLDS = 16


class Coach(NamedTuple):
    """What a task tells of the decisions."""

    # From a batch's views and observations: who decides, as e × N + j, and their terms.
    terms: Callable[[list[View], dict[str, Any]], tuple[Any, Any]]
    # From a view at an episode's start: a function from the uses (S, N) to their regrets.
    judge: Callable[[View], Callable[[Any], Any]]


def decision_model(recipe: Recipe, coach: Coach, learning_rate: Any, **ours: Any) -> Any:
    if "n_steps" in (recipe.hyper or {}):
        raise InputError("This agent's rollout is one whole episode. Leave out n_steps.")
    batches = [
        SB3VecEnv(recipe.env, recipe.each_of(_WORLDS), **one.keywords() | {"action_mode": "scores"})
        for one in recipe.scenarios
    ]
    env = _Decisions(batches, coach, networks()[recipe.network].layers["first"][0])
    ours |= {"n_steps": 256, "gamma": 1.0, "policy_kwargs": {"network": recipe.network}}
    return ppo_model(recipe, DecisionPPO, SetPolicy, env, learning_rate, **ours)


class _Decisions(VecEnvWrapper):
    """Shows PPO the spaces of one satellite's decision. `DecisionPPO` steps the fleets beneath."""

    def __init__(self, batches: list[SB3VecEnv], coach: Coach, terms: int) -> None:
        space = spaces.Dict({"terms": spaces.Box(-5.0, 5.0, (terms,), np.float32)})
        super().__init__(batches[0], space, spaces.Discrete(2))
        self.batches, self.coach = [batch.native for batch in batches], coach
        for batch in self.batches:
            batch.autoreset_mode = AutoresetMode.DISABLED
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


class DecisionPPO(PPO):
    """A rollout is one whole episode of each fleet, cut into each satellite's run of decisions.

    The update is PPO's own.
    """

    def collect_rollouts(
        self, env: Any, callback: Any, rollout_buffer: Any, n_rollout_steps: int
    ) -> bool:
        callback.on_rollout_start()
        parts = []
        for fleets, observation in zip(env.batches, env.reset(), strict=True):
            parts.append(self._play(fleets, env.coach, observation, callback))
            if parts[-1] is None:
                return False
        self._fill_buffer(*map(np.concatenate, zip(*parts, strict=True)))
        callback.on_rollout_end()
        return True

    def _play(self, fleets: Any, coach: Coach, observation: Any, callback: Any) -> Any:
        """The arguments of `_fill_buffer` from one batch's episodes, or None if training stops."""
        judges, horizon = [coach.judge(view) for view in fleets.views], fleets.scenario.horizon
        extractor: Any = self.policy.features_extractor
        weights = {name: w.detach().numpy() for name, w in extractor.weights.items()}
        shape, forward = (
            (horizon, *observation["cost"].shape),
            networks()[extractor.network].forward,
        )
        recorded, samples = np.zeros(shape, bool), []
        for step in range(horizon):
            deciding, terms = coach.terms(fleets.views, observation)
            _, logits, values = forward(np, weights, {"terms": terms}).T
            chances = special.expit(logits)
            wanted = torch.rand(len(deciding)).numpy() < chances
            actions = np.full(shape[1:], -1.0)
            actions.put(deciding[wanted], chances[wanted])
            samples.append((np.full(len(deciding), step), deciding, terms, wanted, logits, values))
            observation, *_, info = fleets.step(actions)
            recorded[step] = info["selected"]
            self.num_timesteps += fleets.num_envs
            if not callback.on_step():
                return None

        lost = np.stack([judge(recorded[:, e]) for e, judge in enumerate(judges)], axis=1)
        self.logger.record("rollout/regret", lost.sum() / fleets.num_envs)
        steps, owners, *columns = map(np.concatenate, zip(*samples, strict=True))
        order = np.argsort(owners, kind="stable")
        rewards = -lost.reshape(horizon, -1)[steps, owners]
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
        space: Any = self.observation_space
        buffer = DictRolloutBuffer(int(kept.sum()), space, self.action_space, self.device)
        buffer.observations["terms"][:, 0], buffer.actions[:, 0, 0] = terms[kept], wanted[kept]
        buffer.log_probs[:, 0] = special.log_expit(np.where(wanted, logits, -logits))[kept]
        buffer.values[:, 0], buffer.advantages[:, 0] = values[kept], advantages[kept]
        buffer.returns, buffer.full = buffer.values + buffer.advantages, True
        self.rollout_buffer = buffer
