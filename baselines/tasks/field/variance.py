"""The summed variance of the rest of an episode, as a function of the looks' shares.

A look with the share x gives x times its information. The filter's covariances are then marginals
of one Gaussian whose information is linear in the shares, so the sum is convex in them.
"""

from typing import NamedTuple

import numpy as np

from satenv.jit import F2
from satenv.tasks.field import FieldOutlook, banded, carry


class Tangent(NamedTuple):
    """At some shares (S, N)."""

    shares: F2
    error: float
    slopes: F2  # how fast the error falls with each share
    strength: F2  # each look's variance after its step, over its noise

    def flips(self) -> F2:
        """For whole shares: about what each look is worth, to add it or to keep it."""
        return self.slopes / np.maximum(1 + (1 - 2 * self.shares) * self.strength, 1e-3)


def tangent(field: FieldOutlook, shares: F2) -> Tangent:
    """One pass of the filter forward, and one of its adjoint Λ back.

    With the gain K, the posterior moves as dP⁺ = F dP Fᵀ for F = I − K H, and with a look's share
    as −P⁺ h hᵀ P⁺.
    """
    forward, backward = banded(field.transition), banded(field.transition.T)
    covariance, scratch = field.covariance.copy(), np.empty_like(field.covariance)
    error, stake, kept, strength = 0.0, scratch, [], np.empty(shares.shape)
    for s, share in enumerate(shares):
        if s == 0 or (field.weights[s] != field.weights[s - 1]).any():
            stake = field.targets.T @ (field.weights[s, :, None] * field.targets)
        rows, used = field.rows[s] / np.sqrt(field.noise[s, :, None]), share > 0
        looks = rows[used] * np.sqrt(share[used, None])
        spread = looks @ covariance
        gains = np.linalg.inv(np.eye(len(looks)) + spread @ looks.T) @ spread
        covariance -= spread.T @ gains
        error, after = error + np.vdot(stake, covariance), rows @ covariance
        strength[s] = np.einsum("jk,jk->j", after, rows)
        kept.append((stake, looks, gains, after))
        carry(forward, covariance, field.process_noise, scratch)

    adjoint, slopes = np.zeros_like(covariance), np.empty(shares.shape)
    for s, (stake, looks, gains, after) in list(enumerate(kept))[::-1]:
        carry(backward, adjoint, stake, scratch)
        slopes[s] = np.einsum("jk,jk->j", after @ adjoint, after)
        pulled = gains @ adjoint
        half = pulled - (pulled @ gains.T / 2) @ looks
        adjoint -= np.vstack([looks, half]).T @ np.vstack([half, looks])
    return Tangent(shares, float(error), np.maximum(slopes, 0), strength)
