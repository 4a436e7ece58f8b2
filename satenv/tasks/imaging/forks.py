"""An order book with the same past and present, and with the arrivals to come drawn afresh."""

from typing import Any

import numpy as np

from satenv.geometry.passes import Passes
from satenv.jit import F1, F2, I1, expanded
from satenv.tasks.base.task import Setting
from satenv.tasks.imaging import requests
from satenv.tasks.imaging.book import Book, new_book
from satenv.tasks.imaging.looks import Episode, grouped, indexed, sightings_of, slots_of
from satenv.tasks.imaging.requests import Requests

Columns = tuple[I1, I1, F1]  # the slots, requests and chances of some looks


def guess_arrivals(
    setting: Setting, ground: F2, pending: I1, step: int, generator: np.random.Generator
) -> tuple[I1, tuple[Any, Any]]:
    """Draw anew the `pending` columns of `ground`: latitude, longitude and value.

    Each takes the place of a *twin*, a target that was there from the start and whose passes are
    known. Values and windows are drawn as the preset's are, given that the release is still to
    come. Returns the twins and the windows.
    """
    count = len(pending)
    twins = 2 * generator.integers((ground.shape[1] + 1) // 2, size=count)  # see `draw_windows`
    ground[:2, pending], ground[2, pending] = ground[:2, twins], generator.lognormal(size=count)
    release = generator.integers(step + 1, max(setting.horizon, step + 2), count)
    steps = generator.integers(*requests.OPEN_STEPS, count, endpoint=True)
    return twins, (release * setting.step_s, (release + steps) * setting.step_s)


def looks_at_twins(setting: Setting, episode: Episode, twins: I1, new: Requests) -> tuple[I1, I1]:
    """The slots and requests of the looks at `new`, whose targets number the `twins`."""
    known, places = episode.passes, episode.targets
    by_twin, starts = grouped(twins, len(places))
    counts = starts[1:] - starts[:-1]
    is_late = known.end_s >= episode.first_s + new.release_s.min()
    useful = np.flatnonzero(is_late & (counts.take(known.point) > 0))
    of_useful, at = expanded(starts.take(known.point[useful]), counts.take(known.point[useful]))
    of_pass = useful[of_useful]
    passes = Passes._make(column[of_pass] for column in known)
    passes = passes._replace(point=by_twin[at].astype(np.int32))
    places_deg = places.latitude_deg[twins], places.longitude_deg[twins]
    found = sightings_of(setting, passes, places_deg, episode.first_s, new)
    return slots_of(setting, passes, found, len(new.value))


def rebuilt(setting: Setting, old: Book, step: int, *added: tuple[Requests, Columns]) -> Book:
    """The book with the requests that have arrived by `step` and any `added`, less past looks."""
    kept, first = (
        np.flatnonzero(old.arrival <= step),
        old.looks.slot_start[step * setting.satellites],
    )
    count, renumbered = len(kept), np.full(len(old.arrival), -1)
    renumbered[kept] = np.arange(count)
    own = first + np.flatnonzero(renumbered[old.looks.request[first:]] >= 0)
    books = [Requests._make(column[kept] for column in old.requests), *(new for new, _ in added)]
    parts = [
        (old.looks.slot[own], renumbered[old.looks.request[own]], old.looks.chance[own]),
        *((slot, request + count, chance) for _, (slot, request, chance) in added),
    ]
    wanted = Requests._make(map(np.concatenate, zip(*books, strict=True)))
    looks = indexed(setting, wanted, *map(np.concatenate, zip(*parts, strict=True)))
    book = new_book(setting, wanted, looks, 0)
    book.wanted[:count], book.fulfilled_by[:count] = old.wanted[kept], old.fulfilled_by[kept]
    return book._replace(expected=old.expected, unit=old.unit, totals=old.totals)
