"""The summed variance of the rest of an episode, as a function of the looks' shares.

A look with the share x gives x times its information. The filter's covariances are then marginals
of one Gaussian whose information is linear in the shares, so the sum is convex in them.
"""

from typing import NamedTuple

import numpy as np

from satenv.jit import F2
from satenv.tasks.field import FieldOutlook, banded, carry

TINY = 1e-300  # added to a divisor that may be 0, so that 0 / 0 is 0
_LEAST_DIVISOR = 1e-3  # caps the worth of a look that alone tells nearly all about its place


class Tangent(NamedTuple):
    """The summed error and its gradient at some shares, for S steps and N satellites."""

    shares: F2  # (S, N)
    error: float
    slopes: F2  # (S, N) how fast the error falls with each share
    signal_to_noise: F2  # (S, N) the variance of each look's signal after its step, over its noise

    def marginal_values(self) -> F2:
        """For whole shares: about what each look is worth, to add it or to keep it.

        By Sherman and Morrison's formula, that is slope / (1 + ρ) to add it and slope / (1 − ρ) to
        keep it, where ρ is its `signal_to_noise`.
        """
        sign = 1 - 2 * self.shares
        return self.slopes / np.maximum(1 + sign * self.signal_to_noise, _LEAST_DIVISOR)


class _Update(NamedTuple):
    """What the adjoint needs of one step of the filter, with r modes and m looks that are used."""

    error_weights: F2  # (r, r) W, such that the step's error is trace(W P⁺)
    looks: F2  # (m, r) H, scaled so that the noise is 1
    kalman_gain: F2  # (m, r) Kᵀ
    cross_covariance: F2  # (N, r) hᵀ P⁺, for the whole look h of every satellite


def tangent(field: FieldOutlook, shares: F2) -> Tangent:
    """One pass of the Kalman filter forward, and one of its adjoint back."""
    error, signal_to_noise, updates = _filter(field, shares)
    slopes = _slopes(field, updates)
    return Tangent(shares, error, np.maximum(slopes, 0), signal_to_noise)


def _filter(field: FieldOutlook, shares: F2) -> tuple[float, F2, list[_Update]]:
    """The covariances alone: K = P Hᵀ (I + H P Hᵀ)⁻¹, P⁺ = P − K H P, and P′ = A P⁺ Aᵀ + Q."""
    transition = banded(field.transition)
    covariance = field.covariance.copy()
    scratch = np.empty_like(covariance)
    error = 0.0
    signal_to_noise = np.empty(shares.shape)
    updates = []
    for step, share in enumerate(shares):
        if step == 0 or (field.weights[step] != field.weights[step - 1]).any():
            error_weights = field.targets.T @ (field.weights[step, :, None] * field.targets)
        whole_looks = field.rows[step] / np.sqrt(field.noise[step, :, None])
        used = share > 0
        looks = whole_looks[used] * np.sqrt(share[used, None])
        projected = looks @ covariance
        innovation_covariance = np.eye(len(looks)) + projected @ looks.T
        kalman_gain = np.linalg.inv(innovation_covariance) @ projected
        covariance -= projected.T @ kalman_gain
        error += np.vdot(error_weights, covariance)
        cross_covariance = whole_looks @ covariance
        signal_to_noise[step] = np.einsum("jk,jk->j", cross_covariance, whole_looks)
        updates.append(_Update(error_weights, looks, kalman_gain, cross_covariance))
        carry(transition, covariance, field.process_noise, scratch)
    return float(error), signal_to_noise, updates


def _slopes(field: FieldOutlook, updates: list[_Update]) -> F2:
    """The adjoint Λ is the derivative of the error from a step on, by that step's posterior P⁺.

    The posterior moves with a look's share as −P⁺ h hᵀ P⁺, so the slope is hᵀ P⁺ Λ P⁺ h. It moves
    with the prior as F dP Fᵀ for F = I − K H, so the step before has Λ′ = Aᵀ Fᵀ Λ F A + W.
    """
    transposed = banded(field.transition.T)
    adjoint = np.zeros_like(field.covariance)
    scratch = np.empty_like(adjoint)
    slopes = np.empty((len(updates), field.noise.shape[1]))
    for step in reversed(range(len(updates))):
        error_weights, looks, kalman_gain, cross_covariance = updates[step]
        carry(transposed, adjoint, error_weights, scratch)
        slopes[step] = np.einsum("jk,jk->j", cross_covariance @ adjoint, cross_covariance)
        # Fᵀ Λ F = Λ − Hᵀ B − Bᵀ H, for the half-term B = Kᵀ Λ − Kᵀ Λ K H / 2.
        gain_adjoint = kalman_gain @ adjoint
        half_term = gain_adjoint - (gain_adjoint @ kalman_gain.T / 2) @ looks
        adjoint -= np.vstack([looks, half_term]).T @ np.vstack([half_term, looks])
    return slopes
