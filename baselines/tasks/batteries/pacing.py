"""One episode's pacing: the fluid plan kept up to date, and each step's prices made from it."""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.runs import limit_of
from baselines.policies.views import PolicyView
from baselines.tasks.batteries import fluid
from baselines.tasks.batteries.forecast import AlertForecast, error_growth, jacobians_along
from baselines.tasks.batteries.priced_problem import PricedProblem, greedy_with_swaps
from satenv import Problem
from satenv.engine import Outlook
from satenv.jit import F1, F3, Pinned, writable
from satenv.scenario import Scenario
from satenv.tasks.weather import MseObjective

WINDOW = 100  # the most steps that are planned, so that a decision's work has a limit
_CLIMATE_VARIANCE = 200.0  # about that of the Lorenz attractor
_FIRST_ROUNDS = 60  # of the fluid plan; each later step takes one more
_CHEAPER_THAN_MEAN = 1.1  # how many more uses a total budget buys, as cheap ones are preferred

# To run out before the end costs far more than to have some left, so three things guard against it.
_LAST_WEIGHT = 2.0  # of the last steps in the plan, when few satellites are left to choose from
_MOST_PACE = 1.3  # as a multiple of the even pace, the most that the markup is lowered to reach
_KEPT_PACE = 0.85  # as a share of the even pace, what a total budget keeps for each later step

# Added to divisors that may be 0, and too small to matter otherwise.
_LEAST_MEAN_COST = 1e-100
_LEAST_VARIANCE = 1e-12
_LEAST_REFILL = 1e-12
# Where no price binds, gains are ranked by this price on the cost, which is above 0 even if free.
_TIE_BREAKING_PRICE = 1e-200
_TIE_BREAKING_COST = 1e-9


class Tuning(NamedTuple):
    """None of these has a unit. benchmarks/tuning/tune.py prints them, from training seeds."""

    growth: float  # of an error in the fluid plan, in Lyapunov exponents
    markup: float  # the factor on the plan's prices, at first
    feedback: float  # the gain from using more than planned to the markup
    margin: float  # the share of the planned uses that is held back
    full_discount: float  # on the price of a reserve that is full
    supply_exponent: float  # the power by which a price falls with the satellite's uses left
    alert_exponent: float  # the power of `alert_weight` at which a later alert is expected
    later_looks_factor: float  # on the information that the plan expects from later looks
    depth: int = 0  # steps over which the covariance is carried by the Jacobian
    swaps: int = 0  # rounds


