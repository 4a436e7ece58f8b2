"""Each satellite says by itself whether it volunteers, and greedy selects among those that do."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from baselines.algorithms.functions import run_greedy
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.runs import Run, Selection, run_sharing_arrays
from baselines.policies.records import record_of
from satenv import Problem
from satenv.jit import B1, F1, kernel
from satenv.scenario import Scenario
from satenv.tasks import Oracle, utility

HAS_GAIN = 0  # the place of that flag among a satellite's inputs
INPUT_RANGE = 5.0  # by which a model that was trained on these inputs is known
_SUNLIT_SHARE = 0.7  # of a low orbit, roughly
# These stand in for 0 in a divisor.
_LEAST_USE = 1e-9
_LEAST_GAIN = 1e-30


def input_space(size: int) -> spaces.Box:
    return spaces.Box(-INPUT_RANGE, INPUT_RANGE, (size,), np.float32)


def blank_observations(sizes: dict[str, int], worlds: int) -> dict[str, Any]:
    """A batch from which to count the inputs, before any episode."""
    return {name: np.full((worlds, size), 0.5, np.float32) for name, size in sizes.items()}


def volunteer_inputs(
    scenarios: Sequence[Scenario], observations: dict[str, Any]
) -> NDArray[np.float32]:
    """(B, N, F) from B flat observations: eight for any task, and then the task's own.

    Saved models depend on every detail, and `PerSatellite` lists them.
    """
    cost = observations["cost"]
    time = observations["time"]
    charge = observations["charge"]
    worlds, satellites = cost.shape
    gain = observations["gain"].reshape(worlds, -1, satellites).mean(axis=1)
    gain = gain * observations["available"]
    use = np.array([[scenario.battery_use] for scenario in scenarios], float)
    recharge = np.array([[scenario.battery_recharge] for scenario in scenarios], float)
    horizon = np.array([[scenario.horizon] for scenario in scenarios], float)
    steps_left = np.maximum(horizon * (1 - time), 1)
    uses_per_step = (charge / steps_left + _SUNLIT_SHARE * recharge) / np.maximum(use, _LEAST_USE)
    budget_left = observations.get("total_remaining", 1 - time)
    common = [
        gain > 0,
        gain / (gain.max(axis=1, keepdims=True) + _LEAST_GAIN),
        np.log(gain + 1e-3) / 2 + 1.5,
        2 * cost - 1.5,
        np.log(np.clip(uses_per_step, 1e-3, 1)) / 2,
        np.minimum(charge, observations.get("storage", 1)),
        1 - time,
        np.log((budget_left + 0.02) / (1.02 - time)),
    ]
    parts = [np.stack(np.broadcast_arrays(*common), axis=2)]
    inputs_of_task = record_of(scenarios[0]).volunteer_inputs
    if inputs_of_task is not None:
        parts.append(inputs_of_task(scenarios, observations))
    return np.concatenate(parts, axis=2, dtype=np.float32).clip(-INPUT_RANGE, INPUT_RANGE)


def select_among(problem: Problem, volunteers: B1) -> tuple[Selection, Run]:
    limited = dataclasses.replace(problem, available=problem.available & volunteers)
    run = run_sharing_arrays(limited)
    return run_greedy(run, limited), run


def credit(run: Run, selected: B1, out: F1) -> None:
    """Write what the selection would lose without each of its satellites, as a mean over tasks."""
    run.call(_leave_each_out, selected, np.empty(run.tasks), out)


@kernel
def _leave_each_out(oracle: Oracle, search: Search, selected: B1, values: F1, out: F1) -> None:
    oracle.assess(selected, values)
    whole = _mean_utility(values, oracle.totals)
    for j in range(len(selected)):
        if selected[j]:
            selected[j] = False
            oracle.assess(selected, values)
            out[j] = whole - _mean_utility(values, oracle.totals)
            selected[j] = True


@kernel
def _mean_utility(values: F1, totals: F1) -> float:
    total = 0.0
    for i in range(len(values)):
        total += utility(values[i], totals[i])
    return total / len(values)
