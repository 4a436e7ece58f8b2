"""The algorithms and their certificates on a plain Python function, with no environment."""

import numpy as np

import baselines
import satenv
from baselines import bounds

rng = np.random.default_rng(0)
covers, costs = rng.random((12, 40)) < 0.2, rng.uniform(1, 2, 12)


def covered(indices):
    return float(covers[indices].any(axis=0).sum())


selection = baselines.mrg(covered, costs, budget=6, sample_size=5, seed=0)
problem = satenv.Problem(covered, costs, available=np.ones(12, bool), budget=6)
certificate = bounds.certify(problem, selection, delta=0.5, oracle="exact")
print(selection)
print(f"optimum {certificate.optimum_high:.0f}; the guarantee {certificate.verdict}")
