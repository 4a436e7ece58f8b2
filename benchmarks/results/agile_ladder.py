"""The policies of SatSelectAgile-v0 as shares of the bound, on episodes that no tuning has seen.

python benchmarks/results/agile_ladder.py [--jobs 2] [--hindsight FILE]

The plans in hindsight take most of the time. With a file, they are kept there for the next run.
"""

import argparse
import json
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
from paired import scores_of

import baselines
from baselines.evaluation.intervals import interval
from baselines.evaluation.tables import duration
from baselines.tasks.agile.hindsight import plan_in_hindsight

ENV = "SatSelectAgile-v0"
SEEDS = range(10_000, 10_030)
GROUND_EPISODES = 5


def hindsight_of(seeds, path=None):
    """For each seed, the value of the plan in hindsight, the bound, and the seconds: (3, E)."""
    known = json.loads(path.read_text("utf-8")) if path and path.exists() else {}
    env = gym.make(ENV).unwrapped
    for seed in seeds:
        if str(seed) not in known:
            env.reset(seed=seed)
            began = time.process_time()
            plan = plan_in_hindsight(env.hindsight())
            known[str(seed)] = plan.value, plan.bound, time.process_time() - began
            if path:
                path.write_text(json.dumps(known), "utf-8")
    return np.transpose([known[str(seed)] for seed in seeds])


def with_interval(shares, style=".3f"):
    low, high = interval(shares)
    return f"{shares.mean():{style}} ({low:{style}}, {high:{style}})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--hindsight", type=Path)
    options = parser.parse_args()

    values, bounds, seconds = hindsight_of(SEEDS, options.hindsight)
    print("| Policy | Share of the bound | To `planner` | Time for a decision |\n|---|--:|--:|--:|")
    planner_shares = None
    for name in ("planner", "ppo", "paced", "ground", "greedy", "random"):
        episodes = GROUND_EPISODES if name == "ground" else len(SEEDS)
        results = baselines.evaluate(ENV, name, episodes, SEEDS[0], fair=True, jobs=options.jobs)
        shares = scores_of(results)[0] / bounds[:episodes]
        if planner_shares is None:
            planner_shares = shares
            each = f"{np.mean(seconds):.0f} s for an episode"
            lead = with_interval(values / bounds - shares, "+.3f")
            print(f"| the plan in hindsight | {with_interval(values / bounds)} | {lead} | {each} |")
        lead = (
            "" if name == "planner" else with_interval(shares - planner_shares[:episodes], "+.3f")
        )
        cells = f"`{name}`", with_interval(shares), lead, duration(results.summary[0]["decision_s"])
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
