"""The paper's algorithms and the yardsticks around them."""

from __future__ import annotations

from typing import Any

import numpy as np

from baselines.algorithms import functions
from baselines.algorithms.greedy import local_search
from baselines.algorithms.runs import (
    Run,
    SampleSize,
    Seed,
    Selection,
    checked_number,
    checked_size,
    is_feasible,
)
from baselines.algorithms.solvers import exact
from baselines.policies.base import Policy, suited_algorithm
from satenv import InputError, Problem

_PROBLEMS = {
    "mrg": "one objective under a budget",
    "drg": "a threshold (min_fraction)",
    "wssa": "the robust objective under a budget",
}


class Greedy(Policy):
    """Whichever of MRG, DRG and Random-WSSA suits the problem."""

    algorithm = ""  # a subclass names the only one that it runs
    has_theorem = True

    def __init__(self, env: Any, sample_size: SampleSize = None, seed: Seed = None) -> None:
        super().__init__(env, seed=seed)
        if sample_size is not None and not callable(sample_size):
            checked_size(sample_size, "sample_size")
        self.sample_size = sample_size

    def attach(self, env: Any) -> None:
        super().attach(env)
        suited = suited_algorithm(self.scenario)
        if self.algorithm not in ("", suited):
            raise InputError(
                f"{self.algorithm} is for {_PROBLEMS[self.algorithm]}, and this problem is "
                f"{_PROBLEMS[suited]}. Use {suited} or greedy."
            )

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        return functions.run_greedy(self._sampling(problem), problem)

    def _sampling(self, problem: Problem) -> Run:
        run = self.run(problem)
        run.sample(self.sample_size, self.generator)
        return run


class MRG(Greedy):
    """Modified Randomized Greedy, for one objective under a budget.

    This is `baselines.mrg` as a policy: `predict(observation)` returns an action and a state, as in
    Stable-Baselines3. It works in every action mode.

    Args:
        env: The environment that the policy reads and acts on, single or vector.
        sample_size: How many satellites each pick looks at: None for all, a number, or a function
            from the iteration to a number.
        seed: The seed of the sampling, or a numpy generator.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> env = gym.make("SatSelect-v0")
        >>> policy = baselines.MRG(env, sample_size=60, seed=0)
        >>> observation, _ = env.reset(seed=0)
        >>> *_, info = env.step(policy.predict(observation)[0])
        >>> info["cost"] <= 25
        True
    """

    algorithm = "mrg"


class DRG(Greedy):
    """Dual Randomized Greedy, for any objective under a threshold.

    This is `baselines.drg` as a policy: `predict(observation)` returns an action and a state, as in
    Stable-Baselines3. If the threshold is out of reach, it takes every satellite that helps.

    Args:
        env: The environment that the policy reads and acts on, single or vector.
        sample_size: How many satellites each pick looks at: None for all, a number, or a function
            from the iteration to a number.
        seed: The seed of the sampling, or a numpy generator.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> env = gym.make("SatSelectCoverage-v0")
        >>> policy = baselines.DRG(env, sample_size=60, seed=0)
        >>> observation, _ = env.reset(seed=0)
        >>> *_, info = env.step(policy.predict(observation)[0])
        >>> info["feasible"]
        True
    """

    algorithm = "drg"


class RandomWSSA(Greedy):
    """Randomized Weak Submodular Saturation Algorithm, for the worst of several tasks.

    This is `baselines.random_wssa` as a policy, for the robust objective under a budget.
    `predict(observation)` returns an action and a state, as in Stable-Baselines3.

    Args:
        env: The environment that the policy reads and acts on, single or vector.
        sample_size: How many satellites each pick looks at: None for all, a number, or a function
            from the iteration to a number.
        seed: The seed of the sampling, or a numpy generator.
        alpha: The factor by which it may exceed the budget. Above 1, make the environment with
            `over_budget="allow"`.
        tolerance: Where the bisection stops, as in `baselines.random_wssa`.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> env = gym.make("SatSelectRobust-v0")
        >>> policy = baselines.RandomWSSA(env, sample_size=30, seed=0)
        >>> observation, _ = env.reset(seed=0)
        >>> *_, info = env.step(policy.predict(observation)[0])
        >>> info["value"] > 0
        True
    """

    algorithm = "wssa"

    def __init__(
        self,
        env: Any,
        sample_size: SampleSize = None,
        seed: Seed = None,
        alpha: float = 1.0,
        tolerance: float = functions.TOLERANCE,
    ) -> None:
        super().__init__(env, sample_size, seed)
        self.alpha = checked_number(alpha, "alpha", 1.0)
        self.tolerance = functions.checked_tolerance(tolerance)
        self.overspends = self.alpha > 1

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        budget = self.alpha * (problem.budget or 0.0)
        return functions.run_wssa(self._sampling(problem), budget, self.tolerance)


def _polished(run: Run, problem: Problem, start: Selection) -> Selection:
    """No swap can make a selection feasible where greedy's is not."""
    feasible = is_feasible(problem, start.value, start.cost)
    return local_search.polish(run, problem, start) if feasible else start


class Polished(Policy):
    """Greedy, then up to 40 trials of taking out one or two satellites and refilling."""

    has_theorem = True

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        run = self.run(problem)
        return _polished(run, problem, functions.run_greedy(run, problem))


class Rounded(Policy):
    """The LP relaxation's solution, rounded and polished. It is never worse than `polished`."""

    has_theorem = True

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        run = self.run(problem)
        start = _polished(run, problem, functions.run_greedy(run, problem))
        feasible = is_feasible(problem, start.value, start.cost)
        return exact.rounded(run, problem, start) if feasible else start


class Optimal(Policy):
    """The step's optimum by a MILP, or the best found in 10 s. `optimal:60` allows 60 s."""

    has_theorem = True

    def __init__(
        self, env: Any, *, seed: Seed = None, time_limit_s: float = exact.TIME_LIMIT_S
    ) -> None:
        super().__init__(env, seed=seed)
        self.time_limit_s = checked_number(time_limit_s, "time_limit_s")

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        run = self.run(problem)
        start = _polished(run, problem, functions.greedy_or_all(run, problem))
        if not functions.within_reach(run, problem):
            return start
        best, _ = exact.solve(run, problem, start, self.time_limit_s)
        return best


class TopK(Policy):
    """Satellites ranked once by gain per cost, taken while they fit or until the threshold."""

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        return functions.run_top_k(self.run(problem), problem.budget, problem.threshold)


class Random(Policy):
    """Satellites in a random order, taken while they fit or until the threshold."""

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        run = self.run(problem)
        run.seed(self.generator)
        return functions.run_top_k(run, problem.budget, problem.threshold, shuffle=True)


class Everything(Policy):
    """Every available satellite, whatever the budget."""

    overspends = True

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        return self.run(problem).selection_of(np.flatnonzero(problem.available).tolist())
