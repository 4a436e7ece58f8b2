"""The theorems, their inputs, certificates for one step, and bounds on a whole episode."""

from baselines.algorithms.functions import most_picks, sample_size_for
from baselines.bounds.brackets import bracket
from baselines.bounds.certificates import certify
from baselines.bounds.check import BoundViolation
from baselines.bounds.episodes import episode_bound
from baselines.bounds.martingale import drift
from baselines.bounds.submodularity import estimate_constant, exact_constant
from baselines.bounds.theorems import (
    drg_guarantee,
    mrg_guarantee,
    ssa_alpha,
    truncated_mean_constant,
    wssa_alpha,
    wssa_probability,
)

__all__ = [
    "BoundViolation",
    "bracket",
    "certify",
    "drg_guarantee",
    "drift",
    "episode_bound",
    "estimate_constant",
    "exact_constant",
    "most_picks",
    "mrg_guarantee",
    "sample_size_for",
    "ssa_alpha",
    "truncated_mean_constant",
    "wssa_alpha",
    "wssa_probability",
]
