"""Tune the `planner` one number at a time on training seeds, and print its `Tuning`.

It maximises the sum of the steps' expected values, which has the return's mean and less noise.
The period and the iterations set the time that an episode takes, so they are coarse here, and
are not tuned.
"""

import functools

import numpy as np

import baselines
from baselines.tasks.imaging.planner import Planner, Tuning

EPISODES, TRAINING_SEED = 16, 1_000_000
START = Tuning(
    6,
    80,
    dual_size=1.0,
    growth=0.7,
    new_slot_worth=1.0,
    price=1.0,
    share_weight=0.3,
    miss_exponent=1.0,
)
CHOICES = {
    "new_slot_worth": (0.0, 0.4),
    "growth": (0.4, 1.1),
    "price": (0.9, 1.1),
    "miss_exponent": (0.6, 1.4),
    "share_weight": (0.1, 0.8),
    "dual_size": (0.4, 2.5),
}


@functools.cache
def mean_return(tuning):
    policy = functools.partial(Planner, tuning=tuning)
    results = baselines.evaluate("SatSelectImaging-v0", [policy], EPISODES, TRAINING_SEED)
    mean = results.scenario["horizon"] * np.mean([episode["value"] for episode in results.episodes])
    print(f"{mean:.1f} {tuning}", flush=True)
    return mean


def main():
    best = START
    for name, values in CHOICES.items():
        best = max([best, *(best._replace(**{name: value}) for value in values)], key=mean_return)
    print(f"best: {best}")


if __name__ == "__main__":
    main()
