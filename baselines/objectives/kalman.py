"""Sensor selection for a Kalman filter on a correlated state: the paper's general problem.

Each sensor's rows are whitened, Aⱼ = Lⱼ⁻¹ Hⱼ for Rⱼ = Lⱼ Lⱼᵀ, so that a selection S leaves the
covariance P(S) = (P⁻¹ + Σ Aⱼᵀ Aⱼ)⁻¹.

A diffuse prior loses all its digits in P − u uᵀ. So P is carried as W Wᵀ, by Potter's update, which
loses half as many. P itself is kept only to give the trace's gains without a product of order n².
"""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.objectives.base import MatrixObjective
from baselines.objectives.measurements import covariance_and_root, whitened_sensors
from baselines.objectives.reading import checked_matrix, dense
from satenv import InputError
from satenv.errors import suggestion
from satenv.jit import B1, F1, F2, F3, I1, implements, inlined, kernel
from satenv.tasks import Oracle

CRITERIA = ("trace", "logdet")
_MOST_RATIO = 1e15  # of a reading's prior variance to its noise; W then keeps eight digits
_MOST_CONDITION = 1e11  # past this in both that ratio and the prior's correlations, five are left
_MOST_TRACE = 1e250  # of the prior, which leaves room for the products of an update


class Rows(NamedTuple):
    """The whitened rows of all sensors, as a sparse matrix."""

    of_sensor: I1  # (N + 1,) sensor j has the rows of_sensor[j] : of_sensor[j + 1]
    start: I1  # row r has the entries start[r] : start[r + 1]
    column: I1
    entry: F1
    by_logdet: bool


@inlined
def _row_dot(rows: Rows, r: int, vector: F1) -> float:
    total = 0.0
    for at in range(rows.start[r], rows.start[r + 1]):
        total += rows.entry[at] * vector[rows.column[at]]
    return total


@inlined
def _add_multiple(vector: F1, factor: float, other: F1) -> None:
    for k in range(len(vector)):
        vector[k] += factor * other[k]


@inlined
def _row_times_matrix(rows: Rows, r: int, matrix: F2, out: F1) -> None:
    """Mᵀ a, for row r."""
    out[:] = 0.0
    for at in range(rows.start[r], rows.start[r + 1]):
        _add_multiple(out, rows.entry[at], matrix[rows.column[at]])


