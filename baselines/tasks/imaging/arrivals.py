"""Made-up requests that stand for those which have yet to arrive, so that a plan leaves room."""

import numpy as np

from satenv.jit import F2
from satenv.tasks.imaging import OrderBook

_NEW_SLOT_EVERY = 24  # steps, for each satellite
_STAGGER_STEPS = 7  # between one satellite's new slots and the next one's
_GOLDEN = 0.618  # multiples of these two fall evenly over (0, 1), modulo 1
_GOLDEN_SQUARED = 0.382


def expected_worth(
    book: OrderBook, *, steps: int, now: int, rate: float, growth: float, new_slot_worth: float
) -> F2:
    """(steps, N): what arrivals are expected to add to each slot.

    `rate` is that of the arrivals so far, as a share of the book in each step. They fall where the
    known requests are, by the factor `growth`. They also open a new slot at regular steps, whose
    worth is spread evenly from 0 to twice `new_slot_worth`.
    """
    satellites = len(book.targets_per_step)
    slot = book.step * satellites + book.satellite
    look_counts = np.bincount(slot, minlength=steps * satellites).reshape(steps, satellites)
    in_known_slots = growth * look_counts * book.values.mean() * book.chance.mean()

    ahead = np.arange(steps)[:, None]
    satellite = np.arange(satellites)
    cycle, phase = np.divmod(now + ahead + _STAGGER_STEPS * satellite, _NEW_SLOT_EVERY)
    spread = 2 * ((cycle * _GOLDEN + satellite * _GOLDEN_SQUARED) % 1)
    in_new_slots = np.where(phase == 0, new_slot_worth * spread, 0.0)

    share_arrived = rate * ahead / (1 + rate * ahead)  # of the book at that step
    worth = share_arrived * (in_known_slots + in_new_slots)
    is_full = (book.targets_per_step > 0) & (look_counts >= book.targets_per_step)
    worth[is_full] = 0.0
    return worth


def with_sure_requests(book: OrderBook, worth: F2) -> OrderBook:
    """The book with one more request, under a clear sky, for each slot (S, N) that has a worth."""
    satellites = worth.shape[1]
    added = np.flatnonzero(worth)
    slot = np.concatenate([book.step * satellites + book.satellite, added])
    order = np.argsort(slot, kind="stable")
    step, satellite = np.divmod(slot[order], satellites)
    return OrderBook(
        values=np.concatenate([book.values, worth.ravel()[added]]),
        targets=np.concatenate([book.targets, np.zeros_like(added)]),
        step=step,
        satellite=satellite,
        request=np.concatenate([book.request, len(book.values) + np.arange(len(added))])[order],
        chance=np.concatenate([book.chance, np.ones(len(added))])[order],
        targets_per_step=book.targets_per_step,
    )
