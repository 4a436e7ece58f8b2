"""A training reward for the order book: what each satellite's own decisions cost, in hindsight.

One pass from the last step back keeps two tables for the world that was played. One holds the most
that each satellite can still earn with any amount of room, which gives the price of a recording.
The other holds each request's *option value*: what it adds to later recordings if it stays open. A
recording's *credit* is its requests' expected value less their option value, and a decision's
*regret* is how far it falls short of the better of recording and waiting.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.scheduling.reserves import LEVELS, in_levels, step_back
from satenv.engine import Supply
from satenv.jit import B1, F1, F2, I1, kernel
from satenv.tasks.imaging import OrderBook


class _Played(NamedTuple):
    """An episode of S steps, N satellites, R requests and L looks."""

    step_start: I1  # (S + 1,) into the looks
    satellite: I1  # (L,)
    request: I1  # (L,)
    chance: F1  # (L,)
    in_reach: B1  # (L,) whether a recording would have taken it
    value: F1  # (R,)
    recorded: NDArray[np.bool_]  # (S, N)
    level: NDArray[np.int64]  # (S, N) of the room before each step
    sent: NDArray[np.int64]  # (S, N) in levels


class _Tables(NamedTuple):
    best: F2  # (N, levels) the most credit still to be earned
    option: F1  # (R,)
    tries: I1  # (R,) scratch: how many satellites record a request in one step
    credit: F1  # (N,) scratch
    added: F1  # (L,) scratch


def regrets(book: OrderBook, storage: Supply, recorded: NDArray[np.bool_], room: F2) -> F2:
    """(S, N), given a book in hindsight, what was `recorded`, and the `room` before each step."""
    (steps, satellites), requests, looks = recorded.shape, len(book.values), len(book.step)
    top, level, sent = in_levels(storage, room)
    played = _Played(
        np.searchsorted(book.step, np.arange(steps + 1)),
        book.satellite,
        book.request,
        book.chance,
        np.zeros(looks, bool),
        book.values,
        np.ascontiguousarray(recorded),
        level,
        sent,
    )
    assert book.clear is not None
    _replay(played, book.clear, book.targets_per_step, np.full(requests, steps))
    best, tries = np.zeros((satellites, top + 1)), np.zeros(requests, np.int64)
    tables = _Tables(best, np.zeros(requests), tries, np.zeros(satellites), np.zeros(looks))
    lead = np.zeros(recorded.shape)
    _look_back(played, tables, lead)
    return np.maximum(np.where(recorded, -lead, lead), 0.0)


@kernel
def _replay(played: _Played, clear: B1, most: I1, fulfilled_at: I1) -> None:
    """Fill in `in_reach`."""
    for k in range(len(played.recorded)):
        satellite, taken = -1, 0
        for look in range(played.step_start[k], played.step_start[k + 1]):
            j, request = played.satellite[look], played.request[look]
            satellite, taken = j, taken if j == satellite else 0
            if fulfilled_at[request] >= k and (most[j] == 0 or taken < most[j]):
                played.in_reach[look], taken = True, taken + 1
                if played.recorded[k, j] and clear[look]:
                    fulfilled_at[request] = k


@kernel
def _look_back(played: _Played, tables: _Tables, lead: F2) -> None:
    """`lead` (S, N) is how much better it was to record than to wait."""
    for k in range(len(lead) - 1, -1, -1):
        first, end = played.step_start[k], played.step_start[k + 1]
        tables.credit[:] = 0.0
        for look in range(first, end):
            tables.tries[played.request[look]] += played.recorded[k, played.satellite[look]]
        for look in range(first, end):
            j, request = played.satellite[look], played.request[look]
            net = played.chance[look] * (played.value[request] - tables.option[request])
            tables.added[look] = net if tables.tries[request] == played.recorded[k, j] else 0.0
            tables.credit[j] += tables.added[look] * played.in_reach[look]
        for j in range(lead.shape[1]):
            credit, level = tables.credit[j], played.level[k, j]
            lead[k, j] = credit - step_back(tables.best[j], level, played.sent[k, j], credit)
        for look in range(first, end):
            j, request, added = played.satellite[look], played.request[look], tables.added[look]
            without = lead[k, j] - added * played.in_reach[look]
            if played.level[k, j] >= LEVELS:
                gained = max(without + added, 0.0) - max(without, 0.0)
                tables.option[request] = min(tables.option[request] + gained, played.value[request])
            tables.tries[request] = 0
