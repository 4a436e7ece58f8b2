"""A schedule that is always feasible, and the one move that changes it.

The move inserts an image, pushes its neighbours along their passes, and ejects what does not fit.
"""

from typing import NamedTuple

import numpy as np

from satenv.agile.candidates import TICK_S, Candidates, cosine_between, least_cosine
from satenv.agile.problem import AgileProblem
from satenv.agile.reserves import Reserves, overdrawn
from satenv.jit import F1, I1, inlined, kernel
from satenv.tolerances import spendable

_MOST_PUSHED, _MOST_EJECTED = 4, 4
_RIVALS = 6  # of which the least valuable makes room in a reserve or the budget


class Schedule(NamedTuple):
    """R requests, K slots and N satellites."""

    c: Candidates
    reserves: Reserves
    values: F1  # (R,)
    costs: F1  # (N,)
    most_cost: float
    at: I1  # (K,) each slot's image, or −1
    of_request: I1  # (R,) likewise
    members: I1  # (R,) the requests that are imaged come first
    place: I1  # (R,) of each request among the members
    totals: F1  # the value and the cost
    counters: I1  # of the members, of the changes, and the state of the random numbers
    changes: I1  # of the pending move: an image that came, or −1 − one that went

    def images(self) -> I1:
        return self.at[self.at >= 0]


def empty_schedule(problem: AgileProblem, c: Candidates, reserves: Reserves) -> Schedule:
    requests = len(problem.requests.value)
    return Schedule(
        c, reserves, problem.requests.value.copy(), problem.costs.copy(),
        float(spendable(problem.total_budget)), np.full(len(c.start_s), -1), np.full(requests, -1),
        np.arange(requests), np.arange(requests), np.zeros(2), np.array([0, 0, 1]),
        np.zeros(256, np.int64),
    )  # fmt: skip


@kernel
def try_all(own: Schedule, images: I1, least_gains: F1, only_adds: bool) -> None:
    """Make each move that gains more than its least. `only_adds` leaves all other images alone."""
    for n in range(len(images)):
        image = images[n]
        held = own.of_request[own.c.request[image]]
        if held == image or (only_adds and held >= 0):
            continue
        own.counters[1], value, cost = 0, own.totals[0], own.totals[1]
        if not _moved(own, image, value + least_gains[n], only_adds):
            _undo(own, 0)
            own.totals[0], own.totals[1] = value, cost


@inlined
def _moved(own: Schedule, image: int, least_value: float, only_adds: bool) -> bool:
    c = own.c
    if only_adds and own.at[c.slot[image]] >= 0:
        return False
    for old in (own.of_request[c.request[image]], own.at[c.slot[image]]):
        if old >= 0 and own.at[c.slot[old]] == old:
            _change(own, -1 - old)
    _change(own, image)
    for side in range(2):
        for _ in range(_MOST_EJECTED):
            neighbour = _next(own, c.slot[image], side)
            if _pushed(own, image, side, 0 if only_adds else _MOST_PUSHED):
                break
            if only_adds or neighbour < 0 or own.totals[0] <= least_value:
                return False
            _change(own, -1 - neighbour)
    j = c.satellite[c.slot[image]]
    for _ in range(_MOST_EJECTED):
        if own.totals[0] <= least_value:
            return False
        first, end = overdrawn(c, own.reserves, own.at, j)
        if first < 0 and own.totals[1] <= own.most_cost:
            return _is_still_whole(own, j)
        victim = -1 if only_adds else _victim(own, image, first, end)
        if victim < 0:
            return False
        _change(own, -1 - victim)
    return False


