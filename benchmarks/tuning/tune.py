"""Tune the numbers of a built-in policy on training seeds, and print them.

python benchmarks/tuning/tune.py ops-paced
"""

import argparse
import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from search import Coordinates, Evolution

import baselines
from baselines.tasks.agile import paced as agile_paced
from baselines.tasks.agile import planner as agile_planner
from baselines.tasks.batteries import paced as ops
from baselines.tasks.field import paced as field_paced
from baselines.tasks.imaging import paced as imaging_paced
from baselines.tasks.imaging import planner as imaging_planner
from satenv.tasks import PRESETS

FIRST_SEED = 1_000_000
OPS = "SatSelectOps-v0"
IMAGING = "SatSelectImaging-v0"
FIELD = "SatSelectField-v0"
AGILE = "SatSelectAgile-v0"

# The problems on which the shipped agents were trained.
OPS_PROBLEMS = {
    "sweep": {"constellation": ["60:240/12/1", "55:150/10/1"]},
    "randomize": {
        "budget": (15, 35),
        "battery_use": (0.18, 0.28),
        "battery_recharge": (0.004, 0.01),
        "measurement_noise": (1.5, 2.5),
    },
}
AGILE_PROBLEMS = {"sweep": {"scenario": sorted(Path(__file__).with_name("agile").glob("*.toml"))}}
FIELD_RANGES = {"battery_recharge": (0.025, 0.045), "alert_probability": (0.002, 0.006)}


class Tunable(NamedTuple):
    env_id: str
    policy: Callable  # from the numbers, as keywords, to a policy for `evaluate`
    episode_loss: Callable  # from an episode's figures
    episodes: int  # in a batch
    search: Coordinates | Evolution
    problems: dict = {}  # noqa: RUF012 - keywords of `evaluate`, which nothing changes

    def loss(self, candidates, batch):
        policies = {str(i): self.policy(**numbers) for i, numbers in enumerate(candidates)}
        seed = FIRST_SEED + batch * self.episodes
        results = baselines.evaluate(self.env_id, policies, self.episodes, seed, **self.problems)
        losses = {name: [] for name in policies}
        for episode in results.episodes:
            losses[episode["policy"]].append(self.episode_loss(episode))
        return [float(np.mean(of_policy)) for of_policy in losses.values()]


def mse(episode):
    return episode["mse"]


def log_mse(episode):
    return np.log(episode["mse"])


def minus_return(episode):
    return -episode["return"]


def minus_log_return(episode):
    return -np.log1p(episode["return"])


def minus_expected_value(episode):
    """For each step. It has the mean of the return, with less noise."""
    return -episode["value"]


def with_attributes(policy_class, **attributes):
    return type(policy_class.__name__, (policy_class,), attributes)


def with_tuning(policy_class, tuning, **numbers):
    return functools.partial(policy_class, tuning=tuning._replace(**numbers))


def ops_tunable(policy_class):
    start = {
        "growth": 1.4,
        "markup": 1.5,
        "feedback": 0.15,
        "margin": 0.04,
        "full_discount": 0.3,
        "supply_exponent": 0.2,
        "alert_exponent": 0.8,
        "later_looks_factor": 0.8,
    }
    spread = [0.3, 0.3, 0.04, 0.03, 0.12, 0.15, 0.15, 0.15]
    return Tunable(
        env_id=OPS,
        policy=functools.partial(with_tuning, policy_class, policy_class.tuning),
        episode_loss=log_mse,
        episodes=5,
        search=Evolution(start, spread, generations=14, population=10),
        problems=OPS_PROBLEMS,
    )


def imaging_rule(**numbers):
    coefficients = imaging_paced.Coefficients(**numbers)
    return functools.partial(imaging_paced.PacedRecording, coefficients=coefficients)


def field_rule(**numbers):
    coefficients = field_paced.Coefficients(**numbers)
    return with_attributes(field_paced.PacedLooking, coefficients=coefficients)


def agile_tunable(policy_class, start, choices, **options):
    def policy(**numbers):
        return functools.partial(policy_class, coefficients=start._replace(**numbers), **options)

    search = Coordinates(start._asdict(), choices)
    return Tunable(AGILE, policy, minus_log_return, 1, search, AGILE_PROBLEMS)


