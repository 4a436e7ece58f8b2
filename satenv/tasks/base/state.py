"""A task's part in a step: the methods that the engine's kernels call on its state."""

import math
from abc import abstractmethod
from typing import Annotated, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from satenv.geometry.instant import Geometry
from satenv.jit import B1, F1, I1, U1, inlined, interface, record_array
from satenv.tasks.base.oracle import Oracle

__all__ = [
    "BELOW_ONE",
    "CLOCK",
    "LOG_SCALE",
    "Decision",
    "Edges",
    "Geometry",
    "Row",
    "State",
    "add_edge",
    "logarithmic",
    "unit",
]

Row = NDArray[np.float32]  # part of an observation
Edges = NDArray[np.int32]  # a satellite, a target, a satellite, a target, and so on
LOG_SCALE = 16.0
BELOW_ONE = 1 - 2.0**-24  # the largest number below 1 in single precision

CLOCK = np.dtype(
    [
        ("key", np.int64),  # fixes every draw of the episode
        ("step", np.int64),  # from 0 to the horizon, where no decision is made
        ("tick", np.int64),  # steps since the mission's start
    ]
)


class Decision(NamedTuple):
    """What the engine knows of the pending decision. A task reads it, and never writes it."""

    clock: Annotated[NDArray[np.void], record_array(CLOCK)]  # (1,)
    origin: I1  # (1,) the key that the episode was drawn with; a fork's clock has another
    failed: B1  # (N,) decayed or run away
    available: B1  # (N,)
    available_bits: U1  # (W,) the same, 64 to a word
    selected: B1  # (N,) so far


@interface
class State(Protocol):
    """A task's state in one world: a named tuple of arrays, or for plain Python any object.

    For each decision the engine calls `advance`, `pose` and `observe`, and then `commit`.
    """

    def advance(self, decision: Decision, geometry: Geometry) -> None:
        """Move on to the time of a new decision. Step 0 begins an episode."""

    def has_broken_down(self) -> bool:
        """Whether `advance` has left the range of its model. The task's `breakdown` is raised."""
        return False

    def pose(self, decision: Decision, geometry: Geometry) -> None:
        """Set up the set function over the available satellites. It may be asked more than once."""

    @abstractmethod
    def oracle(self, decision: Decision, geometry: Geometry) -> Oracle:
        """The oracle of the set function that was posed last."""

    def observe(self, decision: Decision, row: Row) -> None:
        """Write the task's `features`, one after the other."""

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        """For the observation as sets, write the targets row by row, and count the edges.

        `observed` is what `observe` wrote.
        """
        return 0

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        """Let the selection sense, write the task's `info`, and return its reward under a budget.

        `values` (K,) is what the selection gives each set function, and `value` is f. A reward that
        is not finite raises the task's `breakdown`.
        """
        return value

    def prefetch(self) -> None:
        """Start to bring the state into the processor's cache. A large batch does not fit there."""


@inlined
def add_edge(edges: Edges, count: int, satellite: int, target: int) -> int:
    """Write one more edge if there is room, and count it in any case."""
    if 2 * count < len(edges):
        edges[2 * count] = satellite
        edges[2 * count + 1] = target
    return count + 1


@inlined
def unit(x: float) -> float:
    """Clipped to [0, 1]."""
    return min(max(x, 0.0), 1.0)


@inlined
def logarithmic(x: float) -> float:
    """How an observation shows an amount that has no upper limit: log(1 + x) / 16."""
    return unit(math.log(1 + max(x, 0.0)) * (1 / LOG_SCALE))
