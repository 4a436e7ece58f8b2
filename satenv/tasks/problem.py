"""One decision, as an optimisation problem."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from satenv.jit import B1, F1, F2, F3, I1
from satenv.tasks.oracle import SetFunction


@dataclass(eq=False, slots=True)
class Problem:
    """Maximise `objective` within `budget`, or reach `threshold` at least cost; one is None.

    A snapshot: it stays valid after the environment moves on, and changing it changes nothing.
    """

    objective: SetFunction
    costs: F1
    available: B1
    budget: float | None = None
    threshold: float | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """What is known before a decision. A user's own objective is built from it."""

    time: datetime
    positions_km: F2  # (N, 3) Earth-fixed
    available: B1  # (N,)
    visible: NDArray[np.bool_]  # (N, T)
    estimate: F2  # (T, 3)
    prior: F3  # (T, 3, 3)
    weights: F1  # (T,)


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
