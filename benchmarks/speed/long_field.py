"""How the field's bound and policies grow from the preset's horizon to ten times it.

python benchmarks/speed/long_field.py
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import gymnasium as gym

import baselines
from baselines.bounds import episode_bound

ENV = "SatSelectField-v0"
HORIZON = 72
SEEDS = range(10_000, 10_010)  # the long horizon takes the first two
POLICIES = ["planner", "paced", "ppo"]
BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    peak_gb: float  # of the whole process


def seconds_of_bound(env, seed):
    env.reset(seed=seed)
    began = time.process_time()
    episode_bound(env, time_limit_s=600)
    return time.process_time() - began


def seconds_of_decision(name, env, seed):
    policy = baselines.make_policy(name, env)
    observation, _ = env.reset(seed=seed)
    horizon = env.unwrapped.scenario.horizon
    seconds = 0.0
    for _ in range(horizon):
        began = time.process_time()
        action, _ = policy.predict(observation)
        seconds += time.process_time() - began
        observation, *_ = env.step(action)
    return seconds / horizon


def mean_seconds(name, horizon, seeds):
    with gym.make(ENV, horizon=horizon) as env:
        if name == "bound":
            return sum(seconds_of_bound(env, seed) for seed in seeds) / len(seeds)
        return sum(seconds_of_decision(name, env, seed) for seed in seeds) / len(seeds)


def measure(name, horizon, seeds):
    mean_seconds(name, HORIZON, [0])  # to load the kernels
    seconds = mean_seconds(name, horizon, seeds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Cost(seconds, peak * BYTES_PER_RSS_UNIT / 1e9)


def in_new_process(function, *arguments):
    """So that the peak of memory belongs to this work alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    print("| Work | Time | At 10× the horizon | Ratio | Peak memory | At 10× the horizon | Ratio |")
    print("|---|" + "--:|" * 6)
    for name in ["bound", *POLICIES]:
        in_new_process(mean_seconds, name, HORIZON, [0])  # to compile, which takes memory too
        usual = in_new_process(measure, name, HORIZON, SEEDS)
        long = in_new_process(measure, name, 10 * HORIZON, SEEDS[:2])
        cells = [
            "The field's bound" if name == "bound" else f"A decision of the field's `{name}`",
            f"{1e3 * usual.seconds:,.1f} ms",
            f"{1e3 * long.seconds:,.1f} ms",
            f"{long.seconds / usual.seconds:.1f}",
            f"{usual.peak_gb:.2f} GB",
            f"{long.peak_gb:.2f} GB",
            f"{long.peak_gb / usual.peak_gb:.1f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
