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


class Recording(Policy):
    """Each satellite with a gain gets a score, and those above 0 record, best first, if they fit.

    With no limit on storage there is nothing to save, and the scores only set the order.
    """

    label = ""  # for errors

    def attach(self, env: Any) -> None:
        super().attach(env)
        features.require_recording(self.scenario, self.label)

    def scores(self, terms: Rows) -> NDArray[Any]:
        raise NotImplementedError

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        batch = {name: array[None] for name, array in observation.items()}
        deciding, terms = features.satellite_features(self.scenario, batch)
        scores = self.scores(terms)
        indices, cost, limit = [], 0.0, limit_of(problem)
        for at in np.argsort(-scores, kind="stable").tolist():
            j, keen = int(deciding[at]), scores[at] > 0 or self.scenario.storage is None
            if keen and cost + problem.costs[j] <= limit:
                indices.append(j)
                cost += float(problem.costs[j])
        return Selection(indices, problem.objective(indices) if indices else 0.0, cost, 0)


class PacedRecording(Recording):
    """Record if the part of the gain that no other look would take is worth the room that it uses.

    The price of room is the break-even gain among the satellite's own coming chances, and some more
    for the chances that are not yet known while there is time for them.
    """

    kind, label = "hand-written rule", "paced"

    def __init__(
        self, env: Any, *, seed: Seed = None, coefficients: Sequence[float] = TUNED
    ) -> None:
        super().__init__(env, seed=seed)
        self.coefficients = tuple(coefficients)

    def scores(self, terms: Rows) -> NDArray[Any]:
        tight, loose, least, later, crowded, unmatched, unrepeated, overlap = self.coefficients
        gain, known, spare = np.exp(terms[:, [GAIN, PRICES + 1, PRICES + 3]].T) - FLOOR
        alone, _, better, repeated = terms[:, SHARES : SHARES + 4].T
        own = 1 - unmatched * (1 - better) - unrepeated * (1 - repeated) - overlap * (1 - alone)
        unknown = np.minimum(terms[:, TIME], 1.5) * (later + crowded * terms[:, ROOM + 1])
        return gain * own - tight * known - loose * spare - (least + unknown) / 10
