"""Failures, outages, batteries and storage: which satellites are available."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.jit import B1, F1, bits, inlined, kernel, streams
from satenv.scenario import Scenario
from satenv.tasks import Decision, Geometry
from satenv.tasks.base import spells

RESERVE_SLACK = 1e-9  # fifty recharges of 0.005 must pay for a use of 0.25


class Reserve(NamedTuple):
    """Something that a use drains and a condition refills: charge, or room for recordings."""

    level: F1  # (N,) full at the start
    capacity: float
    use: float  # 0 if there is no such limit
    refill: float  # in a whole step of the condition


class Fleet(NamedTuple):
    """The condition of N satellites."""

    working: B1  # (N,) neither failed nor in an outage, whatever its reserves
    outages: spells.Spells
    battery: Reserve  # refilled by sunlight
    storage: Reserve  # refilled by contact with a station


def new_fleet(scenario: Scenario, satellites: int) -> Fleet:
    battery = Reserve(
        level=np.ones(satellites),
        capacity=1.0,
        use=scenario.battery_use,
        refill=scenario.battery_recharge,
    )
    capacity = scenario.storage or 1.0
    storage = Reserve(
        level=np.full(satellites, capacity),
        capacity=capacity,
        use=1.0 if scenario.storage else 0.0,
        refill=scenario.downlink * scenario.step_s / 60,
    )
    outages = spells.new_spells(satellites, scenario.outage_probability, scenario.outage_steps)
    return Fleet(np.ones(satellites, bool), outages, battery, storage)


@inlined
def has_reserves(fleet: Fleet) -> bool:
    return fleet.battery.use > 0 or fleet.storage.use > 0


@kernel
def spend(fleet: Fleet, used: B1, geometry: Geometry) -> None:
    """Pay for a selection, and then refill."""
    _spend(fleet.battery, used, geometry.sunlit)
    _spend(fleet.storage, used, geometry.contact)


@inlined
def _spend(reserve: Reserve, used: B1, condition: NDArray[np.generic]) -> None:
    """level ← clip(level + refill × condition − use × used, 0, capacity), for each satellite."""
    level = reserve.level
    if reserve.use > 0:
        for j in range(len(level)):
            change = reserve.refill * condition[j] - reserve.use * used[j]
            level[j] = min(max(level[j] + change, 0.0), reserve.capacity)


@kernel
def advance(fleet: Fleet, decision: Decision, failed_now: B1) -> None:
    """Work out which satellites work at a new decision. At step 0, the reserves are full."""
    clock = decision.clock[0]
    outages = fleet.outages
    failed = decision.failed
    if clock["step"] == 0:
        for j in range(len(failed)):
            fleet.battery.level[j] = 1.0
            fleet.storage.level[j] = fleet.storage.capacity
            failed[j] = False
    for j in range(len(failed)):
        failed[j] |= failed_now[j]
        fleet.working[j] = not failed[j]
    if outages.probability > 0:
        spells.advance(outages, clock["key"], streams.OUTAGES, clock["step"])
        for j in range(len(failed)):
            fleet.working[j] &= outages.steps_left[j] == 0


@kernel
def mark_available(fleet: Fleet, decision: Decision, ready_only: bool) -> None:
    """Make the working satellites available: all of them, or those with the reserves for a use."""
    available = decision.available
    for j in range(len(available)):
        available[j] = fleet.working[j]
    for reserve in (fleet.battery, fleet.storage):
        if ready_only and reserve.use > 0:
            for j in range(len(available)):
                available[j] &= reserve.level[j] >= reserve.use - RESERVE_SLACK
    bits.pack(available, decision.available_bits)
