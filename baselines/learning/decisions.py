"""PPO in which each decision of each satellite is one sample, whose reward is minus its regret.

Shapes: B environments of N satellites play S steps, and make D decisions of F features each.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from scipy import signal, special
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import DictRolloutBuffer
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnvWrapper

from baselines.agents.files import networks
from baselines.learning.models import ppo_model
from baselines.learning.recipes import Recipe
from baselines.learning.set_policies import SetPolicy
from baselines.learning.vec_env import SB3VecEnv
from satenv import InputError
from satenv.engine import View
from satenv.jit import B1, F1, F2, I1
from satenv.vector import SatSelectVectorEnv

_LARGEST_TRAINED_LOGIT = 8.0  # a decision with a larger one has next to no gradient
_FEWEST_SAMPLES = 2  # kept whatever their logits, so that the buffer is never empty
_FEATURE_RANGE = 5.0
_WORLDS = 16
_UNUSED_N_STEPS = 256  # PPO wants a number, but a rollout here is one whole episode
_DECLINE = -1.0  # the score of a satellite that is not to be used


class DecisionSpec(NamedTuple):
    """How a task presents its decisions.

    Attributes:
        terms: From a batch's views and observations to the satellites that decide (D,), each as
            environment × N + satellite, and their features (D, F).
        regrets: From a view at an episode's start to a function from the uses that were made
            (S, N) to the regret of each use or omission (S, N).
    """

    terms: Callable[[list[View], dict[str, Any]], tuple[I1, NDArray[Any]]]
    regrets: Callable[[View], Callable[[NDArray[np.bool_]], F2]]


class _Decisions(NamedTuple):
    """Arrays with a row for each decision."""

    steps: I1
    satellites: I1  # as environment × N + satellite
    terms: NDArray[Any]
    actions: B1  # whether the satellite asked to be used
    logits: NDArray[Any]
    values: NDArray[Any]


class _Trajectories(NamedTuple):
    """Decisions in order of satellite, and then of time."""

    decisions: _Decisions
    rewards: F1
    has_next: B1  # whether the next row is a decision of the same satellite


def decision_model(
    recipe: Recipe, spec: DecisionSpec, learning_rate: Any, **defaults: Any
) -> "DecisionPPO":
    """`defaults` are arguments of PPO, which the recipe's hyper-parameters replace."""
    if "n_steps" in (recipe.hyper or {}):
        raise InputError("This agent's rollout is one whole episode. Leave out n_steps.")
    worlds = recipe.per_scenario(_WORLDS)
    batches = [
        SB3VecEnv(recipe.env, worlds, **scenario.keywords() | {"action_mode": "scores"})
        for scenario in recipe.scenarios
    ]
    feature_count, _ = networks()[recipe.network].layers["first"]
    env = _DecisionEnv(batches, spec, feature_count)
    defaults |= {
        "n_steps": _UNUSED_N_STEPS,
        "gamma": 1.0,
        "policy_kwargs": {"network": recipe.network},
    }
    return ppo_model(recipe, DecisionPPO, SetPolicy, env, learning_rate, **defaults)


class _DecisionEnv(VecEnvWrapper):
    """Shows PPO the spaces of one satellite's decision. `DecisionPPO` steps the batches beneath."""

    def __init__(self, batches: list[SB3VecEnv], spec: DecisionSpec, feature_count: int) -> None:
        features = spaces.Box(-_FEATURE_RANGE, _FEATURE_RANGE, (feature_count,), np.float32)
        super().__init__(batches[0], spaces.Dict({"terms": features}), spaces.Discrete(2))
        self.batches = [batch.native for batch in batches]
        self.decision_spec = spec
        for batch in self.batches:
            batch.autoreset_mode = AutoresetMode.DISABLED
        self._seed: int | None = None

    def seed(self, seed: int | None = None) -> Any:
        self._seed = seed

    def reset(self) -> Any:
        """Begin new episodes, and give each batch's own observations."""
        seed = self._seed
        self._seed = None
        return [
            batch.reset(seed=None if seed is None else seed + index * self.num_envs)[0]
            for index, batch in enumerate(self.batches)
        ]

    def step_wait(self) -> Any:
        raise NotImplementedError("A satellite does not step alone.")


