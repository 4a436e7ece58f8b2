"""Facility location: each client is served by the element that is most like it."""

from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from baselines.objectives.base import MatrixObjective
from baselines.objectives.reading import checked_matrix
from satenv.jit import B1, F1, F2, I1, J1, implements, kernel
from satenv.tasks import Groups, Oracle


@kernel
def gain_of(start: I1, client: J1, similarity: F1, best: F1, j: int) -> float:
    """Σᵢ max(sⱼᵢ − bestᵢ, 0). A dense row has four partial sums, which run side by side."""
    row = similarity[start[j] : start[j + 1]]
    is_sparse = len(client) > 0
    if is_sparse:
        clients = client[start[j] :]
        gain = 0.0
        for at in range(len(row)):
            gain += max(row[at] - best[clients[at]], 0.0)
        return gain
    a = b = c = d = 0.0
    for i in range(len(row) // 4):
        a += max(row[4 * i] - best[4 * i], 0.0)
        b += max(row[4 * i + 1] - best[4 * i + 1], 0.0)
        c += max(row[4 * i + 2] - best[4 * i + 2], 0.0)
        d += max(row[4 * i + 3] - best[4 * i + 3], 0.0)
    for i in range(len(row) // 4 * 4, len(row)):
        a += max(row[i] - best[i], 0.0)
    return a + b + c + d


@kernel
def _serve(start: I1, client: J1, similarity: F1, best: F1, j: int) -> None:
    """Raise each client's `best` to its similarity to element j."""
    row = similarity[start[j] : start[j + 1]]
    is_sparse = len(client) > 0
    if is_sparse:
        clients = client[start[j] :]
        for at in range(len(row)):
            best[clients[at]] = max(best[clients[at]], row[at])
    else:
        for i in range(len(row)):
            best[i] = max(best[i], row[i])


@kernel
def value_of(start: I1, client: J1, similarity: F1, best: F1, selected: B1) -> float:
    best[:] = 0.0
    for j in range(len(selected)):
        if selected[j]:
            _serve(start, client, similarity, best, j)
    return best.sum()


@implements(Oracle)
class FacilityOracle(NamedTuple):
    """N elements and C clients. Element j has the entries start[j] : start[j + 1]."""

    gains: F2
    values: F1
    totals: F1
    available: B1
    start: I1
    client: J1  # of each entry; empty if every row is whole
    similarity: F1
    best: F1  # (C,) each client's largest similarity to the selection S
    other_best: F1  # the same, for any other set

    def restart(self) -> None:
        self.values[0] = 0.0
        self.best[:] = 0.0

    def refresh(self, j: int) -> None:
        self.gains[0, j] = gain_of(self.start, self.client, self.similarity, self.best, j)

    def add(self, j: int) -> None:
        self.values[0] += gain_of(self.start, self.client, self.similarity, self.best, j)
        self.gains[0, j] = 0.0
        _serve(self.start, self.client, self.similarity, self.best, j)

    def assess(self, selected: B1, out: F1) -> None:
        out[0] = value_of(self.start, self.client, self.similarity, self.other_best, selected)

    def is_submodular(self) -> bool:
        return True


class FacilityLocation(MatrixObjective):
    """Facility location: f(S) is the sum of each client's largest similarity to an element of S.

    Call it with a list of indices, or give it to any algorithm. It has an LP and a MILP.

    Args:
        similarity: Numbers that are not negative, with a row for each element and a column for each
            client. It may be a list, an array, a sparse matrix or a DataFrame.

    Example:
        >>> from baselines.objectives import FacilityLocation
        >>> FacilityLocation([[3, 1], [2, 5]])([0, 1])
        8.0
    """

    constants: ClassVar[tuple[str, ...]] = ("start", "client", "similarity")

    def __init__(self, similarity: Any) -> None:
        matrix = checked_matrix(similarity, "similarity", 0.0)
        elements, clients = matrix.shape
        if isinstance(matrix, np.ndarray):
            start = clients * np.arange(elements + 1)
            client = np.zeros(0, np.uint32)
            entries = matrix.ravel()
        else:
            matrix.eliminate_zeros()
            start = matrix.indptr.astype(np.int64)
            client = matrix.indices.astype(np.uint32)
            entries = matrix.data
        oracle = FacilityOracle(
            gains=np.zeros((1, elements)),
            values=np.zeros(1),
            totals=np.ones(1),
            available=np.ones(elements, bool),
            start=start,
            client=client,
            similarity=entries,
            best=np.zeros(clients),
            other_best=np.zeros(clients),
        )
        super().__init__(oracle)

    @property
    def linear_model(self) -> Literal["exact", "upper bound"] | None:
        return "exact"

    def groups(self, ground: B1, most_picks: int) -> Groups:
        """A group for each of a client's similarities, from the largest down.

        It is served by its own elements or through the group before, and is worth the step down.
        """
        from scipy import sparse

        oracle = self.template
        similarity = oracle.similarity
        element = np.repeat(np.arange(len(ground)), np.diff(oracle.start))
        is_sparse = len(oracle.client) > 0
        client = oracle.client if is_sparse else np.arange(len(element)) % len(oracle.best)
        kept = np.flatnonzero(ground[element] & (similarity > 0))
        kept = kept[np.lexsort((-similarity[kept], client[kept]))]

        begins_a_client = np.diff(client[kept].astype(np.int64), prepend=-1) != 0
        begins_a_group = begins_a_client | (np.diff(similarity[kept], prepend=0.0) != 0)
        count = int(begins_a_group.sum())
        group = begins_a_group.cumsum() - 1
        members = sparse.csr_array(
            (np.ones(len(kept)), (group, element[kept])), shape=(count, len(ground))
        )
        level = similarity[kept][begins_a_group]
        follows = ~begins_a_client[begins_a_group]
        next_level = np.roll(np.where(follows, level, 0.0), -1)
        return Groups(
            members=members,
            step_group=np.arange(count),
            step_task=np.zeros(count, np.int64),
            step_value=level - next_level,
            follows=follows,
        )
