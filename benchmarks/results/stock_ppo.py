"""Stock PPO on `PerSatellite`: the tutorial's agent with three seeds, and the same on errors.

python benchmarks/results/stock_ppo.py FOLDER
"""

import argparse
import time
from pathlib import Path

from paired import lead, scores_of
from short_rules import tuned_short_rule
from stable_baselines3 import PPO

import baselines
from baselines.evaluation.tables import figure
from baselines.learning import PerSatellite

SETTINGS = {"n_epochs": 3, "gamma": 0.997, "gae_lambda": 0.9, "learning_rate": 2e-3}
FOR_IMAGING = {"n_steps": 180, "batch_size": 2160}
FOR_ERRORS = {"n_steps": 100, "batch_size": 2400}


def trained(folder, env_id, worlds, samples, seed, sizes):
    path, began = folder / f"{env_id}-{seed}.zip", time.process_time()
    model = PPO("MlpPolicy", PerSatellite(env_id, worlds), seed=seed, **SETTINGS, **sizes)
    model.learn(samples).save(path)
    print(f"Trained {path} in {time.process_time() - began:.0f} s.", flush=True)
    return str(path)


def compare(env_id, policies, episodes, seed):
    """Print each policy's score, and its paired difference to the first in percent."""
    scores = scores_of(baselines.evaluate(env_id, policies, episodes, seed))
    for name, own in zip(policies, scores, strict=True):
        print(f"| {env_id} | {name} | {figure(own.mean())} | {lead(own, scores[0])} |", flush=True)


def main(folder):
    env_id = "SatSelectImaging-v0"
    agents = [trained(folder, env_id, 8, 960_000, seed, FOR_IMAGING) for seed in (0, 1, 2)]
    policies = {name: name for name in ("priced", *agents, "paced")}
    compare(env_id, policies | tuned_short_rule(env_id), 40, 10_000)
    for env_id, samples, rules in (
        ("SatSelect-v0", 480_000, ["greedy"]),
        ("SatSelectOps-v0", 2_400_000, ["capped", "greedy"]),
    ):
        compare(env_id, [*rules, trained(folder, env_id, 2, samples, 0, FOR_ERRORS)], 10, 30_000)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    main(folder)
