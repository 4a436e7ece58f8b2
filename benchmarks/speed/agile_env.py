"""What a decision of SatSelectAgile-v0 costs, and how an episode grows with requests and hours.

python benchmarks/speed/agile_env.py
"""

import argparse
import itertools
import time
import tracemalloc

import gymnasium as gym
from timing import cartpole, ratio

ENV = "satenv:SatSelectAgile-v0"
FIRST_SEED = 10_000
ROUNDS = 21


def play(env, seed):
    """An episode of the earliest opportunity. Returns its decisions."""
    env.reset(seed=seed)
    for decisions in itertools.count(1):
        if env.step(0)[2]:
            return decisions


def deciding(env, episodes=3):
    """Work for `ratio`: the time of a decision, resets included."""
    seeds = itertools.count(FIRST_SEED)

    def work():
        began = time.perf_counter()
        decisions = sum(play(env, next(seeds)) for _ in range(episodes))
        return (time.perf_counter() - began) / decisions

    return work


def cost_of_episodes(**keywords):
    """The mean seconds and decisions of three episodes, and the peak of memory of one in MB."""
    env = gym.make(ENV, **keywords)
    began = time.process_time()
    decisions = sum(play(env, FIRST_SEED + episode) for episode in range(3)) / 3
    seconds = (time.process_time() - began) / 3
    tracemalloc.start()
    play(env, FIRST_SEED)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, decisions, peak / 1e6


def main():
    cartpoles, ours, theirs = ratio(deciding(gym.make(ENV)), cartpole(), ROUNDS)
    print(f"A decision: {cartpoles:.1f} CartPoles ({ours * 1e6:.0f} µs against {theirs * 1e6:.1f})")
    usual = cost_of_episodes()
    print("| Episode | Seconds | Decisions | Peak MB |\n|---|--:|--:|--:|")
    print("| The preset | {:.2f} | {:,.0f} | {:,.0f} |".format(*usual))
    for keywords in {"targets": 120_000}, {"hours": 60}:
        larger = cost_of_episodes(**keywords)
        cells = [f"{figure / base:.1f}×" for figure, base in zip(larger, usual, strict=True)]
        print(f"| {keywords} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
