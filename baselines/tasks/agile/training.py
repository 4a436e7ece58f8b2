"""How the pointer is trained: by DAgger (Ross, Gordon and Bagnell, 2011), with `planner` to teach.

The network plays, so that it meets its own mistakes, and `planner` says what it would have chosen
in each of those states. Stable-Baselines3 collects the rollouts.
"""

from collections import deque
from functools import partial
from typing import Any

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv

from baselines.learning.models import ppo_model
from baselines.learning.recipes import Recipe
from baselines.learning.set_policies import SetPointerPolicy
from baselines.tasks.agile.planner import planned_choice
from baselines.tasks.agile.pointing import WAIT
from satenv import InputError
from satenv.agile import SatSelectAgileEnv

_WORLDS = 20
_KEPT_ROLLOUTS = 100
_HYPER = ("learning_rate", "n_steps", "batch_size", "n_epochs", "max_grad_norm")
_MASKED_LOGIT = -1e8


class _Taught(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Adds to each info the action that `planner` would have taken."""

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        env: Any = self.unwrapped
        choice = planned_choice(env.preview) if env.action_masks()[0] else WAIT
        observation, reward, terminated, truncated, info = self.env.step(action)
        info["taught"] = choice % env.action_space.n
        return observation, reward, terminated, truncated, info


class DAgger(MaskablePPO):
    """Its update lowers the cross-entropy to the taught actions, over the latest rollouts."""

    def _setup_model(self) -> None:
        super()._setup_model()
        self._taught: list[list[int]] = []  # of the rollout that is under way
        self._lessons: deque[dict[str, torch.Tensor]] = deque(maxlen=_KEPT_ROLLOUTS)

    def _update_info_buffer(self, infos: list[dict[str, Any]], dones: Any = None) -> None:
        self._taught.append([info["taught"] for info in infos])
        super()._update_info_buffer(infos, dones)

    def train(self) -> None:
        """As many minibatches as `n_epochs` over one rollout, drawn from all that are kept."""
        rollout: Any = self.rollout_buffer.observations
        arrays = {name: np.array(array, np.float32) for name, array in rollout.items()}
        arrays["taught"] = np.array(self._taught)
        self._taught = []
        self._lessons.append(
            {name: torch.from_numpy(x).flatten(0, 1) for name, x in arrays.items()}
        )
        lessons = {name: torch.cat([part[name] for part in self._lessons]) for name in arrays}

        policy: Any = self.policy
        self._update_learning_rate(policy.optimizer)
        batch_size = self.batch_size or arrays["taught"].size
        losses = []
        for _ in range(max(self.n_epochs * arrays["taught"].size // batch_size, 1)):
            rows = torch.randint(len(lessons["taught"]), (batch_size,))
            batch = {name: column[rows] for name, column in lessons.items()}
            logits = policy.features_extractor(batch)[:, :-1]
            logits = logits.masked_fill(batch["action_mask"] == 0, _MASKED_LOGIT)
            loss = torch.nn.functional.cross_entropy(logits, batch["taught"])
            policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm)
            policy.optimizer.step()
            losses.append(loss.item())
        self.logger.record("train/cross_entropy", np.mean(losses))


def pointer_model(recipe: Recipe) -> DAgger:
    unused = [name for name in recipe.hyper or {} if name not in _HYPER]
    if unused:
        raise InputError(
            f"A pointer learns from planner's choices, so {unused[0]} would have no effect. "
            f"Choose from {', '.join(_HYPER)}."
        )
    if len({scenario.task_keywords.max_opportunities for scenario in recipe.scenarios}) > 1:
        raise InputError("An agent trains with one max_opportunities. Give a single value.")
    worlds = [
        partial(_Taught, SatSelectAgileEnv(**scenario.keywords()))
        for scenario in recipe.scenarios * recipe.per_scenario(_WORLDS)
    ]
    model: DAgger = ppo_model(
        recipe,
        DAgger,
        SetPointerPolicy,
        DummyVecEnv(list(worlds)),
        learning_rate=LinearSchedule(start=3e-3, end=3e-5, end_fraction=1),
        n_steps=128,
        batch_size=256,
        n_epochs=5,
    )
    return model
