"""One step of one world: act, measure, reward, advance, and pose the next decision.

These functions run compiled when `parts` is the world itself, and as plain Python when it is
`HostedParts`, which calls filterpy or the user's objective.
"""

import math
from typing import Any

import numpy as np

from satenv.engine import actions, operations
from satenv.engine.ephemeris import Geometry
from satenv.engine.observations import Row, observe
from satenv.engine.world import REWARD_MSE, REWARD_SQUARED_ERROR, REWARD_VALUE, Parts, World
from satenv.geometry.visibility import mark_visible
from satenv.jit import bits, streams
from satenv.jit.kernels import B1, F1, kernel, source_inlined
from satenv.tasks.oracle import AnyOracle, utility, worst
from satenv.tasks.weather import lorenz, mse, ukf
from satenv.tolerances import spendable, sufficient

OUTCOME = np.dtype(
    [
        ("reward", np.float64),
        ("step", np.int64),
        ("committed", np.bool_),  # whether an interval ended; if not, the rest is stale
        ("cost", np.float64),
        ("value", np.float64),
        ("feasible", np.bool_),
        ("dropped", np.int64),
        ("mse", np.float64),
        ("squared_error", np.float64),
        ("coverage", np.float64),
    ],
    align=True,
)
Outcome = Any  # one record of OUTCOME


@source_inlined
def step(
    world: World,
    parts: Parts,
    frames: tuple[Geometry, Geometry],
    action: F1,
    out: tuple[Row, Outcome, B1, F1],
) -> None:
    """Take a valid action at `frames[0]`, or begin the episode of a newly drawn world.

    `out` is the observation, the outcome, the selection and the tasks' utilities.
    """
    row, outcome, selected, utilities = out
    status, frame, fresh = world.status[0], frames[0], not world.status[0]["begun"]
    if fresh:
        status["begun"], outcome["reward"], outcome["committed"] = 1, 0.0, False
        operations.start(world.operations)
        lorenz.draw_weather(world.weather, status["key"])
    else:
        _act(world, parts, frame, action, outcome, selected, utilities)
    if outcome["committed"]:
        status["step"] += 1
        status["tick"] += 1
        operations.advance(world.operations, selected, frame.sunlit, status["key"], status["step"])
        frame = frames[1]
    if fresh or outcome["committed"]:
        _pose_decision(world, parts, frame)
    outcome["step"] = status["step"]

    oracle = parts.oracle_at(frame)
    for j in range(len(selected)):
        if world.operations.available[j] and not world.tasking.selected[j]:
            oracle.refresh(j)
    observe(world, frame, oracle.gains, oracle.values, row)


@source_inlined
def _act(
    world: World,
    parts: Parts,
    frame: Geometry,
    action: F1,
    outcome: Outcome,
    selected: B1,
    utilities: F1,
) -> None:
    tasking, oracle, earned = world.tasking, parts.oracle_at(frame), world.status[0]["earned"]
    outcome["committed"] = True
    if tasking.mode == actions.SEQUENTIAL:
        _pick(world, oracle, int(action[0]), outcome)
    else:
        outcome["dropped"] = actions.take_all(tasking, world.operations.available, action)
    if outcome["committed"]:
        oracle.assess(tasking.selected, utilities)
        _measure(world, parts)
        _settle(world, outcome, selected, utilities)
        outcome["reward"] -= earned


@source_inlined
def _pick(world: World, oracle: AnyOracle, j: int, outcome: Outcome) -> None:
    """A sequential call. A pick earns its gain in f, or under a threshold minus its cost.

    Where the reward is an error it earns nothing: the commit would take the gain back later, and
    under a discount that pays an agent to let the error grow.
    """
    tasking, available = world.tasking, world.operations.available
    if j == len(available) or not actions.fits(tasking, available, j):
        outcome["dropped"] = j < len(available)
        return
    before = worst(oracle.values, oracle.totals)
    actions.take(tasking, j)
    oracle.add(j)
    gain = worst(oracle.values, oracle.totals) - before
    earning = gain if tasking.budget < math.inf else -tasking.costs[j]
    outcome["reward"] = earning if world.rules.pays_picks else 0.0
    world.status[0]["earned"] += outcome["reward"]
    outcome["dropped"], outcome["committed"] = 0, not actions.anything_fits(tasking, available)


@source_inlined
def _measure(world: World, parts: Parts) -> None:
    status, tally = world.status[0], world.tally
    bits.pack(world.tasking.selected, tally.spare_bits)
    mse.gather(world.looks, tally.spare_bits, tally.spare_gathered)
    streams.fill_normal(status["key"], streams.NOISE, status["step"], world.weather.noise)
    parts.assimilate(tally.spare_gathered)


@kernel
def _settle(world: World, outcome: Outcome, selected: B1, utilities: F1) -> None:
    """Report the interval, with its whole reward. `utilities` comes in as the tasks' raw values."""
    tasking, threshold = world.tasking, world.status[0]["threshold"]
    cost, value = tasking.spent[0], worst(utilities, world.totals)
    outcome["cost"], outcome["value"], outcome["coverage"] = cost, value, utilities[-1]
    outcome["mse"], outcome["squared_error"] = ukf.errors(world.weather, world.looks.weight)
    for j in range(len(selected)):
        selected[j] = tasking.selected[j]
    for i in range(len(utilities)):
        utilities[i] = utility(utilities[i], world.totals[i])

    if tasking.budget < math.inf:
        outcome["feasible"] = cost <= spendable(tasking.budget)
    else:
        outcome["feasible"] = value >= sufficient(threshold)
    if world.rules.reward == REWARD_VALUE:
        outcome["reward"] = value
    elif world.rules.reward == REWARD_MSE:
        outcome["reward"] = -outcome["mse"]
    elif world.rules.reward == REWARD_SQUARED_ERROR:
        outcome["reward"] = -outcome["squared_error"]
    elif outcome["feasible"]:
        outcome["reward"] = -cost
    else:  # worse than buying every satellite, and worse still the larger the shortfall
        shortfall = (threshold - value) / threshold if threshold > 0 else 1.0
        outcome["reward"] = -cost - (tasking.costs.sum() + 1) * (1 + shortfall)


@source_inlined
def _pose_decision(world: World, parts: Parts, frame: Geometry) -> None:
    status, stock = world.status[0], world.operations
    parts.forecast()
    lorenz.disturb(world.weather)
    operations.update_working(stock, frame.failed)
    # A share is measured against all working satellites, or a flat fleet would be rewarded.
    relative = stock.battery_use > 0 and (world.rules.normalised or world.rules.min_fraction > 0)
    for turn in range(1 + relative):
        operations.admit(stock, turn == relative)
        mark_visible(
            world.sensor,
            frame.positions_km,
            frame.caps,
            stock.available_bits,
            world.sites,
            world.looks.visible,
        )
        oracle = parts.pose(frame)
        if turn == 0:
            oracle.assess(stock.available, world.ceilings)
    if world.rules.normalised:
        for i in range(len(world.totals)):
            world.totals[i] = world.ceilings[i]
    status["threshold"] = world.rules.min_fraction * worst(world.ceilings, world.totals)
    world.tasking.selected[:] = False
    world.tasking.spent[0] = status["earned"] = 0.0
    oracle.restart()
