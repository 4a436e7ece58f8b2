"""The built-in set functions, as callables from a list of indices to a float."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError
from satenv.geometry.grid import NO_FOOTPRINTS
from satenv.jit import bits
from satenv.jit.kernels import B1, F1, F3
from satenv.jit.pinning import writable
from satenv.tasks.oracle import Oracle, Tasks, oracle_of, tally_for, utility, worst
from satenv.tasks.weather.mse import Looks


class Objective:
    """A compiled set function f, with f(∅) = 0. A satellite that is unavailable adds nothing."""

    def __init__(self, tasks: Tasks, whole: "RobustObjective | None" = None) -> None:
        self.tasks = tasks
        self.whole = whole  # the robust objective that this is one task of

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, tasks=writable(state["tasks"]))

    def __call__(self, indices: Iterable[int]) -> float:
        return utility(self._values(indices).item(), self.tasks.totals.item())

    def oracle(self) -> Oracle:
        """A new oracle, to be restarted before use."""
        return oracle_of(self.tasks, tally_for(self.tasks))

    def _values(self, indices: Iterable[int]) -> F1:
        values = np.empty(len(self.tasks.totals))
        self.oracle().assess(as_mask(indices, len(self.tasks.available)), values)
        return values


class MseObjective(Objective):
    """The weighted variance that a selection removes: trace(prior) − trace(posterior)."""

    @property
    def prior(self) -> F3:
        """The covariances before the looks, (targets, 3, 3)."""
        return self.tasks.looks.prior.copy()

    @property
    def prior_mse(self) -> float:
        """The MSE if nothing is selected. A selection's MSE is this less its value."""
        return float(np.einsum("t,tii->", self.tasks.looks.weight, self.tasks.looks.prior))

    @property
    def weights(self) -> F1:
        """Each target's weight, alerts included."""
        return self.tasks.looks.weight.copy()

    @property
    def visible(self) -> NDArray[np.bool_]:
        """Which available satellite sees which target, (satellites, targets)."""
        return bits.unpack(self.tasks.looks.visible, len(self.tasks.available)).T


class CoverageObjective(Objective):
    """The share of the Earth, or of the region, that a selection covers."""


class RobustObjective(Objective):
    """The worst of several tasks, each divided by what all working satellites give it."""

    def __call__(self, indices: Iterable[int]) -> float:
        return float(worst(self._values(indices), self.tasks.totals))

    @functools.cached_property
    def objectives(self) -> list[Objective]:
        """The normalised tasks, coverage last. One that nothing can serve is always 1."""
        looks, footprints, available, totals = self.tasks
        parts: list[Objective] = []
        for i in range(len(totals)):
            own = looks.task == i
            arrays = looks.visible[own], looks.prior[own], looks.weight[own], looks.task[own] - i
            is_coverage = i == len(totals) - 1
            tasks = Tasks(
                Looks(*arrays, looks.information),
                footprints if is_coverage else NO_FOOTPRINTS,
                available,
                totals[i : i + 1],
            )
            parts.append((CoverageObjective if is_coverage else MseObjective)(tasks, self))
        return parts


def as_mask(indices: Iterable[Any], satellites: int) -> B1:
    """A list of indices as N booleans."""
    chosen = np.asarray(indices if isinstance(indices, np.ndarray) else list(indices))
    mask = np.zeros(satellites, bool)
    if chosen.size:
        if chosen.dtype.kind not in "iu" or chosen.ndim != 1:
            raise InputError(
                f"A selection is a list of whole indices, not {chosen.dtype} of shape "
                f"{chosen.shape}. For a mask, pass np.flatnonzero(mask)."
            )
        if chosen.min() < 0 or chosen.max() >= satellites:
            raise InputError(
                f"Indices must be from 0 to {satellites - 1}; "
                f"these are from {chosen.min()} to {chosen.max()}."
            )
        mask[chosen] = True
    return mask
