"""One step of one world: act, sense, reward, move on, and pose the next decision.

These functions run compiled on a task's compiled state, and as plain Python on any other.
"""

import math
from typing import Any

import numpy as np

from satenv.engine import actions, fleet
from satenv.engine.observations import observe
from satenv.engine.world import World
from satenv.jit import B1, F1, inlined, kernel
from satenv.tasks import Geometry, Oracle, Row, State, worst
from satenv.tolerances import sufficient

OUTCOME = np.dtype(
    [
        ("reward", np.float64),
        ("step", np.int64),
        ("committed", np.bool_),  # whether an interval ended; if not, the rest is stale
        ("cost", np.float64),
        ("value", np.float64),
        ("feasible", np.bool_),
        ("dropped", np.int64),
    ],
    align=True,
)
Outcome = Any  # one record of OUTCOME


@inlined
def step(
    world: World,
    state: State,
    geometries: tuple[Geometry, Geometry],
    action: F1,
    out: tuple[Row, Outcome, B1, F1],
) -> None:
    """Take a valid action at `geometries[0]`, or begin an episode that has just been drawn.

    `out` is the observation, the outcome, the selection and the task's info.
    """
    row, outcome, selected, info = out
    decision = world.decision
    clock = decision.clock[0]
    status = world.status[0]
    geometry = geometries[0]
    is_new_episode = not status["begun"]
    if is_new_episode:
        status["begun"] = 1
        outcome["reward"] = 0.0
        outcome["committed"] = False
    else:
        _act(world, state, geometry, action, outcome, info)
    if outcome["committed"]:
        for j in range(len(selected)):
            selected[j] = decision.selected[j]
        fleet.spend(world.fleet, selected, geometry)
        clock["step"] += 1
        clock["tick"] += 1
        geometry = geometries[1]
    if is_new_episode or outcome["committed"]:
        fleet.advance(world.fleet, decision, geometry.failed)
        state.advance(decision, geometry)
        if state.has_broken_down():
            outcome["reward"] = math.nan
            return
        _pose_decision(world, state, geometry)
    outcome["step"] = clock["step"]

    oracle = state.oracle(decision, geometry)
    for j in range(len(selected)):
        if decision.available[j] and not decision.selected[j]:
            oracle.refresh(j)
    written = observe(world, geometry, oracle.gains, oracle.values, oracle.totals, row)
    state.observe(decision, row[written:])


@inlined
def _act(
    world: World, state: State, geometry: Geometry, action: F1, outcome: Outcome, info: F1
) -> None:
    """Apply an action. If that ends the interval, the reward is what its picks have not earned."""
    decision = world.decision
    earned = world.status[0]["earned"]
    oracle = state.oracle(decision, geometry)
    outcome["committed"] = True
    if world.tasking.mode == actions.SEQUENTIAL:
        _pick(world, oracle, int(action[0]), outcome)
    else:
        outcome["dropped"] = actions.take_all(world.tasking, decision.available, action)
    if outcome["committed"]:
        oracle.assess(decision.selected, world.values)
        value = worst(world.values, oracle.totals)
        task_reward = state.commit(decision, world.values, value, info)
        _report(world, outcome, value, task_reward)
        outcome["reward"] -= earned


@inlined
def _pick(world: World, oracle: Oracle, j: int, outcome: Outcome) -> None:
    """A sequential call. A pick earns its gain in f, or under a threshold minus its cost.

    Where the reward is an error it earns nothing: the commit would take the gain back later, and
    under a discount that pays an agent to let the error grow.
    """
    tasking = world.tasking
    available = world.decision.available
    if j == len(available) or not actions.fits(tasking, available, j):
        outcome["dropped"] = 0 if j == len(available) else 1
        return
    value_before = worst(oracle.values, oracle.totals)
    actions.take(tasking, j)
    oracle.add(j)
    gain = worst(oracle.values, oracle.totals) - value_before
    earning = gain if tasking.step_budget < math.inf else -tasking.costs[j]
    outcome["reward"] = earning if world.rules.pays_picks else 0.0
    world.status[0]["earned"] += outcome["reward"]
    outcome["dropped"] = 0
    outcome["committed"] = not actions.anything_fits(tasking, available)


@kernel
def _report(world: World, outcome: Outcome, value: float, task_reward: float) -> None:
    """Fill in the interval's outcome, with its whole reward.

    Under a threshold A, that is minus the cost. A shortfall s also costs (C + 1)(1 + s / A), where
    C is the cost of all satellites, so it is worse than any selection that meets the threshold.
    """
    tasking = world.tasking
    threshold = world.status[0]["threshold"]
    cost = tasking.budget_state[0]["spent"]
    outcome["cost"] = cost
    outcome["value"] = value
    outcome["reward"] = task_reward
    if tasking.step_budget < math.inf:
        outcome["feasible"] = cost <= actions.affordable(tasking)
    elif math.isfinite(task_reward):
        outcome["feasible"] = value >= sufficient(threshold)
        outcome["reward"] = -cost
        if not outcome["feasible"]:
            relative_shortfall = (threshold - value) / threshold if threshold > 0 else 1.0
            cost_of_all = 0.0
            for satellite_cost in tasking.costs:
                cost_of_all += satellite_cost
            outcome["reward"] = -cost - (cost_of_all + 1) * (1 + relative_shortfall)


@inlined
def _pose_decision(world: World, state: State, geometry: Geometry) -> None:
    """Set up the set function, the threshold and the budget of a new interval."""
    decision = world.decision
    status = world.status[0]
    rules = world.rules
    # A share is measured against all working satellites, or empty batteries would be rewarded. So
    # with reserves it is posed twice: over those, and then over the ones that are ready.
    is_relative = rules.normalised or rules.min_fraction > 0
    rounds = 2 if fleet.has_reserves(world.fleet) and is_relative else 1
    for i in range(rounds):
        ready_only = i == rounds - 1
        fleet.mark_available(world.fleet, decision, ready_only)
        state.pose(decision, geometry)
        oracle = state.oracle(decision, geometry)
        if i == 0:
            oracle.assess(decision.available, world.full_values)
    if rules.normalised:
        for i in range(len(world.full_values)):
            oracle.totals[i] = world.full_values[i]
    status["threshold"] = rules.min_fraction * worst(world.full_values, oracle.totals)
    actions.open_interval(world.tasking, decision.clock[0]["step"] == 0)
    status["earned"] = 0.0
    oracle.restart()
