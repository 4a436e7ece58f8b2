"""What each satellite makes of the imaging observation: its gain now, against its chances to come.

The `paced` rule and the recorder's network share these terms. All are ratios or counts, so they
mean the same for any fleet and in any unit of value. Saved agents depend on every detail here.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.scheduling.reserves import total_price
from satenv import InputError
from satenv.engine import Outlook, Supply
from satenv.jit import F1, F2, S2, inlined, kernel
from satenv.scenario import Scenario
from satenv.tasks import LOG_SCALE

Rows = NDArray[np.float32]  # (B, n): one array of a batch of observations

# The columns of the terms. Each price and each gain is given as a logarithm.
GAIN = 0  # over the fleet's typical best chance, as are the prices
PRICES = 1  # four: the break-even gain with 2 recordings less of room, as it is, with 1 and 3 more
SOON_PRICES = 5  # two: the same as it is, up to 30 and to 100 steps ahead
SHARES = 7  # four: unshared, last_chance, unmatched and unrepeated, as observed
NEXT = 11  # two: the next step's gain, and the best of the next ten, over this one
ROOM = 13  # three: the log of the room; the share stored; the room that no whole recording needs
DOWNLINK = 16  # three: log(1 + recordings sent) within 30 steps, 100 steps and the lookahead
TIME = 19  # two: the steps left in lookaheads, and their log
BUDGET = 21  # two: the share of the budget that satellites with more gain cost; its own cost
FLEET = 23  # the fleet's mean share stored
TERMS = 24

_EXTRA_ROOM = (-2, 0, 1, 3)
FLOOR = 0.02  # added to each ratio before its logarithm is taken
_MOST_ROOM = 60


class Reserve(NamedTuple):
    """Storage or a battery in B worlds, counted in recordings."""

    free: Rows  # (B, N) as a share of the capacity
    refilling: NDArray[np.float32]  # (B, N, L) the share of each coming step in which it refills
    limits: F2  # (B, 3) the capacity, the refill in a whole step, and the horizon


def is_order_book(scenario: Scenario) -> bool:
    """Whether this is an order book under a budget."""
    return scenario.objective == "imaging" and scenario.budget is not None


def require_recording(scenario: Scenario, policy: str) -> None:
    if not is_order_book(scenario):
        raise InputError(f'{policy} is for objective="imaging" under a budget. Use greedy.')


def storage_of(scenarios: Sequence[Scenario], seen: dict[str, Rows]) -> Reserve:
    """With no limit on storage, each satellite counts as nearly empty."""
    free = seen["storage"] if "storage" in seen else np.ones_like(seen["cost"])
    limits = [(s.storage or _MOST_ROOM, s.downlink * s.step_s / 60, s.horizon) for s in scenarios]
    return Reserve(free, seen["coming_contact"].reshape(*free.shape, -1), np.array(limits, float))


def battery_of(scenario: Scenario, seen: dict[str, Rows], battery: Supply) -> Reserve:
    """That of one world."""
    refilling = np.zeros_like(seen["coming_contact"]).reshape(*seen["cost"].shape, -1)
    refilling[0, :, : len(battery.refill)] = battery.refill[: refilling.shape[2]].T > 0
    limits = min(1 / battery.use, _MOST_ROOM), scenario.battery_recharge / battery.use
    return Reserve(seen["charge"], refilling, np.array([[*limits, scenario.horizon]]))


def satellite_features(reserve: Reserve, seen: dict[str, Rows]) -> tuple[NDArray[np.intp], Rows]:
    """For a batch of B observations: the satellites that have a gain, and their terms (n, TERMS).

    A satellite is numbered e × N + j.
    """
    coming = seen["coming_gain"].reshape(reserve.refilling.shape)
    deciding = np.flatnonzero(seen["available"] * coming[:, :, 0])
    terms = np.empty((len(deciding), TERMS), np.float32)
    if len(deciding):
        names = "cost", "available", "unshared", "last_chance", "unmatched", "unrepeated"
        own = np.stack([reserve.free, coming.max(axis=2), *(seen[name] for name in names)], axis=1)
        overall = np.concatenate([seen["time"], seen["room"]], axis=1)
        best = np.empty(_MOST_ROOM + 4)
        _fill(coming, reserve.refilling, own, overall, reserve.limits, deciding, best, terms)
    return deciding, terms


def over_total_price(seen: dict[str, Rows], outlook: Outlook, overlap: float) -> F1:
    """Each satellite's gain over what its cost is worth to the total budget, in one world."""
    shown = seen["coming_gain"].reshape(len(outlook.costs), -1)[:, : len(outlook.working)]
    gains = shown / np.maximum(1 - shown, 1e-7)
    return gains[:, 0] / np.maximum(total_price(gains, outlook, overlap) * outlook.costs, 1e-100)


