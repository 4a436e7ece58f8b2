"""What no policy earns from an order book."""

import dataclasses

from baselines.bounds.episodes import loosest_outlook
from baselines.tasks.imaging.hindsight import book_in_hindsight
from baselines.tasks.imaging.schedule_model import model_of
from baselines.tasks.imaging.schedules import best_schedule, relaxed_bound
from satenv.engine import View
from satenv.tasks.imaging import OrderBook


def order_book_bound(view: View, kind: str, time_limit_s: float) -> float:
    """The kind "hindsight" knows every arrival, outage and sky, and is an LP; "exact" is its MILP.

    "expected" does not know the skies, and bounds the mean return over them.
    """
    outlook = loosest_outlook(view)
    book = _book_of(view, kind)
    if kind == "exact":
        return best_schedule(book, outlook, time_limit_s).bound
    return relaxed_bound(book, outlook, time_limit_s)


def unlimited_value(view: View, kind: str) -> float:
    """What the requests would earn if every look that is possible by itself were taken."""
    return float(model_of(_book_of(view, kind), loosest_outlook(view)).worth.sum())


def _book_of(view: View, kind: str) -> OrderBook:
    book = book_in_hindsight(view)
    if kind == "expected":
        return dataclasses.replace(book, clear=None)
    return book
