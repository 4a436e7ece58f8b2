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
    decision, status, geometry = world.decision, world.status[0], geometries[0]
    clock, fresh = decision.clock[0], not status["begun"]
    if fresh:
        status["begun"], outcome["reward"], outcome["committed"] = 1, 0.0, False
    else:
        _act(world, state, geometry, action, outcome, info)
    if outcome["committed"]:
        for j in range(len(selected)):
            selected[j] = decision.selected[j]
        fleet.spend(world.fleet, selected, geometry)
        clock["step"] += 1
        clock["tick"] += 1
        geometry = geometries[1]
    if fresh or outcome["committed"]:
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
    decision, earned = world.decision, world.status[0]["earned"]
    oracle = state.oracle(decision, geometry)
    outcome["committed"] = True
    if world.tasking.mode == actions.SEQUENTIAL:
        _pick(world, oracle, int(action[0]), outcome)
    else:
        outcome["dropped"] = actions.take_all(world.tasking, decision.available, action)
    if outcome["committed"]:
        oracle.assess(decision.selected, world.values)
        value = worst(world.values, oracle.totals)
        _report(world, outcome, value, state.commit(decision, world.values, value, info))
        outcome["reward"] -= earned


@inlined
def _pick(world: World, oracle: Oracle, j: int, outcome: Outcome) -> None:
    """A sequential call. A pick earns its gain in f, or under a threshold minus its cost.

    Where the reward is an error it earns nothing: the commit would take the gain back later, and
    under a discount that pays an agent to let the error grow.
    """
    tasking, available = world.tasking, world.decision.available
    if j == len(available) or not actions.fits(tasking, available, j):
        outcome["dropped"] = j < len(available)
        return
    before = worst(oracle.values, oracle.totals)
    actions.take(tasking, j)
    oracle.add(j)
    gain = worst(oracle.values, oracle.totals) - before
    earning = gain if tasking.step_budget < math.inf else -tasking.costs[j]
    outcome["reward"] = earning if world.rules.pays_picks else 0.0
    world.status[0]["earned"] += outcome["reward"]
    outcome["dropped"], outcome["committed"] = 0, not actions.anything_fits(tasking, available)


@kernel
def _report(world: World, outcome: Outcome, value: float, task_reward: float) -> None:
    """Fill in the interval's outcome, with its whole reward."""
    tasking, threshold = world.tasking, world.status[0]["threshold"]
    cost = tasking.purse[0]["spent"]
    outcome["cost"], outcome["value"], outcome["reward"] = cost, value, task_reward
    if tasking.step_budget < math.inf:
        outcome["feasible"] = cost <= actions.affordable(tasking)
    elif math.isfinite(task_reward):
        outcome["feasible"], outcome["reward"] = value >= sufficient(threshold), -cost
        if not outcome["feasible"]:  # worse than buying every satellite, and more so the shorter
            shortfall, everything = (threshold - value) / threshold if threshold > 0 else 1.0, 0.0
            for price in tasking.costs:
                everything += price
            outcome["reward"] = -cost - (everything + 1) * (1 + shortfall)


@inlined
def _pose_decision(world: World, state: State, geometry: Geometry) -> None:
    decision, status, rules = world.decision, world.status[0], world.rules
    # A share is measured against all working satellites, or a flat fleet would be rewarded. So with
    # reserves it is posed twice: over those, and then over the ones that are ready.
    twice = fleet.has_reserves(world.fleet) and (rules.normalised or rules.min_fraction > 0)
    for turn in range(1 + twice):
        fleet.admit(world.fleet, decision, turn == twice)
        state.pose(decision, geometry)
        oracle = state.oracle(decision, geometry)
        if turn == 0:
            oracle.assess(decision.available, world.ceilings)
    for i in range(len(world.ceilings) if rules.normalised else 0):
        oracle.totals[i] = world.ceilings[i]
    status["threshold"] = rules.min_fraction * worst(world.ceilings, oracle.totals)
    actions.open_interval(world.tasking, decision.clock[0]["step"] == 0)
    status["earned"] = 0.0
    oracle.restart()
