"""Greedy under prices: a satellite is used only while its gain is worth its price.

With batteries, a use now is a use lost later, and a price stands for that loss. A pricer makes its
prices from the terms here, and saved ones depend on every detail.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.greedy.full import greedy_from_nothing
from baselines.algorithms.runs import Run, Selection, limit_of
from satenv import InputError, Problem
from satenv.jit import F1, F2, F3
from satenv.scenario import Scenario
from satenv.tasks import LOG_SCALE
from satenv.tasks.weather import STATE_SCALE, MseObjective

SATELLITE_TERMS = 5
TARGET_TERMS = 5
_SUNLIT_SHARE = 0.75  # of a low orbit, roughly
# These stand in for 0 in a divisor or a logarithm.
_LEAST_WEIGHT = 1e-6
_LEAST_USE = 1e-3
_LEAST_VARIANCE = 1e-9


def steps_left(scenario: Scenario, observation: dict[str, Any]) -> float:
    """The decisions still to make, this one included."""
    return max(scenario.horizon * (1 - observation["time"].item()), 1.0)


def satellite_terms(scenario: Scenario, observation: dict[str, Any]) -> F2:
    """(5, N): one; the log of the uses left; the charge that no use needs; being full; the cost."""
    charge = observation["charge"]
    recharge = _SUNLIT_SHARE * scenario.battery_recharge * (steps_left(scenario, observation) - 1)
    uses = np.maximum((charge + recharge) / (scenario.battery_use or 1.0), 1.0)
    terms = np.ones((SATELLITE_TERMS, len(charge)))
    terms[1] = np.log(uses) - 1
    terms[2] = uses % 1 - 0.5
    terms[3] = charge == 1
    terms[4] = 2 * observation["cost"] - 1.5
    return terms


def scarcity(observation: dict[str, Any]) -> F1:
    """How few available satellites each target has in view, against the mean. About 0 if usual.

    Lowering such a target's weight saves the last batteries that can reach it.
    """
    viewers = observation["viewers"] * len(observation["cost"]) + 1
    return np.minimum(viewers.mean() / viewers, 12) / 3 - 0.4


def target_terms(observation: dict[str, Any]) -> F2:
    """(5, T): the logs of the variance and of the weight; scarcity; the estimate's |x| and z."""
    x, _, z = observation["estimate"].reshape(3, -1) * STATE_SCALE
    weight = observation["weight"]
    relative_weight = np.maximum(weight, _LEAST_WEIGHT) / max(weight.mean(), _LEAST_WEIGHT)
    log_variance = observation["uncertainty"] * LOG_SCALE
    terms = [
        log_variance - 1.5,
        np.log(relative_weight),
        2 * scarcity(observation),
        abs(x) / 8 - 1,
        z / 10 - 2.4,
    ]
    return np.array(terms)


def volunteer_inputs(scenarios: Sequence[Scenario], observations: dict[str, Any]) -> F3:
    """(B, N, 4) for `PerSatellite`: the uses in hand, and how the fleet and the targets stand."""
    charge_of_a_use = np.array([[scenario.battery_use or _LEAST_USE] for scenario in scenarios])
    uses_in_hand = np.minimum(observations["charge"] / charge_of_a_use, 8) / 4
    variances = np.expm1(LOG_SCALE * observations["uncertainty"])
    errors = variances * observations["weight"] + _LEAST_VARIANCE
    of_worlds = [
        observations["available"].mean(axis=1),
        observations["charge"].mean(axis=1),
        np.log(errors.max(axis=1) / errors.mean(axis=1)) / 2,
    ]
    columns = np.broadcast_arrays(uses_in_hand, *(figure[:, None] for figure in of_worlds))
    return np.stack(columns, axis=2)


class _KeptRun(NamedTuple):
    """A run on a live problem, and the arrays through which its prices and weights are set."""

    problem: Problem
    run: Run
    prices: F1
    weights: F1


class PricedGreedy:
    """Selects by gain per price, with the targets' weights scaled, and within the budget."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.objective != "mse" or scenario.budget is None:
            raise InputError('Prices are for objective="mse" under a budget. Use greedy.')
        self._kept: _KeptRun | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_kept": None}

    def select(self, problem: Problem, log_prices: F1, log_factors: F1 | float = 0.0) -> Selection:
        """The selection's value is in the scaled weights."""
        assert isinstance(problem.objective, MseObjective)
        f = problem.objective
        if self._kept is None or self._kept.problem is not problem:
            prices = np.empty_like(problem.costs)
            weights = f.weights
            run = Run(f.reweighted(weights), problem.costs, problem.available, prices)
            self._kept = _KeptRun(problem, run, prices, weights)
        _, run, prices, weights = self._kept
        np.exp(log_prices, out=prices)
        np.multiply(f.weights, np.exp(log_factors), out=weights)
        run.search.state["evaluations"] = 0
        run.call(greedy_from_nothing, limit_of(problem))
        return run.selection()
