"""The spatial patterns of a field: its empirical orthogonal functions (EOFs)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.jit import F1, F2, I1


class Modes(NamedTuple):
    """r modes on C cells, from the largest variance down."""

    patterns: F2  # (C, r)
    family: I1  # (r,) a mode affects only those of its own family
    partner: I1  # (r,) the same wave a quarter of its length on, or else the mode itself


class _Wave(NamedTuple):
    variance: float
    wavenumber: int
    profile: NDArray[Any]  # its complex amplitude at each latitude


def plain_modes(anomalies: F2, area: F1, count: int) -> Modes:
    """The leading EOFs of some maps (M, C), which form one family.

    They are the right singular vectors of the maps, with each cell weighted by its area.
    """
    _, _, right_vectors = np.linalg.svd(anomalies * np.sqrt(area), full_matrices=False)
    axes = right_vectors[:count].T
    peaks = axes[np.abs(axes).argmax(axis=0), np.arange(count)]
    patterns = axes * np.sign(peaks) / np.sqrt(area)[:, None]
    return Modes(patterns, family=np.zeros(count, np.int64), partner=np.arange(count))


def wave_modes(shape: tuple[int, ...], anomalies: F2, area: F1, count: int) -> Modes:
    """The leading EOFs of global maps under all rotations in longitude, of which each is one wave.

    A wave's family is its wavenumber. There may be one more than `count`, to complete a pair.
    """
    _, columns = shape
    row_weights = np.sqrt(area.reshape(shape).sum(axis=1))
    spectra = np.fft.rfft(anomalies.reshape(-1, *shape), axis=2) * row_weights[:, None]
    waves = []
    for wavenumber in range((columns + 1) // 2):
        coefficients = spectra[:, :, wavenumber] if wavenumber else spectra[:, :, 0].real
        variances, profiles = np.linalg.eigh(coefficients.T @ coefficients.conj())
        for variance, profile in zip(variances, profiles.T, strict=True):
            waves.append(_Wave(variance, wavenumber, profile))

    patterns: list[F1] = []
    family: list[int] = []
    partner: list[int] = []
    for _, wavenumber, profile in sorted(waves, key=lambda wave: -wave.variance):
        first = len(patterns)
        if first >= count:
            break
        peak = profile[np.abs(profile).argmax()]  # made real, which fixes the phase
        phases = np.exp(2j * np.pi * wavenumber * np.arange(columns) / columns)
        pattern = np.outer(profile * abs(peak) / peak / row_weights, phases).ravel()
        if wavenumber == 0:
            patterns.append(pattern.real)
            family.append(0)
            partner.append(first)
        else:
            patterns += [np.sqrt(2) * pattern.real, np.sqrt(2) * pattern.imag]
            family += [wavenumber, wavenumber]
            partner += [first + 1, first]
    return Modes(np.column_stack(patterns), np.array(family), np.array(partner))


def lagged_covariance(amplitudes: F2, lag: int, modes: Modes) -> F2:
    """E[x(t + lag) x(t)ᵀ] of `amplitudes` (M, r). For waves, it is a mean over all rotations."""
    pairs = len(amplitudes) - lag
    covariance = amplitudes[lag:].T @ amplitudes[:pairs] / pairs
    signs = np.where(modes.partner < np.arange(len(modes.partner)), -1, 1)
    rotated = covariance[np.ix_(modes.partner, modes.partner)] * np.outer(signs, signs)
    same_family = modes.family[:, None] == modes.family
    return (covariance + rotated) / 2 * same_family
