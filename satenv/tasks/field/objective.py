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

_ROUNDING = 1e-9  # of the linear algebra


class Elimination(NamedTuple):
    """The Cholesky factor of I + G_SS, with its rows carried on through [G B]."""

    rows: F2  # (N, N + T) the first `size` are in use
    factors: F1  # (N,) scratch
    size: I1  # (1,)


@kernel
def _eliminate(joint: F2, own: Elimination, j: int) -> float:
    """Add look j's row z, and return its gain, which is the square of z's last T entries."""
    count, row = own.size[0], own.rows[own.size[0]]
    for earlier in range(count):
        own.factors[earlier] = -own.rows[earlier, j]
    for i in range(len(row)):
        row[i] = joint[j, i]
    algebra.combine(own.factors[:count], own.rows, row)
    scale = 1 / math.sqrt(1 + max(row[j], 0.0))
    for i in range(len(row)):
        row[i] *= scale
    own.size[0] += 1
    return algebra.dot(row[len(joint) :], row[len(joint) :])


@kernel
def _count_gains(variance: F1, cross: F2, gains: F1) -> None:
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
    spare: Elimination  # for any other set

    def restart(self) -> None:
        joint, satellites = self.joint, len(self.joint)
        self.values[0], self.chosen.size[0] = 0.0, 0
        for j in range(satellites):
            self.variance[j] = joint[j, j]
            for t in range(len(self.cross)):
                self.cross[t, j] = joint[j, satellites + t]
        _count_gains(self.variance, self.cross, self.gains[0])

    def add(self, j: int) -> None:
        if self.variance[j] > -math.inf:
            self.values[0] += _eliminate(self.joint, self.chosen, j)
            row, satellites = self.chosen.rows[self.chosen.size[0] - 1], len(self.joint)
            for i in range(satellites):
                self.variance[i] -= row[i] * row[i]
            for t in range(len(self.cross)):
                algebra.add_multiple(self.cross[t], -row[satellites + t], row)
            self.variance[j] = -math.inf
            _count_gains(self.variance, self.cross, self.gains[0])

    def assess(self, selected: B1, out: F1) -> None:
        out[0], self.spare.size[0] = 0.0, 0
        for j in range(len(selected)):
            if selected[j] and self.joint[j, j] > 0:
                out[0] += _eliminate(self.joint, self.spare, j)


def new_oracle(available: B1, targets: int) -> FieldOracle:
    n = len(available)
    chosen, spare = (
        Elimination(np.zeros((n, n + targets)), np.zeros(n), np.zeros(1, np.int64))
        for _ in range(2)
    )
    posed = np.zeros((n, n + targets)), np.zeros(1), np.zeros(n), np.zeros((targets, n))
    return FieldOracle(np.zeros((1, n)), np.zeros(1), np.ones(1), available, *posed, chosen, spare)


class FieldObjective(Objective):
    """The weighted variance that a selection removes from the targets."""

    inputs = ("joint", "prior_mse")

    @property
    def prior_mse(self) -> float:
        """The MSE if nothing is selected. A selection's MSE is this less its value."""
        return float(self.template.prior_mse[0])

    def tangents(self, shares: F1) -> tuple[F1, F2]:
        """A look with a share x gives x times its information, which makes f concave."""
        used, n = np.flatnonzero(shares > 0), len(shares)
        roots, joint = np.sqrt(shares[used])[:, None], self.template.joint
        scaled = roots * joint[used]
        solved = np.linalg.solve(np.eye(len(used)) + scaled[:, used] * roots.T, scaled[:, n:])
        after = joint[:, n:] - scaled[:, :n].T @ solved
        return np.array([np.sum(scaled[:, n:] * solved)]), np.sum(after**2, axis=1)[None]

    def submodularity_bound(self) -> float:
        """From the least and the most that each look can gain: docs/background/algorithms.md."""
        n = len(self.available)
        useful = np.flatnonzero(self.template.joint.diagonal() > 0)
        g, b = self.template.joint[np.ix_(useful, useful)], self.template.joint[useful, n:]
        inverse, largest = np.linalg.inv(np.eye(len(g)) + g), 1.0
        for j in range(len(g)):
            others = inverse - np.outer(inverse[j], inverse[j] / inverse[j, j])
            through = others @ b
            explained, spread = max(g[j] @ others @ g[j], 0.0), b.T @ through
            centre = b[j] - g[j] @ through / 2
            values, axes = np.linalg.eigh(spread * explained / 4)
            least, most = _lengths(np.maximum(values, 0), axes.T @ centre)
            if least <= _ROUNDING * most:
                largest = math.inf if most > 0 else largest
                continue
            largest = max(largest, (most / least) ** 2 * (1 + g[j, j]) * inverse[j, j])
        return largest * (1 + _ROUNDING)


def _lengths(shape: F1, centre: F1) -> tuple[float, float]:
    """Bounds on |c + diag(√shape) u| over |u| ≤ 1. Any direction gives a lower one."""
    size = np.linalg.norm(centre)
    directions = centre / (shape + np.geomspace(1e-8, 1e2, 21)[:, None] * (size**2 + 1e-300))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-300
    least = directions @ centre - np.sqrt(directions**2 @ shape)
    return float(least.max()), float(size + math.sqrt(shape.max()))
