"""Weighted coverage: facility location in which all of a client's similarities agree."""

from typing import Any, NamedTuple

import numpy as np

from baselines.objectives.facility import FacilityLocation, gain_of, value_of
from baselines.objectives.reading import check_entries, checked_matrix, real_array
from satenv import InputError
from satenv.jit import B1, F1, F2, I1, J1, implements
from satenv.tasks import Oracle

_RESUMMED_BELOW = 1e-2  # a gain below this share is summed afresh, so rounding cannot pile up


@implements(Oracle)
class CoverOracle(NamedTuple):
    """The fields of `FacilityOracle`, and what it takes to keep every gain up to date."""

    gains: F2
    values: F1
    totals: F1
    available: B1
    start: I1
    client: J1
    similarity: F1
    best: F1
    other_best: F1
    item_start: I1  # item i is covered by holder[item_start[i] : item_start[i + 1]]
    holder: J1
    single_values: F1  # (N,) f({j})
    summed: F1  # (N,) each gain when it was last summed

    def restart(self) -> None:
        self.values[0] = 0.0
        self.best[:] = 0.0
        for j in range(len(self.single_values)):
            self.gains[0, j] = self.summed[j] = self.single_values[j]

    def add(self, j: int) -> None:
        gains = self.gains[0]
        best = self.best
        for at in range(self.start[j], self.start[j + 1]):
            item = self.client[at]
            weight = self.similarity[at]
            if not best[item]:
                best[item] = weight
                self.values[0] += weight
                for k in self.holder[self.item_start[item] : self.item_start[item + 1]]:
                    gains[k] -= weight
                    if gains[k] < _RESUMMED_BELOW * self.summed[k]:
                        gains[k] = gain_of(self.start, self.client, self.similarity, best, int(k))
                        self.summed[k] = gains[k]

    def assess(self, selected: B1, out: F1) -> None:
        out[0] = value_of(self.start, self.client, self.similarity, self.other_best, selected)

    def is_submodular(self) -> bool:
        return True


class Coverage(FacilityLocation):
    """Weighted coverage: f(S) is the total weight of the items that the elements of S cover.

    Call it with a list of indices, or give it to any algorithm. It has an LP and a MILP.

    Args:
        matrix: 0 or 1, with a row for each element and a column for each item. It may be a list, an
            array, a sparse matrix or a DataFrame.
        weights: The weight of each item, which is 1 by default.

    Example:
        >>> from baselines.objectives import Coverage
        >>> Coverage([[1, 1, 0], [0, 1, 1]], weights=[1, 2, 4])([1])
        6.0
    """

    constants = (*FacilityLocation.constants, "item_start", "holder", "single_values")
    lazy = False  # its gains are always up to date, so a queue of old ones only adds work

    def __init__(self, matrix: Any, weights: Any = None) -> None:
        from scipy import sparse

        covers = sparse.csr_array(checked_matrix(matrix, "matrix", 0.0))
        covers.eliminate_zeros()
        items = covers.shape[1]
        weights = np.ones(items) if weights is None else real_array(weights, "weights")
        if weights.shape != (items,):
            raise InputError(
                f"weights has the shape {weights.shape}, and the matrix has {items:,} items, in "
                "its columns. Give one weight for each."
            )
        check_entries(weights, "weights", 0.0)
        if (covers.data != 1).any():
            entries = covers.tocoo()
            at = int(np.argmax(covers.data != 1))
            raise InputError(
                f"matrix[{entries.row[at]}, {entries.col[at]}] is {covers.data[at]:g}. An element "
                "covers an item or does not: give 0 and 1, or use FacilityLocation."
            )
        covers.data = weights[covers.indices]
        covers.eliminate_zeros()
        super().__init__(covers)
        by_item = covers.tocsc()
        single_values = covers.sum(axis=1)
        self.template = CoverOracle(
            **self.template._asdict(),
            item_start=by_item.indptr.astype(np.int64),
            holder=by_item.indices.astype(np.uint32),
            single_values=single_values,
            summed=single_values.copy(),
        )
