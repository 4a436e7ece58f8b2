"""What is proven about the MSE objective: a linear model, tangents, and a bound on its w_f."""

import math

import numpy as np

from satenv.jit import B1, F1, F2, F3, bits, kernel, matrices
from satenv.tasks.base.linear import Groups
from satenv.tasks.weather.mse import Viewers, assimilate, posteriors

_SINGULAR = 1e-12  # a ratio of eigenvalues
_ROUNDING = 1e-14  # of a difference of variances, as a share of the prior's


def is_exact(looks: Viewers) -> bool:
    """Whether a target's value depends on its number of looks alone, as with full instruments."""
    return bool((looks.information == looks.information[0, 0, 0] * np.eye(3)).all())


def target_groups(looks: Viewers, ground: B1, most_picks: int) -> Groups:
    """One group for each target. Unless `is_exact`, k looks get the best that they could do."""
    from scipy import sparse

    weighted = looks.weight > 0
    sees = bits.unpack(looks.visible[weighted], len(ground)) & ground
    viewers = np.count_nonzero(sees, axis=1)
    prior = looks.prior[weighted]
    counts = np.arange(min(viewers.max(initial=0), most_picks) + 1)
    variances = np.maximum(np.linalg.eigvalsh(prior)[:, ::-1], 1e-300)
    if is_exact(looks):
        precision = looks.information[0, 0, 0]
        left = 1 / (1 / variances[:, None] + counts[:, None] * precision)
        steps = (precision * left[:, :-1] * left[:, 1:]).sum(axis=2)  # their differences
    else:
        information = np.broadcast_to(looks.information, (len(ground), 3, 3))
        strongest = (sees * np.einsum("jii->j", information)).max(axis=1)
        everything = (sees @ information.reshape(-1, 9)).reshape(-1, 3, 3)
        assimilate(looks._replace(prior=prior), everything)
        floor = np.einsum("tii->t", everything)
        left = np.maximum(_water_filled(1 / variances, strongest[:, None] * counts), floor[:, None])
        steps = -np.diff(left, axis=1) + _ROUNDING * left[:, :1]
    steps *= looks.weight[weighted, None]
    group, rank = np.nonzero((counts[1:] <= viewers[:, None]) & (steps > 0))
    satellites = np.flatnonzero(sees) % len(ground)
    row_starts = np.append(0, viewers.cumsum())
    members = sparse.csr_array((np.ones(len(satellites)), satellites, row_starts), sees.shape)
    return Groups(members, group, looks.task[weighted][group], steps[group, rank])


def _water_filled(precisions: F2, amounts: F2) -> F2:
    """The least trace left by any information of trace `amounts` (T, n).

    The best spends it on the weakest of the ascending `precisions` (T, 3), up to one level.
    """
    levels = (amounts[:, :, None] + precisions.cumsum(axis=1)[:, None]) / np.arange(1, 4)
    return (1 / np.maximum(levels.min(axis=2, keepdims=True), precisions[:, None])).sum(axis=2)


def tangent(looks: Viewers, shares: F1) -> tuple[float, F1]:
    """The value and its gradient when each satellite gives a share of its information.

    The trace of an inverse is convex, so this extension of f is concave.
    """
    sees = bits.unpack(looks.visible, len(shares))
    information = np.broadcast_to(looks.information, (len(shares), 3, 3)).reshape(-1, 9)
    held = ((sees * shares) @ information).reshape(-1, 3, 3)
    value, slopes = assimilate(looks, held), np.zeros(len(shares))
    _add_slopes(looks, held, slopes)
    return value, slopes


@kernel
def _add_slopes(looks: Viewers, posterior: F3, slopes: F1) -> None:
    """w trace(C J C) for each look, as w |C L|² with J = L Lᵀ, in which nothing cancels."""
    for j in range(len(slopes)):
        look = matrices.read(looks.information, min(j, len(looks.information) - 1))
        readings = matrices.columns(matrices.cholesky(look))
        for t in range(len(posterior)):
            if bits.has(looks.visible[t], j):
                for h in readings:
                    pull = matrices.times(matrices.read(posterior, t), h)
                    slopes[j] += looks.weight[t] * matrices.dot(pull, pull)


def instrument_bound(looks: Viewers, available: B1) -> float:
    """A proven bound on w_f: 1 unless instruments are anisotropic.

    Otherwise it is the largest λ_max(P) / λ_min(P_all) over the targets that two satellites see,
    where P_all is the covariance after all looks. docs/background/algorithms.md has the proof.
    """
    if (looks.information == looks.information[:, :1, :1] * np.eye(3)).all():
        return 1.0
    shared = (np.bitwise_count(looks.visible).sum(axis=1) > 1) & (looks.weight > 0)
    prior, posterior = looks.prior[shared], posteriors(looks, available)[shared]
    smallest, largest = np.linalg.eigvalsh(posterior)[:, 0], np.linalg.eigvalsh(prior)[:, -1]
    if (smallest <= _SINGULAR * largest).any():
        return math.inf
    return float((largest / smallest).max(initial=1.0))
