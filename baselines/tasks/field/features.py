"""What each satellite makes of the field's observation: its worth now, against its chances to come.

The `paced` rule and the agent share these terms. Saved agents depend on every detail here.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.scheduling.reserves import use_prices
from satenv import InputError
from satenv.engine import Outlook
from satenv.jit import F2
from satenv.scenario import Scenario
from satenv.tasks.field import WINDOW

# The rows of the figures. All but the last are worths, in units of a fairly good chance in sight.
WORTH, LASTING, PRICE, MODEST_PRICE, UNRIVALLED_PRICE, NEXT, RIVAL, RIVAL_SOON, TIME = range(9)
_FAIRLY_GOOD = 0.9  # a quantile
_MODEST = 2.0  # the most that a later chance counts for in MODEST_PRICE
_SOON = 3  # steps


def is_field(scenario: Scenario) -> bool:
    """Whether this is a field under a budget."""
    return scenario.objective == "field" and scenario.budget is not None


def require_field(scenario: Scenario, policy: str) -> None:
    if not is_field(scenario):
        raise InputError(f'{policy} is for objective="field" under a budget. Use greedy.')


def _worth(shown: Any) -> Any:
    return shown.astype(float) / (1 - shown)


def figures_of(seen: dict[str, Any], outlook: Outlook) -> tuple[F2, F2]:
    """The figures (9, N) of one world, and the coming worths (steps, N) in the same unit.

    A price is what a use now would cost the satellite's own best later uses, with later chances at
    their worth, at a modest one, or discounted where the fleet has better ones at about that time.
    """
    from scipy.ndimage import maximum_filter1d

    steps = min(len(outlook.working), WINDOW)
    coming = _worth(seen["coming_gain"].reshape(-1, WINDOW).T[:steps]) * outlook.working[:steps]
    unit = np.quantile(coming[coming > 0], _FAIRLY_GOOD) if coming.any() else 1.0
    coming /= unit
    ready = np.ones(coming.shape, bool)
    for supply in outlook.supplies:
        before = supply.refill[:steps].cumsum(axis=0) - supply.refill[:steps]
        ready &= supply.level + before >= supply.use - supply.slack
    tops = (coming * ready).max(axis=1)
    rivals = maximum_filter1d(tops, 2 * _SOON + 1)[:, None] + 1e-300
    figures = np.zeros((9, coming.shape[1]))
    figures[WORTH], figures[LASTING] = coming[0], _worth(seen["lasting_gain"]) / unit
    views = coming, np.minimum(coming, _MODEST), coming * np.minimum(coming / rivals, 1)
    for supply in outlook.supplies:
        held = np.broadcast_to(supply.level, coming.shape)
        prices = [use_prices(supply, worth, held)[0] for worth in views]
        figures[PRICE:NEXT] = np.maximum(figures[PRICE:NEXT], prices)
    figures[NEXT] = coming[1 : _SOON + 1].max(axis=0, initial=0)
    figures[RIVAL], figures[RIVAL_SOON] = tops[0], tops[1 : _SOON + 1].max(initial=0)
    figures[TIME] = len(outlook.working)
    return figures, coming


def volunteer_inputs(scenarios: Sequence[Scenario], seen: dict[str, Any]) -> Any:
    """(B, N, 8) for `PerSatellite`: the logs of the worths now and of the best in coming spans."""
    coming = _worth(seen["coming_gain"].reshape(*seen["cost"].shape, WINDOW))
    unit = np.quantile(coming[:, :, 0], _FAIRLY_GOOD, axis=1, keepdims=True) + 1e-12
    spans = np.maximum.reduceat(coming, [0, 1, 3, 7, 15, 30, 50], axis=2)
    worths = np.concatenate([spans, _worth(seen["lasting_gain"])[:, :, None]], axis=2)
    return np.log(worths / unit[:, :, None] + 0.05) / 2
