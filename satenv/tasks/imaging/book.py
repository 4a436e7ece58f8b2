"""The order book in the course of an episode: what has arrived, and what has been fulfilled."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.jit import B1, F1, I1, S2, inlined, kernel, record_array
from satenv.tasks.base.task import Setting
from satenv.tasks.imaging import clouds
from satenv.tasks.imaging.looks import Looks, grouped
from satenv.tasks.imaging.objective import Reach
from satenv.tasks.imaging.requests import Requests, in_steps

_STALE = -1.0  # in `expected`, until the slot is summed again
_MOST_EXPECTED = 1e30  # well within single precision
_TOTALS = np.dtype([("arrived", np.int64), ("arrived_value", np.float64), ("items", np.int64)])


class Book(NamedTuple):
    """R requests with their looks, for N satellites."""

    requests: Requests
    looks: Looks
    targets_per_step: I1  # (N,) 0 for no limit
    arrival: I1  # (R,) the step from which the agent knows of each
    by_arrival: I1  # (R,)
    wanted: B1  # (R,) arrived, and not yet fulfilled
    fulfilled_by: I1  # (R,) the slot that did so, or −1
    expected: S2  # (N, steps) what each slot would fulfil of what is wanted now, in units of `unit`
    unit: F1  # (1,) the first value above 0 to arrive, so that single precision has the range
    totals: Annotated[NDArray[np.void], record_array(_TOTALS)]  # (1,)
    look_of_item: I1  # one look at each item of this step's `Reach`
    item_of_request: I1  # (R,) scratch, −1 between uses


def new_book(setting: Setting, requests: Requests, looks: Looks, steps: int) -> Book:
    """Before any request has arrived. `expected` covers so many `steps`."""
    count = len(requests.value)
    arrival_steps = in_steps(requests.arrival_s, setting.step_s)
    arrival = np.minimum(arrival_steps, setting.horizon + 1).astype(np.int64)
    by_arrival, _ = grouped(arrival, setting.horizon + 2)
    most_looks_in_a_step = np.diff(looks.slot_start[:: setting.satellites]).max()
    return Book(
        requests=requests,
        looks=looks,
        targets_per_step=setting.targets_per_step,
        arrival=arrival,
        by_arrival=by_arrival,
        wanted=np.zeros(count, bool),
        fulfilled_by=np.full(count, -1),
        expected=np.zeros((setting.satellites, steps), np.float32),
        unit=np.zeros(1),
        totals=np.zeros(1, _TOTALS),
        look_of_item=np.zeros(most_looks_in_a_step, np.int64),
        item_of_request=np.full(count, -1),
    )


def pending_targets(book: Book, step: int) -> I1:
    """The targets with a request that has not arrived."""
    return np.flatnonzero(np.bincount(book.requests.target[book.arrival > step]))


@inlined
def span_of(looks: Looks, request: int) -> slice:
    """Where a request's looks are listed in `by_request`."""
    return slice(looks.request_start[request], looks.request_start[request + 1])


@inlined
def _most_taken(book: Book, satellite: int) -> int:
    """How many requests a satellite can image in one step."""
    limit = book.targets_per_step[satellite]
    return limit if limit else len(book.wanted)


@kernel
def _mark_stale(book: Book, request: int) -> None:
    """Mark every slot that has a look at a request."""
    satellites = len(book.expected)
    for look in book.looks.by_request[span_of(book.looks, request)]:
        step, j = divmod(book.looks.slot[look], satellites)
        book.expected[j, step] = _STALE


@kernel
def _sum_stale_slots(book: Book, request: int) -> None:
    """Sum again each of a request's slots that is stale, once however many requests changed."""
    looks = book.looks
    satellites = len(book.expected)
    for look in looks.by_request[span_of(looks, request)]:
        slot = looks.slot[look]
        step, j = divmod(slot, satellites)
        if book.expected[j, step] == _STALE:
            total = 0.0
            room = _most_taken(book, j)
            for other in range(looks.slot_start[slot], looks.slot_start[slot + 1]):
                if book.wanted[looks.request[other]] and room > 0:
                    total += book.requests.value[looks.request[other]] * looks.chance[other]
                    room -= 1
            book.expected[j, step] = min(total / book.unit[0], _MOST_EXPECTED) if total > 0 else 0.0


@kernel
def receive(book: Book, step: int) -> None:
    """Take in the requests that arrive at a step."""
    totals = book.totals[0]
    first = end = totals["arrived"]
    while end < len(book.arrival) and book.arrival[book.by_arrival[end]] <= step:
        request = book.by_arrival[end]
        end += 1
        book.wanted[request] = True
        totals["arrived_value"] += book.requests.value[request]
        if book.unit[0] == 0:
            book.unit[0] = book.requests.value[request]
        _mark_stale(book, request)
    totals["arrived"] = end
    for request in book.by_arrival[first:end]:
        _sum_stale_slots(book, request)


@kernel
def fill_reach(book: Book, step: int, available: B1, reach: Reach) -> None:
    """List what each available satellite would image now. An agile one takes the first of it."""
    looks = book.looks
    entries = 0
    items = 0
    for j in range(len(available)):
        slot = step * len(available) + j
        room = _most_taken(book, j) if available[j] else 0
        for look in range(looks.slot_start[slot], looks.slot_start[slot + 1]):
            request = looks.request[look]
            if book.wanted[request] and room > 0:
                if book.item_of_request[request] < 0:
                    book.item_of_request[request] = items
                    book.look_of_item[items] = look
                    reach.expected_value[items] = book.requests.value[request] * looks.chance[look]
                    items += 1
                reach.item[entries] = book.item_of_request[request]
                entries += 1
                room -= 1
        reach.start[j + 1] = entries
    for look in book.look_of_item[:items]:
        book.item_of_request[looks.request[look]] = -1
    book.totals[0]["items"] = items


@kernel
def record(book: Book, key: int, step: int, selected: B1, reach: Reach) -> tuple[float, int]:
    """Image what the selection has in reach. Returns the value and the number fulfilled."""
    looks = book.looks
    earned = 0.0
    fulfilled = 0
    for j in range(len(selected)):
        if not selected[j]:
            continue
        for item in reach.item[reach.start[j] : reach.start[j + 1]]:
            look = book.look_of_item[item]
            request = looks.request[look]
            target = book.requests.target[request]
            if book.wanted[request] and clouds.is_clear(key, target, step, looks.chance[look]):
                book.wanted[request] = False
                book.fulfilled_by[request] = step * len(selected) + j
                earned += book.requests.value[request]
                fulfilled += 1
                _mark_stale(book, request)
    if fulfilled:
        for look in book.look_of_item[: book.totals[0]["items"]]:
            _sum_stale_slots(book, looks.request[look])
    return earned, fulfilled
