"""Imaging's tables of docs/background/results.md, on seeds that no training or tuning has used.

python benchmarks/results/ladder.py [--skysats planet.tle us_cities_2014.csv] [--jobs 2]
"""

import argparse
from pathlib import Path

import gymnasium as gym
import numpy as np
from paired import lead, scores_of
from tuned_rules import TUNING_SEED, tuned_short_rule

import baselines
from baselines.bounds import episode_bound
from baselines.evaluation.tables import duration, figure

ENV = "SatSelectImaging-v0"
SEEDS = range(10_000, 10_100)
LARGE = {"constellation": "star:97.4:96/8/1", "targets": 8000, "budget": 16}


def best_price(prices, episodes, **keywords):
    """The constant price that earns most on the tuning seeds."""
    policies = {price: f"priced:{price:g}" for price in prices}
    summary = baselines.evaluate(ENV, policies, episodes, TUNING_SEED, **keywords).summary
    return float(summary[0]["policy"])


def mean_bounds():
    env, bounds = gym.make(ENV), []
    for seed in SEEDS:
        env.reset(seed=seed)
        # With no time for HiGHS, a first-order method gives the duals. The bound is still true.
        bounds.append([episode_bound(env, "expected", time_limit_s=1e-3), episode_bound(env)])
    print("\nMean bounds, expected and hindsight:", np.mean(bounds, axis=0).round(1))
    return np.mean(bounds, axis=0)[0]


def compare(options, title, priced, others, bound=None, planned=100, **keywords):
    """Print each policy's return, and its paired lead over `priced` and over `planner`.

    The planner is slow on large books, so it plays only the first `planned` seeds.
    """

    def run(policies, episodes):
        results = baselines.evaluate(
            ENV,
            policies,
            episodes,
            SEEDS[0],
            jobs=options.jobs,
            journal=options.journal,
            **keywords,
        )
        returns = scores_of(results)
        seconds = np.reshape(results.decision_s, returns.shape).mean(axis=1)
        return dict(zip(policies, zip(returns, seconds, strict=True), strict=True))

    policies = {name: name for name in (priced, "ppo", *others)}
    rows = run(policies | tuned_short_rule(ENV, **keywords), len(SEEDS))
    rows |= run(["planner"], planned)
    print(f"\n{title}\n\n| Policy | Return | Of bound | Over priced | Over planner | Time |")
    for name, (own, seconds) in rows.items():
        leads = [lead(own, rows[rival][0]) for rival in (priced, "planner")]
        share = f"{own.mean() / bound:.1%}" if bound else ""
        cells = [name, figure(own.mean()), share, *leads, duration(seconds)]
        print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--journal")
    parser.add_argument("--skysats", nargs=2, type=Path, metavar=("ORBITS", "CITIES"))
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()

    compare(options, "The preset", "priced", ["paced", "greedy", "mrg:6", "random"], mean_bounds())
    if options.skysats:
        orbits, cities = options.skysats
        real = {"constellation": orbits, "name_filter": "SKYSAT"}
        real |= {"targets": cities, "target_weight": "pop"}
        price = best_price((1e5, 2e5, 3e5, 4e5, 5e5, 7e5, 1e6), 30, **real)
        compare(options, "SkySats over cities", f"priced:{price:g}", ["paced"], planned=20, **real)
    price = best_price((1.5, 2, 2.5, 3, 3.5), 8, **LARGE)
    compare(options, "96 satellites", f"priced:{price:g}", ["paced"], planned=5, **LARGE)


if __name__ == "__main__":
    main()
