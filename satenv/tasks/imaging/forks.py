"""An order book with the same past and present, and with the arrivals to come drawn afresh.

Finding passes is slow. So each target that is drawn afresh takes the place of a *proxy*: a target
that was there from the start, and whose passes are known.
"""

from typing import NamedTuple

import numpy as np

from satenv.geometry.passes import Passes
from satenv.jit import F1, F2, I1, expanded
from satenv.tasks.base.task import Setting
from satenv.tasks.imaging.book import Book, new_book
from satenv.tasks.imaging.looks import Episode, grouped, indexed, sightings_of, slots_of
from satenv.tasks.imaging.requests import OPEN_STEPS, Requests
from satenv.tasks.imaging.state import LATITUDE, LONGITUDE, VALUE


class Arrivals(NamedTuple):
    """Requests that are still to come, with their L looks."""

    requests: Requests
    slot: I1  # (L,)
    request: I1  # (L,)
    chance: F1  # (L,)


def redraw_targets(
    setting: Setting, target_table: F2, pending: I1, step: int, generator: np.random.Generator
) -> tuple[I1, tuple[F1, F1]]:
    """Draw anew the `pending` columns of `target_table`. Returns their proxies and their windows.

    Values and windows are drawn as the preset's are, given that the release is still to come.
    """
    count = len(pending)
    even_targets = (target_table.shape[1] + 1) // 2  # which `draw_windows` opens from the start
    proxies = 2 * generator.integers(even_targets, size=count)
    target_table[LATITUDE, pending] = target_table[LATITUDE, proxies]
    target_table[LONGITUDE, pending] = target_table[LONGITUDE, proxies]
    target_table[VALUE, pending] = generator.lognormal(size=count)
    release = generator.integers(step + 1, max(setting.horizon, step + 2), count)
    open_steps = generator.integers(*OPEN_STEPS, count, endpoint=True)
    release_s: F1 = np.multiply(release, setting.step_s)
    deadline_s: F1 = np.multiply(release + open_steps, setting.step_s)
    return proxies, (release_s, deadline_s)


def looks_at_proxies(
    setting: Setting, episode: Episode, proxies: I1, requests: Requests
) -> tuple[I1, I1]:
    """The slots and requests of the looks at `requests`, whose targets index the `proxies`."""
    known = episode.passes
    by_proxy, starts = grouped(proxies, len(episode.targets))
    counts = starts[1:] - starts[:-1]  # of the new targets at each old one
    is_late = known.end_s >= episode.first_s + requests.release_s.min()
    useful = np.flatnonzero(is_late & (counts.take(known.point) > 0))
    proxy = known.point[useful]
    of_useful, rank = expanded(starts.take(proxy), counts.take(proxy))
    of_pass = useful[of_useful]
    passes = Passes._make(column[of_pass] for column in known)
    passes = passes._replace(point=by_proxy[rank].astype(np.int32))
    places_deg = episode.targets.latitude_deg[proxies], episode.targets.longitude_deg[proxies]
    sightings = sightings_of(setting, passes, places_deg, episode.first_s, requests)
    return slots_of(setting, passes, sightings, len(requests.value))


def rebuilt(setting: Setting, old: Book, step: int, arrivals: Arrivals | None) -> Book:
    """A book of the requests that have arrived by `step` and the `arrivals`, less past looks."""
    arrived = np.flatnonzero(old.arrival <= step)
    count = len(arrived)
    new_index = np.full(len(old.arrival), -1)
    new_index[arrived] = np.arange(count)
    first_look = old.looks.slot_start[step * setting.satellites]
    kept_looks = first_look + np.flatnonzero(new_index[old.looks.request[first_look:]] >= 0)

    requests = Requests._make(column[arrived] for column in old.requests)
    slot = old.looks.slot[kept_looks]
    request = new_index[old.looks.request[kept_looks]]
    chance = old.looks.chance[kept_looks]
    if arrivals is not None:
        columns = zip(requests, arrivals.requests, strict=True)
        requests = Requests._make(map(np.concatenate, columns))
        slot = np.concatenate([slot, arrivals.slot])
        request = np.concatenate([request, arrivals.request + count])
        chance = np.concatenate([chance, arrivals.chance])

    book = new_book(setting, requests, indexed(setting, requests, slot, request, chance), steps=0)
    book.wanted[:count] = old.wanted[arrived]
    book.fulfilled_by[:count] = old.fulfilled_by[arrived]
    return book._replace(expected=old.expected, unit=old.unit, totals=old.totals)
