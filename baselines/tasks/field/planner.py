"""The policy that plans the coming steps, and again whenever there is news."""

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
WINDOW = 72  # the most steps in a plan; it is the preset's horizon
_RENEWAL = 8  # steps, after which a plan that stops short of the horizon is made again
_URGENT = 24  # steps ahead, within which news does not wait for the renewal


@dataclasses.dataclass
class _Plan:
    """For the steps from the pending one on."""

    weights: F2
    working: Any
    shares: F2
    uses: F2


class Planner(Policy):
    """For the field, it rounds a convex relaxation of the next 72 steps.

    It does so again as alerts are announced, and moves uses while that helps. It reads
    `field_outlook()` and `outlook()`, and so knows no more than an agent may.
    """

    kind = "relaxation of the known alerts, rounded and swapped"
    plans_ahead = True

    def attach(self, env: Any) -> None:
        super().attach(env)
        require_field(self.scenario, "planner")

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        field, outlook = self.view.field_outlook(), self.view.outlook()
        blank = np.zeros((0, len(outlook.costs)))
        plan = self.memory(lambda: _Plan(field.weights[:0], outlook.working[:0], blank, blank))
        planned = len(plan.weights)
        if _is_outdated(plan, field):
            self._solve(plan, *_first_steps(field, outlook, WINDOW))
        elif (plan.working != outlook.working[:planned]).any() or plan.uses[0] @ ~problem.available:
            self._mend(plan, *_first_steps(field, outlook, planned))
        picks = np.flatnonzero(plan.uses[0]).tolist()
        plan.weights, plan.working = plan.weights[1:], plan.working[1:]
        plan.shares, plan.uses = plan.shares[1:], plan.uses[1:]
        return self.run(problem).selection_of(picks)

    def _solve(self, plan: _Plan, field: FieldOutlook, outlook: Outlook) -> None:
        iterations = _LATER_STEPS if len(plan.weights) else _FIRST_STEPS
        start = np.zeros(outlook.working.shape)
        start[: len(plan.shares)] = plan.shares
        wary, rules = self._wary(field), rules_of(outlook)
        *_, (last, _) = itertools.islice(descend(wary, limits_of(outlook), start), iterations)
        scores = last.shares + 1e-3 * last.slopes / (last.slopes.max() + 1e-300)
        plan.uses = improved(wary, rules, rounded(rules, scores), _TRIALS)[0]
        plan.shares = last.shares
        plan.weights = field.weights
        plan.working = outlook.working

    def _mend(self, plan: _Plan, field: FieldOutlook, outlook: Outlook) -> None:
        rules = rules_of(outlook)
        kept = rounded(rules, plan.uses)
        plan.uses = improved(self._wary(field), rules, kept, _MENDING_TRIALS)[0]
        plan.working = outlook.working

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


def _is_outdated(plan: _Plan, field: FieldOutlook) -> bool:
    """A plan that stops short of the horizon is renewed regularly, so distant news can wait."""
    planned = len(plan.weights)
    if planned == len(field.weights):
        return not np.array_equal(plan.weights, field.weights)
    if planned <= WINDOW - _RENEWAL:
        return True
    return not np.array_equal(plan.weights[:_URGENT], field.weights[:_URGENT])


def _first_steps(field: FieldOutlook, outlook: Outlook, steps: int) -> tuple[FieldOutlook, Outlook]:
    """Both outlooks, cut to some steps, which get their even share of the total budget."""
    if steps >= len(field.weights):
        return field, outlook
    total_budget = outlook.total_budget
    if total_budget is not None:
        total_budget *= steps / len(field.weights)
    short_field = dataclasses.replace(
        field, rows=field.rows[:steps], noise=field.noise[:steps], weights=field.weights[:steps]
    )
    short_outlook = outlook._replace(
        total_budget=total_budget,
        working=outlook.working[:steps],
        supplies=[supply._replace(refill=supply.refill[:steps]) for supply in outlook.supplies],
    )
    return short_field, short_outlook
