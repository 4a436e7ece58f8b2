"""One episode's pacing: the fluid plan kept up to date, and each step's market made from it."""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.runs import limit_of
from baselines.policies.views import PolicyView
from baselines.tasks.batteries.fluid import Filter, improve, new_fluid, set_allowance, take_in
from baselines.tasks.batteries.priced_problem import Market, bought
from satenv import Problem
from satenv.engine import Outlook
from satenv.jit import F1, F2, F3, Pinned, writable
from satenv.scenario import Scenario
from satenv.tasks.weather import MseObjective, lorenz

_LYAPUNOV = 0.906  # the Lorenz system's largest exponent
_CLIMATE = 200.0  # about the variance of its attractor
_FIRST_ROUNDS = 60
WINDOW = 100  # the most steps that are planned, so that a decision's work has a limit
# To run dry at the end costs far more than to be left with some, so three things lean against it.
_LAST_WEIGHT = 2.0  # of the last steps in the plan, when few satellites are left to choose from
_MOST_PACE = 1.3  # of an even one, that the markup is ever lowered to reach
_KEPT_PACE = 0.85  # of an even one, that a total budget keeps for each later step
_NUDGE = 1e-3  # of a state, to find the Jacobian


class Tuning(NamedTuple):
    """None of these has a unit. benchmarks/tune_paced.py prints them, from training seeds."""

    growth: float  # of an error in the fluid plan, in Lyapunov exponents
    markup: float  # on the plan's prices, at first
    feedback: float  # from buying more than planned to the markup
    margin: float  # the share of the planned uses that is held back
    rebate: float  # on the price of a full reserve
    plenty: float  # the power by which a price falls with the satellite's uses left
    wariness: float  # the power of `alert_weight` at which a later alert is expected
    reliance: float  # on the later looks
    depth: int = 0  # steps over which the covariance is carried by the Jacobian
    swaps: int = 0  # rounds


