"""What is proven about the MSE objective: a linear model, tangents, and a bound on its w_f."""

import math

import numpy as np

from satenv.jit import B1, F1, F2, bits
from satenv.tasks.linear import Groups
from satenv.tasks.weather.mse import Looks, posteriors

_SINGULAR = 1e-12  # a ratio of eigenvalues


def is_exact(looks: Looks) -> bool:
    """Whether a target's value depends on its number of looks alone, as with full instruments."""
    return bool((looks.information == looks.information[0, 0, 0] * np.eye(3)).all())


def target_groups(looks: Looks, ground: B1, most_picks: int) -> Groups:
    """One group for each target. Unless `is_exact`, k looks get the best that they could do."""
    from scipy import sparse

    own = looks.weight > 0
    members = sparse.csr_array(bits.unpack(looks.visible[own], len(ground)) & ground, dtype=float)
    viewers, prior = np.diff(members.indptr), looks.prior[own]
    counts = np.arange(min(viewers.max(initial=0), most_picks) + 1)
    variances = np.maximum(np.linalg.eigvalsh(prior)[:, ::-1], 1e-300)
    if is_exact(looks):
        precision = counts[:, None] * looks.information[0, 0, 0]
        left = (1 / (1 / variances[:, None] + precision)).sum(axis=2)
    else:
        information = np.broadcast_to(looks.information, (len(ground), 3, 3))
        strongest = (members * np.einsum("jii->j", information)).max(axis=1).toarray()
        everything = (members @ information.reshape(-1, 9)).reshape(-1, 3, 3)
        floor = np.einsum("tii->t", np.linalg.solve(np.eye(3) + prior @ everything, prior))
        left = np.maximum(_water_filled(1 / variances, strongest[:, None] * counts), floor[:, None])
    steps = -np.diff(left, axis=1) * looks.weight[own, None]
    group, rank = np.nonzero((counts[1:] <= viewers[:, None]) & (steps > 0))
    return Groups(members, group, looks.task[own][group], steps[group, rank])


def _water_filled(precisions: F2, amounts: F2) -> F2:
    """The least trace left by any information of trace `amounts` (T, n).

    The best spends it on the weakest of the ascending `precisions` (T, 3), up to one level.
    """
    levels = (amounts[:, :, None] + precisions.cumsum(axis=1)[:, None]) / np.arange(1, 4)
    return (1 / np.maximum(levels.min(axis=2, keepdims=True), precisions[:, None])).sum(axis=2)


def tangent(looks: Looks, shares: F1) -> tuple[float, F1]:
    """The value and its gradient when each satellite gives a share of its information.

    The trace of an inverse is convex, so this extension of f is concave.
    """
    sees = bits.unpack(looks.visible, len(shares))
    information = np.broadcast_to(looks.information, (len(shares), 3, 3)).reshape(-1, 9)
    held = ((sees * shares) @ information).reshape(-1, 3, 3)
    posterior = np.linalg.solve(np.eye(3) + looks.prior @ held, looks.prior)
    value = np.einsum("t,tii->", looks.weight, posterior @ held @ looks.prior)
    pull = looks.weight[:, None] * (posterior @ posterior).reshape(-1, 9)
    return float(value), ((sees.T @ pull) * information).sum(axis=1)


def instrument_bound(looks: Looks, available: B1) -> float:
    """A proven bound on w_f: 1 unless instruments are anisotropic.

    Otherwise it is the largest λ_max(P) / λ_min(P_all) over the targets that two satellites see,
    where P_all is the covariance after all looks. docs/algorithms.md has the proof.
    """
    if (looks.information == looks.information[:, :1, :1] * np.eye(3)).all():
        return 1.0
    shared = (np.bitwise_count(looks.visible).sum(axis=1) > 1) & (looks.weight > 0)
    prior, posterior = looks.prior[shared], posteriors(looks, available)[shared]
    smallest, largest = np.linalg.eigvalsh(posterior)[:, 0], np.linalg.eigvalsh(prior)[:, -1]
    if (smallest <= _SINGULAR * largest).any():
        return math.inf
    return float((largest / smallest).max(initial=1.0))
