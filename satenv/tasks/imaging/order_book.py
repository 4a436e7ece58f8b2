"""The rest of an imaging episode, as planners and solvers see it."""

from dataclasses import dataclass

from satenv.jit import B1, F1, I1


@dataclass(frozen=True, eq=False)
class OrderBook:
    """`env.unwrapped.order_book`: the requests that have arrived and could still be fulfilled.

    It lists each opportunity at which a satellite would image one of them by recording, in order of
    step and then of satellite. The first with a clear sky earns the request's value.

    Attributes:
        values: Each request's value.
        targets: Each request's index in `env.unwrapped.targets`.
        step: Each opportunity's step, where 0 is the current one.
        satellite: Each opportunity's satellite.
        request: Each opportunity's request.
        chance: Each opportunity's chance of a clear sky, which is the same for all satellites.
        targets_per_step: The most requests that each satellite takes in a step, or 0 for no limit.
        clear: Each opportunity's sky itself. It is None except in hindsight.
    """

    values: F1
    targets: I1
    step: I1
    satellite: I1
    request: I1
    chance: F1
    targets_per_step: I1
    clear: B1 | None = None
