"""The MSE objective: its oracle, and what the solvers may know about it."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.jit import B1, F1, F2, F3, U1, aligned_zeros, bits, implements, kernel
from satenv.tasks.base.linear import Groups
from satenv.tasks.base.objective import Objective
from satenv.tasks.base.oracle import Oracle
from satenv.tasks.weather import mse, relaxation


class Workspace(NamedTuple):
    """Each target's information from the selection S, and scratch space for any other set."""

    summed: F3  # (T, 3, 3)
    scratch: F3
    scratch_bits: U1  # (W,)


def new_workspace(looks: mse.Looks) -> Workspace:
    return Workspace(
        summed=np.zeros_like(looks.prior),
        scratch=np.zeros_like(looks.prior),
        scratch_bits=np.zeros(looks.visible.shape[1], np.uint64),
    )


def new_gains(functions: int, satellites: int) -> F2:
    """Padded to whole words, so that 64 gains can be changed at once."""
    return aligned_zeros((functions, 64 * bits.words_for(satellites)))


@kernel
def restart(looks: mse.Looks, workspace: Workspace, gains: F2, values: F1) -> None:
    """As `Oracle.restart`, for K set functions."""
    for i in range(len(values)):
        values[i] = 0.0
        for j in range(gains.shape[1]):
            gains[i, j] = 0.0
    mse.start_gains(looks, workspace.summed, gains)


@kernel
def assess(looks: mse.Looks, workspace: Workspace, selected: B1, out: F1) -> None:
    """As `Oracle.assess`, for K set functions."""
    out[:] = 0.0
    bits.pack(selected, workspace.scratch_bits)
    mse.sum_information(looks, workspace.scratch_bits, workspace.scratch)
    mse.add_values(looks, workspace.scratch, out)


@implements(Oracle)
class MseOracle(NamedTuple):
    gains: F2
    values: F1
    totals: F1
    available: B1
    looks: mse.Looks
    workspace: Workspace

    def restart(self) -> None:
        restart(self.looks, self.workspace, self.gains, self.values)

    def add(self, j: int) -> None:
        mse.add_satellite(self.looks, j, self.workspace.summed, self.gains, self.values)
        self.gains[0, j] = -math.inf  # whatever later picks do, a second copy adds nothing

    def assess(self, selected: B1, out: F1) -> None:
        assess(self.looks, self.workspace, selected, out)

    def is_submodular(self) -> bool:
        return len(self.looks.information) == 1


def new_oracle(looks: mse.Looks, available: B1, totals: F1) -> MseOracle:
    return MseOracle(
        gains=new_gains(1, len(available)),
        values=np.zeros(1),
        totals=totals,
        available=available,
        looks=looks,
        workspace=new_workspace(looks),
    )


class MseObjective(Objective):
    """The weighted variance that a selection removes: trace(prior) − trace(posterior)."""

    inputs = ("looks",)

    @property
    def prior(self) -> F3:
        """The covariances before the looks, (targets, 3, 3)."""
        return self.template.looks.prior.copy()

    @property
    def prior_mse(self) -> float:
        """The MSE if nothing is selected. A selection's MSE is this less its value."""
        return float(np.einsum("t,tii->", self.template.looks.weight, self.template.looks.prior))

    @property
    def weights(self) -> F1:
        """Each target's weight, alerts included."""
        return self.template.looks.weight.copy()

    @property
    def visible(self) -> NDArray[np.bool_]:
        """Which available satellite sees which target, (satellites, targets)."""
        return bits.unpack(self.template.looks.visible, len(self.available)).T

    @property
    def information(self) -> F3:
        """HᵀR⁻¹H of a look: (satellites, 3, 3), or (1, 3, 3) where all are alike."""
        return self.template.looks.information.copy()

    def seen_by(self, j: int) -> NDArray[np.intp]:
        """The targets in view of one satellite."""
        word, bit = divmod(j, 64)
        return np.flatnonzero(self.template.looks.visible[:, word] & np.uint64(1 << bit))

    def posteriors(self, selected: B1) -> F3:
        """The covariances after the looks of the satellites in a mask."""
        return mse.posteriors(self.template.looks, selected)

    def reweighted(self, weights: F1) -> "MseObjective":
        """The same over another array of weights, which is not copied."""
        looks = self.template.looks._replace(weight=weights)
        return MseObjective(self.template._replace(looks=looks))

    def groups(self, ground: B1, most_picks: int) -> Groups:
        return relaxation.target_groups(self.template.looks, ground, most_picks)

    @property
    def linear_model(self) -> Literal["exact", "upper bound"]:
        return "exact" if relaxation.is_exact(self.template.looks) else "upper bound"

    def tangents(self, shares: F1) -> tuple[F1, F2] | None:
        if not self.totals[0]:
            return None
        value, slopes = relaxation.tangent(self.template.looks, shares)
        return value / self.totals, slopes[None] / self.totals

    def submodularity_bound(self) -> float:
        return relaxation.instrument_bound(self.template.looks, self.available)
