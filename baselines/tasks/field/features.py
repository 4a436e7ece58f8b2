"""What each satellite makes of the field's observation: its worth now, against its later looks.

The `paced` rule and the agent share these terms. Saved agents depend on every detail here.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.scheduling.prices import use_prices
from baselines.scheduling.reserves import could_be_ready
from baselines.tasks.field.variance import TINY
from satenv import InputError
from satenv.engine import Outlook
from satenv.jit import F1, F2
from satenv.scenario import Scenario
from satenv.tasks.field import WINDOW

LEAST_WORTH = 1e-12  # added to a worth that divides, so that 0 gives a large but finite ratio
_UNIT_QUANTILE = 0.9
_WORTH_CAP = 2.0  # the most that a later look counts for in `capped_price`
_SOON_STEPS = 3
_SPAN_STARTS = (0, 1, 3, 7, 15, 30, 50)  # steps ahead, for `volunteer_inputs`
_INPUT_FLOOR = 0.05  # added to each of those inputs before its logarithm is taken


class Features(NamedTuple):
    """For the N satellites of one world. The unit of worth is the 90th percentile of coming gains.

    A price is what a use now would cost the satellite's best later uses.
    """

    worth: F1  # (N,) the gain of a look now
    lasting_worth: F1  # (N,) the observation's `lasting_gain`
    price: F1  # (N,) with later looks at their worth
    capped_price: F1  # (N,) with none of them worth more than 2
    discounted_price: F1  # (N,) with each discounted if the fleet has a better one about then
    worth_soon: F1  # (N,) the best of the next 3 steps
    fleet_best: float  # the best worth now among the satellites that are ready
    fleet_best_soon: float  # and in the next 3 steps
    steps_left: float
    coming_worth: F2  # (steps, N) from now on


def is_field(scenario: Scenario) -> bool:
    """Whether this is a field under a budget."""
    return scenario.objective == "field" and scenario.budget is not None


def require_field(scenario: Scenario, policy: str) -> None:
    if not is_field(scenario):
        raise InputError(f'{policy} is for objective="field" under a budget. Use greedy.')


def _gain(observed: NDArray[np.float32]) -> NDArray[np.float64]:
    """Undo the observation's g / (g + 1)."""
    return observed.astype(float) / (1 - observed)


def features_of(observation: dict[str, Any], outlook: Outlook) -> Features:
    steps = min(len(outlook.working), WINDOW)
    coming = _gain(observation["coming_gain"].reshape(-1, WINDOW).T[:steps])
    coming = coming * outlook.working[:steps]
    unit = np.quantile(coming[coming > 0], _UNIT_QUANTILE) if coming.any() else 1.0
    coming /= unit

    ready = np.ones(coming.shape, bool)
    for supply in outlook.supplies:
        ready &= could_be_ready(supply._replace(refill=supply.refill[:steps]))
    fleet_best = (coming * ready).max(axis=1)
    soon = slice(1, _SOON_STEPS + 1)
    return Features(
        worth=coming[0],
        lasting_worth=_gain(observation["lasting_gain"]) / unit,
        price=_price_now(coming, outlook),
        capped_price=_price_now(np.minimum(coming, _WORTH_CAP), outlook),
        discounted_price=_price_now(_discounted(coming, fleet_best), outlook),
        worth_soon=coming[soon].max(axis=0, initial=0),
        fleet_best=fleet_best[0],
        fleet_best_soon=fleet_best[soon].max(initial=0),
        steps_left=float(len(outlook.working)),
        coming_worth=coming,
    )


def _discounted(coming: F2, fleet_best: F1) -> F2:
    """Each worth, times its share of the fleet's best within 3 steps of it."""
    from scipy.ndimage import maximum_filter1d

    best_nearby = maximum_filter1d(fleet_best, 2 * _SOON_STEPS + 1)[:, None]
    return coming * np.minimum(coming / (best_nearby + TINY), 1)


def _price_now(coming: F2, outlook: Outlook) -> F1:
    """The highest price of a use now over each satellite's reserves, or 0 if it has none."""
    price = np.zeros(coming.shape[1])
    for supply in outlook.supplies:
        held = np.broadcast_to(supply.level, coming.shape)
        price = np.maximum(price, use_prices(supply, coming, held)[0])
    return price


def volunteer_inputs(
    scenarios: Sequence[Scenario], observations: dict[str, Any]
) -> NDArray[np.float64]:
    """(B, N, 8) for `PerSatellite`: the logs of the worths now and of the best in coming spans."""
    coming = _gain(observations["coming_gain"].reshape(*observations["cost"].shape, WINDOW))
    unit = np.quantile(coming[:, :, 0], _UNIT_QUANTILE, axis=1, keepdims=True) + LEAST_WORTH
    best_of_spans = np.maximum.reduceat(coming, _SPAN_STARTS, axis=2)
    lasting = _gain(observations["lasting_gain"])[:, :, None]
    worths = np.concatenate([best_of_spans, lasting], axis=2)
    return np.log(worths / unit[:, :, None] + _INPUT_FLOOR) / 2
