"""One decision, as an optimisation problem."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from satenv.jit import B1, F1, F2, F3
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
