"""The simplest rule for batteries: spend less."""

from dataclasses import replace
from typing import Any

from baselines.algorithms.functions import run_greedy
from baselines.algorithms.runs import Seed, Selection, checked_number, without_rounds
from baselines.policies.base import Policy
from baselines.tasks.batteries.paced import is_rationed
from satenv import InputError, Problem

# Printed by benchmarks/tuning/tune.py, which runs on training seeds of SatSelectOps-v0.
TUNED_SHARE = 0.5


class Capped(Policy):
    """Greedy that spends at most half the budget at each step. `capped:13` spends at most 13."""

    kind = "greedy under a spending cap"
    amount = "the most that a step may cost, as in capped:13"

    def __init__(self, env: Any, cap: float | None = None, *, seed: Seed = None) -> None:
        super().__init__(env, seed=seed)
        self.cap = None if cap is None else checked_number(cap, "cap")

    def attach(self, env: Any) -> None:
        super().attach(env)
        if self.scenario.budget is None:
            raise InputError(
                "capped holds back part of a budget, and this problem has a threshold "
                "(min_fraction). Use greedy."
            )

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        assert problem.budget is not None
        cap = TUNED_SHARE * problem.budget if self.cap is None else min(self.cap, problem.budget)
        chosen = run_greedy(self.run(problem), replace(problem, budget=cap))
        return without_rounds(chosen)


class ShortCap(Capped):
    """With batteries it is `capped`, since no short rule that looks ahead has beaten that."""

    amount = "the most that a step may cost, as in short:13"

    def attach(self, env: Any) -> None:
        Policy.attach(self, env)
        if not is_rationed(self.scenario):
            raise InputError(
                "short is for an order book, a field, or a problem with batteries, storage or a "
                "total budget, all under a budget. Use polished."
            )
