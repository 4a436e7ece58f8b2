"""Kernels of the MSE objective: f(S) = Σₜ wₜ (trace Pₜ − trace (Pₜ⁻¹ + Σ Jⱼ)⁻¹).

Pₜ is target t's prior covariance, and the inner sum is over the satellites j of S that see t,
each with the information Jⱼ = HⱼᵀRⱼ⁻¹Hⱼ.
"""

from typing import NamedTuple

import numpy as np

from satenv.jit import (
    B1,
    F1,
    F2,
    F3,
    I1,
    U1,
    U2,
    add_where_set,
    bits,
    count_bits,
    inlined,
    kernel,
    lowest_bit,
    matrices,
)
from satenv.jit.matrices import Symmetric

_FEW_VIEWERS = 3  # in a word, which are quicker to serve one by one than all 64 at once
_FAINT = 1e-7  # a look that can remove only this share of a variance is lost in a difference


class Looks(NamedTuple):
    """What N satellites can tell about T targets."""

    visible: U2  # (T, W) bit j is set where satellite j is available and sees the target
    prior: F3  # (T, 3, 3)
    weight: F1  # (T,)
    task: I1  # (T,) which of the K set functions the target counts for
    information: F3  # (N, 3, 3), or (1, 3, 3) when all satellites are alike


@inlined
def _gain(prior: Symmetric, summed: Symmetric, look: Symmetric) -> float:
    """The variance that one more look removes, after the information `summed`.

    That is trace (P⁻¹ + J)⁻¹ − trace (P⁻¹ + J + Jⱼ)⁻¹.
    """
    if 0 < matrices.trace(prior) * matrices.trace(look) < _FAINT:
        posterior, _ = matrices.stable_posterior(prior, summed)
        _, removed = matrices.stable_posterior(posterior, look)
        return removed
    if matrices.trace(summed):
        variance = matrices.posterior_trace(prior, summed)
    else:
        variance = matrices.trace(prior)
    return variance - matrices.posterior_trace(prior, matrices.plus(summed, look, 1.0))


@kernel
def sum_information(looks: Looks, selected: U1, out: F3) -> None:
    """Each target's summed information (T, 3, 3) from the `selected` satellites."""
    for t in range(len(out)):
        total = matrices.ZERO
        if len(looks.information) == 1:
            count = 0
            for index in range(len(selected)):
                count += count_bits(looks.visible[t, index] & selected[index])
            total = matrices.plus(total, matrices.read(looks.information, 0), float(count))
        else:
            for index in range(len(selected)):
                word = looks.visible[t, index] & selected[index]
                while word:
                    j = np.uint64(64 * index) + lowest_bit(word)
                    total = matrices.plus(total, matrices.read(looks.information, j), 1.0)
                    word = bits.without_lowest(word)
        matrices.write(out, t, total)


def posteriors(looks: Looks, selected: B1) -> F3:
    """Each target's covariance (T, 3, 3) after the looks of the `selected` (N,) satellites."""
    selected_bits = np.empty(looks.visible.shape[1], np.uint64)
    bits.pack(selected, selected_bits)
    covariances = np.empty_like(looks.prior)
    sum_information(looks, selected_bits, covariances)
    assimilate(looks, covariances)
    return covariances


@kernel
def assimilate(looks: Looks, summed: F3) -> float:
    """Overwrite each target's information J (T, 3, 3) with its posterior (P⁻¹ + J)⁻¹.

    Returns the weighted variance that this removes.
    """
    value = 0.0
    for t in range(len(summed)):
        covariance = matrices.read(looks.prior, t)
        information = matrices.read(summed, t)
        if matrices.trace(information):
            covariance, removed = matrices.stable_posterior(covariance, information)
            value += looks.weight[t] * removed
        matrices.write(summed, t, covariance)
    return value


@kernel
def add_values(looks: Looks, summed: F3, values: F1) -> None:
    """Add to each task's value (K,) the variance that the `summed` information removes."""
    for t in range(len(summed)):
        gain = _gain(matrices.read(looks.prior, t), matrices.ZERO, matrices.read(summed, t))
        values[looks.task[t]] += looks.weight[t] * gain


@kernel
def start_gains(looks: Looks, summed: F3, gains: F2) -> None:
    """Empty `summed`, and add every f({j}) to `gains` (K, 64 W)."""
    for t in range(len(summed)):
        matrices.write(summed, t, matrices.ZERO)
        _update_viewers(looks, t, matrices.ZERO, matrices.ZERO, False, gains[looks.task[t]])


@kernel
def add_satellite(looks: Looks, j: int, summed: F3, gains: F2, values: F1) -> None:
    """Add satellite j. Only the gains of satellites that share a target with it change."""
    look = matrices.read(looks.information, min(j, len(looks.information) - 1))
    for t in range(len(summed)):
        if bits.has(looks.visible[t], j):
            before = matrices.read(summed, t)
            after = matrices.plus(before, look, 1.0)
            matrices.write(summed, t, after)
            prior = matrices.read(looks.prior, t)
            values[looks.task[t]] += looks.weight[t] * _gain(prior, before, look)
            _update_viewers(looks, t, after, before, True, gains[looks.task[t]])


@inlined
def _update_viewers(
    looks: Looks, t: int, after: Symmetric, before: Symmetric, replaces: bool, gains: F1
) -> None:
    """Add to the `gains` (64 W,) of target t's viewers what they gain at the information `after`.

    If this `replaces` what they gained at the information `before`, that is taken back.
    """
    prior = matrices.read(looks.prior, t)
    all_alike = len(looks.information) == 1
    change = _gain_change(prior, after, before, replaces, matrices.read(looks.information, 0))
    weight = looks.weight[t]
    words = looks.visible[t]
    for first in range(0, len(words), 64):
        occupied = bits.nonzero(words[first : first + 64])  # in a large fleet, most are empty
        while occupied:
            index = np.uint64(first) + lowest_bit(occupied)
            occupied = bits.without_lowest(occupied)
            word = words[index]
            if all_alike and count_bits(word) > _FEW_VIEWERS:
                add_where_set(gains, 64 * int(np.int64(index)), word, weight * change)
                continue
            while word:
                j = np.uint64(64) * index + lowest_bit(word)
                word = bits.without_lowest(word)
                if not all_alike:
                    look = matrices.read(looks.information, j)
                    change = _gain_change(prior, after, before, replaces, look)
                gains[j] += weight * change


@inlined
def _gain_change(
    prior: Symmetric, after: Symmetric, before: Symmetric, replaces: bool, look: Symmetric
) -> float:
    gain = _gain(prior, after, look)
    return gain - _gain(prior, before, look) if replaces else gain
