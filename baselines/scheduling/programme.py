"""A sparse linear programme over 0 ≤ v ≤ 1 with the rows A v ≤ b, built a block at a time."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from satenv.jit import B1, F1, I1

_STEP_BITS = 28
_OWNER_BITS = 30
OWNERS = 1 << _OWNER_BITS  # a key has room for so many


class ProgrammeBuilder:
    """Each column and each row gets a key, made of its block, its owner and its step.

    The owner is a satellite or a target. The step is in the lowest bits, so with the current step's
    number added, a key names the same thing in the programmes of successive steps.
    """

    def __init__(self) -> None:
        self.column_count = 0
        self.row_count = 0
        self._block_count = 0
        self._column_keys: list[I1] = []
        self._row_keys: list[I1] = []
        self._right_sides: list[F1] = []
        self._entries: list[tuple[I1, I1, F1]] = []

    def add_columns(self, owner: I1, step: I1) -> I1:
        """Add a block with a column for each entry of `step`, and return their indices."""
        self._column_keys.append(self._new_keys(owner, step))
        self.column_count += len(step)
        return np.arange(self.column_count - len(step), self.column_count)

    def add_rows(self, owner: ArrayLike, step: I1, right: ArrayLike) -> I1:
        """Add a block with a row for each entry of `step`, and return their indices."""
        self._row_keys.append(self._new_keys(owner, step))
        self._right_sides.append(np.full(len(step), right, float))
        self.row_count += len(step)
        return np.arange(self.row_count - len(step), self.row_count)

    def put(self, rows: I1, columns: I1, values: ArrayLike) -> None:
        """Add the values to the entries of A."""
        self._entries.append((rows, columns, np.full(len(rows), values, float)))

    def matrix(self) -> sparse.csr_array:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), (self.row_count, self.column_count))

    def right(self) -> F1:
        return np.concatenate(self._right_sides)

    def column_keys(self) -> I1:
        return np.concatenate(self._column_keys)

    def row_keys(self) -> I1:
        return np.concatenate(self._row_keys)

    def _new_keys(self, owner: ArrayLike, step: I1) -> I1:
        self._block_count += 1
        block_and_owner = (self._block_count << _OWNER_BITS) + np.asarray(owner, np.int64)
        return (block_and_owner << _STEP_BITS) + step


def group_starts(*keys: I1) -> B1:
    """Where a new group of neighbours with equal keys begins. No key is negative."""
    return np.logical_or.reduce([np.diff(key, prepend=-1) != 0 for key in keys])
