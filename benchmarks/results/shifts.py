"""The tables of docs/background/results.md for the policies away from their presets.

python benchmarks/results/shifts.py [--jobs 2] [--journal FILE]
"""

import argparse

import numpy as np
from paired import scores_of

import baselines
from baselines.evaluation.intervals import interval
from baselines.evaluation.tables import figure

FIRST_SEED, POLICIES = 25_000, ["paced", "planner", "ppo"]
OPS = [
    {},
    {"targets": 40},
    {"constellation": "60:192/12/1"},
    {"battery_use": 0.3},
    {"battery_recharge": 0.0025},
    {"measurement_noise": 3},
    {"total_budget": 1200},
    {"horizon": 150},
    {"constellation": "star:87:360/12/1", "altitude_km": 1200},
    {"instruments": "mixed"},
]
IMAGING = [
    {},
    {"battery_use": 0.25},
    {"total_budget": 400},
    {"total_budget": 150},
    {"storage": 2},
    {"constellation": "45:12/4/1"},
]


def table(env_id, rule, shifts, episodes, **running):
    print(
        f"\n| Shift | `{rule}` | "
        + " | ".join(f"`{name}`" for name in POLICIES)
        + " | Least lead |"
    )
    print("|---|" + "--:|" * 5)
    for shift in shifts:
        results = baselines.evaluate(
            env_id, [rule, *POLICIES], episodes, FIRST_SEED, fair=True, **running, **shift
        )
        (group,) = results.groups()
        scores = scores_of(results)
        ratios = np.log(scores[1:] / scores[0]) * (1 if group.score.higher_is_better else -1)
        least = ratios[ratios.mean(axis=1).argmin()]
        lead = "{:.2f} ({:.2f}, {:.2f})".format(*np.exp([least.mean(), *interval(least)]))
        name = ", ".join(f"`{k}={v!r}`".replace("'", '"') for k, v in shift.items()) or "none"
        print(f"| {' | '.join([name, *map(figure, scores.mean(axis=1)), lead])} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--journal")
    running = vars(parser.parse_args())
    table("SatSelectOps-v0", "capped", OPS, 20, **running)
    table("SatSelectImaging-v0", "priced", IMAGING, 10, **running)
