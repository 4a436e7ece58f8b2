"""The best rule of a few lines for the field."""

from typing import Any

from baselines.agents.volunteers import select_among
from baselines.algorithms.runs import Seed, Selection, checked_number, without_rounds
from baselines.policies.base import Policy
from baselines.tasks.field.features import require_field
from satenv import Problem

# Printed by benchmarks/results/best_rules.py, from training seeds of SatSelectField-v0.
TUNED_SHARE = 0.35
_STEPS = 30  # over which a satellite's best is taken


class NearBest(Policy):
    """For the field, it measures if that is worth a share of the satellite's best in 30 steps.

    Greedy selects among the satellites that pass.
    """

    kind = "short rule: near the satellite's best coming gain"
    amount = "the share of a satellite's best coming gain, as in short:0.35"

    def __init__(self, env: Any, share: float | None = None, *, seed: Seed = None) -> None:
        super().__init__(env, seed=seed)
        self.share = TUNED_SHARE if share is None else checked_number(share, "share")

    def attach(self, env: Any) -> None:
        super().attach(env)
        require_field(self.scenario, "short")

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        coming = observation["coming_gain"].reshape(len(problem.costs), -1)
        is_near_best = coming[:, 0] >= self.share * coming[:, :_STEPS].max(axis=1)
        selection, _ = select_among(problem, is_near_best)
        return without_rounds(selection)