class Pacing:
    """The fluid plan of one episode, and the markup that keeps the spending in step with it."""

    def __init__(
        self, scenario: Scenario, view: PolicyView, problem: Problem, tuning: Tuning
    ) -> None:
        f, keywords = problem.objective, scenario.task_keywords
        assert isinstance(f, MseObjective)
        self.scenario, self.tuning, self.markup = scenario, tuning, tuning.markup
        self._information, self._usual_weights = f.information, f.weights
        self._alert_age = np.zeros(len(f.weights))
        growth = math.exp(min(2 * tuning.growth * _LYAPUNOV * keywords.kappa * scenario.step_s, 9))
        look = float(np.einsum("jii->", self._information)) / (3 * len(self._information))
        model = Filter(growth, keywords.process_noise, _CLIMATE, look)
        self.fluid = new_fluid(view.outlook(), len(f.weights), model)
        self._pinned: Any = Pinned(self.fluid)
        self._variances = np.einsum("tii->t", f.prior) / 3  # as the plan expects them
        self.now = -1  # steps since it began
        self.end = 0  # the first step after the window

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pinned": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may give read-only arrays."""
        vars(self).update({name: writable(value) for name, value in state.items()})
        self._pinned = Pinned(self.fluid)

    def market(self, view: PolicyView, problem: Problem) -> Market:
        """Move on to the pending step."""
        f, fluid, tuning = problem.objective, self.fluid, self.tuning
        assert isinstance(f, MseObjective)
        self.now = now = self.now + 1
        prior, steps = f.prior, len(fluid.looks)
        outlook = view.outlook(steps=WINDOW)
        end = now + len(outlook.working)
        if now and end > self.end:
            take_in(fluid, end - 1)
        self.end = end
        share = (end - now) / (steps - now)  # of the steps that are left
        self._expect_weights(f.weights, view.flat_observation.get("next_alert"))
        set_allowance(fluid, outlook, now, share)
        budget = math.inf if outlook.budget is None else outlook.budget
        total = math.inf if outlook.total_budget is None else share * outlook.total_budget
        affordable = 1.1 * total / (problem.costs.mean() + 1e-100)  # the cheaper ones are preferred
        self._uses_left = min(fluid.allowed[:, end - 1].clip(0).sum(), affordable)
        for _ in range(1 if now else _FIRST_ROUNDS):
            improve(self._pinned, now, end, self._variances, budget, total)
        model = fluid.model
        left = self._variances / (1 + self._variances * model.look * fluid.looks[now])
        self._variances = 1 / (1 / (model.growth * left + model.noise + 1e-12) + 1 / model.most)

        prices = fluid.reserve_price[:, now] * self._rebates(outlook)
        prices *= np.maximum(fluid.allowed[:, end - 1], 1) ** -tuning.plenty
        prices = self.markup * (prices + fluid.budget_price[-1] * problem.costs)
        ranks = (
            prices
            + self.markup * fluid.budget_price[now] * problem.costs
            + 1e-200 * (problem.costs + 1e-9)
        )
        last = min(now + tuning.depth, end - 1)
        looks = slice(*fluid.first_pass[now : now + 2])
        return Market(
            np.searchsorted(fluid.slot[looks], steps * np.arange(len(prices) + 1)),
            fluid.cell[looks] - now * len(prior),
            self._information,
            prior,
            np.vstack([fluid.weights[now:last], fluid.stake[last]]),
            self._jacobians(view.scene.estimate if last > now else prior[:, 0], last - now),
            tuning.reliance * fluid.model.look * fluid.looks[now + 1 : last + 1],
            fluid.model.noise,
            fluid.model.most,
            np.where(problem.available, prices, math.inf),
            ranks,
            problem.costs,
            self._limit(problem, outlook),
        )

    def buy(self, market: Market) -> list[int]:
        """The selection. Buying more than the plan does raises the markup, and less lowers it."""
        picks = np.flatnonzero(bought(market, self.tuning.swaps))
        uses = self.fluid.use[:, self.now : self.end].sum(axis=0)
        pace = min(uses.sum(), self._uses_left) / len(uses)
        planned = min(uses[0], _MOST_PACE * pace)
        excess = (len(picks) - planned * (1 - self.tuning.margin)) / (pace + 1)
        is_full = market.costs[picks].sum() + market.costs.mean() > market.limit
        if excess > 0 or not is_full:  # and only as far as the prices, not the budget, decide
            say = market.prices[picks].sum() / market.ranks[picks].sum() if len(picks) else 1.0
            rate = say**2 * (self.tuning.feedback + 1 / (self.now + 3))
            self.markup *= math.exp(rate * min(max(excess, -1), 1))
        return picks.tolist()

    def _expect_weights(self, weights: F1, nearness: Any) -> None:
        """An alert is taken to last for its usual time. Later ones come at their usual rate."""
        keywords = self.scenario.task_keywords
        expected = self.fluid.weights[self.now : self.end]
        usual = self._usual_weights = np.minimum(self._usual_weights, weights)
        self._alert_age = (self._alert_age + 1) * (weights > usual)
        ahead = np.arange(len(expected))[:, None]
        calm = (1 - keywords.alert_probability) ** np.minimum(ahead, keywords.alert_steps)
        lasts = ahead <= np.maximum(keywords.alert_steps - self._alert_age, 0)
        risk = 1 + (1 - calm) * (keywords.alert_weight**self.tuning.wariness - 1)
        expected[:] = np.maximum(weights * lasts, usual * risk)
        if nearness is not None:
            notice = min(keywords.alert_notice, self.scenario.horizon)
            since = ahead - np.rint((1 - nearness) * notice + 1)
            is_due = (nearness > 0) & (since >= 0) & (since < keywords.alert_steps)
            expected[:] = np.where(is_due, usual * keywords.alert_weight, expected)
        expected *= 1 + (_LAST_WEIGHT - 1) * ((self.now + ahead) / len(self.fluid.looks)) ** 4

    def _limit(self, problem: Problem, outlook: Outlook) -> float:
        if outlook.total_budget is None or self.scenario.total_budget is None:
            return limit_of(problem)
        left, steps = outlook.total_budget, len(self.fluid.looks) - self.now
        kept = _KEPT_PACE * self.scenario.total_budget / self.scenario.horizon * (steps - 1)
        return min(limit_of(problem), max(left - kept, left / steps))

    def _rebates(self, outlook: Outlook) -> F1 | float:
        """A full reserve wastes its refills, which matters most if they just make up a use."""
        factors: F1 | float = 1.0
        for supply in outlook.supplies:
            refills = supply.refill[:-1].sum(axis=0)
            uses, spare = np.divmod(supply.level + supply.slack + refills, supply.use)
            at_risk = np.exp(-spare * np.maximum(uses, 1) / np.maximum(refills, 1e-12))
            is_full = supply.level + supply.refill[0] > supply.capacity
            factors = factors * (1 - self.tuning.rebate * at_risk * is_full)
        return factors

    def _jacobians(self, estimate: F2, depth: int) -> F3:
        """(depth × T, 3, 3) along the forecast. A user's own dynamics are taken to grow evenly."""
        keywords = self.scenario.task_keywords
        if keywords.dynamics is not None or not depth:
            return np.tile(
                math.sqrt(self.fluid.model.growth) * np.eye(3), (depth * len(estimate), 1, 1)
            )
        states = np.clip(estimate, -60, 60)[:, None] + _NUDGE * np.eye(4, 3, -1)
        weather = lorenz.new_weather(0, keywords.kappa * self.scenario.step_s, 0.0)
        jacobians = np.empty((depth, len(estimate), 3, 3))
        for out in jacobians:
            lorenz.flow(states.reshape(-1, 3), weather.lanes, weather.substep, weather.substeps)
            out[:] = (states[:, 1:] - states[:, :1]).transpose(0, 2, 1) / _NUDGE
            states = states[:, :1] + _NUDGE * np.eye(4, 3, -1)
        return jacobians.reshape(-1, 3, 3)
