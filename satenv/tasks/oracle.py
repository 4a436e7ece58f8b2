"""Where a set function and an optimiser meet.

An oracle holds K tasks over N satellites, and a selection S that grows:

- `restart()` empties S, and `add(j)` adds a satellite to it;
- `values[i]` is fⁱ(S), and after `refresh(j)` `gains[i, j]` is fⁱ(S ∪ {j}) − fⁱ(S), where a
  negative entry stands for no gain;
- `assess(selected, out)` gives every task's value for any mask, and leaves S alone;
- `is_submodular()` says whether gains are known never to rise;
- `totals[i]` is what task i is divided by. Zero marks a task that nothing can serve.

`Oracle` is compiled and keeps all gains up to date. `CallableOracle` asks Python functions.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import cloudpickle
import numpy as np

from satenv.errors import InputError
from satenv.geometry.grid import Footprints
from satenv.jit import bits
from satenv.jit.kernels import B1, F1, F2, F3, U1, inlined, kernel
from satenv.jit.pinning import generic_methods
from satenv.tasks.coverage import area
from satenv.tasks.weather import mse
from satenv.tasks.weather.mse import Looks

SetFunction = Callable[[list[int]], float]


class Tasks(NamedTuple):
    """K tasks: groups of targets, then coverage if there are footprints."""

    looks: Looks
    footprints: Footprints
    available: B1  # (N,)
    totals: F1  # (K,)


class Tally(NamedTuple):
    """The state of a selection, and scratch space for `assess`."""

    gains: F2  # (K, 64 W) padded to whole words
    values: F1  # (K,)
    gathered: F3  # (T, 3, 3) information on each target
    covered: U1  # (G,)
    spare_gathered: F3
    spare_covered: U1
    spare_bits: U1  # (W,)


def new_tally(tasks: int, satellites: int, targets: int, grid_words: int) -> Tally:
    return Tally(
        np.empty((tasks, 64 * bits.words_for(satellites))),
        np.empty(tasks),
        np.empty((targets, 3, 3)),
        np.empty(grid_words, np.uint64),
        np.empty((targets, 3, 3)),
        np.empty(grid_words, np.uint64),
        np.empty(bits.words_for(satellites), np.uint64),
    )


def tally_for(tasks: Tasks) -> Tally:
    sizes = tasks.totals, tasks.available, tasks.looks.task, tasks.footprints.cell_area
    return new_tally(*map(len, sizes))


@generic_methods
class Oracle(NamedTuple):
    """The compiled oracle. Build it with `oracle_of`."""

    gains: F2
    values: F1
    totals: F1
    tasks: Tasks
    tally: Tally

    def restart(self) -> None:
        _restart(self.tasks, self.tally)

    def add(self, j: int) -> None:
        _add(self.tasks, self.tally, j)

    def refresh(self, j: int) -> None:
        """Nothing to do: `add` has kept the gain up to date."""

    def is_submodular(self) -> bool:
        return len(self.tasks.looks.information) == 1

    def assess(self, selected: B1, out: F1) -> None:
        _assess(self.tasks, self.tally, selected, out)


@inlined
def oracle_of(tasks: Tasks, tally: Tally) -> Oracle:
    return Oracle(tally.gains, tally.values, tasks.totals, tasks, tally)


@kernel
def _restart(tasks: Tasks, tally: Tally) -> None:
    for i in range(len(tally.values)):
        tally.values[i] = 0.0
        for j in range(tally.gains.shape[1]):
            tally.gains[i, j] = 0.0
    mse.start_gains(tasks.looks, tally.gathered, tally.gains)
    if len(tally.covered):
        area.start_gains(tasks.footprints, tasks.available, tally.covered, tally.gains[-1])


@kernel
def _add(tasks: Tasks, tally: Tally, j: int) -> None:
    mse.add_satellite(tasks.looks, j, tally.gathered, tally.gains, tally.values)
    if len(tally.covered) and tasks.available[j]:
        gains = tally.gains[-1]
        tally.values[-1] += area.add_satellite(tasks.footprints, j, tally.covered, gains)
    for i in range(len(tally.values)):
        tally.gains[i, j] = -math.inf  # whatever later picks do, a second copy adds nothing


@kernel
def _assess(tasks: Tasks, tally: Tally, selected: B1, out: F1) -> None:
    out[:] = 0.0
    bits.pack(selected, tally.spare_bits)
    mse.gather(tasks.looks, tally.spare_bits, tally.spare_gathered)
    mse.add_values(tasks.looks, tally.spare_gathered, out)
    if len(tally.covered):
        out[-1] = area.cover(tasks.footprints, selected, tasks.available, tally.spare_covered)


class CallableOracle:
    """The oracle of Python set functions. `refresh` calls each of them once, and `add` never."""

    def __init__(self, functions: Sequence[SetFunction], satellites: int) -> None:
        self.functions = list(functions)
        self.gains = np.zeros((len(functions), satellites))
        self.values = np.zeros(len(functions))
        self.totals = np.ones(len(functions))
        self._members: list[int] = []
        self._values_with: dict[int, F1] = {}

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(vars(self))  # a set function is often a closure

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))

    def restart(self) -> None:
        self._members, self._values_with = [], {}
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


AnyOracle = Oracle | CallableOracle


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
