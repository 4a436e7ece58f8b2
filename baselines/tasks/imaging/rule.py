"""The simplest rule for the order book: record only what is worth one constant price."""

from typing import Any

import numpy as np

from baselines.algorithms.greedy.full import greedy_from_nothing
from baselines.algorithms.runs import Seed, Selection, checked_number, limit_of, run_sharing_arrays
from baselines.policies.base import Policy
from baselines.tasks.imaging.features import require_recording
from satenv import Problem

# Printed by benchmarks/tuning/tune.py, which runs on training seeds of SatSelectImaging-v0.
TUNED_PRICE = 1.2
_LEAST_PRICE = 1e-200  # stands in for 0, since greedy ranks by gain over price


class Priced(Policy):
    """For imaging, greedy that records only above a price of 1.2. `priced:5` sets another."""

    kind = "greedy above one constant price"
    amount = "the least value that a recording must add, as in priced:1.5"

    def __init__(self, env: Any, price: float | None = None, *, seed: Seed = None) -> None:
        super().__init__(env, seed=seed)
        self.price = TUNED_PRICE if price is None else checked_number(price, "price")

    def attach(self, env: Any) -> None:
        super().attach(env)
        require_recording(self.scenario, "priced")

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        prices = np.full(len(problem.costs), max(self.price, _LEAST_PRICE))
        run = run_sharing_arrays(problem, prices)
        run.call(greedy_from_nothing, limit_of(problem))
        return run.selection()
