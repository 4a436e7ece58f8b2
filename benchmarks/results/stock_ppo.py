"""The agents of the README and the tutorial, each with three seeds, trained and untrained.

python benchmarks/results/stock_ppo.py FOLDER

A model that is already in the folder is not trained again.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import baselines
from baselines.learning import GreedyRegret, PerSatellite, SetPickerPolicy

RUNS = range(3)


def per_satellite(env_id, worlds, run, **sizes):
    settings = {"n_epochs": 3, "gamma": 0.997, "gae_lambda": 0.9, "learning_rate": 2e-3}
    return PPO("MlpPolicy", PerSatellite(env_id, worlds), seed=run, **settings, **sizes)


def picker(run):
    picks = {"action_mode": "sequential"}
    envs = make_vec_env("SatSelect-v0", 32, wrapper_class=GreedyRegret, env_kwargs=picks)
    settings = {"n_steps": 64, "batch_size": 256, "n_epochs": 2, "learning_rate": 3e-3}
    return MaskablePPO(SetPickerPolicy, envs, gamma=0.5, seed=1_000_000 * (run + 1), **settings)


def saved_runs(folder, name, make_model, samples):
    paths = [folder / f"{name}-{samples}-{run}.zip" for run in RUNS]
    for run, path in zip(RUNS, paths, strict=True):
        if not path.exists():
            began = time.process_time()
            model = make_model(run=run)
            if samples:
                model.learn(samples)
            model.save(path)
            print(f"Trained {path} in {time.process_time() - began:.0f} s.", flush=True)
    return paths


def trained_and_untrained(folder, label, name, make_model, samples):
    return {
        label: saved_runs(folder, name, make_model, samples),
        f"{label}, untrained": saved_runs(folder, name, make_model, 0),
    }


def imaging_methods(folder):
    model = partial(per_satellite, "SatSelectImaging-v0", 8, n_steps=180, batch_size=2160)
    return trained_and_untrained(folder, "PerSatellite", "imaging", model, 1_100_000)


def compare(env_id, methods, rules, episodes):
    policies = methods | {rule: rule for rule in rules}
    print(baselines.evaluate(env_id, policies, episodes, seed=10_000), flush=True)


def main(folder):
    torch.set_num_threads(1)
    folder.mkdir(parents=True, exist_ok=True)
    compare("SatSelectImaging-v0", imaging_methods(folder), ["paced", "short", "priced"], 20)

    methods = trained_and_untrained(folder, "picker", "picker", picker, 49_000)
    model = partial(per_satellite, "SatSelect-v0", 2, n_steps=100, batch_size=2400)
    methods |= trained_and_untrained(folder, "PerSatellite", "mse", model, 480_000)
    compare("SatSelect-v0", methods, ["polished", "greedy", "mrg:60"], 10)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    main(parser.parse_args().folder)