@kernel
def _pushed(own: Schedule, image: int, side: int, most: int) -> bool:
    """Move up to `most` images on one side (0 is before) away, until each turn fits."""
    c, mark = own.c, own.counters[1]
    for depth in range(most + 1):
        old = new = _next(own, c.slot[image], side)
        while new >= 0 and not _fits(c, image, new, side):
            new = c.chain[2 * new + side]
        if new == old and (old >= 0 or _fits(c, image, old, side)):
            return True
        if new < 0 or depth == most:
            break
        _change(own, -1 - old)
        beyond = _next(own, c.slot[image], side)
        if beyond >= 0 and (c.slot[beyond] - c.slot[new]) * (2 * side - 1) <= 0:
            break
        _change(own, new)
        image = new
    _undo(own, mark)
    return False


@inlined
def _fits(c: Candidates, image: int, other: int, side: int) -> bool:
    """Whether there is time to turn between an image and another on that side, which may be −1."""
    if other < 0:
        return side == 1 or c.first_turn_s[image] <= c.start_s[c.slot[image]] + TICK_S
    first, then = (image, other) if side else (other, image)
    gap_s = c.start_s[c.slot[then]] - c.end_s[first]
    least = least_cosine(c.turning, c.satellite[c.slot[image]], gap_s)
    return cosine_between(c.sight, first, then) >= least


@kernel
def _next(own: Schedule, slot: int, side: int) -> int:
    j = own.c.satellite[slot]
    end = own.c.first_slot[j + 1] if side else own.c.first_slot[j] - 1
    for k in range(slot + 2 * side - 1, end, 2 * side - 1):
        if own.at[k] >= 0:
            return own.at[k]
    return -1


@kernel
def _is_still_whole(own: Schedule, checked: int) -> bool:
    """An image that goes leaves its neighbours one wider turn, which need not fit or be cheaper."""
    c = own.c
    for n in range(own.counters[1]):
        slot = c.slot[max(own.changes[n], -1 - own.changes[n])]
        image = own.at[slot] if own.at[slot] >= 0 else _next(own, slot, 1)
        if image >= 0 and not _fits(c, image, _next(own, slot, 0), 0):
            return False
        after = _next(own, slot, 1)
        if own.at[slot] >= 0 and not _fits(c, image, after, 1):
            return False
        j = c.satellite[slot]
        if j != checked and overdrawn(c, own.reserves, own.at, j)[0] >= 0:
            return False
    return True


@kernel
def _victim(own: Schedule, spared: int, first: int, end: int) -> int:
    """The least valuable of a few images: in those slots, or with −1 anywhere, for its cost."""
    c, victim, least = own.c, -1, np.inf
    for _ in range(_RIVALS):
        own.counters[2] = own.counters[2] * 48271 % 2147483647
        if first < 0:
            image = own.of_request[own.members[own.counters[2] % own.counters[0]]]
            unit = own.costs[c.satellite[c.slot[image]]] + 1e-300
        else:
            k, unit = first + own.counters[2] % (end - first), 1.0
            while own.at[k] < 0 and k + 1 < end:
                k += 1
            image = own.at[k]
        if image >= 0 and image != spared and own.values[c.request[image]] / unit < least:
            victim, least = image, own.values[c.request[image]] / unit
    return victim


@kernel
def _change(own: Schedule, change: int) -> None:
    own.changes[own.counters[1]] = change
    own.counters[1] += 1
    _apply(own, change)


@kernel
def _undo(own: Schedule, mark: int) -> None:
    while own.counters[1] > mark:
        own.counters[1] -= 1
        _apply(own, -1 - own.changes[own.counters[1]])


@inlined
def _apply(own: Schedule, change: int) -> None:
    image, sign = max(change, -1 - change), 1 if change >= 0 else -1
    slot, request = own.c.slot[image], own.c.request[image]
    own.at[slot] = own.of_request[request] = image if change >= 0 else -1
    own.totals[0] += sign * own.values[request]
    own.totals[1] += sign * own.costs[own.c.satellite[slot]]
    edge = own.counters[0] + min(sign, 0)
    other, place = own.members[edge], own.place[request]
    own.members[edge], own.members[place] = request, other
    own.place[other], own.place[request] = place, edge
    own.counters[0] += sign
