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


class Viewers(NamedTuple):
    """What N satellites can tell about T targets."""

    visible: U2  # (T, W) bit j is set where satellite j is available and sees the target
    prior: F3  # (T, 3, 3)
    weight: F1  # (T,)
    task: I1  # (T,) which of the K set functions the target counts for
    information: F3  # (N, 3, 3), or (1, 3, 3) when all satellites are alike


@inlined
def _gain(prior: Symmetric, held: Symmetric, look: Symmetric) -> float:
    """The variance that one more look removes, after the information `held`."""
    if 0 < matrices.trace(prior) * matrices.trace(look) < _FAINT:
        return matrices.stable_posterior(matrices.stable_posterior(prior, held)[0], look)[1]
    now = matrices.posterior_trace(prior, held) if matrices.trace(held) else matrices.trace(prior)
    return now - matrices.posterior_trace(prior, matrices.plus(held, look, 1.0))


@kernel
def gather(looks: Viewers, selected: U1, out: F3) -> None:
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


def posteriors(looks: Viewers, selected: B1) -> F3:
    """Each target's covariance (T, 3, 3) after the looks of the `selected` (N,) satellites."""
    words, gathered = np.empty(looks.visible.shape[1], np.uint64), np.empty_like(looks.prior)
    bits.pack(selected, words)
    gather(looks, words, gathered)
    assimilate(looks, gathered)
    return gathered


@kernel
def assimilate(looks: Viewers, held: F3) -> float:
    """Turn each target's information (T, 3, 3) into its posterior. Returns the value of that."""
    value = 0.0
    for t in range(len(held)):
        prior, information = matrices.read(looks.prior, t), matrices.read(held, t)
        if matrices.trace(information):
            prior, removed = matrices.stable_posterior(prior, information)
            value += looks.weight[t] * removed
        matrices.write(held, t, prior)
    return value


@kernel
def add_values(looks: Viewers, gathered: F3, values: F1) -> None:
    """Add to each task's value (K,) the variance that the `gathered` information removes."""
    for t in range(len(gathered)):
        gain = _gain(matrices.read(looks.prior, t), matrices.ZERO, matrices.read(gathered, t))
        values[looks.task[t]] += looks.weight[t] * gain


@kernel
def start_gains(looks: Viewers, gathered: F3, gains: F2) -> None:
    """Empty `gathered`, and add every f({j}) to `gains` (K, 64 W)."""
    for t in range(len(gathered)):
        matrices.write(gathered, t, matrices.ZERO)
        _spread(looks, t, matrices.ZERO, matrices.ZERO, False, gains[looks.task[t]])


@kernel
def add_satellite(looks: Viewers, j: int, gathered: F3, gains: F2, values: F1) -> None:
    """Add satellite j. Only the gains of satellites that share a target with it change."""
    look = matrices.read(looks.information, min(j, len(looks.information) - 1))
    for t in range(len(gathered)):
        if bits.has(looks.visible[t], j):
            before = matrices.read(gathered, t)
            after = matrices.plus(before, look, 1.0)
            matrices.write(gathered, t, after)
            prior = matrices.read(looks.prior, t)
            values[looks.task[t]] += looks.weight[t] * _gain(prior, before, look)
            _spread(looks, t, after, before, True, gains[looks.task[t]])


@inlined
def _spread(
    looks: Viewers, t: int, held: Symmetric, held_before: Symmetric, undo: bool, gains: F1
) -> None:
    """Give each viewer of target t its gain after `held`, and with `undo` take back its old one."""
    prior, alike = matrices.read(looks.prior, t), len(looks.information) == 1
    change = _change(prior, held, held_before, undo, matrices.read(looks.information, 0))
    weight, words = looks.weight[t], looks.visible[t]
    for first in range(0, len(words), 64):
        occupied = bits.nonzero(words[first : first + 64])  # in a large fleet, most are empty
        while occupied:
            index, occupied = np.uint64(first) + lowest_bit(occupied), bits.without_lowest(occupied)
            word = words[index]
            if alike and count_bits(word) > _FEW_VIEWERS:
                add_where_set(gains, 64 * int(np.int64(index)), word, weight * change)
                continue
            while word:
                j, word = np.uint64(64) * index + lowest_bit(word), bits.without_lowest(word)
                if not alike:
                    look = matrices.read(looks.information, j)
                    change = _change(prior, held, held_before, undo, look)
                gains[j] += weight * change


@inlined
def _change(
    prior: Symmetric, held: Symmetric, held_before: Symmetric, undo: bool, look: Symmetric
) -> float:
    gain = _gain(prior, held, look)
    return gain - _gain(prior, held_before, look) if undo else gain
