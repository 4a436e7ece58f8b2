"""How a decision's time grows with the horizon, and what swept visibility adds to a field's reset.

python benchmarks/speed/long_ops.py
"""

import argparse
import itertools
import time

import gymnasium as gym
from timing import ratio, repeated

import baselines

IDS = "SatSelectOps-v0", "SatSelectImaging-v0"
POLICIES = "paced", "planner", "ppo"
FIRST_SEED = 10_000
ROUNDS = 3


def deciding(env_id, name, horizon, episodes):
    """Work for `ratio`: the mean time of a decision in whole episodes, without the steps."""
    env = gym.make(env_id, horizon=horizon)
    policy = baselines.make_policy(name, env)
    seeds = itertools.count(FIRST_SEED)

    def work():
        seconds = 0.0
        for _ in range(episodes):
            observation, _ = env.reset(seed=next(seeds))
            for _ in range(horizon):
                began = time.perf_counter()
                action, _ = policy.predict(observation)
                seconds += time.perf_counter() - began
                observation, *_ = env.step(action)
        return seconds / (episodes * horizon)

    return work


def resetting(**keywords):
    """Work for `ratio`: a field's reset, in a new environment so that no footprint is cached."""
    seeds = itertools.count(FIRST_SEED)

    def work():
        env = gym.make("SatSelectField-v0", **keywords)
        return repeated(lambda: env.reset(seed=next(seeds)), 1)()

    return work


def print_row(name, work, usual_work):
    factor, seconds, usual_seconds = ratio(work, usual_work, ROUNDS)
    cells = name, f"{1e3 * usual_seconds:,.2f}", f"{1e3 * seconds:,.2f}", f"{factor:.1f}"
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    print("| Work | Usual, ms | Larger, ms | Ratio |\n|---|--:|--:|--:|")
    for env_id, name in itertools.product(IDS, POLICIES):
        horizon = gym.make(env_id).unwrapped.scenario.horizon
        print_row(
            f"A decision of `{name}` in {env_id}, at {horizon:,} and {10 * horizon:,} steps",
            deciding(env_id, name, 10 * horizon, episodes=1),
            deciding(env_id, name, horizon, episodes=3),
        )
    print_row(
        "A reset of SatSelectField-v0, with instant and swept visibility",
        resetting(visibility="swept"),
        resetting(),
    )
