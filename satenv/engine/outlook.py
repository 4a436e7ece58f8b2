"""What will limit the selections of the rest of an episode, for those who plan ahead."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.engine.fleet import RESERVE_SLACK
from satenv.engine.simulation import Simulation
from satenv.jit import F1, F2, copied, streams
from satenv.tasks import ComingPasses
from satenv.tasks.base import spells


class Supply(NamedTuple):
    """The batteries or the storage of N satellites over S steps.

    A satellite can be used while level ≥ use − slack. After a step, its level is
    min(level − use × used + refill, capacity).

    Attributes:
        name: "battery" or "storage".
        level: Each satellite's charge, or its free storage, now.
        capacity: The highest level.
        use: What one use takes.
        refill: (S, N) what each step gives back.
        slack: The allowance for rounding.
    """

    name: str
    level: F1
    capacity: float
    use: float
    refill: F2
    slack: float = RESERVE_SLACK


class _Limits(NamedTuple):
    costs: F1
    budget: float | None
    total_budget: float | None
    working: NDArray[np.bool_]
    supplies: list[Supply]


class Outlook(_Limits):
    """What limits S steps, from the current one to the horizon or fewer, for N satellites.

    Attributes:
        costs: The cost of each satellite.
        budget: The budget of each step, or None under a threshold.
        total_budget: What is left of the total budget, or None.
        working: (S, N) flags, which are false after a failure and during an outage that has begun.
        supplies: A `Supply` for the batteries and one for the storage, if the scenario has them.
    """

    _find_passes: Callable[[], ComingPasses]

    @functools.cached_property
    def passes(self) -> ComingPasses:
        """The coming passes, as the three arrays `step`, `satellite` and `target`.

        On imaging they are the opportunities at requests that have arrived. They are worked out
        when first read.
        """
        return self._find_passes()

    def _replace(self, **fields: Any) -> "Outlook":
        twin = Outlook(**self._asdict() | fields)
        twin._find_passes = lambda: self.passes
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {"passes": self.passes}


def outlook_of(simulation: Simulation, e: int, hindsight: bool, most_steps: int | None) -> Outlook:
    """Outages that have not begun are known only in hindsight."""
    world, scenario = simulation.world(e), simulation.missions[e].scenario
    key, step, _ = world.decision.clock.item()
    fleet, steps = world.fleet, scenario.horizon - step
    if most_steps is not None:
        steps = min(steps, most_steps)
    failed, sunlit, contact = simulation.conditions(e, steps)
    working = ~(
        (np.logical_or.accumulate(failed) if failed.any() else failed) | world.decision.failed
    )
    if hindsight and fleet.outages.probability > 0:
        outages = copied(fleet.outages)
        for ahead in range(steps):
            working[ahead] &= outages.steps_left == 0
            spells.advance(outages, key, streams.OUTAGES, step + ahead + 1)
    else:
        working &= np.arange(steps)[:, None] >= fleet.outages.steps_left
    reserves = ("battery", fleet.battery, sunlit), ("storage", fleet.storage, contact)
    left = None if scenario.total_budget is None else world.tasking.purse["total_left"].item()
    outlook = Outlook(
        world.tasking.costs.copy(),
        scenario.budget,
        left,
        working,
        [
            Supply(name, one.level.copy(), one.capacity, one.use, one.refill * condition)
            for name, one, condition in reserves
            if one.use > 0
        ],
    )
    find_passes = simulation.coming_passes(e)
    outlook._find_passes = lambda: _within(find_passes(), steps)
    return outlook


def _within(passes: ComingPasses, steps: int) -> ComingPasses:
    return ComingPasses(*(column[passes.step < steps] for column in passes))
