"""A first-order method for: maximise c · v over 0 ≤ v ≤ 1 with A v ≤ b.

It is the primal-dual hybrid gradient of Chambolle and Pock, with diagonal step sizes τ and σ:

    v⁺ = clip(v + τ (c − Aᵀy), 0, 1)        y⁺ = max(y + σ (A (2v⁺ − v) − b), 0)

Iteration k then reflects each side, to 2v⁺ − v, and averages that with the starting point by
Halpern's weights (k + 1) / (k + 2) and 1 / (k + 2). It is less accurate than HiGHS, but it starts
from any point, and its work is fixed by its iterations.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from satenv.jit import F1, I1, kernel

if TYPE_CHECKING:
    from scipy import sparse

_LEAST_NORM = 1e-9  # of a row, so that an empty one has a finite step size


class _Side(NamedTuple):
    """The primal or the dual variables, whose gradient is `offset` + M × the other side."""

    row_start: I1  # these three are M, in compressed rows
    column: I1
    entry: F1
    offset: F1
    step_size: F1
    upper_limit: float
    anchor: F1  # the starting point
    point: F1
    stepped: F1  # v⁺
    reflected: F1  # 2v⁺ − v


@kernel
def _step(side: _Side, other: F1, weight: float) -> None:
    for i in range(len(side.point)):
        gradient = side.offset[i]
        for k in range(np.uint64(side.row_start[i]), np.uint64(side.row_start[i + 1])):
            gradient += side.entry[k] * other[np.uint64(side.column[k])]
        moved = side.point[i] + side.step_size[i] * gradient
        side.stepped[i] = min(max(moved, 0.0), side.upper_limit)
        side.reflected[i] = 2 * side.stepped[i] - side.point[i]
        side.point[i] = weight * side.reflected[i] + (1 - weight) * side.anchor[i]


@kernel
def _iterate(primal: _Side, dual: _Side, iterations: int) -> None:
    for k in range(iterations):
        weight = (k + 1) / (k + 2)
        _step(primal, dual.point, weight)
        _step(dual, primal.reflected, weight)


def _new_side(
    matrix: "sparse.csr_array", offset: F1, step_scale: float, upper_limit: float, point: F1
) -> _Side:
    """Each variable's step size is `step_scale` over the sum of its row's absolute values."""
    row_norms = abs(matrix) @ np.ones(matrix.shape[1])
    return _Side(
        row_start=matrix.indptr.astype(np.int64),
        column=matrix.indices.astype(np.int64),
        entry=matrix.data,
        offset=offset,
        step_size=step_scale / np.maximum(row_norms, _LEAST_NORM),
        upper_limit=upper_limit,
        anchor=point.copy(),
        point=point.copy(),
        stepped=point.copy(),
        reflected=point.copy(),
    )


def improve(
    worth: F1,
    matrix: "sparse.csr_array",
    right: F1,
    start: tuple[F1, F1],
    iterations: int,
    dual_size: float,
) -> tuple[F1, F1]:
    """Better values and duals than those of `start`, for c = `worth`, A = `matrix`, b = `right`.

    `dual_size` is the size of a typical dual, which balances the steps of the two sides.
    """
    values, duals = start
    primal = _new_side(-matrix.T.tocsr(), worth, 1 / dual_size, upper_limit=1.0, point=values)
    dual = _new_side(matrix, -right, dual_size, upper_limit=np.inf, point=duals)
    _iterate(primal, dual, iterations)
    return primal.stepped, dual.stepped
