"""Policies for the order book in which each satellite decides for itself whether to record."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baselines.algorithms.runs import Seed, Selection, limit_of
from baselines.policies.base import Policy
from baselines.tasks.imaging import features
from baselines.tasks.imaging.features import FLOOR, GAIN, PRICES, ROOM, SHARES, TIME, Rows
from satenv import Problem

# Printed by benchmarks/tune_imaging.py, which runs on training seeds of SatSelectImaging-v0.
TUNED = (0.429, 0.042, -0.062, -0.138, 0.424, 0.837, 0.087, 0.738)
TUNED_OVERLAP = 2.5


class Recording(Policy):
    """Each satellite with a gain gets a score, and those above 0 record, best first, if they fit.

    A satellite's score is its lowest over its reserves, and its gain must be worth its part of any
    total budget. With no reserve there is nothing to save, and the scores only set the order.
    """

    label = ""  # for errors
    minds_all_limits = True  # or storage alone
    overlap = TUNED_OVERLAP

    def attach(self, env: Any) -> None:
        super().attach(env)
        features.require_recording(self.scenario, self.label)

    def scores(self, terms: Rows) -> NDArray[Any]:
        raise NotImplementedError

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        batch = {name: array[None] for name, array in observation.items()}
        scenario = self.scenario
        deciding, terms = features.satellite_features(features.storage_of([scenario], batch), batch)
        scores = self.scores(terms)
        keen = (scores > 0) | (scenario.storage is None)
        if self.minds_all_limits and scenario.battery_use and keen.any():
            battery = features.battery_of(scenario, batch, self.view.outlook().supplies[0])
            keen &= self.scores(features.satellite_features(battery, batch)[1]) > 0
        if self.minds_all_limits and scenario.total_budget is not None and keen.any():
            ratios = features.over_total_price(batch, self.view.outlook(), self.overlap)[deciding]
            keen &= ratios * _own_share(terms, *TUNED[-3:]) >= 1
        indices, cost, limit = [], 0.0, limit_of(problem)
        for at in np.argsort(-scores, kind="stable").tolist():
            j = int(deciding[at])
            if keen[at] and cost + problem.costs[j] <= limit:
                indices.append(j)
                cost += float(problem.costs[j])
        return Selection(indices, problem.objective(indices) if indices else 0.0, cost, 0)


class PacedRecording(Recording):
    """For imaging, it records only what is worth the storage that coming passes could use.

    It counts the part of the gain that no other look would take. The price of room is the
    break-even gain among the satellite's own coming chances, and some more for the chances that are
    not yet known while there is time for them.
    """

    kind, label = "hand-written rule", "paced"

    def __init__(
        self, env: Any, *, seed: Seed = None, coefficients: Sequence[float] = TUNED
    ) -> None:
        super().__init__(env, seed=seed)
        self.coefficients = tuple(coefficients)

    def scores(self, terms: Rows) -> NDArray[Any]:
        tight, loose, least, later, crowded, *discounts = self.coefficients
        gain, known, spare = np.exp(terms[:, [GAIN, PRICES + 1, PRICES + 3]].T) - FLOOR
        unknown = np.minimum(terms[:, TIME], 1.5) * (later + crowded * terms[:, ROOM + 1])
        worth = gain * _own_share(terms, *discounts)
        return worth - tight * known - loose * spare - (least + unknown) / 10


def _own_share(terms: Rows, unmatched: float, unrepeated: float, shared: float) -> NDArray[Any]:
    """The part of a gain that no other look would take."""
    alone, _, better, repeated = terms[:, SHARES : SHARES + 4].T
    return 1 - unmatched * (1 - better) - unrepeated * (1 - repeated) - shared * (1 - alone)
