"""Tune the coefficients of the `paced` rule with CMA-ES, and print them for `paced.TUNED`.

The rule gets the same treatment as an agent: it is tuned on training seeds, for more environment
steps than the shipped agent, and the best checkpoint is chosen on the validation seeds.
"""

import functools

import cma
import numpy as np

import baselines
from baselines.learning.recipes import VALIDATION_SEED
from baselines.tasks.batteries.paced import Paced

GENERATIONS, POPULATION, EPISODES = 64, 24, 32
TRAINING_SEED = 1_000_000
START = (0.7, -0.4, 0, -0.3, -0.3, 1, 0.5, 0.4, -0.9, -0.5, -0.5, -1.5, 0)  # from a coarser search


def mean_mse(candidates, episodes, seed):
    policies = {i: functools.partial(Paced, coefficients=c) for i, c in enumerate(candidates)}
    results = baselines.evaluate("SatSelectOps-v0", policies, episodes, seed)
    return np.reshape([episode["mse"] for episode in results.episodes], (-1, episodes)).mean(axis=1)


def main():
    options = {"popsize": POPULATION, "seed": 1, "verbose": -9}
    search = cma.CMAEvolutionStrategy(START, 0.15, options)
    checkpoints = []
    for generation in range(1, GENERATIONS + 1):
        candidates = search.ask()  # all on the same new episodes
        scores = mean_mse(candidates, EPISODES, TRAINING_SEED + generation * EPISODES)
        search.tell(candidates, scores.tolist())
        if generation % 8 == 0:
            mean = tuple(search.mean.round(3).tolist())
            checkpoints.append((mean_mse([mean], 200, VALIDATION_SEED).item(), mean))
            print(f"generation {generation}: validation MSE {checkpoints[-1][0]:.2f}", flush=True)
    print(f"TUNED = {min(checkpoints)[1]}")


if __name__ == "__main__":
    main()
