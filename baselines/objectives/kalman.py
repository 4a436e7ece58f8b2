"""Sensor selection for a Kalman filter on a correlated state: the paper's general problem.

Each sensor's rows are whitened, Aⱼ = Lⱼ⁻¹ Hⱼ for Rⱼ = Lⱼ Lⱼᵀ, so that a selection S leaves the
covariance P(S) = (P⁻¹ + Σ Aⱼᵀ Aⱼ)⁻¹.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.objectives.base import MatrixObjective, check_entries, checked_matrix
from satenv import InputError
from satenv.inputs import suggestion
from satenv.jit import B1, F1, F2, I1, implements, inlined, kernel
from satenv.tasks import Oracle

CRITERIA = ("trace", "logdet")


class Rows(NamedTuple):
    """The whitened rows of all sensors, as a sparse matrix."""

    of_sensor: I1  # (N + 1,) sensor j has the rows of_sensor[j] : of_sensor[j + 1]
    start: I1  # row r has the entries start[r] : start[r + 1]
    column: I1
    entry: F1
    by_logdet: bool


@inlined
def _times(rows: Rows, r: int, vector: F1) -> float:
    total = 0.0
    for at in range(rows.start[r], rows.start[r + 1]):
        total += rows.entry[at] * vector[rows.column[at]]
    return total


@kernel
def _gain(rows: Rows, j: int, covariance: F2, factors: F2) -> float:
    """A sensor's gain, one row a at a time: u = P a / √(1 + aᵀ P a), and then P ← P − u uᵀ.

    The trace falls by |u|², and the log determinant by log(1 + aᵀ P a). `factors` gets each u.
    """
    first, gain = rows.of_sensor[j], 0.0
    for i in range(rows.of_sensor[j + 1] - first):
        u, r = factors[i], first + i
        u[:] = 0.0
        for at in range(rows.start[r], rows.start[r + 1]):
            _add_multiple(u, rows.entry[at], covariance[rows.column[at]])
        for earlier in range(i):
            _add_multiple(u, -_times(rows, r, factors[earlier]), factors[earlier])
        spread = max(_times(rows, r, u), 0.0)
        scale, length = 1 / math.sqrt(1 + spread), 0.0
        for k in range(len(u)):
            u[k] *= scale
            length += u[k] * u[k]
        gain += math.log1p(spread) if rows.by_logdet else length
    return gain


@inlined
def _add_multiple(vector: F1, factor: float, other: F1) -> None:
    for k in range(len(vector)):
        vector[k] += factor * other[k]


@kernel
def _measure(rows: Rows, j: int, covariance: F2, factors: F2) -> float:
    gain = _gain(rows, j, covariance, factors)
    for u in factors[: rows.of_sensor[j + 1] - rows.of_sensor[j]]:
        for k in range(len(u)):
            _add_multiple(covariance[k], -u[k], u)
    return gain


@kernel
def _copy(source: F2, out: F2) -> None:
    for i in range(len(source)):
        for k in range(len(source)):
            out[i, k] = source[i, k]


@kernel
def _value(rows: Rows, selected: B1, prior: F2, covariance: F2, factors: F2) -> float:
    _copy(prior, covariance)
    value = 0.0
    for j in range(len(selected)):
        if selected[j]:
            value += _measure(rows, j, covariance, factors)
    return value


@implements(Oracle)
class KalmanOracle(NamedTuple):
    gains: F2
    values: F1
    totals: F1
    available: B1
    rows: Rows
    prior: F2
    covariance: F2  # after the selection S
    spare: F2  # after any other set
    factors: F2  # (the most rows of a sensor, n) scratch

    def restart(self) -> None:
        self.values[0] = 0.0
        _copy(self.prior, self.covariance)

    def refresh(self, j: int) -> None:
        self.gains[0, j] = _gain(self.rows, j, self.covariance, self.factors)

    def add(self, j: int) -> None:
        self.values[0] += _measure(self.rows, j, self.covariance, self.factors)
        self.gains[0, j] = 0.0

    def assess(self, selected: B1, out: F1) -> None:
        out[0] = _value(self.rows, selected, self.prior, self.spare, self.factors)

    def is_submodular(self) -> bool:
        return self.rows.by_logdet


class Kalman(MatrixObjective):
    """What measurements remove of a covariance: of its "trace", or of its "logdet".

    `prior` is (n, n). `H` has a matrix of n columns for each sensor, or is one matrix with a row
    for each. `R` is one variance, or for each sensor a variance, a vector of them, or a covariance.

    >>> round(Kalman([[2, 0], [0, 1]], H=[[1, 0], [0, 1]], R=2)([0]), 9)
    1.0
    """

    constants = ("rows", "prior")

    def __init__(self, prior: Any, H: Any, R: Any, criterion: str = "trace") -> None:
        from scipy import sparse

        if criterion not in CRITERIA:
            raise InputError(f"criterion={criterion!r}. {suggestion(str(criterion), CRITERIA)}")
        prior = checked_matrix(prior, "prior")
        prior = prior if isinstance(prior, np.ndarray) else prior.toarray()
        self._root = _cholesky(prior, "prior")
        blocks = _whitened(_sensors(H, len(prior)), R)
        self._whitened = sparse.csr_array(sparse.vstack(blocks))
        counts, elements = [block.shape[0] for block in blocks], len(blocks)
        start, column = (
            a.astype(np.int64) for a in (self._whitened.indptr, self._whitened.indices)
        )
        of_sensor = np.append(0, np.cumsum(counts))
        rows = Rows(of_sensor, start, column, self._whitened.data, criterion == "logdet")
        state = np.zeros((1, elements)), np.zeros(1), np.ones(1), np.ones(elements, bool)
        prior, factors = (prior + prior.T) / 2, np.zeros((max(counts), len(prior)))
        super().__init__(KalmanOracle(*state, rows, prior, prior.copy(), prior.copy(), factors))

    def _scaled_information(self, shares: F1) -> tuple[F2, F2]:
        """B = A L for P = L Lᵀ, and Bᵀ diag(shares) B. The posterior is L (I + that)⁻¹ Lᵀ."""
        seen = self._whitened @ self._root
        return seen, seen.T * np.repeat(shares, np.diff(self.template.rows.of_sensor)) @ seen

    def tangents(self, shares: F1) -> tuple[F1, F2]:
        """A sensor with a share x gives x times its information, which makes f concave."""
        seen, information = self._scaled_information(shares)
        strengths, axes = np.linalg.eigh(information)
        strengths, seen, rows = np.maximum(strengths, 0), seen @ axes, self.template.rows
        if rows.by_logdet:
            value, slopes = np.log1p(strengths).sum(), seen**2 @ (1 / (1 + strengths))
        else:
            lengths = self._root @ axes
            value = (lengths**2).sum(axis=0) @ (strengths / (1 + strengths))
            slopes = (((seen / (1 + strengths)) @ lengths.T) ** 2).sum(axis=1)
        owner = np.repeat(np.arange(len(shares)), np.diff(rows.of_sensor))
        return np.array([value]), np.bincount(owner, slopes, len(shares))[None].astype(float)

    def submodularity_bound(self) -> float:
        """λ_max(P) / λ_min(P after all sensors) for the trace, as docs/algorithms.md proves."""
        if self.template.rows.by_logdet:
            return 1.0
        prior = self.template.prior
        information = np.linalg.inv(prior) + (self._whitened.T @ self._whitened).toarray()
        return max(float(np.linalg.eigvalsh(prior)[-1] * np.linalg.eigvalsh(information)[-1]), 1.0)


def _cholesky(matrix: F2, name: str) -> F2:
    from scipy.linalg import lapack

    if matrix.shape != (len(matrix), len(matrix)):
        raise InputError(f"{name} has the shape {matrix.shape}. A covariance is square.")
    scales = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
    if (lopsided := np.argwhere(np.abs(matrix - matrix.T) > 1e-8 * scales)).size:
        i, k = lopsided[0]
        raise InputError(
            f"{name}[{i}, {k}] is {matrix[i, k]:g}, and {name}[{k}, {i}] is {matrix[k, i]:g}. "
            "A covariance is symmetric."
        )
    root, failed_at = lapack.dpotrf(matrix, lower=True)
    if failed_at:
        at = failed_at - 1
        raise InputError(
            f"{name} is not positive definite: its rows and columns up to {name}[{at}, {at}] are "
            "not. If it is nearly singular, add a little to its diagonal."
        )
    return root


def _sensors(H: Any, size: int) -> list[Any]:
    """Each sensor's rows as a sparse matrix."""
    from scipy import sparse

    if sparse.issparse(H):
        H = [row[None] for row in checked_matrix(H, "H")]
    H = list(H) if np.iterable(H) else []
    if not H:
        raise InputError("H must have a row, or a matrix of rows, for each sensor.")
    blocks = []
    for j, own in enumerate(H):
        if sparse.issparse(own) or np.ndim(own) != 2 or len(own):  # a sensor may see nothing
            own = checked_matrix([own] if np.ndim(own) == 1 else own, f"H[{j}]")
        if np.shape(own)[1] != size:
            raise InputError(
                f"H[{j}] has {np.shape(own)[1]} columns, and the prior has {size}. Give each row "
                "one entry for each component of the state."
            )
        blocks.append(sparse.csr_array(own, dtype=np.float64))
    return blocks


def _whitened(blocks: list[Any], R: Any) -> list[Any]:
    from scipy import linalg, sparse

    noises = list(R) if np.iterable(R) else [R] * len(blocks)
    if len(noises) != len(blocks):
        raise InputError(
            f"R has {len(noises)} entries, and H has {len(blocks)} sensors. Give one variance for "
            "all, or a variance or a covariance for each."
        )
    result = []
    for j, (block, noise) in enumerate(zip(blocks, noises, strict=True)):
        rows, name = block.shape[0], f"R[{j}]"
        try:
            noise = noise.toarray() if sparse.issparse(noise) else np.array(noise, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a variance or a covariance.") from None
        if noise.shape not in ((), (rows,), (rows, rows)):
            raise InputError(
                f"{name} has the shape {noise.shape}, and H[{j}] has {rows} rows. They must agree."
            )
        noise = noise if noise.ndim == 2 else np.diag(np.broadcast_to(noise, rows))
        check_entries(noise, name)
        if rows:
            inverse_root = linalg.solve_triangular(_cholesky(noise, name), np.eye(rows), lower=True)
            block = sparse.csr_array(inverse_root) @ block
        result.append(block)
    return result
