"""One step's set function: the expected value of the requests that a selection would image."""

from typing import Literal, NamedTuple

import numpy as np

from satenv.jit import B1, F1, F2, I1, implements, kernel
from satenv.tasks.base.linear import Groups, covering
from satenv.tasks.base.objective import Objective
from satenv.tasks.base.oracle import Oracle


class Reach(NamedTuple):
    """The open requests in reach at one step, as *items*. The arrays have room for more."""

    start: I1  # (N + 1,) satellite j has the entries start[j] : start[j + 1]
    item: I1  # of each entry
    expected_value: F1  # of each item: its value times its chance of a clear sky


def entries_of(reach: Reach) -> tuple[I1, I1]:
    """The satellite and the item of each entry."""
    counts = np.diff(reach.start)
    return np.repeat(np.arange(len(counts)), counts), reach.item[: reach.start[-1]]


@kernel
def _fill_gains(reach: Reach, covered: B1, gains: F1) -> None:
    """Summed afresh, so that a satellite with nothing left to add has a gain of exactly 0."""
    for j in range(len(gains)):
        gain = 0.0
        for item in reach.item[reach.start[j] : reach.start[j + 1]]:
            gain += 0.0 if covered[item] else reach.expected_value[item]
        gains[j] = gain


@kernel
def _mark(reach: Reach, first: int, end: int, covered: B1, flag: bool) -> None:
    """Mark the items of the satellites first : end."""
    for item in reach.item[reach.start[first] : reach.start[end]]:
        covered[item] = flag


@kernel
def _value(reach: Reach, selected: B1, covered: B1) -> float:
    """f(S), the summed expected value of the items that S covers. `covered` is scratch."""
    _mark(reach, 0, len(selected), covered, False)
    value = 0.0
    for j in range(len(selected)):
        if not selected[j]:
            continue
        for item in reach.item[reach.start[j] : reach.start[j + 1]]:
            value += 0.0 if covered[item] else reach.expected_value[item]
            covered[item] = True
    return value


@implements(Oracle)
class ImagingOracle(NamedTuple):
    gains: F2
    values: F1
    totals: F1
    available: B1
    reach: Reach
    covered: B1  # for each item, by the selection S
    scratch: B1  # the same, for any other set

    def restart(self) -> None:
        self.values[0] = 0.0
        _mark(self.reach, 0, len(self.available), self.covered, False)
        _fill_gains(self.reach, self.covered, self.gains[0])

    def add(self, j: int) -> None:
        self.values[0] += self.gains[0, j]
        _mark(self.reach, j, j + 1, self.covered, True)
        _fill_gains(self.reach, self.covered, self.gains[0])

    def assess(self, selected: B1, out: F1) -> None:
        out[0] = _value(self.reach, selected, self.scratch)

    def is_submodular(self) -> bool:
        return True


def new_oracle(available: B1, room: int) -> ImagingOracle:
    """With `room` for that many entries."""
    satellites = len(available)
    reach = Reach(
        start=np.zeros(satellites + 1, np.int64),
        item=np.zeros(room, np.int64),
        expected_value=np.zeros(room),
    )
    return ImagingOracle(
        gains=np.zeros((1, satellites)),
        values=np.zeros(1),
        totals=np.ones(1),
        available=available,
        reach=reach,
        covered=np.zeros(room, bool),
        scratch=np.zeros(room, bool),
    )


class ImagingObjective(Objective):
    """The expected value that a selection would fulfil: a weighted coverage function."""

    inputs = ("reach",)

    @property
    def linear_model(self) -> Literal["exact", "upper bound"]:
        return "exact"

    def groups(self, ground: B1, most_picks: int) -> Groups:
        from scipy import sparse

        reach = self.template.reach
        satellite, item = entries_of(reach)
        kept = ground[satellite] & (reach.expected_value[item] > 0)
        items, row = np.unique(item[kept], return_inverse=True)
        shape = len(items), len(ground)
        members = sparse.csr_array((np.ones(len(row)), (row, satellite[kept])), shape)
        return covering(members, reach.expected_value[items])
