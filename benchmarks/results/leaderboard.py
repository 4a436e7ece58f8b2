"""The tables of docs/background/results.md for Ops and for steps that are not linked.

    python benchmarks/results/leaderboard.py RUNS [--orbits FILE ...] [--jobs 2]

RUNS holds a folder ENV-SEED from `satselect train` for each id of a picker and the seeds 0, 1 and
2. The flat MLP agents are trained there if they are missing. An interrupted run resumes.
"""

import argparse
import math
from pathlib import Path

import gymnasium as gym
from paired import lead, scores_of

import baselines
from baselines.evaluation.tables import figure

SEEDS, TRAINING_SEEDS = range(10_000, 10_100), (0, 1, 2)
OPS_SEEDS = range(20_000, 20_200)  # rare failures weigh heavily there
FLAT_STEPS = 150_000  # as many as a picker gets


def flat_agent(runs, seed):
    """Stock PPO with its default network over all 240 satellites.

    It plays in mask mode, which beat scores on the validation seeds.
    """
    path = runs / f"flat-{seed}.zip"
    if not path.exists():
        from stable_baselines3 import PPO
        from stable_baselines3.common.env_util import make_vec_env

        def logarithmic(env):
            return gym.wrappers.TransformReward(env, lambda reward: 4 - math.log(-reward))

        env = make_vec_env("SatSelect-v0", 16, 1_000_000 * (seed + 1), wrapper_class=logarithmic)
        model = PPO(
            "MultiInputPolicy", env, n_steps=128, batch_size=256, n_epochs=4, gamma=0.3, seed=seed
        )
        model.learn(FLAT_STEPS).save(path)
    return path


def compare(options, title, env_id, others, extra=(), seeds=SEEDS, **keywords):
    """Print each policy's score, and its paired difference to the first of `others`."""
    agents = {f"agent, seed {s}": options.runs / f"{env_id}-{s}" for s in TRAINING_SEEDS}
    policies = {name: name for name in others} | ({} if "ppo" in others else agents) | dict(extra)
    journal, episodes = options.runs / "leaderboard.journal", len(seeds)
    results = baselines.evaluate(
        env_id, policies, episodes, seeds[0], jobs=options.jobs, journal=journal, **keywords
    )
    (group,) = results.groups()
    scores = scores_of(results)
    feasible = {row["policy"]: row["feasible"] for row in group.rows}
    print(f"\n{title}\n")
    print(f"| Policy | {group.score.label} | Against `{others[0]}`, % (95% interval) | Feasible |")
    print("|---|--:|--:|--:|")
    for name, figures in zip(policies, scores, strict=True):
        against = "" if name == others[0] else lead(figures, scores[0], "+.2f")
        print(
            f"| {name} | {figure(figures.mean())} | {against} | {feasible[name]:.2%} |", flush=True
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--orbits", nargs="*", type=Path, default=[])
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()

    flat = {f"flat MLP, seed {s}": flat_agent(options.runs, s) for s in TRAINING_SEEDS}
    classic = ["greedy", "polished"]
    compare(options, "SatSelect-v0", "SatSelect-v0", [*classic, "random"], flat)
    compare(options, "SatSelect-v0 at B = 10", "SatSelect-v0", classic, budget=10)
    for path in options.orbits:
        compare(
            options, f"SatSelect-v0 on {path.name}", "SatSelect-v0", classic, constellation=path
        )
    for env_id in ("SatSelectCoverage-v0", "SatSelectRobust-v0"):
        compare(options, env_id, env_id, classic)
    rules = ["paced", "planner", "ppo", "capped", "greedy"]
    compare(options, "SatSelectOps-v0", "SatSelectOps-v0", rules, seeds=OPS_SEEDS)


if __name__ == "__main__":
    main()
