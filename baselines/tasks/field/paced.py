"""Policies for the field in which each satellite sets its own worth against a price."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.greedy.full import greedy_without_sampling
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import restart
from baselines.algorithms.runs import Selection, limit_of, run_sharing_arrays, without_rounds
from baselines.policies.base import Policy
from baselines.scheduling.prices import LEAST_COST, total_budget_price
from baselines.tasks.field.features import LEAST_WORTH, Features, features_of, require_field
from baselines.tasks.field.variance import TINY
from satenv import Problem
from satenv.jit import F1, kernel
from satenv.tasks import Oracle


class Coefficients(NamedTuple):
    """Those of `paced`. One that is named after a field of `Features` is its weight."""

    lasting_worth: float
    waiting_exponent: float  # on a look's share of the fleet's best soon, which discounts its worth
    price: float
    capped_price: float
    discounted_price: float
    unknown_price: float  # for the alerts that are not yet announced


# Printed by benchmarks/tuning/tune.py, which runs on training seeds.
TUNED = Coefficients(
    lasting_worth=0.3,
    waiting_exponent=0.04,
    price=0.02,
    capped_price=0.29,
    discounted_price=0.21,
    unknown_price=0.05,
)
TUNED_OVERLAP = 25.0
_LEAST_PRICE = 1e-3  # for a mean cost, so that a step's budget goes by worth per cost
_FADE_STEPS = 30  # before the horizon, over which the unknown price falls to 0
_EVEN_WORTH = 1e-9  # added to both sides of a ratio of worths, so that 0 / 0 is 1


def worth_and_price(features: Features, coefficients: Coefficients = TUNED) -> tuple[F1, F1]:
    """A blend of the two worths, less if a better look comes soon, and a blend of the prices."""
    worth = features.worth + coefficients.lasting_worth * features.lasting_worth
    share_of_best = (features.worth + _EVEN_WORTH) / (features.fleet_best_soon + _EVEN_WORTH)
    worth *= np.minimum(share_of_best, 1) ** coefficients.waiting_exponent
    known_price = np.dot(
        [coefficients.price, coefficients.capped_price, coefficients.discounted_price],
        [features.price, features.capped_price, features.discounted_price],
    )
    unknown_price = coefficients.unknown_price * min(features.steps_left / _FADE_STEPS, 1)
    return worth + LEAST_WORTH, known_price + np.where(features.price > 0, unknown_price, 0.0)


class PacedLooking(Policy):
    """For the field, it measures only where that beats the satellite's best later uses.

    A look's worth falls as others are taken, in step with its gain.
    """

    kind = "hand-written rule"
    label = "paced"
    coefficients: Sequence[float] = TUNED
    overlap = TUNED_OVERLAP
    plans_ahead = True

    def attach(self, env: Any) -> None:
        super().attach(env)
        require_field(self.scenario, self.label)

    def price_over_worth(self, features: Features, observation: dict[str, Any]) -> F1:
        """For each satellite, what a use costs its reserves over what it is worth."""
        worth, price = worth_and_price(features, Coefficients(*self.coefficients))
        return price / worth

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        outlook = self.view.outlook()
        costs = problem.costs
        features = features_of(observation, outlook)
        budget_prices = costs * total_budget_price(features.coming_worth.T, outlook, self.overlap)
        budget_prices += _LEAST_PRICE * (costs + LEAST_COST) / (costs.mean() + LEAST_COST)
        ratios = budget_prices / (features.worth + LEAST_WORTH)
        if outlook.supplies:
            ratios += self.price_over_worth(features, observation)
        run = run_sharing_arrays(problem, ratios)
        run.call(_greedy_above_prices, limit_of(problem))
        return without_rounds(run.selection())


@kernel
def _greedy_above_prices(oracle: Oracle, search: Search, limit: float) -> None:
    """The prices come as shares of each satellite's gain on the empty selection."""
    restart(oracle, search)
    for j in range(len(search.prices)):
        search.prices[j] = max(search.prices[j] * oracle.gains[0, j], TINY)
    greedy_without_sampling(oracle, search, limit, math.inf, math.inf)