class DecisionPPO(PPO):
    """A rollout is one whole episode of each fleet, cut into each satellite's run of decisions.

    The update is PPO's own.
    """

    def collect_rollouts(
        self, env: Any, callback: BaseCallback, rollout_buffer: Any, n_rollout_steps: int
    ) -> bool:
        callback.on_rollout_start()
        parts = []
        for batch, observation in zip(env.batches, env.reset(), strict=True):
            trajectories = self._play(batch, env.decision_spec, observation, callback)
            if trajectories is None:
                return False
            parts.append(trajectories)
        self._fill_buffer(
            _Trajectories(
                decisions=_concatenated([part.decisions for part in parts]),
                rewards=np.concatenate([part.rewards for part in parts]),
                has_next=np.concatenate([part.has_next for part in parts]),
            )
        )
        callback.on_rollout_end()
        return True

    def _play(
        self,
        batch: SatSelectVectorEnv,
        spec: DecisionSpec,
        observation: dict[str, Any],
        callback: BaseCallback,
    ) -> _Trajectories | None:
        """One episode in each environment of a batch, or None if training stops."""
        regret_functions = [spec.regrets(view) for view in batch.views]
        horizon = batch.scenario.horizon
        extractor: Any = self.policy.features_extractor
        weights = {name: tensor.detach().numpy() for name, tensor in extractor.weights.items()}
        forward = networks()[extractor.network].forward
        action_shape = observation["cost"].shape  # (B, N)
        used = np.zeros((horizon, *action_shape), bool)
        each_step = []
        for step in range(horizon):
            satellites, terms = spec.terms(batch.views, observation)
            _, logits, values = forward(np, weights, {"terms": terms}).T
            probabilities = special.expit(logits)
            actions = torch.rand(len(satellites)).numpy() < probabilities
            scores = np.full(action_shape, _DECLINE)
            scores.put(satellites[actions], probabilities[actions])
            steps = np.full(len(satellites), step)
            each_step.append(_Decisions(steps, satellites, terms, actions, logits, values))
            observation, *_, info = batch.step(scores)
            used[step] = info["selected"]
            self.num_timesteps += batch.num_envs
            if not callback.on_step():
                return None

        regrets = np.stack(
            [regrets_of(used[:, world]) for world, regrets_of in enumerate(regret_functions)],
            axis=1,
        )
        self.logger.record("rollout/regret", regrets.sum() / batch.num_envs)
        return _by_satellite(_concatenated(each_step), regrets.reshape(horizon, -1))

    def _fill_buffer(self, trajectories: _Trajectories) -> None:
        decisions = trajectories.decisions
        advantages = _advantages(trajectories, self.gamma, self.gae_lambda)
        logits_of_taken = np.where(decisions.actions, decisions.logits, -decisions.logits)
        kept = np.abs(decisions.logits) < _LARGEST_TRAINED_LOGIT
        kept[:_FEWEST_SAMPLES] = True

        space: Any = self.observation_space
        buffer = DictRolloutBuffer(int(kept.sum()), space, self.action_space, self.device)
        buffer.observations["terms"][:, 0] = decisions.terms[kept]
        buffer.actions[:, 0, 0] = decisions.actions[kept]
        buffer.log_probs[:, 0] = special.log_expit(logits_of_taken)[kept]
        buffer.values[:, 0] = decisions.values[kept]
        buffer.advantages[:, 0] = advantages[kept]
        buffer.returns = buffer.values + buffer.advantages
        buffer.full = True
        self.rollout_buffer = buffer


def _concatenated(parts: list[_Decisions]) -> _Decisions:
    return _Decisions._make(np.concatenate(column) for column in zip(*parts, strict=True))


def _by_satellite(in_time: _Decisions, regrets: F2) -> _Trajectories:
    """Sort decisions that are in order of time, and reward each from the regrets (S, B × N)."""
    order = np.argsort(in_time.satellites, kind="stable")
    decisions = _Decisions._make(column[order] for column in in_time)
    return _Trajectories(
        decisions,
        rewards=-regrets[decisions.steps, decisions.satellites],
        has_next=np.diff(decisions.satellites, append=-1) == 0,
    )


def _advantages(trajectories: _Trajectories, gamma: float, gae_lambda: float) -> F1:
    """Generalised advantage estimation along each satellite's decisions. The result is (D,).

    δ[t] = r[t] + γ V[t + 1] − V[t] and A[t] = δ[t] + γ λ A[t + 1], where V and A are 0 after a
    satellite's last decision. The second recurrence is a linear filter, run backwards in time.
    """
    decisions, rewards, has_next = trajectories
    next_values = np.where(has_next, np.roll(decisions.values, -1), 0)
    td_errors = rewards + gamma * next_values - decisions.values
    starts = np.flatnonzero(~has_next)[:-1] + 1
    denominator = [1, -gamma * gae_lambda]
    return np.concatenate(
        [signal.lfilter([1], denominator, run[::-1])[::-1] for run in np.split(td_errors, starts)]
    )
