"""What no policy earns from an order book."""

import dataclasses

from baselines.bounds.episodes import loosest_outlook
from baselines.tasks.imaging.schedules import best_schedule, relaxed_bound
from satenv.engine import View


def order_book_bound(view: View, kind: str, time_limit_s: float) -> float:
    """The kind "hindsight" knows every arrival, outage and sky, and is an LP; "exact" is its MILP.

    "expected" does not know the skies, and bounds the mean return over them.
    """
    outlook = loosest_outlook(view)
    book = view.task.order_book(view.task_state, view.decision, hindsight=True)  # type: ignore[attr-defined]
    if kind == "exact":
        return best_schedule(book, outlook, time_limit_s).bound
    if kind == "expected":
        book = dataclasses.replace(book, clear=None)
    return relaxed_bound(book, outlook, time_limit_s)
