"""Tune `paced` for the field with CMA-ES, on training seeds."""

import cma
import numpy as np

import baselines
from baselines.tasks.field.paced import PacedLooking

ENV, FIRST_SEED = "SatSelectField-v0", 1_000_000
RANGES = {"battery_recharge": (0.025, 0.045), "alert_probability": (0.002, 0.006)}
START = np.array([0.15, 0.2, 0.3, 0.3, 0.1, 0.1])
GENERATIONS, CANDIDATES, EPISODES = 14, 10, 10


def mean_log_mse(rules, episodes, seed, **ranges):
    """`rules` holds attributes of the policy. All play the same episodes."""
    policies = {i: type("Rule", (PacedLooking,), own) for i, own in enumerate(rules)}
    results = baselines.evaluate(ENV, policies, episodes, seed, randomize=RANGES | ranges)
    return np.log([one["mse"] for one in results.episodes]).reshape(len(rules), -1).mean(axis=1)


def main():
    search = cma.CMAEvolutionStrategy(START, 0.1, {"popsize": CANDIDATES, "seed": 1, "verbose": -9})
    for generation in range(GENERATIONS):
        candidates = search.ask()
        rules = [{"coefficients": np.abs(one)} for one in candidates]
        search.tell(
            candidates, mean_log_mse(rules, EPISODES, FIRST_SEED + generation * EPISODES).tolist()
        )
    tuned = tuple(np.abs(search.mean).round(2).tolist())
    print("TUNED =", tuned, flush=True)
    overlaps = (8, 12, 18, 25, 35)
    rules = [{"coefficients": tuned, "overlap": one} for one in overlaps]
    errors = mean_log_mse(rules, 20, FIRST_SEED, total_budget=(40, 120))
    print(np.exp(errors).round(), "TUNED_OVERLAP =", overlaps[errors.argmin()])


if __name__ == "__main__":
    main()
