"""The rest of a field's episode, as planners and solvers see it."""

from dataclasses import dataclass

from satenv.jit import F2, F3


@dataclass(frozen=True, eq=False)
class FieldOutlook:
    """`env.unwrapped.field_outlook()`: the filter over the S steps that are left.

    There are N satellites, T targets and r modes. At step s, satellite j measures `rows[s, j]` · x
    with the variance `noise[s, j]`. The MSE is Σ `weights[s, t]` φᵀ P φ over the `targets` φ, and
    then P becomes A P Aᵀ + Q.

    Attributes:
        covariance: The current prior P, (r, r).
        transition: A, (r, r).
        process_noise: Q, (r, r).
        rows: (S, N, r), read-only.
        noise: (S, N).
        targets: (T, r).
        weights: (S, T), with the alerts that have been announced.
    """

    covariance: F2
    transition: F2
    process_noise: F2
    rows: F3
    noise: F2
    targets: F2
    weights: F2