class Pacing:
    """The fluid plan of one episode, and the markup that keeps the spending in step with it."""

    def __init__(
        self, scenario: Scenario, view: PolicyView, problem: Problem, tuning: Tuning
    ) -> None:
        f = _mse_of(problem)
        self.scenario = scenario
        self.tuning = tuning
        self.markup = tuning.markup
        self._information = f.information
        self._alerts = AlertForecast(scenario, f.weights, tuning.alert_exponent)
        model = fluid.ScalarFilter(
            growth=error_growth(scenario, tuning.growth),
            process_noise=scenario.task_keywords.process_noise,
            climate_variance=_CLIMATE_VARIANCE,
            information=float(np.einsum("jii->", self._information)) / (3 * len(self._information)),
        )
        self.plan = fluid.new_plan(view.outlook(), len(f.weights), model)
        self._pinned: Any = Pinned(self.plan)
        self._variances = np.einsum("tii->t", f.prior) / 3  # as the plan expects them
        self._steps = len(self.plan.looks)  # that were left when it began
        self._uses_left = 0.0  # in the window
        self.now = -1  # steps since it began
        self.end = 0  # the first step after the window

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pinned": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may give read-only arrays."""
        vars(self).update({name: writable(value) for name, value in state.items()})
        self._pinned = Pinned(self.plan)

    def advance(self, view: PolicyView, problem: Problem) -> PricedProblem:
        """Move on to the pending step, and put the plan's prices on its problem."""
        outlook = view.outlook(steps=WINDOW)
        self._move_window(len(outlook.working))
        self._expect_weights(_mse_of(problem).weights, view.flat_observation.get("next_alert"))
        self._improve_plan(problem, outlook)
        return self._priced(view, problem, outlook)

    def select(self, priced: PricedProblem) -> list[int]:
        """Solve the step. Using more than the plan does raises the markup, and less lowers it."""
        picks = np.flatnonzero(greedy_with_swaps(priced, self.tuning.swaps))
        planned_uses = self.plan.use[:, self.now : self.end].sum(axis=0)
        even_pace = min(planned_uses.sum(), self._uses_left) / len(planned_uses)
        planned_now = min(planned_uses[0], _MOST_PACE * even_pace)
        excess = (len(picks) - planned_now * (1 - self.tuning.margin)) / (even_pace + 1)
        budget_is_spent = priced.costs[picks].sum() + priced.costs.mean() > priced.limit
        if excess > 0 or not budget_is_spent:
            # The markup moves only as far as the prices, and not the step's budget, decide.
            share_of_prices = 1.0
            if len(picks):
                share_of_prices = priced.prices[picks].sum() / priced.ranking_prices[picks].sum()
            rate = share_of_prices**2 * (self.tuning.feedback + 1 / (self.now + 3))
            self.markup *= math.exp(rate * min(max(excess, -1), 1))
        return picks.tolist()

    def _move_window(self, length: int) -> None:
        self.now += 1
        end = self.now + length
        if self.now > 0 and end > self.end:
            fluid.extend_window(self.plan, end - 1)
        self.end = end

    def _expect_weights(self, weights: F1, next_alert: F1 | None) -> None:
        expected = self._alerts.expected_weights(weights, next_alert, self.end - self.now)
        progress = np.arange(self.now, self.end)[:, None] / self._steps
        self.plan.weights[self.now : self.end] = expected * (1 + (_LAST_WEIGHT - 1) * progress**4)

    def _improve_plan(self, problem: Problem, outlook: Outlook) -> None:
        plan = self.plan
        share = (self.end - self.now) / (self._steps - self.now)  # of the steps that are left
        fluid.set_allowance(plan, outlook, self.now, share)
        budget = math.inf if outlook.budget is None else outlook.budget
        total_budget = math.inf if outlook.total_budget is None else share * outlook.total_budget
        mean_cost = problem.costs.mean() + _LEAST_MEAN_COST
        affordable_uses = _CHEAPER_THAN_MEAN * total_budget / mean_cost
        self._uses_left = min(plan.allowed[:, self.end - 1].clip(0).sum(), affordable_uses)
        rounds = _FIRST_ROUNDS if self.now == 0 else 1
        for _ in range(rounds):
            fluid.improve(self._pinned, self.now, self.end, self._variances, budget, total_budget)

        model = plan.model
        priors = self._variances
        posteriors = priors / (1 + priors * model.information * plan.looks[self.now])
        grown = model.growth * posteriors + model.process_noise + _LEAST_VARIANCE
        self._variances = 1 / (1 / grown + 1 / model.climate_variance)

    def _priced(self, view: PolicyView, problem: Problem, outlook: Outlook) -> PricedProblem:
        plan = self.plan
        now = self.now
        costs = problem.costs
        prior = _mse_of(problem).prior
        prices = plan.reserve_price[:, now] * self._full_reserve_factors(outlook)
        prices *= np.maximum(plan.allowed[:, self.end - 1], 1) ** -self.tuning.supply_exponent
        prices = self.markup * (prices + plan.budget_price[-1] * costs)
        of_step_budget = self.markup * plan.budget_price[now] * costs
        tie_breaking = _TIE_BREAKING_PRICE * (costs + _TIE_BREAKING_COST)

        last = min(now + self.tuning.depth, self.end - 1)  # its cost to go covers the later steps
        passes = slice(plan.first_pass[now], plan.first_pass[now + 1])
        information_of_a_look = self.tuning.later_looks_factor * plan.model.information
        return PricedProblem(
            first_look=np.searchsorted(plan.slot[passes], self._steps * np.arange(len(costs) + 1)),
            target=plan.cell[passes].astype(np.int64) - now * len(prior),
            information=self._information,
            prior=prior,
            weights=np.vstack([plan.weights[now:last], plan.cost_to_go[last]]),
            jacobians=self._jacobians(view, last - now),
            later_information=information_of_a_look * plan.looks[now + 1 : last + 1],
            process_noise=plan.model.process_noise,
            climate_variance=plan.model.climate_variance,
            prices=np.where(problem.available, prices, math.inf),
            ranking_prices=prices + of_step_budget + tie_breaking,
            costs=costs,
            limit=self._limit(problem, outlook),
        )

    def _jacobians(self, view: PolicyView, depth: int) -> F3:
        if depth == 0:
            return np.empty((0, 3, 3))
        estimate = view.scene.estimate
        assert estimate is not None
        return jacobians_along(self.scenario, estimate, depth, self.plan.model.growth)

    def _limit(self, problem: Problem, outlook: Outlook) -> float:
        """The step's budget, less what a total budget must keep for the later steps."""
        if outlook.total_budget is None or self.scenario.total_budget is None:
            return limit_of(problem)
        steps_left = self._steps - self.now
        kept = _KEPT_PACE * self.scenario.total_budget / self.scenario.horizon * (steps_left - 1)
        spendable_now = max(outlook.total_budget - kept, outlook.total_budget / steps_left)
        return min(limit_of(problem), spendable_now)

    def _full_reserve_factors(self, outlook: Outlook) -> F1 | float:
        """A full reserve wastes its refills, which matters most if they just make up a use."""
        factors: F1 | float = 1.0
        for supply in outlook.supplies:
            refills = supply.refill[:-1].sum(axis=0)
            uses, spare = np.divmod(supply.level + supply.slack + refills, supply.use)
            risk = np.exp(-spare * np.maximum(uses, 1) / np.maximum(refills, _LEAST_REFILL))
            is_full = supply.level + supply.refill[0] > supply.capacity
            factors = factors * np.where(is_full, 1 - self.tuning.full_discount * risk, 1.0)
        return factors


def _mse_of(problem: Problem) -> MseObjective:
    assert isinstance(problem.objective, MseObjective)
    return problem.objective
