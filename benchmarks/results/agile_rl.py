"""Plain MaskablePPO on SatSelectAgile-v0: two networks, each untrained and with two discounts.

python benchmarks/results/agile_rl.py FOLDER [--network flat] [--hindsight FILE]

A model that is already in the folder is not trained again.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from agile_ladder import ENV, SEEDS, hindsight_of
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize

import baselines
from baselines.learning import SetPointerPolicy, TimeDiscount

EPISODES = 10
RUNS = range(3)
# Each network's policy, its samples, and its own settings. The pooled one's were tuned.
NETWORKS = {
    "flat": ("MultiInputPolicy", 150_000, {"learning_rate": 2e-3}),
    "pooled": (
        SetPointerPolicy,
        195_000,
        {"learning_rate": LinearSchedule(2e-3, 0, 1), "ent_coef": 0.01},
    ),
}
TRAININGS = ("TimeDiscount(50)", "gamma=0.97", "untrained")


def saved_run(folder, network, training, run):
    path = folder / f"agile-{network}-{TRAININGS.index(training)}-{run}.zip"
    if path.exists():
        return path
    began = time.process_time()
    policy, samples, of_network = NETWORKS[network]
    envs = VecNormalize(make_vec_env(ENV, 12), norm_obs=False, gamma=0.97)
    settings = {"n_steps": 256, "batch_size": 512, "n_epochs": 3, "gae_lambda": 0.8, "gamma": 0.97}
    model = MaskablePPO(policy, envs, seed=1_000_000 * (run + 1), **settings, **of_network)
    if training != "untrained":
        model.learn(samples, callback=TimeDiscount(50) if training == TRAININGS[0] else None)
    model.save(path)
    print(f"Trained {path} in {time.process_time() - began:.0f} s.", flush=True)
    return path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--network", choices=NETWORKS, nargs="*", default=list(NETWORKS))
    parser.add_argument("--hindsight", type=Path)
    options = parser.parse_args()

    torch.set_num_threads(1)
    options.folder.mkdir(parents=True, exist_ok=True)
    _, bounds, _ = hindsight_of(SEEDS[:EPISODES], options.hindsight)
    for training in TRAININGS:
        for network in options.network:
            runs = [saved_run(options.folder, network, training, run) for run in RUNS]
            episodes = baselines.evaluate(
                ENV, {network: runs}, EPISODES, SEEDS[0], fair=True
            ).episodes
            returns = np.reshape([episode["return"] for episode in episodes], (len(RUNS), EPISODES))
            shares = "; ".join(f"{share:.3f}" for share in (returns / bounds).mean(axis=1))
            print(f"| {network} | {training} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
