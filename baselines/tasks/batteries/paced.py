"""The hand-written rule for batteries."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.algorithms.functions import run_greedy
from baselines.algorithms.runs import Seed, Selection
from baselines.policies.base import Policy
from baselines.tasks.batteries.priced_greedy import (
    PricedGreedy,
    satellite_terms,
    scarcity,
    steps_left,
)
from satenv import Problem

# Printed by benchmarks/tune_paced.py, which runs on training seeds of SatSelectOps-v0.
TUNED = (
    *(0.786, -0.224, -0.012, -0.253, -0.049),  # the satellite's terms
    *(0.822, 0.162, 0.209),  # the log of the time left: alone, by uses left, by cost
    *(-0.286, -0.874, 0.346),  # the time left, the fleet's charge, the last steps
    *(-1.719, -0.992),  # scarcity
)


class Paced(Policy):
    """Greedy that stops when no gain is worth its price. With no batteries it is plain greedy.

    The log of a price is linear in the satellite's terms, and in the time and the charge left.
    A target that few charged satellites can reach counts for less, until time runs out.
    """

    kind = "hand-written rule"

    def __init__(
        self, env: Any, *, seed: Seed = None, coefficients: Sequence[float] = TUNED
    ) -> None:
        super().__init__(env, seed=seed)
        self.coefficients = np.array(coefficients)

    def attach(self, env: Any) -> None:
        super().attach(env)
        self._greedy = PricedGreedy(self.scenario) if self.scenario.battery_use else None

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        if self._greedy is None:
            return run_greedy(self.run(problem), problem)
        terms = satellite_terms(self.scenario, observation)
        left = steps_left(self.scenario, observation)
        log_time, c = math.log(left) - 3.5, self.coefficients
        own = c[:5] + np.array([c[5], c[6], 0, 0, c[7]]) * log_time
        own[0] += c[8] * (left / 50 - 1) + c[9] * terms[1].mean() + c[10] / left
        log_factors = (c[11] * min(left / 20, 1) + c[12]) * scarcity(observation)
        return self._greedy.select(problem, own @ terms, log_factors)
