"""Products of matrices for the filter. Unlike a BLAS, they give the same bits on any processor."""

from typing import NamedTuple

import numpy as np

from satenv.jit import F1, F2, I2, fma, inlined, kernel


class Banded(NamedTuple):
    """A matrix with, for each row, the columns from and before which it may be other than 0."""

    matrix: F2
    spans: I2  # (rows, 2)


def banded(matrix: F2) -> Banded:
    is_nonzero = matrix != 0
    firsts = is_nonzero.argmax(axis=1)
    ends = matrix.shape[1] - is_nonzero[:, ::-1].argmax(axis=1)
    return Banded(np.ascontiguousarray(matrix), np.column_stack([firsts, ends]))


@kernel
def combine(factors: F1, rows: F2, out: F1) -> None:
    """Add Σ factors[k] × rows[k] to `out`, four rows at a time."""
    in_fours = len(factors) // 4 * 4
    for k in range(0, in_fours, 4):
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        p, q, r, s = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for i in range(len(out)):
            out[i] = fma(d, s[i], fma(c, r[i], fma(b, q[i], fma(a, p[i], out[i]))))
    for k in range(in_fours, len(factors)):
        add_multiple(out, factors[k], rows[k])


@inlined
def add_multiple(out: F1, factor: float, row: F1) -> None:
    """Add factor × row to `out`."""
    for i in range(len(out)):
        out[i] = fma(factor, row[i], out[i])


@inlined
def set_product(factors: F1, rows: F2, out: F1) -> None:
    """Set `out` to Σ factors[k] × rows[k]."""
    for i in range(len(out)):
        out[i] = 0.0
    combine(factors, rows, out)


@kernel
def dot(u: F1, v: F1) -> float:
    total = 0.0
    for i in range(len(u)):
        total = fma(u[i], v[i], total)
    return total


@kernel
def apply(a: Banded, vector: F1, out: F1) -> None:
    """Add A v to `out`."""
    for i in range(len(out)):
        first, end = a.spans[i, 0], a.spans[i, 1]
        out[i] += dot(a.matrix[i, first:end], vector[first:end])


@kernel
def carry(a: Banded, covariance: F2, added: F2, scratch: F2) -> None:
    """The Kalman filter's prediction, P ← A P Aᵀ + `added`, for a symmetric P. All are (r, r)."""
    for i in range(len(covariance)):  # A P
        first, end = a.spans[i, 0], a.spans[i, 1]
        set_product(a.matrix[i, first:end], covariance[first:end], scratch[i])
    for i in range(len(covariance)):  # its transpose, P Aᵀ
        for k in range(i):
            scratch[i, k], scratch[k, i] = scratch[k, i], scratch[i, k]
    for i in range(len(covariance)):
        first, end = a.spans[i, 0], a.spans[i, 1]
        out = covariance[i]
        added_row = added[i]
        for k in range(len(out)):
            out[k] = added_row[k]
        combine(a.matrix[i, first:end], scratch[first:end], out)
