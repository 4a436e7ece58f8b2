"""The best rule of a few lines for the order book."""

from typing import Any

from baselines.agents.volunteers import select_among
from baselines.algorithms.runs import Seed, Selection, checked_number, without_rounds
from baselines.policies.base import Policy
from baselines.tasks.imaging.features import require_recording
from satenv import Problem

# Printed by benchmarks/results/best_rules.py, from training seeds of SatSelectImaging-v0.
TUNED_THRESHOLD = 0.45
_LEAST_DIVISOR = 1e-9  # where a gain is shown as 1


class Unmatched(Policy):
    """For imaging, it records if the gain that no better pass would take is above a threshold.

    The threshold is in mean values of a request. Greedy selects among the satellites that pass.
    """

    kind = "short rule: the gain that no better pass would take"
    amount = "the threshold in mean values of a request, as in short:0.45"

    def __init__(self, env: Any, threshold: float | None = None, *, seed: Seed = None) -> None:
        super().__init__(env, seed=seed)
        self.threshold = TUNED_THRESHOLD
        if threshold is not None:
            self.threshold = checked_number(threshold, "threshold")

    def attach(self, env: Any) -> None:
        super().attach(env)
        require_recording(self.scenario, "short")

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        shown = observation["coming_gain"].reshape(len(problem.costs), -1)[:, 0]  # g / (g + m)
        gain = shown / (1 - shown + _LEAST_DIVISOR)
        selection, _ = select_among(problem, gain * observation["unmatched"] > self.threshold)
        return without_rounds(selection)
