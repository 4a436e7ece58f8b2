"""The rest of an imaging episode, as planners and solvers see it."""

from dataclasses import dataclass

from satenv.jit import B1, F1, I1


@dataclass(frozen=True, eq=False)
class OrderBook:
    """R requests that are not yet fulfilled, and the L looks that could still fulfil them.

    A look is a request that a satellite would image by recording at a step. Looks are in order of
    step and then of satellite. The first clear one earns the request's value.
    """

    values: F1  # (R,)
    targets: I1  # (R,) each request's index in `env.unwrapped.targets`
    step: I1  # (L,) counted from the pending one
    satellite: I1  # (L,)
    request: I1  # (L,)
    chance: F1  # (L,) of a clear sky, which is the same for all looks at a request in one step
    targets_per_step: I1  # (N,) the most that an agile satellite takes; 0 for the others
    clear: B1 | None = None  # (L,) the sky itself, in hindsight alone
