"""The prior, H and R of `Kalman`, checked, and each sensor's rows scaled to a noise of I."""

import itertools
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from baselines.objectives.reading import check_entries, checked_matrix, dense, real_array
from satenv import InputError
from satenv.jit import F2

_MOST_ASYMMETRY = 1e-5  # as a correlation; products in single precision leave less
_FORM = "Give one variance for all, or a variance or a covariance for each."


def covariance_and_root(matrix: F2, name: str) -> tuple[F2, F2]:
    """The matrix made symmetric to the last digit, and its lower Cholesky factor."""
    from scipy.linalg import lapack

    if matrix.shape != (len(matrix), len(matrix)):
        raise InputError(f"{name} has the shape {matrix.shape}. A covariance is square.")
    deviations = np.sqrt(np.abs(matrix.diagonal()))
    allowed = _MOST_ASYMMETRY * np.outer(deviations, deviations)
    asymmetric = np.argwhere(np.abs(matrix - matrix.T) > allowed)
    if asymmetric.size:
        i, k = asymmetric[0]
        raise InputError(
            f"{name}[{i}, {k}] is {matrix[i, k]:g}, and {name}[{k}, {i}] is {matrix[k, i]:g}. "
            "A covariance is symmetric."
        )
    matrix = matrix / 2 + matrix.T / 2
    root, failed_at = lapack.dpotrf(matrix, lower=True)
    if failed_at:
        at = failed_at - 1
        raise InputError(
            f"{name} is not positive definite: its rows and columns up to {name}[{at}, {at}] are "
            "not. If it is nearly singular, add a little to its diagonal."
        )
    return matrix, np.ascontiguousarray(root)


def whitened_sensors(H: Any, R: Any, prior: Any, size: int) -> list[Any]:
    """Lⱼ⁻¹ Hⱼ for each sensor, where Rⱼ = Lⱼ Lⱼᵀ, as sparse matrices."""
    from scipy import linalg, sparse

    if _is_frame(H) and _is_frame(prior) and _same_labels(H.columns, prior.columns):
        H = H[list(prior.columns)]
    blocks = _sensors(H, size)
    result = []
    noises = _noises(R, _labels(H), [block.shape[0] for block in blocks])
    for j, (block, noise) in enumerate(zip(blocks, noises, strict=True)):
        rows = block.shape[0]
        name = f"R[{j}]"
        noise = dense(real_array(noise, name))
        if noise.shape not in ((), (rows,), (rows, rows)):
            raise InputError(
                f"{name} has the shape {noise.shape}, and H[{j}] has {rows} rows. They must agree."
            )
        noise = noise if noise.ndim == 2 else np.diag(np.broadcast_to(noise, rows))
        check_entries(noise, name)
        if rows:
            _, root = covariance_and_root(noise, name)
            inverse_root = linalg.solve_triangular(root, np.eye(rows), lower=True)
            block = sparse.csr_array(inverse_root) @ block
        result.append(block)
    return result


def _is_frame(table: Any) -> bool:
    return hasattr(table, "columns") and hasattr(table, "index")


def _labels(table: Any) -> list[Any] | None:
    """The keys of a mapping, or the index of a data frame or a series."""
    if isinstance(table, Mapping):
        return list(table)
    return list(table.index) if hasattr(table, "iloc") else None


def _same_labels(ours: Any, theirs: Any) -> bool:
    return len(ours) == len(theirs) == len(set(ours)) and set(ours) == set(theirs)


def _sensors(H: Any, size: int) -> list[Any]:
    """Each sensor's rows as a sparse matrix."""
    from scipy import sparse

    if sparse.issparse(H) or _is_frame(H):
        H = checked_matrix(H, "H")
    if isinstance(H, Mapping):
        H = H.values()
    sensors = list(H) if np.iterable(H) else []
    if not sensors:
        raise InputError("H must have a row, or a matrix of rows, for each sensor.")
    blocks = []
    for j, sensor in enumerate(sensors):
        rows = real_array(sensor, f"H[{j}]")
        sees_nothing = rows.ndim == 2 and rows.shape[0] == 0
        if not sees_nothing:
            rows = checked_matrix(rows[None] if rows.ndim == 1 else rows, f"H[{j}]")
        if rows.shape[1] != size:
            raise InputError(
                f"H[{j}] has {rows.shape[1]} columns, and the prior has {size}. Give each row "
                "one entry for each component of the state."
            )
        blocks.append(sparse.csr_array(rows))
    return blocks


def _noises(R: Any, labels: list[Any] | None, counts: list[int]) -> list[Any]:
    """Each sensor's entry of R. The sensors have `counts` rows, and may have `labels`."""
    from scipy import sparse

    total = sum(counts)
    if _is_frame(R) and R.shape == (1, len(counts)):
        R = R.T
    keys = _labels(R)
    if sparse.issparse(R) or _is_frame(R):
        R = real_array(R, "R")
        if R.shape in ((len(counts), 1), (1, len(counts))):
            R = dense(R).ravel()
    if getattr(R, "shape", None) == (total, total) and total > 1:
        noises = _diagonal_blocks(real_array(R, "R"), counts)
    elif isinstance(R, str | Set):
        raise InputError(f"R={R!r:.80}. {_FORM}")
    elif isinstance(R, Mapping):
        noises = list(R.values())
    elif np.iterable(R):
        noises = list(dense(R) if sparse.issparse(R) else R)
    else:
        noises = [R] * len(counts)
    if len(noises) != len(counts):
        raise InputError(f"R has {len(noises)} entries, and H has {len(counts)} sensors. {_FORM}")
    if keys is None or len(keys) != len(counts):
        return noises
    orders: list[Sequence[Any]] = [labels or ()]
    if isinstance(R, Mapping):  # its keys may also number the sensors, from 0 or from 1
        orders += [range(len(keys)), range(1, len(keys) + 1)]
    for order in orders:
        if _same_labels(keys, order):
            by_key = dict(zip(keys, noises, strict=True))
            return [by_key[key] for key in order]
    if isinstance(R, Mapping):
        raise InputError(
            f"R has the keys {keys!r:.80}, which do not say which sensor each is for. Give H the "
            "same keys, number them from 0 or from 1, or give a list in the order of H."
        )
    return noises


def _diagonal_blocks(R: Any, counts: list[int]) -> list[Any]:
    """From one covariance of all rows."""
    owner = np.repeat(np.arange(len(counts)), counts)
    edges = np.cumsum([0, *counts])
    rows, columns = R.nonzero()
    shared = np.flatnonzero(owner[rows] != owner[columns])
    if shared.size:
        raise InputError(
            f"R[{rows[shared[0]]}, {columns[shared[0]]}] is not 0, but the noises of two sensors "
            f"must be independent. {_FORM}"
        )
    return [R[a:b, a:b] for a, b in itertools.pairwise(edges)]
