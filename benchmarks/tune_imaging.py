"""Tune `priced` and `paced` for SatSelectImaging-v0, on training seeds alone."""

import cma
import gymnasium as gym
import numpy as np

import baselines
from baselines.tasks.imaging.features import satellite_features, storage_of
from baselines.tasks.imaging.paced import PacedRecording

ENV, FIRST_SEED = "SatSelectImaging-v0", 1_000_000
PRICES = (0.8, 1.0, 1.1, 1.2, 1.3, 1.4, 1.6)
START = (0.4, 0.3, 0.0, 0.1, 0.2, 0.4, 0.1, 0.4)
GENERATIONS, CANDIDATES, WORLDS = 30, 12, 6


def best_price(prices, episodes, **keywords):
    """The best of some constant prices."""
    policies = {price: f"priced:{price:g}" for price in prices}
    summary = baselines.evaluate(ENV, policies, episodes, FIRST_SEED, **keywords).summary
    print({row["policy"]: round(row["score"], 1) for row in summary}, flush=True)
    return float(summary[0]["policy"])


def mean_returns(envs, candidates, first_seed):
    """Each candidate plays the same worlds, side by side in one batch."""
    rules = [PacedRecording(envs, coefficients=candidate) for candidate in candidates]
    observation, _ = envs.reset(seed=[first_seed + e // CANDIDATES for e in range(envs.num_envs)])
    returns, shape = 0.0, envs.action_space.shape
    for _ in range(envs.scenario.horizon):
        storage = storage_of([envs.scenario] * envs.num_envs, observation)
        deciding, terms = satellite_features(storage, observation)
        player, actions = deciding // shape[1] % CANDIDATES, np.full(shape, -1.0)
        for i, rule in enumerate(rules):
            actions.put(deciding[player == i], np.tanh(rule.scores(terms[player == i])))
        observation, rewards, *_ = envs.step(actions)
        returns += rewards
    return returns.reshape(WORLDS, CANDIDATES).mean(axis=0)


def best_overlap(overlaps, episodes):
    """The best way to count chances, over total budgets that bind."""

    def rule(overlap):
        return type("Rule", (PacedRecording,), {"overlap": overlap})

    policies, ranges = {one: rule(one) for one in overlaps}, {"total_budget": (60, 300)}
    summary = baselines.evaluate(ENV, policies, episodes, FIRST_SEED, randomize=ranges).summary
    print({row["policy"]: round(row["score"], 1) for row in summary}, flush=True)
    return float(summary[0]["policy"])


def main():
    print("TUNED_OVERLAP =", best_overlap((1.5, 2, 2.5, 3, 4, 5), 20))
    print("TUNED_PRICE =", best_price(PRICES, 30))
    envs = gym.make_vec(ENV, WORLDS * CANDIDATES, action_mode="scores")
    search = cma.CMAEvolutionStrategy(
        START, 0.12, {"popsize": CANDIDATES, "seed": 1, "verbose": -9}
    )
    for generation in range(GENERATIONS):
        candidates = search.ask()
        returns = mean_returns(envs, candidates, FIRST_SEED + generation * WORLDS)
        search.tell(candidates, (-returns).tolist())
    print("TUNED =", tuple(np.round(search.mean, 3).tolist()))


if __name__ == "__main__":
    main()
