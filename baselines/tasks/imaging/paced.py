"""Policies for the order book in which each satellite decides for itself whether to record."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.algorithms.runs import Seed, Selection, limit_of
from baselines.policies.base import Policy
from baselines.tasks.imaging import features
from baselines.tasks.imaging.features import Rows
from satenv import Problem

Scores = NDArray[np.floating]  # one for each satellite that has a gain


class Coefficients(NamedTuple):
    """Those of `paced`. Gains and prices are in units of the fleet's typical best gain."""

    price: float  # on the break-even gain
    price_with_more_room: float  # on that with room for 3 more recordings
    base_price: float  # in tenths, as are the next two
    time_price: float  # for each lookahead that is left, in which requests may arrive
    stored_price: float  # the same, times the share of the storage that is full
    matched_discount: float  # on the part of a gain that a better look will come for
    repeated_discount: float  # on the part that any later look will come for
    shared_discount: float  # on the part that another satellite would take now


# Printed by benchmarks/tuning/tune.py, which runs on training seeds of SatSelectImaging-v0.
TUNED = Coefficients(
    price=0.429,
    price_with_more_room=0.042,
    base_price=-0.062,
    time_price=-0.138,
    stored_price=0.424,
    matched_discount=0.837,
    repeated_discount=0.087,
    shared_discount=0.738,
)
TUNED_OVERLAP = 2.5
_MOST_LOOKAHEADS = 1.5  # more time than this adds nothing to the price


class Recording(Policy):
    """Each satellite with a gain gets a score, and those above 0 record, best first, if they fit.

    A satellite's score is its lowest over its reserves, and its gain must be worth its part of any
    total budget. With no reserve there is nothing to save, and the scores only set the order.
    """

    label = ""  # for errors
    reads_look_ahead = True
    storage_only = False  # whether it ignores the batteries and the total budget
    overlap = TUNED_OVERLAP

    def attach(self, env: Any) -> None:
        super().attach(env)
        features.require_recording(self.scenario, self.label)

    def scores(self, terms: Rows) -> Scores:
        raise NotImplementedError

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        batch = {name: array[None] for name, array in observation.items()}
        scenario = self.scenario
        deciding, terms = features.satellite_features(features.storage_of([scenario], batch), batch)
        scores = self.scores(terms)
        wants_to_record = (scores > 0) | (scenario.storage is None)
        if not self.storage_only:
            if scenario.battery_use and wants_to_record.any():
                wants_to_record &= self._battery_scores(batch) > 0
            if scenario.total_budget is not None and wants_to_record.any():
                ratios = features.gain_over_budget_price(batch, self.view.outlook(), self.overlap)
                wants_to_record &= ratios[deciding] * _exclusive_share(terms, TUNED) >= 1

        limit = limit_of(problem)
        indices = []
        cost = 0.0
        for at in np.argsort(-scores, kind="stable").tolist():
            j = int(deciding[at])
            if wants_to_record[at] and cost + problem.costs[j] <= limit:
                indices.append(j)
                cost += float(problem.costs[j])
        value = problem.objective(indices) if indices else 0.0
        return Selection(indices, value, cost, evaluations=0)

    def _battery_scores(self, batch: dict[str, Rows]) -> Scores:
        """The scores with the battery in the place of the storage."""
        battery = features.battery_of(self.scenario, batch, self.view.outlook().supplies[0])
        _, terms = features.satellite_features(battery, batch)
        return self.scores(terms)


class PacedRecording(Recording):
    """For imaging, it records only what is worth the storage that coming passes could use.

    It counts the part of the gain that no other look would take. The price of room is the
    break-even gain among the satellite's own coming chances, and some more for the chances that are
    not yet known while there is time for them.
    """

    kind = "hand-written rule"
    label = "paced"

    def __init__(
        self, env: Any, *, seed: Seed = None, coefficients: Sequence[float] = TUNED
    ) -> None:
        super().__init__(env, seed=seed)
        self.coefficients = Coefficients(*coefficients)

    def scores(self, terms: Rows) -> Scores:
        weights = self.coefficients
        logs = terms[:, [features.GAIN, features.PRICE, features.PRICE_WITH_3_MORE]]
        gain, price, price_with_more_room = np.exp(logs.T) - features.FLOOR
        time_left = np.minimum(terms[:, features.TIME_LEFT], _MOST_LOOKAHEADS)
        stored = terms[:, features.SHARE_STORED]
        price_of_arrivals = time_left * (weights.time_price + weights.stored_price * stored)
        return (
            gain * _exclusive_share(terms, weights)
            - weights.price * price
            - weights.price_with_more_room * price_with_more_room
            - (weights.base_price + price_of_arrivals) / 10
        )


def _exclusive_share(terms: Rows, weights: Coefficients) -> Scores:
    """The part of a gain that no other look would take."""
    return (
        1
        - weights.matched_discount * (1 - terms[:, features.UNMATCHED])
        - weights.repeated_discount * (1 - terms[:, features.UNREPEATED])
        - weights.shared_discount * (1 - terms[:, features.UNSHARED])
    )
