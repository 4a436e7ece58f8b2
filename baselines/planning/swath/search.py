"""The value of a fixed schedule under the environment's own rule, and a local search on it.

The MILP lets an agile satellite take any of the requests in reach. The environment gives it those
of the greatest expected value, so the MILP's schedule can earn less there than it promised.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.engine import Outlook
from satenv.jit import B1, F1, F2, I1, kernel
from satenv.tasks.imaging import OrderBook
from satenv.tolerances import spendable

Uses = NDArray[np.bool_]  # (steps, satellites)
_MOVES_PER_SLOT = 1500
_MOST_MOVES = 300_000
_MOST_WORK = 2e9  # moves × the size of the problem; a count, so that no clock decides the plan
_HEAT = 0.01  # the loss that a first move may bring, in mean values of a recording


class Slots(NamedTuple):
    """K slots, which are satellites at steps, with their L looks at R requests and P reserves."""

    step: I1  # (K,) ascending
    satellite: I1
    cost: F1
    most: I1  # the number of looks that it may take
    start: I1  # (K + 1,) into the looks, of which a slot's most valuable is first if it must choose
    request: I1  # (L,)
    chance: F1
    values: F1  # (R,)
    limits: F1  # a step's budget, and the total
    reserves: F2  # (P, 3) capacity, use and slack
    level: F2  # (P, N) at the start
    refilled: F2  # (P, K) from the start until the slot's step
    unmet: F2  # (2, R) scratch: a request's chance of being so now, and before its latest try
    latest: I1  # (2 R,) scratch: the step of its latest try, and the slot that took it last


class ScheduleSearch:
    """Schedules for one order book."""

    def __init__(self, book: OrderBook, outlook: Outlook) -> None:
        self._shape, self._looks = outlook.working.shape, len(book.step)
        self._kept = np.flatnonzero(outlook.working[book.step, book.satellite])
        code = (book.step * self._shape[1] + book.satellite)[self._kept]
        codes, start, counts = np.unique(code, return_index=True, return_counts=True)
        step, satellite = np.divmod(codes, self._shape[1])
        most, supplies = book.targets_per_step[satellite], outlook.supplies
        limits = [
            math.inf if limit is None else spendable(limit)
            for limit in (outlook.budget, outlook.total_budget)
        ]
        refilled = [(one.refill.cumsum(axis=0) - one.refill)[step, satellite] for one in supplies]
        self._slots = Slots(
            step,
            satellite,
            outlook.costs[satellite],
            np.where(most > 0, most, counts),
            np.append(start, len(code)),
            book.request[self._kept],
            book.chance[self._kept],
            book.values,
            np.array(limits),
            np.array([[one.capacity, one.use, one.slack] for one in supplies]).reshape(-1, 3),
            np.array([one.level for one in supplies]).reshape(-1, self._shape[1]),
            np.array(refilled).reshape(len(supplies), len(step)),
            np.empty((2, len(book.values))),
            np.empty(2 * len(book.values), np.int64),
        )

    def value(self, uses: Uses) -> float:
        """In expectation, if a chance is below 1."""
        return _value(self._slots, self._used(uses), np.empty(0))

    def gains(self, uses: Uses) -> F1:
        """What each look of the book adds, or NaN if it is not taken."""
        own, gains = np.full(len(self._kept), np.nan), np.full(self._looks, np.nan)
        _value(self._slots, self._used(uses), own)
        gains[self._kept] = own
        return gains

    def pruned(self, uses: Uses) -> Uses:
        """Without every recording that the value does not need: the dearest first, then latest."""
        slots, used = self._slots, self._used(uses)
        value, count = _value(slots, used, np.empty(0)), -1
        order = np.lexsort((slots.step, slots.cost))[::-1]
        while count != (count := used.sum()):
            for k in order[used[order]]:
                used[k] = False
                without = _value(slots, used, np.empty(0))
                used[k], value = without < value, max(value, without)
        return self._uses(used)

    def improved(self, uses: Uses, bound: float, effort: float = 1.0) -> Uses:
        """A feasible schedule that is worth no less. The same input gives the same result."""
        slots, used, value = self._slots, self._used(uses), self.value(uses)
        goal = bound * (1 - 1e-5)
        if value >= goal or not len(used):
            return uses
        size = len(used) + len(slots.values) + len(slots.request)
        moves = int(effort * min(_MOVES_PER_SLOT * len(used), _MOST_MOVES, _MOST_WORK / size))
        draws = np.random.default_rng(0).random((moves, 3))
        heat, rivals = _HEAT * value / max(used.sum(), 1), np.empty(len(used), np.int64)
        _anneal(slots, used, draws, float(heat), float(goal), used.copy(), used.copy(), rivals)
        return self._uses(used)

    def _used(self, uses: Uses) -> B1:
        return uses[self._slots.step, self._slots.satellite]

    def _uses(self, used: B1) -> Uses:
        uses = np.zeros(self._shape, bool)
        uses[self._slots.step, self._slots.satellite] = used
        return uses


@kernel
def _value(slots: Slots, used: B1, gains: F1) -> float:
    """Fills in `gains` for the looks that are taken, unless it is empty.

    Satellites at one step choose without regard to each other, and share one sky.
    """
    count = len(slots.values)
    unmet, before = slots.unmet[0], slots.unmet[1]
    tried_at, taken_by = slots.latest[:count], slots.latest[count:]
    for r in range(count):
        unmet[r], tried_at[r], taken_by[r] = 1.0, -1, -1
    for k in range(len(used)):
        if not used[k]:
            continue
        first, end, step = slots.start[k], slots.start[k + 1], slots.step[k]
        chooses = slots.most[k] < end - first
        for turn in range(min(slots.most[k], end - first)):
            look = first + turn
            if chooses:
                look, best = -1, -1.0
                for other in range(first, end):
                    r = slots.request[other]
                    worth = slots.values[r] * slots.chance[other]
                    if worth <= best:
                        break
                    wanted = before[r] if tried_at[r] == step else unmet[r]
                    if taken_by[r] != k and wanted > 0 and worth * wanted > best:
                        look, best = other, worth * wanted
                if look < 0:
                    break
            r = slots.request[look]
            taken_by[r] = k
            if tried_at[r] != step and unmet[r] > 0:
                if len(gains):
                    gains[look] = slots.values[r] * unmet[r] * slots.chance[look]
                tried_at[r], before[r] = step, unmet[r]
                unmet[r] *= 1 - slots.chance[look]
    total = 0.0
    for r in range(count):
        total += slots.values[r] * (1 - unmet[r])
    return total


@kernel
def _rivals(slots: Slots, used: B1, new: int, out: I1) -> int:
    """List the other slots in use that share a limit which `new` breaks; −1 if it breaks none."""
    j, step, in_step, total = slots.satellite[new], slots.step[new], 0.0, 0.0
    for k in range(len(used)):
        if used[k]:
            total += slots.cost[k]
            in_step += slots.cost[k] if slots.step[k] == step else 0.0
    short_at = -1
    for p in range(len(slots.reserves)):
        capacity, use, slack = slots.reserves[p, 0], slots.reserves[p, 1], slots.reserves[p, 2]
        level, refilled = slots.level[p, j], 0.0
        for k in range(len(used)):
            if used[k] and slots.satellite[k] == j:
                level = min(level + slots.refilled[p, k] - refilled, capacity)
                if level < use - slack / 2:  # half, since the engine sums in another order
                    short_at = k
                    break
                level, refilled = level - use, slots.refilled[p, k]
    crowded = in_step > slots.limits[0]
    if short_at < 0 and not crowded and total <= slots.limits[1]:
        return -1
    count = 0
    for k in range(len(used)):
        if short_at >= 0:
            shares = slots.satellite[k] == j and k <= short_at
        else:
            shares = slots.step[k] == step or not crowded
        if used[k] and shares and k != new:
            out[count] = k
            count += 1
    return count


@kernel
def _copy(source: B1, out: B1) -> None:
    for k in range(len(out)):
        out[k] = source[k]


@kernel
def _anneal(
    slots: Slots, best: B1, draws: F2, heat: float, goal: float, used: B1, trial: B1, rivals: I1
) -> None:
    """Improve `best`, of which `used` is a copy.

    A move drops a slot, or adds one in place of some that stand in its way.
    """
    nothing = slots.chance[:0]
    value = record = _value(slots, used, nothing)
    for move in range(len(draws)):
        _copy(used, trial)
        k, pick = int(draws[move, 0] * len(used)), draws[move, 1]
        trial[k] = not trial[k]
        count = _rivals(slots, trial, k, rivals) if trial[k] else -1
        while count > 0:
            trial[rivals[int(pick * count)]] = False
            pick = pick * count % 1.0
            count = _rivals(slots, trial, k, rivals)
        if count == 0:
            continue
        found = _value(slots, trial, nothing)
        if found >= value + heat * (1 - move / len(draws)) * math.log(1 - draws[move, 2]):
            _copy(trial, used)
            value = found
            if value > record:
                _copy(used, best)
                record = value
                if record >= goal:
                    break
