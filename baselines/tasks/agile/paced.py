"""A hand-written rule for agile satellites, which reads only the observation."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.runs import Seed
from baselines.tasks.agile.pointing import WAIT, Pointing, price_of_reserves
from satenv.agile import OPPORTUNITY_COLUMNS, SATELLITE_COLUMNS

_COLUMN = {name: index for index, name in enumerate(OPPORTUNITY_COLUMNS)}
_SUPPLY = SATELLITE_COLUMNS.index("supply")


class Coefficients(NamedTuple):
    """Those of `paced`. The first four weigh columns of the observation against log worth."""

    duration: float
    slack: float
    lost: float
    next_rate: float
    missed_exponent: float  # on the chance that no other pass takes the request
    price_scale: float  # these two are those of `price_of_reserves`
    price_exponent: float


# Printed by benchmarks/tuning/tune.py, which runs on training seeds of SatSelectAgile-v0.
TUNED = Coefficients(
    duration=2.5,
    slack=0.2,
    lost=0.5,
    next_rate=0.7,
    missed_exponent=0.6,
    price_scale=0.6,
    price_exponent=0.5,
)


class PacedPointing(Pointing):
    """For agile satellites, it weighs an image's worth against its time and what it would lose.

    The worth discounts a request that a later pass may take, and pays the price of the reserves.
    """

    kind = "hand-written rule"
    reads_environment = False

    def __init__(
        self, env: Any, *, seed: Seed = None, coefficients: Sequence[float] = TUNED
    ) -> None:
        super().__init__(env, seed=seed)
        self.coefficients = weights = Coefficients(*coefficients)
        self._weights = np.zeros(len(OPPORTUNITY_COLUMNS))
        for name in ("duration", "slack", "lost"):
            self._weights[_COLUMN[name]] = -getattr(weights, name)
        self._weights[_COLUMN["next_rate"]] = weights.next_rate

    def choose(self, observation: dict[str, Any]) -> int:
        weights = self.coefficients
        rows = observation["opportunities"][observation["action_mask"][:-1] > 0]
        supply = math.exp(2 * observation["satellite"][_SUPPLY])
        price = price_of_reserves(supply, weights.price_scale, weights.price_exponent)
        net = np.exp(rows[:, _COLUMN["log_value"]]) * rows[:, _COLUMN["chance"]] - price
        worth = net * rows[:, _COLUMN["missed"]] ** weights.missed_exponent
        paying = np.flatnonzero(worth > 0)
        if not len(paying):
            return WAIT
        scores = np.log(worth[paying]) + (rows[paying] * self._weights).sum(axis=1)
        return int(paying[scores.argmax()])
