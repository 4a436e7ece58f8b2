"""The pending decision in its own units, for rules and for a search on board."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from satenv.agile.book import Book
from satenv.agile.estimates import chance_missed
from satenv.agile.observation import present_supply
from satenv.agile.progress import WANTED, Progress, known_chance, mean_value, turn_to_s
from satenv.agile.turns import TICK_S, Sights, Turning
from satenv.jit import F1, F2, I1, Pinned, kernel

_CHANCE, _MISSED, _TURN_S = range(3)  # the rows of the figures that the kernel writes


class Opportunities(NamedTuple):
    """The deciding satellite's opportunities. Entry i of each array is that of the action i.

    Attributes:
        request: The index of its request. With no revisits, that is its target's.
        value: The request's value.
        chance: The chance that the image is clear, which is 1 where the sky is known.
        start_s: When the image would start, in seconds from the start of the period.
        end_s: When it would end.
        turn_s: How long the turn to it takes, with settling.
    """

    request: I1
    value: F1
    chance: F1
    start_s: F1
    end_s: F1
    turn_s: F1


class Preview(NamedTuple):
    """The n images in the deciding satellite's preview, by start, whether or not it can reach them.

    Each is of a request that has arrived and is not taken, and none is known to be cloudy.

    Attributes:
        satellite: The one that decides.
        now_s: The time.
        request: (n,) the index of each image's request.
        value: (n,) that request's value.
        chance: (n,) the chance that the image is clear.
        missed: (n,) the estimated chance that no other pass takes the request.
        start_s: (n,) its start.
        end_s: (n,) its end.
        turn_s: (n,) the time of the turn to it from where the satellite points now.
        sights: The inertial unit vectors `at_start` and `at_end`, each (n, 3).
        offered: For each opportunity, its index among these images.
        turning: The rates, accelerations and settling times of all the satellites.
        mean_value: That of the requests that have arrived.
        supply: The images that its reserves allow, over those that it has time for, up to 4.
    """

    satellite: int
    now_s: float
    request: I1
    value: F1
    chance: F1
    missed: F1
    start_s: F1
    end_s: F1
    turn_s: F1
    sights: Sights
    offered: I1
    turning: Turning
    mean_value: float
    supply: float


def opportunities_of(book: Pinned[Book], progress: Pinned[Progress]) -> Opportunities:
    candidates = book.value.candidates
    count = progress.value.clock["offered"].item()
    images = progress.value.offered[:count]
    request = candidates.request[images]
    start_s = candidates.start_s[candidates.slot[images]]
    chance = np.empty(count)
    _fill_chances(book, progress, request, start_s, chance)  # type: ignore[arg-type]
    return Opportunities(
        request=request,
        value=book.value.value[request],
        chance=chance,
        start_s=start_s,
        end_s=candidates.end_s[images],
        turn_s=progress.value.turn_s[:count].copy(),
    )


@kernel
def _fill_chances(book: Book, progress: Progress, request: I1, start_s: F1, out: F1) -> None:
    for i in range(len(out)):
        out[i] = known_chance(book, progress, request[i], start_s[i])


def preview_of(book: Pinned[Book], progress: Pinned[Progress]) -> Preview:
    candidates = book.value.candidates
    clock = progress.value.clock[0]
    j = int(clock["satellite"])
    now_s = float(clock["now_s"])
    first_slot, end_slot = candidates.first_slot[j : j + 2]
    ends_s = now_s, now_s + book.value.timing.preview_s[j] + 2 * TICK_S
    slots = first_slot + np.searchsorted(candidates.start_s[first_slot:end_slot], ends_s)
    first, end = candidates.first_of_slot[slots].tolist()

    images = np.empty(end - first, np.int64)
    figures = np.empty((3, end - first))
    count, mean = _fill_preview(book, progress, first, images, figures)  # type: ignore[arg-type]
    images = images[:count]
    request = candidates.request[images]
    return Preview(
        satellite=j,
        now_s=now_s,
        request=request,
        value=book.value.value[request],
        chance=figures[_CHANCE, :count],
        missed=figures[_MISSED, :count],
        start_s=candidates.start_s[candidates.slot[images]],
        end_s=candidates.end_s[images],
        turn_s=figures[_TURN_S, :count],
        sights=Sights._make(sights.take(images, axis=0) for sights in candidates.sights),
        offered=np.searchsorted(images, progress.value.offered[: clock["offered"]]),
        turning=candidates.turning,
        mean_value=mean,
        supply=present_supply(book, progress),  # type: ignore[arg-type]
    )


@kernel
def _fill_preview(
    book: Book, progress: Progress, first: int, images: I1, figures: F2
) -> tuple[int, float]:
    """From as many candidates as `images` has room for. Returns how many, and the mean value."""
    candidates = book.candidates
    j = progress.clock[0]["satellite"]
    count = 0
    for image in range(first, first + len(images)):
        request = candidates.request[image]
        if progress.status[request] != WANTED:
            continue
        chance = known_chance(book, progress, request, candidates.start_s[candidates.slot[image]])
        if chance > 0:
            images[count] = image
            figures[_CHANCE, count] = chance
            figures[_MISSED, count] = chance_missed(book, progress, image)[0]
            figures[_TURN_S, count] = turn_to_s(book, progress, j, image)
            count += 1
    return count, mean_value(progress)
