"""Policies for the field in which each satellite sets its own worth against a price."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.algorithms.greedy.full import greedy_without_sampling
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import restart
from baselines.algorithms.runs import Selection, limit_of, run_sharing_arrays, without_rounds
from baselines.policies.base import Policy
from baselines.scheduling.reserves import total_price
from baselines.tasks.field import features
from baselines.tasks.field.features import LASTING, PRICE, RIVAL_SOON, TIME, WORTH
from satenv import Problem
from satenv.jit import F1, F2, kernel
from satenv.tasks import Oracle

# Printed by benchmarks/tune_field.py, which runs on training seeds.
TUNED = (0.3, 0.04, 0.02, 0.29, 0.21, 0.05)
TUNED_OVERLAP = 25.0
_LEAST_PRICE = 1e-3  # for a mean cost, so that a step's budget goes by worth per cost


def worth_and_price(figures: F2, coefficients: Sequence[float] = TUNED) -> tuple[F1, F1]:
    """A blend of the two worths, less if a better look comes soon, and a blend of the prices."""
    lasting, deference, *shares, unknown = coefficients
    worth = figures[WORTH] + lasting * figures[LASTING]
    worth *= np.minimum((figures[WORTH] + 1e-9) / (figures[RIVAL_SOON] + 1e-9), 1) ** deference
    prices = figures[PRICE : PRICE + len(shares)]
    later = unknown * np.minimum(figures[TIME] / 30, 1) * (prices[0] > 0)
    return worth + 1e-12, np.dot(shares, prices) + later


class PacedLooking(Policy):
    """For the field, it measures only where that beats the satellite's best later uses.

    A look's worth falls as others are taken, in step with its gain.
    """

    kind, label = "hand-written rule", "paced"
    coefficients: Sequence[float] = TUNED
    overlap = TUNED_OVERLAP
    plans_ahead = True

    def attach(self, env: Any) -> None:
        super().attach(env)
        features.require_field(self.scenario, self.label)

    def price_over_worth(self, figures: F2, observation: dict[str, Any]) -> F1:
        worth, price = worth_and_price(figures, self.coefficients)
        return price / worth

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        outlook, costs = self.view.outlook(), problem.costs
        figures, coming = features.figures_of(observation, outlook)
        of_budgets = costs * total_price(coming.T, outlook, self.overlap)
        of_budgets += _LEAST_PRICE * (costs + 1e-100) / (costs.mean() + 1e-100)
        ratios = of_budgets / (figures[WORTH] + 1e-12)
        if outlook.supplies:
            ratios += self.price_over_worth(figures, observation)
        run = run_sharing_arrays(problem, ratios)
        run.call(_buy, limit_of(problem))
        return without_rounds(run.selection())


@kernel
def _buy(oracle: Oracle, search: Search, limit: float) -> None:
    """The prices come as shares of each satellite's own gain."""
    restart(oracle, search)
    for j in range(len(search.prices)):
        search.prices[j] = max(search.prices[j] * oracle.gains[0, j], 1e-300)
    greedy_without_sampling(oracle, search, limit, math.inf, math.inf)
