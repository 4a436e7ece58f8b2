"""The rule and the planner that spread each satellite's uses over its coming passes."""

from typing import Any

from baselines.algorithms.functions import run_greedy
from baselines.algorithms.runs import Seed, Selection
from baselines.policies.base import Policy
from baselines.tasks.batteries.pacing import Pacing, Tuning
from baselines.tasks.batteries.priced_problem import PricedProblem
from baselines.tasks.batteries.repeatable import Pace, best_repeatable, even_pace, over_region
from satenv import InputError, Problem
from satenv.scenario import Scenario


def is_rationed(scenario: Scenario) -> bool:
    """Whether a reserve or a total budget limits the uses, under a budget for each step."""
    limited = scenario.storage is not None or scenario.total_budget is not None
    return scenario.budget is not None and (limited or scenario.battery_use > 0)


def has_rationed_error(scenario: Scenario) -> bool:
    return scenario.objective == "mse" and is_rationed(scenario)


class Paced(Policy):
    """With batteries, greedy that uses a satellite only if that is worth the charge.

    The prices come from the fluid plan. On objectives other than the MSE it takes the selection
    that would earn most if every step repeated it. With nothing to save it is plain greedy.
    """

    kind = "hand-written rule"
    tuning = Tuning(
        growth=1.23,
        markup=1.65,
        feedback=0.22,
        margin=0.02,
        full_discount=0.4,
        supply_exponent=0.01,
        alert_exponent=0.65,
        later_looks_factor=1.01,
    )
    plans_ahead = True

    def __init__(self, env: Any, *, seed: Seed = None, tuning: Tuning | None = None) -> None:
        super().__init__(env, seed=seed)
        self.tuning = tuning or self.tuning

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        if not is_rationed(self.scenario):
            return run_greedy(self.run(problem), problem)
        if self.scenario.objective != "mse":
            return best_repeatable(self.run(problem), problem, self._pace(problem, observation))
        pacing = self.memory(lambda: Pacing(self.scenario, self.view, problem, self.tuning))
        priced = self.corrected(pacing, pacing.advance(self.view, problem))
        return self.run(problem).selection_of(pacing.select(priced))

    def corrected(self, pacing: Pacing, priced: PricedProblem) -> PricedProblem:
        """Where an agent may change the prices and the weights."""
        return priced

    def _pace(self, problem: Problem, observation: dict[str, Any]) -> Pace:
        pace = even_pace(self.view.outlook(), problem.available)
        if getattr(self.scenario.task_keywords, "region", None) is None:
            return pace
        return over_region(pace, problem.available, observation["gain"])


class Planner(Paced):
    """For the MSE with batteries, `paced` with a forecast of the weather, and swaps."""

    kind = "fluid plan, with looks valued along the forecast"
    tuning = Tuning(
        growth=1.31,
        markup=1.05,
        feedback=0.17,
        margin=0.02,
        full_discount=0.53,
        supply_exponent=0.06,
        alert_exponent=0.57,
        later_looks_factor=0.54,
        depth=3,
        swaps=1,
    )

    def attach(self, env: Any) -> None:
        super().attach(env)
        if not has_rationed_error(self.scenario):
            raise InputError(
                "planner is for an order book, a field, or the MSE with batteries, storage or a "
                "total budget, all under a budget. Use polished."
            )
