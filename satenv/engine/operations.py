"""Batteries, outages and alerts: who is available, and how much each target matters."""

from typing import NamedTuple

import numpy as np

from satenv.jit import bits, streams
from satenv.jit.kernels import B1, F1, I1, U1, inlined, kernel
from satenv.scenario.keywords import Scenario

_CHARGE_SLACK = 1e-9  # fifty recharges of 0.005 must pay for a use of 0.25


class Events(NamedTuple):
    """Random spells, such as outages, among n items."""

    steps_left: I1  # (n,)
    probability: float  # that one begins, for each item and step
    steps: int


class Operations(NamedTuple):
    """The state of N satellites and T targets."""

    charge: F1  # (N,) from 0 to 1
    failed: B1  # (N,) decayed or run away at some step of this episode
    working: B1  # (N,) neither failed nor in an outage, whatever its charge
    available: B1  # (N,) working, and charged enough for a use
    available_bits: U1  # (W,)
    base_weight: F1  # (T,)
    weight: F1  # (T,) with alerts
    outages: Events
    alerts: Events
    battery_use: float
    battery_recharge: float
    alert_weight: float


def new_operations(scenario: Scenario, satellites: int, targets: int) -> Operations:
    return Operations(
        charge=np.ones(satellites),
        failed=np.zeros(satellites, bool),
        working=np.ones(satellites, bool),
        available=np.ones(satellites, bool),
        available_bits=np.zeros(bits.words_for(satellites), np.uint64),
        base_weight=np.ones(targets),
        weight=np.ones(targets),
        outages=Events(
            np.zeros(satellites, np.int64), scenario.outage_probability, scenario.outage_steps
        ),
        alerts=Events(
            np.zeros(targets, np.int64), scenario.alert_probability, scenario.alert_steps
        ),
        battery_use=scenario.battery_use,
        battery_recharge=scenario.battery_recharge,
        alert_weight=scenario.alert_weight,
    )


@kernel
def start(operations: Operations) -> None:
    """Full batteries, no outage and no alert."""
    operations.charge[:] = 1.0
    operations.failed[:] = False
    operations.outages.steps_left[:] = 0
    operations.alerts.steps_left[:] = 0


@kernel
def advance(operations: Operations, used: B1, sunlit: B1, key: int, step: int) -> None:
    """Pay for a selection, recharge, and draw the outages and alerts that begin at `step`."""
    if operations.battery_use > 0:
        charge = operations.charge
        for j in range(len(charge)):
            change = operations.battery_recharge * sunlit[j] - operations.battery_use * used[j]
            charge[j] = min(max(charge[j] + change, 0.0), 1.0)
    _advance_events(operations.outages, streams.substream(key, streams.OUTAGES), step)
    _advance_events(operations.alerts, streams.substream(key, streams.ALERTS), step)


@inlined
def _advance_events(events: Events, key: int, step: int) -> None:
    if events.probability > 0:
        stream = streams.substream(key, step)
        for i in range(len(events.steps_left)):
            begins = streams.uniform(stream, i) < events.probability
            events.steps_left[i] = events.steps if begins else max(events.steps_left[i] - 1, 0)


@kernel
def admit(operations: Operations, charged_only: bool) -> None:
    """Make the working satellites available: all of them, or those with the charge for a use."""
    available = operations.available
    for j in range(len(available)):
        available[j] = operations.working[j]
    for j in range(len(available) if charged_only and operations.battery_use > 0 else 0):
        available[j] &= operations.charge[j] >= operations.battery_use - _CHARGE_SLACK
    bits.pack(available, operations.available_bits)


@kernel
def update_working(operations: Operations, failed_now: B1) -> None:
    """Work out which satellites work, and the weights, for the next decision."""
    failed, working = operations.failed, operations.working
    for j in range(len(failed)):
        failed[j] |= failed_now[j]
        working[j] = not failed[j]
    for j in range(len(failed) if operations.outages.probability > 0 else 0):
        working[j] &= operations.outages.steps_left[j] == 0
    for t in range(len(operations.weight)):
        factor = operations.alert_weight if operations.alerts.steps_left[t] else 1.0
        operations.weight[t] = factor * operations.base_weight[t]