IMAGING_START = imaging_paced.Coefficients(
    price=0.4,
    price_with_more_room=0.3,
    base_price=0.0,
    time_price=0.1,
    stored_price=0.2,
    matched_discount=0.4,
    repeated_discount=0.1,
    shared_discount=0.4,
)
FIELD_START = field_paced.Coefficients(
    lasting_worth=0.15,
    waiting_exponent=0.2,
    price=0.3,
    capped_price=0.3,
    discounted_price=0.1,
    unknown_price=0.1,
)
# The period and the iterations set the time that an episode takes, so they are coarse here.
PLANNER_START = imaging_planner.Tuning(period=6, iterations=80, price=1.0)
PLANNER_CHOICES = {
    "new_slot_worth": (0.0, 0.4),
    "growth": (0.4, 1.1),
    "price": (0.9, 1.1),
    "miss_exponent": (0.6, 1.4),
    "share_weight": (0.1, 0.8),
    "dual_size": (0.4, 2.5),
}

TUNABLES = {
    "ops-capped": Tunable(
        env_id=OPS,
        policy=lambda share: f"capped:{share * PRESETS[OPS]['budget']:g}",
        episode_loss=mse,
        episodes=500,
        search=Coordinates({"share": 0.4}, {"share": np.arange(42, 66, 2) / 100}),
    ),
    "ops-paced": ops_tunable(ops.Paced),
    "ops-planner": ops_tunable(ops.Planner),
    "imaging-priced": Tunable(
        env_id=IMAGING,
        policy=lambda price: f"priced:{price:g}",
        episode_loss=minus_return,
        episodes=30,
        search=Coordinates({"price": 0.8}, {"price": (1.0, 1.1, 1.2, 1.3, 1.4, 1.6)}),
    ),
    "imaging-paced": Tunable(
        env_id=IMAGING,
        policy=imaging_rule,
        episode_loss=minus_return,
        episodes=6,
        search=Evolution(
            IMAGING_START._asdict(), 0.12, generations=30, population=12, may_be_negative=True
        ),
    ),
    "imaging-overlap": Tunable(
        env_id=IMAGING,
        policy=functools.partial(with_attributes, imaging_paced.PacedRecording),
        episode_loss=minus_return,
        episodes=20,
        search=Coordinates({"overlap": 1.5}, {"overlap": (2, 2.5, 3, 4, 5)}),
        problems={"randomize": {"total_budget": (60, 300)}},
    ),
    "imaging-planner": Tunable(
        env_id=IMAGING,
        policy=functools.partial(with_tuning, imaging_planner.Planner, PLANNER_START),
        episode_loss=minus_expected_value,
        episodes=16,
        search=Coordinates(
            {name: getattr(PLANNER_START, name) for name in PLANNER_CHOICES}, PLANNER_CHOICES
        ),
    ),
    "field-paced": Tunable(
        env_id=FIELD,
        policy=field_rule,
        episode_loss=log_mse,
        episodes=10,
        search=Evolution(FIELD_START._asdict(), 0.1, generations=14, population=10),
        problems={"randomize": FIELD_RANGES},
    ),
    "field-overlap": Tunable(
        env_id=FIELD,
        policy=functools.partial(with_attributes, field_paced.PacedLooking),
        episode_loss=log_mse,
        episodes=20,
        search=Coordinates({"overlap": 8}, {"overlap": (12, 18, 25, 35)}),
        problems={"randomize": FIELD_RANGES | {"total_budget": (40, 120)}},
    ),
    "agile-paced": agile_tunable(
        agile_paced.PacedPointing,
        agile_paced.Coefficients(2.5, 0.5, 0.5, 0.3, 0.8, 1.0, 0.5),
        {
            "price_scale": (0.6, 1.5, 2.2),
            "price_exponent": (0.3, 0.7),
            "duration": (1.8, 3.5, 5),
            "slack": (0.2, 1),
            "lost": (0.1, 1),
            "next_rate": (0, 0.7),
            "missed_exponent": (0.4, 0.6, 1.1),
        },
    ),
    "agile-planner": agile_tunable(
        agile_planner.Planner,
        agile_planner.Coefficients(1.0, 0.5, 1.0, 0.5),
        {
            "price_scale": (0.6, 1.5),
            "price_exponent": (0.3, 0.7),
            "missed_exponent": (0.5, 0.75, 1.4),
            "discount": (0.2, 1),
        },
        width=8,
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policy", choices=TUNABLES)
    tunable = TUNABLES[parser.parse_args().policy]
    best = tunable.search.minimise(tunable.loss)
    print(", ".join(f"{name}={number:.3g}" for name, number in best.items()))


if __name__ == "__main__":
    main()
