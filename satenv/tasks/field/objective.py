"""One step's set function: the weighted variance that some looks remove from the targets.

With each look scaled to a noise of 1, let G be the looks' covariance before that noise, and B their
covariance with the targets, each scaled by the root of its weight. Then
f(S) = trace B_Sᵀ (I + G_SS)⁻¹ B_S, so the modes no longer matter.
"""

import math
from typing import NamedTuple

import numpy as np

from satenv.jit import B1, F1, F2, I1, implements, kernel
from satenv.tasks.base.objective import Objective
from satenv.tasks.base.oracle import Oracle
from satenv.tasks.field import algebra
from satenv.tolerances import TINY

_ROUNDING = 1e-9  # of the linear algebra


class Elimination(NamedTuple):
    """The Cholesky factor of I + G_SS, with its rows carried on through [G B]."""

    rows: F2  # (N, N + T) the first `size` are in use
    multipliers: F1  # (N,) scratch
    size: I1  # (1,)


@kernel
def _eliminate(joint: F2, factor: Elimination, j: int) -> float:
    """Add look j's row z, and return its gain, which is the square of z's last T entries."""
    count = factor.size[0]
    row = factor.rows[count]
    for earlier in range(count):
        factor.multipliers[earlier] = -factor.rows[earlier, j]
    for i in range(len(row)):
        row[i] = joint[j, i]
    algebra.combine(factor.multipliers[:count], factor.rows, row)
    scale = 1 / math.sqrt(1 + max(row[j], 0.0))
    for i in range(len(row)):
        row[i] *= scale
    factor.size[0] += 1
    return algebra.dot(row[len(joint) :], row[len(joint) :])


@kernel
def _fill_gains(variance: F1, cross: F2, gains: F1) -> None:
    """Look j gains |Bⱼ|² / (1 + Gⱼⱼ), with B and G conditioned on the selection."""
    gains[:] = 0.0
    for row in cross:
        for j in range(len(gains)):
            gains[j] += row[j] * row[j]
    for j in range(len(gains)):
        gains[j] = gains[j] / (1 + max(variance[j], 0.0)) if variance[j] > -math.inf else 0.0


@implements(Oracle)
class FieldOracle(NamedTuple):
    gains: F2
    values: F1
    totals: F1
    available: B1
    joint: F2  # (N, N + T) [G B], with zeros for a satellite that is unavailable
    prior_mse: F1  # (1,)
    variance: F1  # (N,) G's diagonal after the selection S; −∞ for those in it
    cross: F2  # (T, N) Bᵀ after it
    chosen: Elimination
    scratch: Elimination  # for any other set

    def restart(self) -> None:
        joint = self.joint
        satellites = len(joint)
        self.values[0] = 0.0
        self.chosen.size[0] = 0
        for j in range(satellites):
            self.variance[j] = joint[j, j]
            for t in range(len(self.cross)):
                self.cross[t, j] = joint[j, satellites + t]
        _fill_gains(self.variance, self.cross, self.gains[0])

    def add(self, j: int) -> None:
        if self.variance[j] > -math.inf:
            self.values[0] += _eliminate(self.joint, self.chosen, j)
            row = self.chosen.rows[self.chosen.size[0] - 1]
            satellites = len(self.joint)
            for i in range(satellites):
                self.variance[i] -= row[i] * row[i]
            for t in range(len(self.cross)):
                algebra.add_multiple(self.cross[t], -row[satellites + t], row)
            self.variance[j] = -math.inf
            _fill_gains(self.variance, self.cross, self.gains[0])

    def assess(self, selected: B1, out: F1) -> None:
        out[0] = 0.0
        self.scratch.size[0] = 0
        for j in range(len(selected)):
            if selected[j] and self.joint[j, j] > 0:
                out[0] += _eliminate(self.joint, self.scratch, j)


def _new_elimination(satellites: int, targets: int) -> Elimination:
    return Elimination(
        rows=np.zeros((satellites, satellites + targets)),
        multipliers=np.zeros(satellites),
        size=np.zeros(1, np.int64),
    )


def new_oracle(available: B1, targets: int) -> FieldOracle:
    satellites = len(available)
    return FieldOracle(
        gains=np.zeros((1, satellites)),
        values=np.zeros(1),
        totals=np.ones(1),
        available=available,
        joint=np.zeros((satellites, satellites + targets)),
        prior_mse=np.zeros(1),
        variance=np.zeros(satellites),
        cross=np.zeros((targets, satellites)),
        chosen=_new_elimination(satellites, targets),
        scratch=_new_elimination(satellites, targets),
    )


class FieldObjective(Objective):
    """The weighted variance that a selection removes from the targets."""

    inputs = ("joint", "prior_mse")

    @property
    def prior_mse(self) -> float:
        """The MSE if nothing is selected. A selection's MSE is this less its value."""
        return float(self.template.prior_mse[0])

    def tangents(self, shares: F1) -> tuple[F1, F2]:
        """A look with a share x gives x times its information, which makes f concave.

        With D = diag(√x), f = trace Bᵀ D (I + D G D)⁻¹ D B. Its slope in xⱼ is the square of look
        j's covariance with the targets after all those looks.
        """
        joint = self.template.joint
        n = len(shares)
        used = np.flatnonzero(shares > 0)
        roots = np.sqrt(shares[used])[:, None]
        scaled = roots * joint[used]
        scaled_g, scaled_b = scaled[:, :n], scaled[:, n:]
        solved = np.linalg.solve(np.eye(len(used)) + scaled[:, used] * roots.T, scaled_b)
        posterior_b = joint[:, n:] - scaled_g.T @ solved
        value = np.sum(scaled_b * solved)
        slopes = np.sum(posterior_b**2, axis=1)
        return np.array([value]), slopes[None]

    def submodularity_bound(self) -> float:
        """From the least and the most that each look can gain: docs/background/algorithms.md.

        After any other looks, look j's covariance with the targets lies in an ellipsoid.
        """
        joint = self.template.joint
        useful = np.flatnonzero(joint.diagonal() > 0)
        g = joint[np.ix_(useful, useful)]
        b = joint[useful, len(self.available) :]
        inverse = np.linalg.inv(np.eye(len(g)) + g)
        bound = 1.0
        for j in range(len(g)):
            inverse_without_j = inverse - np.outer(inverse[j], inverse[j] / inverse[j, j])
            solved = inverse_without_j @ b
            explained_of_look = max(g[j] @ inverse_without_j @ g[j], 0.0)
            explained_of_targets = b.T @ solved
            centre = b[j] - g[j] @ solved / 2
            squared_radii, axes = np.linalg.eigh(explained_of_targets * explained_of_look / 4)
            least, most = _norm_bounds(np.maximum(squared_radii, 0), axes.T @ centre)
            if least <= _ROUNDING * most:
                if most > 0:
                    bound = math.inf
                continue
            bound = max(bound, (most / least) ** 2 * (1 + g[j, j]) * inverse[j, j])
        return bound * (1 + _ROUNDING)


def _norm_bounds(squared_radii: F1, centre: F1) -> tuple[float, float]:
    """Bounds on |c + diag(radii) u| over |u| ≤ 1. Any direction gives a lower one."""
    distance = np.linalg.norm(centre)
    multipliers = np.geomspace(1e-8, 1e2, 21)[:, None] * (distance**2 + TINY)  # Lagrange's
    directions = centre / (squared_radii + multipliers)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True) + TINY
    lower_bounds = directions @ centre - np.sqrt(directions**2 @ squared_radii)
    return float(lower_bounds.max()), float(distance + math.sqrt(squared_radii.max()))
