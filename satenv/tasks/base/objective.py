"""A compiled set function, as a callable from a list of indices to a float."""

import math
from collections.abc import Iterable
from typing import Any, ClassVar, Literal, Self

import numpy as np

from satenv.errors import InputError
from satenv.jit import B1, F1, F2, copied, writable
from satenv.tasks.base.linear import Groups
from satenv.tasks.base.oracle import utility, worst


class Objective:
    """A compiled set function f, with f(∅) = 0. A satellite that is unavailable adds nothing.

    With several set functions, f is the worst of them. A subclass tells the solvers what else is
    known about it.
    """

    constants: ClassVar[tuple[str, ...]] = ()  # the oracle's fields that nothing ever writes
    inputs: ClassVar[tuple[str, ...]] = ()  # its other fields that only the task writes

    def __init__(self, template: Any, whole: "Objective | None" = None) -> None:
        self.template = template  # a compiled `Oracle`, which is copied and never used itself
        self.whole = whole  # the worst of several, if this is one of those

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, template=writable(state["template"]))

    def __call__(self, indices: Iterable[int]) -> float:
        totals = self.template.totals
        values = np.empty(len(totals))
        self.oracle().assess(as_mask(indices, len(self.available)), values)
        if len(totals) == 1:
            return float(utility(values[0], totals[0]))
        return float(worst(values, totals))

    @property
    def available(self) -> B1:
        return self.template.available

    @property
    def totals(self) -> F1:
        return self.template.totals

    def oracle(self) -> Any:
        """A new oracle, to be restarted before use."""
        return copied(self.template, ("available", "totals", *self.inputs, *self.constants))

    def snapshot(self) -> Self:
        """The same function, which stays as it is when the environment moves on."""
        return type(self)(copied(self.template, self.constants))

    @property
    def linear_model(self) -> Literal["exact", "upper bound"] | None:
        """How `groups` stands to f, or None if there are none."""
        return None

    def groups(self, ground: B1, most_picks: int) -> Groups:
        """A linear model that holds for all sets of up to `most_picks` from `ground`."""
        raise NotImplementedError

    def tangents(self, shares: F1) -> tuple[F1, F2] | None:
        """The values (K,) and gradients (K, N) of a concave extension, if one is known."""
        return None

    def submodularity_bound(self) -> float:
        """A proven upper bound on the weak-submodularity constant w_f."""
        return 1.0 if self.template.is_submodular() else math.inf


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
