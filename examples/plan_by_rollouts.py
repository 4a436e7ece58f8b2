"""Plan by rollouts: try each way of spending in a few forks, and follow the best for a while.

python examples/plan_by_rollouts.py [episodes, 3 by default]

In SatSelectOps-v0, greedy drains the batteries. A fork knows no more than the agent does, so the
planner sees the batteries run down, and does not see the outages and alerts to come.
"""

import sys

import gymnasium as gym
import numpy as np

import baselines

CAPS, USUAL_CAP, BUDGET = (10, 13, 16), 13, 25  # on the cost of a step
FORKS, STEPS_BETWEEN_PLANS = 4, 10


def play(env, cap, steps):
    """The return of some steps of greedy under a cap."""
    total = 0.0
    for _ in range(steps):
        problem, action = env.problem, np.zeros(env.action_space.shape, np.int8)
        action[baselines.mrg(problem.objective, problem.costs, cap).indices] = 1
        total += env.step(action)[1]
    return total


def rollout(fork, cap, steps_left):
    """The return of one cap until the next plan, and of the usual one from then on."""
    first = play(fork, cap, STEPS_BETWEEN_PLANS)
    return first + play(fork, USUAL_CAP, steps_left - STEPS_BETWEEN_PLANS)


def best_cap(env, steps_left, generator):
    """Every cap meets the same futures, so that luck cancels in the comparison."""
    seeds = generator.integers(2**32, size=FORKS).tolist()
    return max(CAPS, key=lambda cap: sum(rollout(env.fork(s), cap, steps_left) for s in seeds))


env, generator = gym.make("SatSelectOps-v0").unwrapped, np.random.default_rng(0)
horizon = env.scenario.horizon
for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 3):
    env.reset(seed=seed)
    planned = sum(
        play(env, best_cap(env, steps_left, generator), STEPS_BETWEEN_PLANS)
        for steps_left in range(horizon, 0, -STEPS_BETWEEN_PLANS)
    )
    scores = {"rollouts": planned}
    for name, cap in (("the usual cap", USUAL_CAP), ("greedy", BUDGET)):
        env.reset(seed=seed)
        scores[name] = play(env, cap, horizon)
    print(f"Seed {seed}, MSE:", ", ".join(f"{k} {-v / horizon:.1f}" for k, v in scores.items()))
