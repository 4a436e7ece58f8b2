"""Failures, outages and batteries: which satellites are available."""

from typing import NamedTuple

import numpy as np

from satenv.jit import B1, F1, bits, kernel, spells, streams
from satenv.scenario import Scenario
from satenv.tasks import Decision

_CHARGE_SLACK = 1e-9  # fifty recharges of 0.005 must pay for a use of 0.25


class Fleet(NamedTuple):
    """The condition of N satellites."""

    charge: F1  # (N,) from 0 to 1
    working: B1  # (N,) neither failed nor in an outage, whatever its charge
    outages: spells.Spells
    battery_use: float
    battery_recharge: float


def new_fleet(scenario: Scenario, satellites: int) -> Fleet:
    return Fleet(
        charge=np.ones(satellites),
        working=np.ones(satellites, bool),
        outages=spells.new_spells(satellites, scenario.outage_probability, scenario.outage_steps),
        battery_use=scenario.battery_use,
        battery_recharge=scenario.battery_recharge,
    )


@kernel
def spend(fleet: Fleet, used: B1, sunlit: B1) -> None:
    """Pay for a selection, and recharge."""
    charge = fleet.charge
    for j in range(len(charge) if fleet.battery_use > 0 else 0):
        change = fleet.battery_recharge * sunlit[j] - fleet.battery_use * used[j]
        charge[j] = min(max(charge[j] + change, 0.0), 1.0)


@kernel
def advance(fleet: Fleet, decision: Decision, failed_now: B1) -> None:
    """Work out which satellites work at a new decision. At step 0, batteries are full."""
    clock, outages, failed = decision.clock[0], fleet.outages, decision.failed
    for j in range(len(failed) if clock["step"] == 0 else 0):
        fleet.charge[j], failed[j] = 1.0, False
    for j in range(len(failed)):
        failed[j] |= failed_now[j]
        fleet.working[j] = not failed[j]
    if outages.probability > 0:
        spells.advance(outages, clock["key"], streams.OUTAGES, clock["step"])
        for j in range(len(failed)):
            fleet.working[j] &= outages.steps_left[j] == 0


@kernel
def admit(fleet: Fleet, decision: Decision, charged_only: bool) -> None:
    """Make the working satellites available: all of them, or those with the charge for a use."""
    available = decision.available
    for j in range(len(available)):
        available[j] = fleet.working[j]
    for j in range(len(available) if charged_only and fleet.battery_use > 0 else 0):
        available[j] &= fleet.charge[j] >= fleet.battery_use - _CHARGE_SLACK
    bits.pack(available, decision.available_bits)