@kernel
def _dot(u: F1, v: F1) -> float:
    """With four partial sums, which run side by side."""
    a = b = c = d = 0.0
    for k in range(0, len(u) - 3, 4):
        a += u[k] * v[k]
        b += u[k + 1] * v[k + 1]
        c += u[k + 2] * v[k + 2]
        d += u[k + 3] * v[k + 3]
    for k in range(len(u) // 4 * 4, len(u)):
        a += u[k] * v[k]
    return a + b + c + d


@inlined
def _potter_gamma(signal_to_noise: float) -> float:
    """Potter's γ, for which (I − γ v vᵀ)² = I − v vᵀ / (1 + v·v), given v·v."""
    return 1 / (1 + signal_to_noise + math.sqrt(1 + signal_to_noise))


@kernel
def _gain(rows: Rows, j: int, root: F2, covariance: F2, scratch: F3) -> float:
    """A sensor's gain, one row a at a time, with v = Wᵀ a and u = P a / √(1 + v·v).

    The trace falls by u·u, and the log determinant by log(1 + v·v). `scratch` gets each v and u.
    """
    first = rows.of_sensor[j]
    all_v = scratch[0]
    all_u = scratch[1]
    gain = 0.0
    for i in range(rows.of_sensor[j + 1] - first):
        r = first + i
        v = all_v[i]
        u = all_u[i]
        _row_times_matrix(rows, r, root, v)
        for earlier in all_v[:i]:
            _add_multiple(v, -_potter_gamma(_dot(earlier, earlier)) * _dot(earlier, v), earlier)
        signal_to_noise = _dot(v, v)
        if rows.by_logdet:
            gain += math.log1p(signal_to_noise)
            continue
        _row_times_matrix(rows, r, covariance, u)
        for earlier in all_u[:i]:
            _add_multiple(u, -_row_dot(rows, r, earlier), earlier)
        scale = 1 / math.sqrt(1 + signal_to_noise)
        for k in range(len(u)):
            u[k] *= scale
        gain += _dot(u, u)
    return gain


@kernel
def _measure(rows: Rows, j: int, root: F2, covariance: F2, scratch: F3) -> float:
    """The same gain from W alone. W ← W (I − γ v vᵀ), and P ← P − u uᵀ unless it has no rows."""
    v = scratch[0, 0]
    u = scratch[1, 0]
    gain = 0.0
    for r in range(rows.of_sensor[j], rows.of_sensor[j + 1]):
        _row_times_matrix(rows, r, root, v)
        signal_to_noise = _dot(v, v)
        gamma = _potter_gamma(signal_to_noise)
        scale = 1 / math.sqrt(1 + signal_to_noise)
        for k in range(len(root)):
            along = _dot(root[k], v)
            _add_multiple(root[k], -gamma * along, v)
            u[k] = scale * along
        for k in range(len(covariance)):
            _add_multiple(covariance[k], -u[k], u)
        gain += math.log1p(signal_to_noise) if rows.by_logdet else _dot(u, u)
    return gain


@kernel
def _copy(source: F2, out: F2) -> None:
    for i in range(len(source)):
        for k in range(len(source)):
            out[i, k] = source[i, k]


@kernel
def _value(rows: Rows, selected: B1, prior_root: F2, root: F2, scratch: F3) -> float:
    _copy(prior_root, root)
    value = 0.0
    for j in range(len(selected)):
        if selected[j]:
            value += _measure(rows, j, root, root[:0], scratch)
    return value


@implements(Oracle)
class KalmanOracle(NamedTuple):
    gains: F2
    values: F1
    totals: F1
    available: B1
    rows: Rows
    prior_root: F2
    prior: F2  # with no rows for the log determinant, which does without it
    root: F2  # W after the selection S
    covariance: F2  # P after it
    other_root: F2  # W after any other set
    scratch: F3  # (2, the most rows of a sensor, n)

    def restart(self) -> None:
        self.values[0] = 0.0
        _copy(self.prior_root, self.root)
        _copy(self.prior, self.covariance)

    def refresh(self, j: int) -> None:
        self.gains[0, j] = _gain(self.rows, j, self.root, self.covariance, self.scratch)

    def add(self, j: int) -> None:
        self.values[0] += _measure(self.rows, j, self.root, self.covariance, self.scratch)
        self.gains[0, j] = 0.0

    def assess(self, selected: B1, out: F1) -> None:
        out[0] = _value(self.rows, selected, self.prior_root, self.other_root, self.scratch)

    def is_submodular(self) -> bool:
        return self.rows.by_logdet


class Kalman(MatrixObjective):
    """Sensor selection: f(S) is how much the sensors of S reduce a Gaussian's covariance.

    Call it with a list of indices, or give it to any algorithm. Its "lp" bound is the convex
    relaxation, and "exact" enumerates up to 16 sensors. It uses Potter's square-root update, so a
    diffuse prior is safe. It refuses a prior variance of more than 10¹⁵ times a reading's noise, or
    10¹¹ times if the prior is nearly singular.

    Args:
        prior: The covariance of the n unknowns.
        H: A matrix of n columns for each sensor, or one matrix with a row for each sensor.
        R: One noise variance; or for each sensor a variance, a vector of them, or a covariance; or
            one block-diagonal covariance of all rows. Where `H` and `R` have the same labels, those
            pair them up, and a dict may also number the sensors from 0 or from 1.
        criterion: "trace", which is weakly submodular, or "logdet", which is submodular.

    Example:
        >>> from baselines.objectives import Kalman
        >>> round(Kalman([[2, 0], [0, 1]], H=[[1, 0], [0, 1]], R=2)([0]), 9)
        1.0
    """

    constants = ("rows", "prior_root", "prior")

    def __init__(self, prior: Any, H: Any, R: Any, criterion: str = "trace") -> None:
        from scipy import sparse

        if criterion not in CRITERIA:
            raise InputError(f"criterion={criterion!r}. {suggestion(str(criterion), CRITERIA)}")
        covariance, root = covariance_and_root(dense(checked_matrix(prior, "prior")), "prior")
        blocks = whitened_sensors(H, R, prior, len(root))
        self._whitened = sparse.csr_array(sparse.vstack(blocks))
        self._whitened.sum_duplicates()  # now, since scipy would later sort the entries in place
        row_counts = [block.shape[0] for block in blocks]
        rows = Rows(
            of_sensor=np.append(0, np.cumsum(row_counts)),
            start=self._whitened.indptr.astype(np.int64),
            column=self._whitened.indices.astype(np.int64),
            entry=self._whitened.data,
            by_logdet=criterion == "logdet",
        )
        _check_range(self._whitened, covariance, root, rows.of_sensor)
        if rows.by_logdet:
            covariance = covariance[:0]
        oracle = KalmanOracle(
            gains=np.zeros((1, len(blocks))),
            values=np.zeros(1),
            totals=np.ones(1),
            available=np.ones(len(blocks), bool),
            rows=rows,
            prior_root=root,
            prior=covariance,
            root=root.copy(),
            covariance=covariance.copy(),
            other_root=root.copy(),
            scratch=np.zeros((2, max(*row_counts, 1), len(root))),
        )
        super().__init__(oracle)

    def tangents(self, shares: F1) -> tuple[F1, F2]:
        """A sensor with a share x gives x times its information, which makes f concave.

        With B = A W, the posterior is W (I + Bᵀ diag(x) B)⁻¹ Wᵀ. That product is never formed.
        """
        rows = self.template.rows
        root = self.template.prior_root
        sensor_of_row = np.repeat(np.arange(len(shares)), np.diff(rows.of_sensor))
        row_shares = shares[sensor_of_row]
        b_rows = self._whitened @ root
        weighted = np.sqrt(np.maximum(row_shares, 0))[:, None] * b_rows
        _, singular_values, axes = np.linalg.svd(np.linalg.qr(weighted[row_shares > 0], "r"))
        # Along these axes, Bᵀ diag(x) B is diagonal.
        eigenvalues = np.pad(singular_values**2, (0, len(root) - len(singular_values)))
        b_along_axes = b_rows @ axes.T
        if rows.by_logdet:
            value = np.log1p(eigenvalues).sum()
            row_slopes = b_along_axes**2 @ (1 / (1 + eigenvalues))
        else:
            root_along_axes = root @ axes.T
            value = (root_along_axes**2).sum(axis=0) @ (eigenvalues / (1 + eigenvalues))
            posterior_times_rows = (b_along_axes / (1 + eigenvalues)) @ root_along_axes.T
            row_slopes = (posterior_times_rows**2).sum(axis=1)
        gradient = np.bincount(sensor_of_row, row_slopes, len(shares))
        return np.array([value]), gradient[None].astype(float)

    def submodularity_bound(self) -> float:
        """λ_max(P) / λ_min(P after all sensors) for the trace: docs/background/algorithms.md."""
        if self.template.rows.by_logdet:
            return 1.0
        inverse = np.linalg.inv(self.template.prior_root)
        information = inverse.T @ inverse + (self._whitened.T @ self._whitened).toarray()
        largest = np.linalg.eigvalsh(self.template.prior)[-1] * np.linalg.eigvalsh(information)[-1]
        return max(float(largest), 1.0)


def _check_range(whitened: Any, covariance: F2, root: F2, of_sensor: I1) -> None:
    """Refuse what double precision cannot hold."""
    from scipy.linalg import lapack

    variances = covariance.diagonal()
    with np.errstate(over="ignore", invalid="ignore"):
        ratios = np.append(whitened.power(2) @ variances, 0.0)
        total = variances.sum()
    at = int(ratios.argmax())
    root_of_correlations = root / np.sqrt(variances)[:, None]
    one_norm = np.abs(root_of_correlations @ root_of_correlations.T).sum(0).max()
    reciprocal_condition, _ = lapack.dpocon(root_of_correlations, one_norm, "L")
    is_singular = reciprocal_condition * _MOST_CONDITION < 1
    if not ratios[at] <= (_MOST_CONDITION if is_singular else _MOST_RATIO):
        also = ", and the prior is nearly singular" if is_singular else ""
        raise InputError(
            f"The prior's variance is {ratios[at]:.2g} times the noise of sensor "
            f"{np.searchsorted(of_sensor, at, 'right') - 1}{also}. Double precision cannot hold "
            "that. Shrink the prior, or raise R: a ratio of 1e10 is diffuse already."
        )
    if not 1 / _MOST_TRACE < total < _MOST_TRACE:
        raise InputError(f"The prior's trace is {total:.2g}. Give the state in other units.")
