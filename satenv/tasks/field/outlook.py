"""The rest of a field's episode, as planners and solvers see it."""

from dataclasses import dataclass

from satenv.jit import F2, F3


@dataclass(frozen=True, eq=False)
class FieldOutlook:
    """S steps from the pending one, with N satellites, T targets and r modes.

    At each step, satellite j's look is `rows[s, j]` · x with the variance `noise[s, j]`. The MSE is
    Σ `weights[s, t]` φᵀ P φ over the `targets` φ, and then P becomes A P Aᵀ + Q.
    """

    covariance: F2  # (r, r) the pending prior
    transition: F2  # (r, r) A
    process_noise: F2  # (r, r) Q
    rows: F3  # (S, N, r) read-only
    noise: F2  # (S, N)
    targets: F2  # (T, r)
    weights: F2  # (S, T) with the alerts that have been announced
