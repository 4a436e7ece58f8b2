"""The field's table of docs/background/results.md, on seeds that no training or tuning has used.

python benchmarks/results/field_ladder.py era5_msl.zarr [--jobs 2] [--journal FILE]
"""

import argparse

import gymnasium as gym
import numpy as np
from paired import lead, with_interval
from tuned_rules import tuned_short_rule

import baselines
from baselines.bounds import episode_bound
from baselines.evaluation.tables import duration, figure

ENV, SEEDS = "SatSelectField-v0", range(10_000, 10_100)
POLICIES = ["planner", "ppo", "paced", "capped:2", "greedy", "random"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("field", help="the maps that the shipped model was fitted to")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--journal")
    options = vars(parser.parse_args())
    policies = {name: name for name in POLICIES} | tuned_short_rule(ENV)
    # The maps give the shipped model, and so the same MSE, with the real weather as the truth.
    results = baselines.evaluate(ENV, policies, len(SEEDS), SEEDS[0], **options)
    env = gym.make(ENV)
    bounds = np.array([env.reset(seed=seed) and -episode_bound(env) / 72 for seed in SEEDS])
    mse, real = (
        np.reshape([one[name] for one in results.episodes], (len(policies), -1))
        for name in ("mse", "squared_error")
    )
    seconds = np.reshape(results.decision_s, mse.shape).mean(axis=1)
    print(f"The mean bound is {bounds.mean():.1f}.\n")
    print("| Policy | MSE | Of the bound, % | Real error | Real, above `planner`'s, % | Time |")
    print("|---|" + "--:|" * 5)
    for name, errors, realised, time in zip(policies, mse, real, seconds, strict=True):
        cells = [f"`{name}`", figure(errors.mean()), with_interval(100 * bounds / errors, ".1f")]
        cells += [
            with_interval(realised, ",.0f"),
            lead(realised, real[0], "+.0f"),
        ]
        print(f"| {' | '.join([*cells, duration(time)])} |")
    print("ppo against paced, %:", lead(mse[1], mse[2]))


if __name__ == "__main__":
    main()
