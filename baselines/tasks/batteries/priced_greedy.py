"""Greedy under prices: a satellite is used only while its gain is worth its price.

With batteries, a use now is a use lost later, and a price stands for that loss. A pricer makes its
prices from the terms here, and saved ones depend on every detail.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.algorithms.greedy.full import greedy_from_nothing
from baselines.algorithms.runs import Run, Selection, limit_of
from satenv import InputError, Problem
from satenv.jit import F1, F2
from satenv.scenario import Scenario
from satenv.tasks import LOG_SCALE
from satenv.tasks.weather import STATE_SCALE, MseObjective

SATELLITE_TERMS, TARGET_TERMS = 5, 5
_SUNLIT_SHARE = 0.75  # of a low orbit, roughly


def steps_left(scenario: Scenario, observation: dict[str, Any]) -> float:
    """The decisions still to make, this one included."""
    return max(scenario.horizon * (1 - observation["time"].item()), 1.0)


def satellite_terms(scenario: Scenario, observation: dict[str, Any]) -> F2:
    """(5, N): one; the log of the uses left; the charge that no use needs; being full; the cost."""
    charge = observation["charge"]
    recharge = _SUNLIT_SHARE * scenario.battery_recharge * (steps_left(scenario, observation) - 1)
    uses = np.maximum((charge + recharge) / (scenario.battery_use or 1.0), 1.0)
    terms = np.ones((SATELLITE_TERMS, len(charge)))
    terms[1], terms[2] = np.log(uses) - 1, uses % 1 - 0.5
    terms[3], terms[4] = charge == 1, 2 * observation["cost"] - 1.5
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
    relative = np.maximum(weight, 1e-6) / max(weight.mean(), 1e-6)
    variance = observation["uncertainty"] * LOG_SCALE
    return np.array(
        [variance - 1.5, np.log(relative), 2 * scarcity(observation), abs(x) / 8 - 1, z / 10 - 2.4]
    )


def volunteer_inputs(scenarios: Sequence[Scenario], seen: dict[str, Any]) -> Any:
    """(B, N, 4) for `PerSatellite`: the uses in hand, and how the fleet and the targets stand."""
    uses = np.array([[scenario.battery_use or 1e-3] for scenario in scenarios])
    variances = np.expm1(LOG_SCALE * seen["uncertainty"]) * seen["weight"] + 1e-9
    overall = [
        seen["available"].mean(axis=1),
        seen["charge"].mean(axis=1),
        np.log(variances.max(axis=1) / variances.mean(axis=1)) / 2,
    ]
    own = np.minimum(seen["charge"] / uses, 8) / 4
    return np.stack(np.broadcast_arrays(own, *(one[:, None] for one in overall)), axis=2)


class PricedGreedy:
    """Selects by gain per price, with the targets' weights scaled, and within the budget."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.objective != "mse" or scenario.budget is None:
            raise InputError('Prices are for objective="mse" under a budget. Use greedy.')
        self._kept: tuple[Problem, Run, F1, F1] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_kept": None}

    def select(self, problem: Problem, log_prices: F1, log_factors: F1 | float = 0.0) -> Selection:
        """The selection's value is in the scaled weights."""
        assert isinstance(problem.objective, MseObjective)
        f = problem.objective
        if self._kept is None or self._kept[0] is not problem:
            prices, weights = np.empty_like(problem.costs), f.weights
            run = Run(f.reweighted(weights), problem.costs, problem.available, prices)
            self._kept = problem, run, prices, weights
        _, run, prices, weights = self._kept
        np.exp(log_prices, out=prices)
        np.multiply(f.weights, np.exp(log_factors), out=weights)
        run.search.state["evaluations"] = 0
        run.call(greedy_from_nothing, limit_of(problem))
        return run.selection()
