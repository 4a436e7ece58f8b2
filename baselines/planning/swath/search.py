"""The value of a fixed schedule under the environment's own rule, and a local search on it.

The MILP lets an agile satellite take any of the requests in reach. The environment gives it those
of the greatest expected value, so the MILP's schedule can earn less there than it promised.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.scheduling.limits import Budgets, budgets_of
from baselines.scheduling.reserves import NO_SHORTFALL, Reserves, first_shortfall, reserves_of
from satenv.engine import Outlook
from satenv.jit import B1, F1, F2, I1, inlined, kernel
from satenv.tasks.imaging import OrderBook

Uses = NDArray[np.bool_]  # (steps, satellites)
_MOVES_PER_SLOT = 1500
_MOST_MOVES = 300_000
_MOST_WORK = 2e9  # moves × the size of the problem; a count, so that no clock decides the plan
_FIRST_TEMPERATURE = 0.01  # the loss that a first move may bring, in mean values of a recording
_CLOSE_ENOUGH = 1e-5  # the search stops within this share of the bound
_NO_LOOK = -1
_NO_CONFLICT = -1
_SLOT_DRAW, _CONFLICT_DRAW, _ACCEPTANCE_DRAW = range(3)  # the random numbers of a move


class _Looks(NamedTuple):
    """K slots, which are satellites at steps, with their L looks at R requests."""

    step: I1  # (K,) ascending
    most_taken: I1  # (K,) the number of its looks that a slot may take
    start: I1  # (K + 1,) into the looks, of which a slot's most valuable is first if it must choose
    request: I1  # (L,)
    chance: F1  # (L,)
    values: F1  # (R,)
    unmet: F1  # (R,) scratch: the chance that a request is not yet fulfilled
    unmet_before: F1  # (R,) scratch: that chance before its latest try
    tried_at: I1  # (R,) scratch: the step of that try
    taken_by: I1  # (R,) scratch: the slot that took it last


class _SlotLimits(NamedTuple):
    """What limits those K slots, which belong to N satellites."""

    step: I1  # (K,)
    satellite: I1  # (K,)
    cost: F1  # (K,)
    step_start: I1  # (steps + 1,) into the slots
    by_satellite: I1  # (K,) the slots in order of satellite, and then of step
    satellite_start: I1  # (N + 1,) into `by_satellite`
    budgets: Budgets
    reserves: Reserves
    use_steps: I1  # (K,) scratch


class _Workspace(NamedTuple):
    """That of the annealing. Each array has an entry for each slot."""

    best: B1
    current: B1
    trial: B1
    conflicts: I1


class ScheduleSearch:
    """Schedules for one order book."""

    def __init__(self, book: OrderBook, outlook: Outlook) -> None:
        self._shape = steps, satellites = outlook.working.shape
        self._book_looks = len(book.step)
        self._kept = np.flatnonzero(outlook.working[book.step, book.satellite])
        slot_of_look = (book.step * satellites + book.satellite)[self._kept]
        slots, start, counts = np.unique(slot_of_look, return_index=True, return_counts=True)
        step, satellite = np.divmod(slots, satellites)
        targets_per_step = book.targets_per_step[satellite]
        requests = len(book.values)
        self._looks = _Looks(
            step=step,
            most_taken=np.where(targets_per_step > 0, targets_per_step, counts),
            start=np.append(start, len(slot_of_look)),
            request=book.request[self._kept],
            chance=book.chance[self._kept],
            values=book.values,
            unmet=np.empty(requests),
            unmet_before=np.empty(requests),
            tried_at=np.empty(requests, np.int64),
            taken_by=np.empty(requests, np.int64),
        )
        by_satellite = np.argsort(satellite, kind="stable")
        self._limits = _SlotLimits(
            step=step,
            satellite=satellite,
            cost=outlook.costs[satellite],
            step_start=np.searchsorted(step, np.arange(steps + 1)),
            by_satellite=by_satellite,
            satellite_start=np.searchsorted(satellite[by_satellite], np.arange(satellites + 1)),
            budgets=budgets_of(outlook),
            reserves=reserves_of(outlook),
            use_steps=np.empty(len(step), np.int64),
        )

    def value(self, uses: Uses) -> float:
        """In expectation, if a chance is below 1."""
        return self._value_of(self._used_slots(uses))

    def gains(self, uses: Uses) -> F1:
        """What each look of the book adds, or NaN if it is not taken."""
        kept_gains = np.full(len(self._kept), np.nan)
        _value(self._looks, self._used_slots(uses), kept_gains)
        gains = np.full(self._book_looks, np.nan)
        gains[self._kept] = kept_gains
        return gains

    def pruned(self, uses: Uses) -> Uses:
        """Without every recording that the value does not need: the dearest first, then latest."""
        used = self._used_slots(uses)
        value = self._value_of(used)
        order = np.lexsort((self._limits.step, self._limits.cost))[::-1]
        dropped_some = True
        while dropped_some:
            dropped_some = False
            for slot in order[used[order]]:
                used[slot] = False
                value_without = self._value_of(used)
                if value_without < value:
                    used[slot] = True
                else:
                    value = value_without
                    dropped_some = True
        return self._uses(used)

    def improved(self, uses: Uses, bound: float, effort: float = 1.0) -> Uses:
        """A feasible schedule that is worth no less. The same input gives the same result."""
        used = self._used_slots(uses)
        value = self._value_of(used)
        goal = bound * (1 - _CLOSE_ENOUGH)
        if value >= goal or not len(used):
            return uses
        size = len(used) + len(self._looks.values) + len(self._looks.request)
        moves = int(effort * min(_MOVES_PER_SLOT * len(used), _MOST_MOVES, _MOST_WORK / size))
        draws = np.random.default_rng(0).random((moves, 3))
        temperature = _FIRST_TEMPERATURE * value / max(used.sum(), 1)
        workspace = _Workspace(
            best=used,
            current=used.copy(),
            trial=used.copy(),
            conflicts=np.empty(len(used), np.int64),
        )
        _anneal(self._looks, self._limits, workspace, draws, float(temperature), float(goal))
        return self._uses(workspace.best)

    def _value_of(self, used: B1) -> float:
        return _value(self._looks, used, np.empty(0))

    def _used_slots(self, uses: Uses) -> B1:
        return uses[self._limits.step, self._limits.satellite]

    def _uses(self, used: B1) -> Uses:
        uses = np.zeros(self._shape, bool)
        uses[self._limits.step, self._limits.satellite] = used
        return uses


@kernel
def _value(looks: _Looks, used: B1, gains: F1) -> float:
    """Σ value × (1 − Π (1 − chance)), over the requests and the tries of the `used` slots.

    It fills in `gains` (L,) for the looks that are taken, unless that is empty. Satellites at one
    step choose without regard to each other, and share one sky.
    """
    for request in range(len(looks.values)):
        looks.unmet[request] = 1.0
        looks.tried_at[request] = -1
        looks.taken_by[request] = -1
    for slot in range(len(used)):
        if not used[slot]:
            continue
        step = looks.step[slot]
        first = looks.start[slot]
        count = looks.start[slot + 1] - first
        must_choose = looks.most_taken[slot] < count
        for turn in range(min(looks.most_taken[slot], count)):
            look = _best_look(looks, slot) if must_choose else first + turn
            if look == _NO_LOOK:
                break
            request = looks.request[look]
            looks.taken_by[request] = slot
            if looks.tried_at[request] != step and looks.unmet[request] > 0:
                if len(gains):
                    gains[look] = looks.values[request] * looks.unmet[request] * looks.chance[look]
                looks.tried_at[request] = step
                looks.unmet_before[request] = looks.unmet[request]
                looks.unmet[request] *= 1 - looks.chance[look]
    total = 0.0
    for request in range(len(looks.values)):
        total += looks.values[request] * (1 - looks.unmet[request])
    return total


@inlined
def _best_look(looks: _Looks, slot: int) -> int:
    """The one of the greatest expected value that a slot has not yet taken, or _NO_LOOK."""
    step = looks.step[slot]
    best_look = _NO_LOOK
    best_gain = -1.0
    for look in range(looks.start[slot], looks.start[slot + 1]):
        request = looks.request[look]
        worth = looks.values[request] * looks.chance[look]
        if worth <= best_gain:
            break
        tried_in_step = looks.tried_at[request] == step
        unmet = looks.unmet_before[request] if tried_in_step else looks.unmet[request]
        if looks.taken_by[request] != slot and unmet > 0 and worth * unmet > best_gain:
            best_look = look
            best_gain = worth * unmet
    return best_look


@kernel
def _find_conflicts(limits: _SlotLimits, used: B1, new: int, conflicts: I1) -> int:
    """List the other slots in use that share a limit which `new` breaks, and return their number.

    That is _NO_CONFLICT if it breaks none. The reserves come first, then the step's budget, and
    then the total budget.
    """
    satellite = limits.satellite[new]
    first, end = limits.satellite_start[satellite], limits.satellite_start[satellite + 1]
    slots_of_satellite = limits.by_satellite[first:end]
    short_step = _step_of_shortfall(limits, used, satellite, slots_of_satellite)
    count = 0
    if short_step != NO_SHORTFALL:
        for slot in slots_of_satellite:
            if used[slot] and slot != new and limits.step[slot] <= short_step:
                conflicts[count] = slot
                count += 1
        return count

    step = limits.step[new]
    first, end = limits.step_start[step], limits.step_start[step + 1]
    if _is_within(limits.budgets.step, limits.cost[first:end], used[first:end]):
        if _is_within(limits.budgets.total, limits.cost, used):
            return _NO_CONFLICT
        first, end = 0, len(used)
    for slot in range(first, end):
        if used[slot] and slot != new:
            conflicts[count] = slot
            count += 1
    return count


@inlined
def _step_of_shortfall(limits: _SlotLimits, used: B1, satellite: int, slots: I1) -> int:
    """Where a satellite's storage first falls short, or else its battery; or NO_SHORTFALL."""
    count = 0
    for slot in slots:
        if used[slot]:
            limits.use_steps[count] = limits.step[slot]
            count += 1
    for reserve in range(len(limits.reserves.use) - 1, -1, -1):
        step = first_shortfall(limits.reserves, reserve, satellite, limits.use_steps[:count])
        if step != NO_SHORTFALL:
            return step
    return NO_SHORTFALL


