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

from baselines.scheduling.prices import LEVELS_PER_USE, bellman_step, level_grid
from satenv.engine import Supply
from satenv.jit import B1, F1, F2, I1, I2, inlined, kernel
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
    level: I2  # (S, N) of the room before each step, on the grid of `level_grid`
    refill: I2  # (S, N) on that grid


class _Tables(NamedTuple):
    value_to_go: F2  # (N, levels) the most credit still to be earned
    option_value: F1  # (R,)
    recorders: I1  # (R,) scratch: how many satellites record a request in one step
    credit: F1  # (N,) scratch: of each satellite's recording in one step
    look_credit: F1  # (L,) scratch: what each look adds to that, if it is in reach


def regrets(book: OrderBook, storage: Supply, recorded: NDArray[np.bool_], room: F2) -> F2:
    """(S, N), given a book in hindsight, what was `recorded`, and the `room` before each step."""
    assert book.clear is not None
    steps, satellites = recorded.shape
    requests = len(book.values)
    looks = len(book.step)
    grid = level_grid(storage, room)
    played = _Played(
        step_start=np.searchsorted(book.step, np.arange(steps + 1)),
        satellite=book.satellite,
        request=book.request,
        chance=book.chance,
        in_reach=np.zeros(looks, bool),
        value=book.values,
        recorded=np.ascontiguousarray(recorded),
        level=grid.level,
        refill=grid.refill,
    )
    _replay(played, book.clear, book.targets_per_step, np.full(requests, steps))
    tables = _Tables(
        value_to_go=np.zeros((satellites, grid.capacity + 1)),
        option_value=np.zeros(requests),
        recorders=np.zeros(requests, np.int64),
        credit=np.zeros(satellites),
        look_credit=np.zeros(looks),
    )
    advantage = np.zeros(recorded.shape)
    _backward_pass(played, tables, advantage)
    return np.maximum(np.where(recorded, -advantage, advantage), 0.0)


@kernel
def _replay(played: _Played, clear: B1, targets_per_step: I1, fulfilled_at: I1) -> None:
    """Fill in `in_reach`. `fulfilled_at` (R,) is scratch space that starts at the horizon."""
    for step in range(len(played.recorded)):
        satellite = -1
        taken = 0
        for look in range(played.step_start[step], played.step_start[step + 1]):
            if played.satellite[look] != satellite:
                satellite = played.satellite[look]
                taken = 0
            request = played.request[look]
            most_looks = targets_per_step[satellite]
            if fulfilled_at[request] >= step and (most_looks == 0 or taken < most_looks):
                played.in_reach[look] = True
                taken += 1
                if played.recorded[step, satellite] and clear[look]:
                    fulfilled_at[request] = step


@kernel
def _backward_pass(played: _Played, tables: _Tables, advantage: F2) -> None:
    """Fill in `advantage` (S, N), which is how much better it was to record than to wait."""
    for step in range(len(advantage) - 1, -1, -1):
        _find_credits(played, tables, step)
        for j in range(advantage.shape[1]):
            credit = tables.credit[j]
            level = played.level[step, j]
            price = bellman_step(tables.value_to_go[j], level, played.refill[step, j], credit)
            advantage[step, j] = credit - price
        _raise_option_values(played, tables, step, advantage[step])


@inlined
def _find_credits(played: _Played, tables: _Tables, step: int) -> None:
    """A look has no credit if another satellite recorded its request in the same step."""
    first, end = played.step_start[step], played.step_start[step + 1]
    tables.credit[:] = 0.0
    for look in range(first, end):
        tables.recorders[played.request[look]] += played.recorded[step, played.satellite[look]]
    for look in range(first, end):
        j = played.satellite[look]
        request = played.request[look]
        credit = played.chance[look] * (played.value[request] - tables.option_value[request])
        other_recorders = tables.recorders[request] - played.recorded[step, j]
        tables.look_credit[look] = credit if other_recorders == 0 else 0.0
        tables.credit[j] += tables.look_credit[look] * played.in_reach[look]


@inlined
def _raise_option_values(played: _Played, tables: _Tables, step: int, advantage: F1) -> None:
    """By what each request adds to the best decision of a satellite that had room to record it."""
    for look in range(played.step_start[step], played.step_start[step + 1]):
        j = played.satellite[look]
        request = played.request[look]
        credit = tables.look_credit[look]
        if played.level[step, j] >= LEVELS_PER_USE:
            without_look = advantage[j] - credit * played.in_reach[look]
            gained = max(without_look + credit, 0.0) - max(without_look, 0.0)
            option_value = tables.option_value[request] + gained
            tables.option_value[request] = min(option_value, played.value[request])
        tables.recorders[request] = 0
