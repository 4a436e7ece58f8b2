"""Wrappers that put greedy to work for a learner."""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from baselines.algorithms.greedy.local_search import completion
from baselines.algorithms.runs import Run, run_sharing_arrays
from baselines.policies.views import view_of
from baselines.tasks.batteries.wrapper import GreedyPrices
from satenv import InputError, Problem, interval_ended

__all__ = ["GreedyPrices", "GreedyRegret"]  # saved specs name both by this module

Step = tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]

_LARGEST_REWARD = 2.0  # in size


class GreedyRegret(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """A training reward for sequential mode: how a pick changes what greedy would finish with.

    A step's rewards sum to the agent's result less greedy's, so the optimum is the same as under
    the true reward, but each pick is judged at once. The unit is about one satellite's worth, and a
    reward is clipped to ±2. The true reward is in `info["true_reward"]`.

    Args:
        env: A single environment with `action_mode="sequential"`.

    Example:
        >>> import gymnasium as gym
        >>> from baselines.learning import GreedyRegret
        >>> env = GreedyRegret(gym.make("SatSelect-v0", action_mode="sequential"))
        >>> _ = env.reset(seed=0)
        >>> env.step(240)[1]  # committing an empty selection is far worse than greedy
        -2.0
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        if view_of(env).scenario.action_mode != "sequential":
            raise InputError('GreedyRegret needs action_mode="sequential".')
        self._picks: list[int] = []
        self._interval: tuple[Problem, Run, float] | None = None
        self._completed = 0.0  # the value, or minus the cost, once greedy completes the picks

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._interval = None
        return super().reset(seed=seed, options=options)

    def step(self, action: Any) -> Step:
        problem, run, unit = self._interval or self._open_interval()
        observation, reward, terminated, truncated, info = self.env.step(action)
        before = self._completed
        if not interval_ended(info):
            self._picks.append(int(action))
            self._completed = completion(run, problem, np.array(self._picks))
        elif problem.budget is not None:
            self._completed = info["value"]
            self._interval = None
        else:
            self._completed = -info["cost"] if info["feasible"] else -np.inf
            self._interval = None
        change = min(max((self._completed - before) / unit, -_LARGEST_REWARD), _LARGEST_REWARD)
        return observation, change, terminated, truncated, info | {"true_reward": reward}

    def _open_interval(self) -> tuple[Problem, Run, float]:
        """The new problem, greedy's run on it, and the unit of reward.

        The unit is the size of greedy's result, or the MSE that it leaves, over its picks.
        """
        problem = view_of(self.env).problem
        run = run_sharing_arrays(problem)
        self._picks = []
        self._completed = completion(run, problem, np.zeros(0, np.int64))
        if hasattr(problem.objective, "prior_mse") and problem.budget is not None:
            scale = problem.objective.prior_mse - self._completed
        else:
            scale = abs(self._completed)
        greedy_picks = run.search.state["count"].item()
        self._interval = problem, run, (scale or 1.0) / max(greedy_picks, 1)
        return self._interval