@inlined
def _is_within(budget: float, costs: F1, used: B1) -> bool:
    if budget == math.inf:
        return True
    spent = 0.0
    for slot in range(len(used)):
        if used[slot]:
            spent += costs[slot]
    return spent <= budget


@kernel
def _copy(source: B1, out: B1) -> None:
    for slot in range(len(out)):
        out[slot] = source[slot]


@kernel
def _anneal(
    looks: _Looks,
    limits: _SlotLimits,
    workspace: _Workspace,
    draws: F2,
    first_temperature: float,
    goal: float,
) -> None:
    """Simulated annealing from `workspace.current`, until `workspace.best` is worth the goal.

    A move drops a slot, or adds one in place of some that conflict with it. By Metropolis's rule,
    one that loses Δ is accepted with the chance exp(−Δ / T), where T falls evenly to 0.
    """
    current = workspace.current
    trial = workspace.trial
    no_gains = looks.chance[:0]
    value = _value(looks, current, no_gains)
    best_value = value
    for move in range(len(draws)):
        _copy(current, trial)
        slot = int(draws[move, _SLOT_DRAW] * len(trial))
        trial[slot] = not trial[slot]
        if trial[slot] and not _make_room(limits, workspace, slot, draws[move, _CONFLICT_DRAW]):
            continue
        trial_value = _value(looks, trial, no_gains)
        temperature = first_temperature * (1 - move / len(draws))
        if trial_value >= value + temperature * math.log(1 - draws[move, _ACCEPTANCE_DRAW]):
            _copy(trial, current)
            value = trial_value
            if value > best_value:
                _copy(current, workspace.best)
                best_value = value
                if best_value >= goal:
                    break


@inlined
def _make_room(limits: _SlotLimits, workspace: _Workspace, new: int, draw: float) -> bool:
    """Drop conflicting slots from the trial at random. Returns whether `new` then fits."""
    count = _find_conflicts(limits, workspace.trial, new, workspace.conflicts)
    while count > 0:
        workspace.trial[workspace.conflicts[int(draw * count)]] = False
        draw = draw * count % 1.0  # the digits that this choice did not use
        count = _find_conflicts(limits, workspace.trial, new, workspace.conflicts)
    return count == _NO_CONFLICT
