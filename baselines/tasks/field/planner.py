"""The policy that plans the rest of the episode, and again whenever there is news."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from baselines.algorithms.runs import Selection
from baselines.policies.base import Policy
from baselines.tasks.field.features import require_field
from baselines.tasks.field.limits import limits_of
from baselines.tasks.field.relaxation import descend
from baselines.tasks.field.rounding import improved, rounded, rules_of
from satenv import Problem
from satenv.engine import Outlook
from satenv.jit import F2
from satenv.tasks.field import FieldOutlook

_FIRST_STEPS, _LATER_STEPS = 14, 8  # of the relaxation
_TRIALS, _MENDING_TRIALS = 10, 3  # of moves
_WARINESS = 0.6  # the power of `alert_weight` at which an alert that is not announced is expected


@dataclasses.dataclass
class _Plan:
    """For the steps from the pending one on."""

    weights: F2
    working: Any
    shares: F2
    uses: F2


class Planner(Policy):
    """For the field, it rounds a convex relaxation of the rest of the episode.

    It does so at each announcement, and moves uses while that helps. It reads `field_outlook()` and
    `outlook()`, and so knows no more than an agent may.
    """

    kind = "relaxation of the known alerts, rounded and swapped"
    plans_ahead = True

    def attach(self, env: Any) -> None:
        super().attach(env)
        require_field(self.scenario, "planner")

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        field, outlook = self.own("field_outlook"), self.own("outlook")
        blank = np.zeros(outlook.working.shape)
        plan = self.memory(lambda: _Plan(field.weights[:0], outlook.working, blank, blank))
        if not np.array_equal(plan.weights, field.weights):
            self._solve(plan, self._wary(field), outlook)
        elif (plan.working != outlook.working).any() or plan.uses[0] @ ~problem.available:
            rules = rules_of(outlook)
            plan.uses = improved(
                self._wary(field), rules, rounded(rules, plan.uses), _MENDING_TRIALS
            )[0]
        picks = np.flatnonzero(plan.uses[0]).tolist()
        plan.weights, plan.working = field.weights[1:], outlook.working[1:]
        plan.shares, plan.uses = plan.shares[1:], plan.uses[1:]
        return self.run(problem).selection_of(picks)

    def _solve(self, plan: _Plan, field: FieldOutlook, outlook: Outlook) -> None:
        steps = _LATER_STEPS if len(plan.weights) else _FIRST_STEPS
        *_, (last, _) = itertools.islice(descend(field, limits_of(outlook), plan.shares), steps)
        rules, plan.shares = rules_of(outlook), last.shares
        scores = last.shares + 1e-3 * last.slopes / (last.slopes.max() + 1e-300)
        plan.uses = improved(field, rules, rounded(rules, scores), _TRIALS)[0]

    def _wary(self, field: FieldOutlook) -> FieldOutlook:
        """Past the notice, alerts are expected at their usual rate."""
        keywords = self.scenario.task_keywords
        unknown = np.clip(
            np.arange(len(field.weights)) - keywords.alert_notice, 0, keywords.alert_steps
        )
        risk = (1 - (1 - keywords.alert_probability) ** unknown) * (
            keywords.alert_weight**_WARINESS - 1
        )
        expected = field.weights.min(axis=0) * (1 + risk[:, None])
        return dataclasses.replace(field, weights=np.maximum(field.weights, expected))
