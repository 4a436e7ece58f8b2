"""The policy that plans the coming steps, and again whenever there is news."""

import dataclasses
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baselines.algorithms.runs import Selection
from baselines.policies.base import Policy
from baselines.scheduling.limits import limits_of
from baselines.scheduling.rounding import rounded
from baselines.scheduling.run_rows import run_rows_of
from baselines.tasks.field.features import require_field
from baselines.tasks.field.local_search import improved
from baselines.tasks.field.relaxation import descend
from baselines.tasks.field.variance import TINY
from satenv import Problem
from satenv.engine import Outlook
from satenv.jit import F2
from satenv.tasks.field import FieldOutlook

WINDOW = 72  # the most steps in a plan; it is the preset's horizon
_RENEWAL_STEPS = 8  # after which a plan that stops short of the horizon is made again
_URGENT_STEPS = 24  # ahead, within which news does not wait for the renewal
_FIRST_ITERATIONS = 14  # of the relaxation
_LATER_ITERATIONS = 8  # when it starts from the last plan's shares
_SEARCH_TRIALS = 10  # of the local search, for a new plan
_REPAIR_TRIALS = 3  # and for one that an outage has broken
_TIE_BREAK = 1e-3  # the most that a slot's slope adds to its share, in the order of rounding
_ALERT_EXPONENT = 0.6  # the power of `alert_weight` at which an unannounced alert is expected


@dataclasses.dataclass
class _Plan:
    """For the steps from the current one on."""

    weights: F2  # (S, T) the targets' weights that it was made for
    working: NDArray[np.bool_]  # (S, N) and the satellites that were to work
    shares: F2  # (S, N) of the relaxation
    uses: F2  # (S, N) of 0 and 1

    @classmethod
    def empty(cls, field: FieldOutlook, outlook: Outlook) -> "_Plan":
        no_steps = np.zeros((0, len(outlook.costs)))
        return cls(field.weights[:0], outlook.working[:0], shares=no_steps, uses=no_steps)

    def pop_step(self) -> list[int]:
        """Remove the first step, and return its satellites."""
        satellites = np.flatnonzero(self.uses[0]).tolist()
        self.weights = self.weights[1:]
        self.working = self.working[1:]
        self.shares = self.shares[1:]
        self.uses = self.uses[1:]
        return satellites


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
        field = self.view.field_outlook()
        outlook = self.view.outlook()
        plan = self.memory(lambda: _Plan.empty(field, outlook))
        if _is_outdated(plan, field):
            self._solve(plan, *_first_steps(field, outlook, WINDOW))
        elif _needs_repair(plan, outlook, problem):
            self._repair(plan, *_first_steps(field, outlook, len(plan.weights)))
        return self.run(problem).selection_of(plan.pop_step())

    def _solve(self, plan: _Plan, field: FieldOutlook, outlook: Outlook) -> None:
        """Relax from the last plan's shares on, round, and search."""
        iterations = _LATER_ITERATIONS if len(plan.weights) else _FIRST_ITERATIONS
        start = np.zeros(outlook.working.shape)
        start[: len(plan.shares)] = plan.shares
        expected = self._with_expected_alerts(field)
        *_, last = itertools.islice(descend(expected, run_rows_of(outlook), start), iterations)
        relaxed = last.tangent
        scores = relaxed.shares + _TIE_BREAK * relaxed.slopes / (relaxed.slopes.max() + TINY)
        limits = limits_of(outlook)
        plan.uses = improved(expected, limits, rounded(limits, scores), _SEARCH_TRIALS)
        plan.shares = relaxed.shares
        plan.weights = field.weights
        plan.working = outlook.working

    def _repair(self, plan: _Plan, field: FieldOutlook, outlook: Outlook) -> None:
        """Keep the uses that still fit, and search from them."""
        limits = limits_of(outlook)
        kept = rounded(limits, plan.uses)
        plan.uses = improved(self._with_expected_alerts(field), limits, kept, _REPAIR_TRIALS)
        plan.working = outlook.working

    def _with_expected_alerts(self, field: FieldOutlook) -> FieldOutlook:
        """Past the notice, alerts are expected at their usual rate."""
        keywords = self.scenario.task_keywords
        steps_past_notice = np.arange(len(field.weights)) - keywords.alert_notice
        unseen_starts = np.clip(steps_past_notice, 0, keywords.alert_steps)
        chance_of_alert = 1 - (1 - keywords.alert_probability) ** unseen_starts
        extra_weight = chance_of_alert * (keywords.alert_weight**_ALERT_EXPONENT - 1)
        expected = field.weights.min(axis=0) * (1 + extra_weight[:, None])
        return dataclasses.replace(field, weights=np.maximum(field.weights, expected))


def _is_outdated(plan: _Plan, field: FieldOutlook) -> bool:
    """A plan that stops short of the horizon is renewed regularly, so distant news can wait."""
    planned = len(plan.weights)
    if planned == len(field.weights):
        return not np.array_equal(plan.weights, field.weights)
    if planned <= WINDOW - _RENEWAL_STEPS:
        return True
    return not np.array_equal(plan.weights[:_URGENT_STEPS], field.weights[:_URGENT_STEPS])


def _needs_repair(plan: _Plan, outlook: Outlook, problem: Problem) -> bool:
    """Whether an outage is news to the plan, or a satellite that it uses now is not available."""
    if (plan.working != outlook.working[: len(plan.working)]).any():
        return True
    return bool(plan.uses[0, ~problem.available].any())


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
