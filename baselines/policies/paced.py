"""The hand-written rule for batteries."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.algorithms.functions import run_greedy
from baselines.algorithms.runs import Seed, Selection
from baselines.policies.base import Policy
from baselines.policies.pricing import PricedGreedy, satellite_terms, steps_left
from satenv import Problem

# Printed by benchmarks/tune_paced.py, which runs on training seeds of SatSelectOps-v0.
TUNED = (0.0,) * 11


class Paced(Policy):
    """Greedy that stops when no gain is worth its price. With no batteries it is plain greedy.

    The log of a price is linear in the satellite's terms, and in the time and the charge left.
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
        terms, left = (
            satellite_terms(self.scenario, observation),
            steps_left(self.scenario, observation),
        )
        own, (by_log_time, by_time, by_fleet, by_last, uses_by_time, cost_by_time) = (
            self.coefficients[:5].copy(),
            self.coefficients[5:].tolist(),
        )
        log_time, fleet = math.log(left) - 3.5, terms[1].mean()
        own[0] += (
            by_log_time * log_time + by_time * (left / 50 - 1) + by_fleet * fleet + by_last / left
        )
        own[1] += uses_by_time * log_time
        own[4] += cost_by_time * log_time
        return self._greedy.select(problem, own @ terms)
