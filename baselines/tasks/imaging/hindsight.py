"""What only a bound or a training reward may know of an order book."""

from satenv.engine import View
from satenv.tasks.imaging import ImagingTask, OrderBook


def book_in_hindsight(view: View) -> OrderBook:
    """The open requests, with those that have yet to arrive, and the sky of every look."""
    assert isinstance(view.task, ImagingTask)
    return view.task.order_book(view.task_state, view.decision, hindsight=True)
