"""A first-order method for: maximise `worth` · v over 0 ≤ v ≤ 1 with `matrix` v ≤ `right`.

It is the primal-dual hybrid gradient, with diagonal steps, reflection and Halpern's anchor. It is
less accurate than HiGHS, but it starts from any point, and its work is fixed by its iterations.
"""

from typing import Any, NamedTuple

import numpy as np

from satenv.jit import F1, I1, kernel


class _Side(NamedTuple):
    """The primal or the dual variables, each with its line of the matrix."""

    start: I1
    across: I1
    entry: F1
    offset: F1
    size: F1  # of a step
    most: float
    anchor: F1
    point: F1
    stepped: F1
    reflected: F1


@kernel
def _move(side: _Side, other: F1, share: float) -> None:
    for i in range(len(side.point)):
        slope = side.offset[i]
        for k in range(np.uint64(side.start[i]), np.uint64(side.start[i + 1])):
            slope += side.entry[k] * other[np.uint64(side.across[k])]
        side.stepped[i] = min(max(side.point[i] + side.size[i] * slope, 0.0), side.most)
        side.reflected[i] = 2 * side.stepped[i] - side.point[i]
        side.point[i] = share * side.reflected[i] + (1 - share) * side.anchor[i]


@kernel
def _iterate(primal: _Side, dual: _Side, iterations: int) -> None:
    for k in range(iterations):
        _move(primal, dual.point, (k + 1) / (k + 2))
        _move(dual, primal.reflected, (k + 1) / (k + 2))


def _side(lines: Any, offset: F1, pace: float, most: float, point: F1) -> _Side:
    start, index = lines.indptr.astype(np.int64), lines.indices.astype(np.int64)
    size = pace / np.maximum(abs(lines) @ np.ones(lines.shape[1]), 1e-9)
    return _Side(start, index, lines.data, offset, size, most, *np.tile(point, (4, 1)))


def improve(
    worth: F1, matrix: Any, right: F1, start: tuple[F1, F1], iterations: int, dual_size: float
) -> tuple[F1, F1]:
    """Better values and duals than those of `start`. `dual_size` is that of a typical dual."""
    primal = _side(-matrix.T.tocsr(), worth, 1 / dual_size, 1.0, start[0])
    dual = _side(matrix, -right, dual_size, np.inf, start[1])
    _iterate(primal, dual, iterations)
    return primal.stepped, dual.stepped
