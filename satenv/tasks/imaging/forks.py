"""An order book with the same past and present, and with the arrivals to come drawn afresh."""

import numpy as np

from satenv.geometry import geodesy
from satenv.geometry.passes import Points
from satenv.jit import F2, I1
from satenv.tasks.imaging import requests
from satenv.tasks.imaging.book import Book, new_book
from satenv.tasks.imaging.looks import Looks, find_sightings, indexed, looks_of
from satenv.tasks.imaging.requests import Requests
from satenv.tasks.task import Setting

_NEAR_RAD = requests.SCATTER_RAD / 3


def guess_arrivals(
    setting: Setting, ground: F2, pending: I1, step: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw anew the `pending` columns of `ground` (latitude, longitude, value), and their windows.

    The agent does not know the centres, so each falls near a place that has arrived. Values and
    windows are drawn as the preset's are, given that the release is still to come.
    """
    count, arrived = len(pending), np.setdiff1d(np.arange(ground.shape[1]), pending)
    near = generator.choice(arrived, count)
    scatter = generator.normal(0, _NEAR_RAD, (count, 3))
    x, y, z = (geodesy.normals(ground[0, near], ground[1, near]) + scatter).T
    ground[:2, pending] = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    ground[2, pending] = generator.lognormal(size=count)
    release = generator.integers(step + 1, max(setting.horizon, step + 2), count)
    steps = generator.integers(*requests.OPEN_STEPS, count, endpoint=True)
    return release * setting.step_s, (release + steps) * setting.step_s


def looks_at_arrivals(
    setting: Setting, ground: F2, new: Requests, first_s: float, key: int, clear_sky: float
) -> Looks:
    """`new` numbers its targets by the columns of `ground`."""
    passes, sightings = find_sightings(setting, Points(ground[0], ground[1]), first_s, new)
    return looks_of(setting, passes, sightings, new, key, clear_sky)


def rebuilt(setting: Setting, old: Book, step: int, *added: tuple[Requests, Looks]) -> Book:
    """The book with only those requests that have arrived by `step`, and then any `added`."""
    kept = old.arrival <= step
    own, count = kept[old.looks.request], int(kept.sum())
    books = [Requests._make(column[kept] for column in old.requests), *(new for new, _ in added)]
    parts = [
        (old.looks.slot[own], (kept.cumsum() - 1)[old.looks.request[own]], old.looks.chance[own]),
        *((looks.slot, looks.request + count, looks.chance) for _, looks in added),
    ]
    wanted = Requests._make(map(np.concatenate, zip(*books, strict=True)))
    slot, request, chance = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(slot, kind="stable")
    looks = indexed(setting, wanted, slot[order], request[order], chance[order])
    book = new_book(setting, wanted, looks, old.expected.shape[1])
    book.wanted[:count], book.fulfilled_by[:count] = old.wanted[kept], old.fulfilled_by[kept]
    return book._replace(expected=old.expected, unit=old.unit, totals=old.totals)
