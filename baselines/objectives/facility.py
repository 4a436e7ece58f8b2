"""Facility location: each client is served by the element that is most like it."""

from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from baselines.objectives.base import MatrixObjective
from baselines.objectives.reading import checked_matrix
from satenv.jit import B1, F1, F2, I1, J1, implements, kernel
from satenv.tasks import Groups, Oracle


@kernel
def gain_of(start: I1, client: J1, similarity: F1, best: F1, j: int) -> float:
    """Σ max(sⱼᵢ − bestᵢ, 0). A dense row is summed in four strands, which run side by side."""
    row, a, b, c, d = similarity[start[j] : start[j + 1]], 0.0, 0.0, 0.0, 0.0
    if len(client):
        clients = client[start[j] :]
        for at in range(len(row)):
            a += max(row[at] - best[clients[at]], 0.0)
        return a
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
    row, clients = similarity[start[j] : start[j + 1]], client[start[j] :]
    for at in range(len(clients[: len(row)])):
        best[clients[at]] = max(best[clients[at]], row[at])
    for i in range(0 if len(client) else len(row)):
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
    spare: F1  # the same, for any other set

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
        out[0] = value_of(self.start, self.client, self.similarity, self.spare, selected)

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
            rows = clients * np.arange(elements + 1), np.zeros(0, np.uint32), matrix.ravel()
        else:
            matrix.eliminate_zeros()
            rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data
        state = np.zeros((1, elements)), np.zeros(1), np.ones(1), np.ones(elements, bool)
        super().__init__(FacilityOracle(*state, *rows, np.zeros(clients), np.zeros(clients)))

    @property
    def linear_model(self) -> Literal["exact", "upper bound"] | None:
        return "exact"

    def groups(self, ground: B1, most_picks: int) -> Groups:
        """A group for each of a client's similarities, from the largest down.

        It is served by its own elements or through the group before, and is worth the step down.
        """
        from scipy import sparse

        start, client, similarity, best = self.template[4:8]
        element = np.repeat(np.arange(len(ground)), np.diff(start))
        client = client if len(client) else np.arange(len(element)) % len(best)
        kept = np.flatnonzero(ground[element] & (similarity > 0))
        kept = kept[np.lexsort((-similarity[kept], client[kept]))]
        element, client, level = element[kept], client[kept].astype(np.int64), similarity[kept]
        new_client = np.diff(client, prepend=-1) != 0
        opens = new_client | (np.diff(level, prepend=0.0) != 0)
        level, follows, count = level[opens], ~new_client[opens], int(opens.sum())
        entries = np.ones(len(kept)), (opens.cumsum() - 1, element)
        steps = level - np.roll(level * follows, -1)
        members = sparse.csr_array(entries, (count, len(ground)))
        return Groups(members, np.arange(count), np.zeros(count, np.int64), steps, follows)
