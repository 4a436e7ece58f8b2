"""What will limit the selections of the rest of an episode, for those who plan ahead."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.engine.fleet import RESERVE_SLACK, Reserve
from satenv.engine.simulation import Simulation
from satenv.engine.world import World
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
        replaced = Outlook(**self._asdict() | fields)
        replaced._find_passes = lambda: self.passes
        return replaced

    def __getstate__(self) -> dict[str, Any]:
        return {"passes": self.passes}


def outlook_of(simulation: Simulation, e: int, hindsight: bool, most_steps: int | None) -> Outlook:
    """That of world e, over the steps to the horizon or `most_steps` of them."""
    world = simulation.world(e)
    scenario = simulation.missions[e].scenario
    steps = scenario.horizon - world.decision.clock["step"].item()
    if most_steps is not None:
        steps = min(steps, most_steps)
    conditions = simulation.conditions(e, steps)
    supplies = []
    if world.fleet.battery.use > 0:
        supplies.append(_supply("battery", world.fleet.battery, conditions.sunlit))
    if world.fleet.storage.use > 0:
        supplies.append(_supply("storage", world.fleet.storage, conditions.contact))
    total_left = None
    if scenario.total_budget is not None:
        total_left = world.tasking.budget_state["total_left"].item()
    outlook = Outlook(
        costs=world.tasking.costs.copy(),
        budget=scenario.budget,
        total_budget=total_left,
        working=_working(world, conditions.failed, hindsight),
        supplies=supplies,
    )
    find_passes = simulation.coming_passes(e)
    outlook._find_passes = lambda: _within(find_passes(), steps)
    return outlook


def _supply(name: str, reserve: Reserve, condition: NDArray[Any]) -> Supply:
    refill = reserve.refill * condition
    return Supply(name, reserve.level.copy(), reserve.capacity, reserve.use, refill)


def _working(world: World, failed: NDArray[np.bool_], hindsight: bool) -> NDArray[np.bool_]:
    """(S, N). A failure lasts, and outages that have not begun are known only in hindsight."""
    if failed.any():
        failed = np.logical_or.accumulate(failed)
    working = ~(failed | world.decision.failed)
    steps = len(working)
    if hindsight and world.fleet.outages.probability > 0:
        key, step, _ = world.decision.clock.item()
        outages = copied(world.fleet.outages)
        for ahead in range(steps):
            working[ahead] &= outages.steps_left == 0
            spells.advance(outages, key, streams.OUTAGES, step + ahead + 1)
    else:
        working &= np.arange(steps)[:, None] >= world.fleet.outages.steps_left
    return working


def _within(passes: ComingPasses, steps: int) -> ComingPasses:
    return ComingPasses(*(column[passes.step < steps] for column in passes))
