"""What is proven about the MSE objective: a linear model, tangents, and a bound on its w_f."""

import math

import numpy as np
from numpy.typing import NDArray

from satenv.jit import B1, F1, F2, F3, I1, bits, kernel, matrices
from satenv.tasks.base.linear import Groups
from satenv.tasks.weather.mse import Looks, assimilate, posteriors
from satenv.tolerances import TINY

_SINGULAR = 1e-12  # a ratio of eigenvalues
_ROUNDING = 1e-14  # of a difference of variances, as a share of the prior's


def is_exact(looks: Looks) -> bool:
    """Whether a target's value depends on its number of looks alone, as with full instruments."""
    return bool((looks.information == looks.information[0, 0, 0] * np.eye(3)).all())


def target_groups(looks: Looks, ground: B1, most_picks: int) -> Groups:
    """One group for each target. Unless `is_exact`, k looks get the best that they could do."""
    from scipy import sparse

    has_weight = looks.weight > 0
    sees = bits.unpack(looks.visible[has_weight], len(ground)) & ground
    viewers = np.count_nonzero(sees, axis=1)
    prior = looks.prior[has_weight]
    counts = np.arange(min(viewers.max(initial=0), most_picks) + 1)
    variances = np.maximum(np.linalg.eigvalsh(prior)[:, ::-1], TINY)  # descending
    if is_exact(looks):
        steps = _exact_steps(variances, looks.information[0, 0, 0], counts)
    else:
        steps = _bounding_steps(looks._replace(prior=prior), sees, variances, counts)
    steps *= looks.weight[has_weight, None]
    group, rank = np.nonzero((counts[1:] <= viewers[:, None]) & (steps > 0))
    satellites = np.flatnonzero(sees) % len(ground)
    row_starts = np.append(0, viewers.cumsum())
    members = sparse.csr_array((np.ones(len(satellites)), satellites, row_starts), sees.shape)
    return Groups(
        members=members,
        step_group=group,
        step_task=looks.task[has_weight][group],
        step_value=steps[group, rank],
    )


def _exact_steps(variances: F2, precision: float, counts: I1) -> F2:
    """What each further look removes from targets with these principal `variances` (T, 3).

    After k looks a variance v is vₖ = 1 / (1 / v + k × precision), and vₖ − vₖ₊₁ is
    precision × vₖ vₖ₊₁, in which nothing cancels.
    """
    remaining = 1 / (1 / variances[:, None] + counts[:, None] * precision)
    return (precision * remaining[:, :-1] * remaining[:, 1:]).sum(axis=2)


def _bounding_steps(looks: Looks, sees: NDArray[np.bool_], variances: F2, counts: I1) -> F2:
    """The same if each look were the target's strongest, and aimed at will. `sees` is (T, N).

    No count of looks leaves less variance than all of them do.
    """
    information = np.broadcast_to(looks.information, (sees.shape[1], 3, 3))
    strongest = (sees * np.einsum("jii->j", information)).max(axis=1)
    after_all_looks = (sees @ information.reshape(-1, 9)).reshape(-1, 3, 3)
    assimilate(looks, after_all_looks)
    least_trace = np.einsum("tii->t", after_all_looks)
    remaining = _water_filled(1 / variances, strongest[:, None] * counts)
    remaining = np.maximum(remaining, least_trace[:, None])
    return -np.diff(remaining, axis=1) + _ROUNDING * remaining[:, :1]


def _water_filled(precisions: F2, amounts: F2) -> F2:
    """The least trace left by any information of trace `amounts` (T, n).

    Water-filling is best: it spends that on the weakest of the ascending `precisions` (T, 3),
    up to one level.
    """
    levels = (amounts[:, :, None] + precisions.cumsum(axis=1)[:, None]) / np.arange(1, 4)
    return (1 / np.maximum(levels.min(axis=2, keepdims=True), precisions[:, None])).sum(axis=2)


def tangent(looks: Looks, shares: F1) -> tuple[float, F1]:
    """The value and its gradient when each satellite gives a share of its information.

    The trace of an inverse is convex, so this extension of f is concave.
    """
    sees = bits.unpack(looks.visible, len(shares))
    information = np.broadcast_to(looks.information, (len(shares), 3, 3)).reshape(-1, 9)
    posterior = ((sees * shares) @ information).reshape(-1, 3, 3)  # as yet the summed information
    value = assimilate(looks, posterior)
    slopes = np.zeros(len(shares))
    _add_slopes(looks, posterior, slopes)
    return value, slopes


@kernel
def _add_slopes(looks: Looks, posterior: F3, slopes: F1) -> None:
    """w trace(C J C) for each look, as w |C L|² with J = L Lᵀ, in which nothing cancels."""
    for j in range(len(slopes)):
        look = matrices.read(looks.information, min(j, len(looks.information) - 1))
        measurement_rows = matrices.columns(matrices.cholesky(look))
        for t in range(len(posterior)):
            if bits.has(looks.visible[t], j):
                for h in measurement_rows:
                    product = matrices.times(matrices.read(posterior, t), h)
                    slopes[j] += looks.weight[t] * matrices.dot(product, product)


def instrument_bound(looks: Looks, available: B1) -> float:
    """A proven bound on w_f: 1 unless instruments are anisotropic.

    Otherwise it is the largest λ_max(P) / λ_min(P_all) over the targets that two satellites see,
    where P_all is the covariance after all looks. docs/background/algorithms.md has the proof.
    """
    if (looks.information == looks.information[:, :1, :1] * np.eye(3)).all():
        return 1.0
    shared = (np.bitwise_count(looks.visible).sum(axis=1) > 1) & (looks.weight > 0)
    smallest = np.linalg.eigvalsh(posteriors(looks, available)[shared])[:, 0]
    largest = np.linalg.eigvalsh(looks.prior[shared])[:, -1]
    if (smallest <= _SINGULAR * largest).any():
        return math.inf
    return float((largest / smallest).max(initial=1.0))