def volunteer_inputs(scenarios: Sequence[Scenario], seen: dict[str, Rows]) -> Any:
    """The terms of every satellite (B, N, TERMS), for `PerSatellite`. Prices are less the gain."""
    deciding, terms = satellite_features(storage_of(scenarios, seen), seen)
    terms[:, PRICES:SHARES] -= terms[:, GAIN, None]
    inputs = np.zeros((seen["cost"].size, TERMS), np.float32)
    inputs[deciding] = terms / 2
    return inputs.reshape(*seen["cost"].shape, TERMS)


def volunteer_unit(seen: dict[str, Rows]) -> Any:
    """About the worth of a good recording."""
    return 6 * np.expm1(LOG_SCALE * seen["mean_value"][:, 0])


@inlined
def _gain(shown: float) -> float:
    """Undo the observation's g / (g + mean value)."""
    share = np.float64(shown)
    return share / max(1 - share, 1e-7)


@inlined
def _log(ratio: float) -> float:
    return math.log(min(ratio, 1 / FLOOR) + FLOOR)


@kernel
def _fill(
    coming: Any,
    contact: Any,
    own: Any,
    overall: S2,
    limits: F2,
    deciding: NDArray[np.intp],
    best: F1,
    terms: S2,
) -> None:
    satellites, lookahead = coming.shape[1:]
    for row in range(len(deciding)):
        e, j = divmod(deciding[row], satellites)
        free, peak, cost, available = own[e, 0], own[e, 1], own[e, 2], own[e, 3]
        gains, out = coming[e, j], terms[row]
        roots = busy = rivals = stored = soon = 0.0
        for other in range(satellites):
            roots, busy = roots + math.sqrt(_gain(peak[other])), busy + (peak[other] > 0)
            rivals += np.float64(cost[other] * available[other]) * (coming[e, other, 0] > gains[0])
            stored += 1 - np.float64(free[other])
        typical, gain, room = (
            (roots / busy) ** 2,
            _gain(gains[0]),
            np.float64(free[j]) * limits[e, 0],
        )
        sent = _break_even(gains, contact[e, j], room, limits[e, 1], best, out)
        out[GAIN] = _log(gain / typical)
        for column in range(PRICES, SHARES):
            out[column] = _log(_gain(out[column]) / typical)
        for share in range(4):
            out[SHARES + share] = own[e, 4 + share, j]
        for shown in gains[1:11]:
            soon = max(soon, _gain(shown))
        out[NEXT] = _log(_gain(gains[1]) / gain if lookahead > 1 else 0.0)
        out[NEXT + 1] = _log(soon / gain)
        left = limits[e, 2] * (1 - np.float64(overall[e, 0]))
        out[ROOM], out[ROOM + 1] = math.log(min(room, 16.0)), 1 - np.float64(free[j])
        out[ROOM + 2] = (room + sent + 1e-4) % 1
        out[TIME], out[TIME + 1] = min(left / lookahead, 3.0), _log(min(left / lookahead, 3.0))
        budget = _gain(overall[e, 1])  # in units of the dearest cost, as `cost` is
        out[BUDGET] = min(rivals / budget, 3.0) if budget > 0 else 3.0
        out[BUDGET + 1], out[FLEET] = cost[j], stored / satellites


@inlined
def _break_even(gains: Any, contact: Any, room: float, rate: float, best: F1, out: Any) -> float:
    """Write the prices as observed gains, and the downlink. Returns all that will be sent.

    With room for c recordings up to some step, one made now displaces the c-th best chance until
    then. The break-even gain is the largest such chance over all steps.
    """
    best[:] = 0.0
    out[PRICES:SHARES] = 0.0
    out[DOWNLINK:TIME] = 0.0
    sent, size = 0.0, 0
    for ahead in range(1, len(gains)):
        sent += rate * np.float64(contact[ahead - 1])
        if ahead <= 100:
            out[DOWNLINK + (ahead > 30)] = sent
        if gains[ahead] > 0:
            at, size = size, min(size + 1, len(best) - 1)
            while at > 0 and best[at - 1] < gains[ahead]:
                best[at], at = best[at - 1], at - 1
            best[at] = gains[ahead]
            last = int(room + sent + 1e-4) - 1
            for i, extra in enumerate(_EXTRA_ROOM):
                if last + extra < size:
                    out[PRICES + i] = max(out[PRICES + i], best[max(last + extra, 0)])
            for i, within in enumerate((30, 100)):
                out[SOON_PRICES + i] = out[PRICES + 1] if ahead <= within else out[SOON_PRICES + i]
    out[DOWNLINK + 2] = sent
    for column in range(DOWNLINK, TIME):
        out[column] = math.log(1 + np.float64(out[column]))
    return sent
