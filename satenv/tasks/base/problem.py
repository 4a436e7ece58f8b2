"""One decision, as an optimisation problem."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError, as_number
from satenv.jit import B1, F1, F2, F3
from satenv.tasks.base.oracle import SetFunction


@dataclass(eq=False, slots=True)
class Problem:
    """One decision: maximise a set function within a budget, or reach a threshold at least cost.

    `env.unwrapped.problem` is a snapshot of the current one. It stays valid after the environment
    moves on, and changing it changes nothing. You can also build one of your own.

    Attributes:
        objective: The set function, from a list of indices to a float. A list of them stands for
            the worst. The MSE objective also has `prior`, `prior_mse`, `weights` and `visible`, and
            the robust one has its normalised tasks as `objectives`.
        costs: The cost of each element.
        available: Whether each element may be chosen.
        budget: The most that a selection may cost. Either this or the threshold is None.
        threshold: The value that a selection must reach.

    Example:
        >>> import gymnasium as gym
        >>> import satenv
        >>> env = gym.make("SatSelect-v0")
        >>> _ = env.reset(seed=0)
        >>> problem = env.unwrapped.problem
        >>> problem.budget, problem.objective([]), problem.objective(range(240)) > 0
        (25.0, 0.0, True)
    """

    objective: SetFunction
    costs: F1
    available: B1
    budget: float | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        self.budget = _checked_constraint(self.budget, "budget")
        self.threshold = _checked_constraint(self.threshold, "threshold")


def _checked_constraint(value: object, name: str) -> float | None:
    if value is None:
        return None
    number = as_number(value)
    if math.isnan(number):
        raise InputError(f"{name}={value!r:.80}: give a number, or None.")
    return number


@dataclass(frozen=True, eq=False)
class Scene:
    """What is known before a decision, for N satellites and T targets.

    Your own `objective` function is given one, and `env.unwrapped.scene` is the current one. The
    field has one number for each target in place of three. On imaging, `estimate` and `prior` are
    empty, and `weights` are expected values.

    Attributes:
        time: The time, in UTC.
        positions_km: The Earth-fixed positions, (N, 3).
        available: Whether each satellite can be selected, (N,).
        visible: Whether each satellite sees each target, (N, T).
        estimate: The predicted weather, (T, 3).
        prior: Its covariances, (T, 3, 3).
        weights: The targets' weights, (T,).

    Example:
        >>> import gymnasium as gym
        >>> import satenv
        >>> def targets_seen(scene):
        ...     return lambda indices: float(scene.visible[indices].any(axis=0).sum())
        >>> env = gym.make("SatSelect-v0", objective=targets_seen)
        >>> _ = env.reset(seed=0)
        >>> env.unwrapped.scene.visible.shape
        (240, 25)
    """

    time: datetime
    positions_km: F2
    available: B1
    visible: NDArray[np.bool_]
    estimate: F2
    prior: F3
    weights: F1
