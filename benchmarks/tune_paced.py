"""Tune `paced` or `planner` for batteries with CMA-ES, on training seeds, and print its `Tuning`.

    python benchmarks/tune_paced.py paced

Each episode draws its problem from the range on which the shipped agent was trained.
"""

import functools
import sys

import cma
import numpy as np

import baselines
from baselines.tasks.batteries.paced import Paced, Planner

FLEETS = ["60:240/12/1", "55:150/10/1"]
RANGES = {
    "budget": (15, 35),
    "battery_use": (0.18, 0.28),
    "battery_recharge": (0.004, 0.01),
    "measurement_noise": (1.5, 2.5),
}
START = np.array([1.4, 1.5, 0.15, 0.04, 0.3, 0.2, 0.8, 0.8])
SPREAD = np.array([0.3, 0.3, 0.04, 0.03, 0.12, 0.15, 0.15, 0.15])
GENERATIONS, CANDIDATES, EPISODES, FIRST_SEED = 14, 10, 5, 1_000_000


def mean_log_mse(kind, candidates, seed):
    """All candidates play the same episodes."""
    tunings = [kind.tuning._make([*c, *kind.tuning[len(START) :]]) for c in candidates]
    policies = {i: functools.partial(kind, tuning=tuning) for i, tuning in enumerate(tunings)}
    results = baselines.evaluate(
        "SatSelectOps-v0",
        policies,
        EPISODES,
        seed,
        sweep={"constellation": FLEETS},
        randomize=RANGES,
    )
    errors = np.log([episode["mse"] for episode in results.episodes])
    return errors.reshape(len(FLEETS), len(candidates), EPISODES).mean(axis=(0, 2))


def main(kind):
    search = cma.CMAEvolutionStrategy(
        0 * START, 1, {"popsize": CANDIDATES, "seed": 1, "verbose": -9}
    )
    for generation in range(GENERATIONS):
        steps = search.ask()
        candidates = np.abs(START + SPREAD * np.array(steps))
        search.tell(
            steps, mean_log_mse(kind, candidates, FIRST_SEED + generation * EPISODES).tolist()
        )
        print(tuple(np.abs(START + SPREAD * search.mean).round(2).tolist()), flush=True)


if __name__ == "__main__":
    main({"paced": Paced, "planner": Planner}[sys.argv[1]])
