"""Try shares of the budget for `capped` on training seeds, and print `capped.TUNED_SHARE`."""

import numpy as np

import baselines
from satenv.tasks import PRESETS

ENV, EPISODES, TRAINING_SEED = "SatSelectOps-v0", 500, 1_000_000
SHARES = np.arange(40, 66, 2) / 100


def main():
    policies = {share: f"capped:{share * PRESETS[ENV]['budget']:g}" for share in SHARES}
    rows = baselines.evaluate(ENV, policies, EPISODES, TRAINING_SEED).summary
    for row in rows:
        print(f"share {row['policy']}: MSE {row['mse']:.2f}")
    print(f"TUNED_SHARE = {rows[0]['policy']}")


if __name__ == "__main__":
    main()
