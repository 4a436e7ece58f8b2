"""What changes through an episode: the time, each satellite's state, and each request's."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.agile.book import Book
from satenv.agile.reserves import Levels
from satenv.agile.skies import block_of, is_clear
from satenv.agile.turns import TICK_S, turn_time_s
from satenv.jit import B1, F1, F2, I1, I2, copied, inlined, kernel, record_array

NOT_ARRIVED, WANTED, TAKEN = range(3)  # a request that is taken is fulfilled, or being imaged
CROWD_UNIT = 1024  # for a request that is sure to be clear; sums of whole numbers are exact

CLOCK = np.dtype(
    [
        ("now_s", np.float64),
        ("satellite", np.int64),  # that decides
        ("offered", np.int64),  # how many opportunities it has
        ("is_over", np.int64),
        ("arrived", np.int64),  # how many of `by_arrival` have
        ("arrived_value", np.float64),
        ("arrived_with_value", np.int64),
        ("spent", np.float64),
        ("cloudy_under_way", np.int64),  # how many images that will earn nothing have not ended
        ("listing", np.int64),  # counts the listings, so that `listed_in` is never cleared
    ]
)


class Fleet(NamedTuple):
    """N satellites. One is free at `ended_s` plus its whole waits."""

    ended_s: F1  # its latest image, or 0
    waits: I1  # since then
    has_imaged: B1
    sight: F2  # (N, 3) inertial, as that image ended
    levels: Levels
    cloudy_request: I1  # that it is imaging in vain, or −1
    cloudy_block: I1  # in which that image started
    next_slot: I1  # its first that may not have passed


class Progress(NamedTuple):
    """R requests and N satellites, over B bins of time, with room for M opportunities."""

    clock: Annotated[NDArray[np.void], record_array(CLOCK)]  # (1,)
    fleet: Fleet
    status: I1  # (R,)
    known_cloudy: I1  # (R,) the latest block in which an image of it came out cloudy, or −1
    listed_in: I1  # (R,) the latest listing that had it
    crowd: I2  # (N, B) the wanted requests that a satellite will pass, each counted by its chance
    offered: I1  # (M,) the candidate of each opportunity
    turn_s: F1  # (M,) to it, with settling


def new_progress(book: Book, most_offered: int) -> Progress:
    satellites = len(book.costs)
    requests = len(book.value)
    fleet = Fleet(
        ended_s=np.zeros(satellites),
        waits=np.zeros(satellites, np.int64),
        has_imaged=np.zeros(satellites, bool),
        sight=np.zeros((satellites, 3)),
        levels=copied(book.reserves.levels),
        cloudy_request=np.full(satellites, -1),
        cloudy_block=np.zeros(satellites, np.int64),
        next_slot=book.candidates.first_slot[:-1].copy(),
    )
    return Progress(
        clock=np.zeros(1, CLOCK),
        fleet=fleet,
        status=np.full(requests, NOT_ARRIVED),
        known_cloudy=np.full(requests, -1),
        listed_in=np.full(requests, -1),
        crowd=np.zeros(book.sent_by_bin.shape, np.int64),
        offered=np.zeros(most_offered, np.int64),
        turn_s=np.zeros(most_offered),
    )


@kernel
def set_status(book: Book, progress: Progress, request: int, status: int) -> None:
    """Make a request wanted, or take one that is, and keep the crowd in step."""
    progress.status[request] = status
    weight = int(CROWD_UNIT * book.skies.chance[request])
    change = weight if status == WANTED else -weight
    passes = book.passes
    for p in range(passes.first_of_request[request], passes.first_of_request[request + 1]):
        progress.crowd[passes.satellite[p], passes.bin[p]] += change


@inlined
def mean_value(progress: Progress) -> float:
    """Of the requests that have arrived and have a value."""
    clock = progress.clock[0]
    return clock["arrived_value"] / clock["arrived_with_value"] if clock["arrived_value"] else 1.0


@inlined
def sky_is_known(book: Book, progress: Progress, start_s: float) -> bool:
    """To the satellite that decides."""
    clock = progress.clock[0]
    return start_s - clock["now_s"] <= book.timing.notice_s[clock["satellite"]] + TICK_S


@inlined
def known_chance(book: Book, progress: Progress, request: int, start_s: float) -> float:
    """That of a clear image, as far as the satellite that decides can tell."""
    block = block_of(start_s)
    if sky_is_known(book, progress, start_s):
        return 1.0 if is_clear(book.skies, request, block) else 0.0
    return 0.0 if progress.known_cloudy[request] == block else book.skies.chance[request]


@inlined
def cosine_from_last(book: Book, progress: Progress, j: int, image: int) -> float:
    """Of the turn from the satellite's latest image to a candidate."""
    a, b = progress.fleet.sight[j], book.candidates.sights.at_start[image]
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def turn_to_s(book: Book, progress: Progress, j: int, image: int) -> float:
    """How long the satellite takes to turn to a candidate, and to settle."""
    if not progress.fleet.has_imaged[j]:
        return book.candidates.first_turn_s[image]
    cosine = min(max(cosine_from_last(book, progress, j, image), -1.0), 1.0)
    return turn_time_s(book.candidates.turning, j, math.acos(cosine))
