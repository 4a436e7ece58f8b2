"""Where a set function and an optimiser meet."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from satenv.errors import InputError
from satenv.jit import B1, F1, F2, inlined, interface

SetFunction = Callable[[list[int]], float]


@interface
class Oracle(Protocol):
    """K set functions over N satellites, and a selection S that grows.

    A compiled oracle is a named tuple that keeps all gains up to date. It has one more field,
    `available` (N,), and the other satellites add nothing.
    """

    @property
    def values(self) -> F1:
        """(K,) fⁱ(S)."""

    @property
    def gains(self) -> F2:
        """(K, at least N) fⁱ(S ∪ {j}) − fⁱ(S), after `refresh(j)`. A negative one is no gain."""

    @property
    def totals(self) -> F1:
        """(K,) what each function is divided by. Zero marks one that nothing can serve."""

    @abstractmethod
    def restart(self) -> None:
        """Empty S."""

    @abstractmethod
    def add(self, j: int) -> None:
        """Add a satellite to S."""

    def refresh(self, j: int) -> None:
        """Bring one satellite's gains up to date, unless `add` has done so."""

    @abstractmethod
    def assess(self, selected: B1, out: F1) -> None:
        """Every function's value (K,) for any mask. S is left alone."""

    def is_submodular(self) -> bool:
        """Whether gains are known never to rise."""
        return False


class CallableOracle:
    """The oracle of Python set functions. `refresh` calls each of them once, and `add` never."""

    def __init__(self, functions: Sequence[SetFunction], satellites: int) -> None:
        self.functions = list(functions)
        self.gains = np.zeros((len(functions), satellites))
        self.values = np.zeros(len(functions))
        self.totals = np.ones(len(functions))
        self._members: list[int] = []
        self._values_with: dict[int, F1] = {}  # fⁱ(S ∪ {j}), for each j that was refreshed

    def restart(self) -> None:
        self._members = []
        self._values_with = {}
        self.values[:] = self._call([])

    def add(self, j: int) -> None:
        if j not in self._values_with:
            self.refresh(j)
        self.values[:] = self._values_with[j]
        self.gains[:, j] = 0.0
        self._members.append(int(j))
        self._values_with = {}

    def refresh(self, j: int) -> None:
        self._values_with[j] = self._call([*self._members, int(j)])
        self.gains[:, j] = self._values_with[j] - self.values

    def is_submodular(self) -> bool:
        return False

    def assess(self, selected: B1, out: F1) -> None:
        out[:] = self._call(np.flatnonzero(selected).tolist())

    def _call(self, indices: list[int]) -> F1:
        results = [function(list(indices)) for function in self.functions]
        for result in results:
            try:
                usable = math.isfinite(result)
            except TypeError:
                usable = False
            if not usable:
                raise InputError(
                    f"The set function returned {result!r} for {len(indices)} indices. "
                    "It must return a finite number for every list of indices, the empty one too."
                )
        return np.array(results, dtype=float)


@inlined
def utility(value: float, total: float) -> float:
    """A task's normalised value. One that nothing can serve counts as met."""
    return value / total if total > 0 else 1.0


@inlined
def worst(values: F1, totals: F1) -> float:
    """The least normalised value among the tasks that can be served, or 0 if none can."""
    least = math.inf
    for i in range(len(values)):
        if totals[i] > 0:
            least = min(least, values[i] / totals[i])
    return least if least < math.inf else 0.0
