"""What each satellite makes of the imaging observation: its gain now, against its coming gains.

The `paced` rule and the recorder's network share these terms. All are ratios or counts, so they
mean the same for any fleet and in any unit of value. Saved agents depend on every detail here.

*Room* is a reserve's level, counted in recordings. A *price* is the break-even gain: the coming
gain that a recording made now would displace.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.scheduling.prices import LEAST_COST, total_budget_price
from satenv import InputError
from satenv.engine import Outlook, Supply
from satenv.jit import F1, F2, S1, S2, S3, inlined, kernel
from satenv.scenario import Scenario
from satenv.tasks import LOG_SCALE

Rows = NDArray[np.float32]  # (B, n): one array of a batch of observations

# The columns of the terms. The first seven are logs of ratios to the fleet's typical best gain.
GAIN = 0
PRICE_WITH_2_LESS = 1  # recordings of room
PRICE = 2
PRICE_WITH_1_MORE = 3
PRICE_WITH_3_MORE = 4
PRICE_SOON = 5  # among the next 30 steps alone
PRICE_LATER = 6  # among the next 100
UNSHARED = 7  # this and the next three are as observed
LAST_CHANCE = 8
UNMATCHED = 9
UNREPEATED = 10
NEXT_GAIN = 11  # the log of the next step's gain over this one
BEST_NEXT_GAIN = 12  # and of the best of the next ten
LOG_ROOM = 13
SHARE_STORED = 14
LEFTOVER_ROOM = 15  # the fraction of a recording that remains after all refills in the lookahead
REFILL_SOON = 16  # log(1 + the room that is regained) within 30 steps
REFILL_LATER = 17  # within 100
REFILL_IN_LOOKAHEAD = 18
TIME_LEFT = 19  # in lookaheads
LOG_TIME_LEFT = 20
BUDGET_OF_RIVALS = 21  # the share of the budget that the satellites with more gain cost
COST = 22
FLEET_SHARE_STORED = 23
TERMS = 24

FLOOR = 0.02  # added to each ratio before its logarithm is taken
_EXTRA_ROOM = (-2, 0, 1, 3)  # in the four prices from PRICE_WITH_2_LESS on
_SOON_STEPS = 30
_LATER_STEPS = 100
_NEXT_STEPS = 10
_MOST_ROOM = 60
_MOST_ROOM_SHOWN = 16.0  # in LOG_ROOM
_LARGEST_RATIO = 3.0  # in TIME_LEFT and BUDGET_OF_RIVALS
_ROOM_ROUNDING = 1e-4  # of room that is worked out from float32 observations
_FLOAT32_STEP = 1e-7  # an observed share of 1 counts as this much less
_GOOD_RECORDING = 6  # in mean values of a request

# The rows of `states` (B, 8, N) in the kernel. All but the first two are observations.
_FREE, _PEAK_GAIN, _COST, _AVAILABLE, _UNSHARED, _LAST_CHANCE, _UNMATCHED, _UNREPEATED = range(8)
_OBSERVED = ("cost", "available", "unshared", "last_chance", "unmatched", "unrepeated")
# The columns of `overall` (B, 2) in the kernel, and those of `Reserve.sizes`.
_TIME, _BUDGET = range(2)
_CAPACITY, _REFILL_PER_STEP, _HORIZON = range(3)


class Reserve(NamedTuple):
    """Storage or a battery in B worlds, as observations show it, over a lookahead of L steps."""

    free: Rows  # (B, N) as a share of the capacity
    refilling: S3  # (B, N, L) the share of each coming step in which it refills
    sizes: F2  # (B, 3) the capacity and a whole step's refill, in recordings; and the horizon


def is_order_book(scenario: Scenario) -> bool:
    """Whether this is an order book under a budget."""
    return scenario.objective == "imaging" and scenario.budget is not None


def require_recording(scenario: Scenario, policy: str) -> None:
    if not is_order_book(scenario):
        raise InputError(f'{policy} is for objective="imaging" under a budget. Use greedy.')


def storage_of(scenarios: Sequence[Scenario], observations: dict[str, Rows]) -> Reserve:
    """With no limit on storage, each satellite counts as nearly empty."""
    if "storage" in observations:
        free = observations["storage"]
    else:
        free = np.ones_like(observations["cost"])
    sizes = [
        (scenario.storage or _MOST_ROOM, scenario.downlink * scenario.step_s / 60, scenario.horizon)
        for scenario in scenarios
    ]
    contact = observations["coming_contact"].reshape(*free.shape, -1)
    return Reserve(free, contact, np.array(sizes, float))


def battery_of(scenario: Scenario, observations: dict[str, Rows], battery: Supply) -> Reserve:
    """For a batch of one world."""
    charge = observations["charge"]
    sunlit = np.zeros_like(observations["coming_contact"]).reshape(*charge.shape, -1)
    lookahead = sunlit.shape[2]
    sunlit[0, :, : len(battery.refill)] = battery.refill[:lookahead].T > 0
    capacity = min(1 / battery.use, _MOST_ROOM)
    refill = scenario.battery_recharge / battery.use
    return Reserve(charge, sunlit, np.array([[capacity, refill, scenario.horizon]]))


def satellite_features(
    reserve: Reserve, observations: dict[str, Rows]
) -> tuple[NDArray[np.intp], Rows]:
    """For a batch of B observations: the satellites that have a gain, and their terms (n, TERMS).

    Satellite j of world e is numbered e × N + j.
    """
    coming = observations["coming_gain"].reshape(reserve.refilling.shape)
    deciding = np.flatnonzero(observations["available"] * coming[:, :, 0])
    terms = np.empty((len(deciding), TERMS), np.float32)
    if len(deciding):
        observed = [observations[name] for name in _OBSERVED]
        states = np.stack([reserve.free, coming.max(axis=2), *observed], axis=1)
        overall = np.concatenate([observations["time"], observations["room"]], axis=1)
        ranked = np.empty(_MOST_ROOM + _EXTRA_ROOM[-1] + 1)
        _fill_terms(
            coming, reserve.refilling, states, overall, reserve.sizes, deciding, ranked, terms
        )
    return deciding, terms


def gain_over_budget_price(observations: dict[str, Rows], outlook: Outlook, overlap: float) -> F1:
    """Each satellite's gain over what its cost is worth to the total budget, in one world."""
    steps, satellites = outlook.working.shape
    observed = observations["coming_gain"].reshape(satellites, -1)[:, :steps]
    gains = observed / np.maximum(1 - observed, _FLOAT32_STEP)
    prices = total_budget_price(gains, outlook, overlap) * outlook.costs
    return gains[:, 0] / np.maximum(prices, LEAST_COST)


def volunteer_inputs(scenarios: Sequence[Scenario], observations: dict[str, Rows]) -> S3:
    """The terms of every satellite (B, N, TERMS), for `PerSatellite`. Prices are less the gain."""
    deciding, terms = satellite_features(storage_of(scenarios, observations), observations)
    terms[:, PRICE_WITH_2_LESS : PRICE_LATER + 1] -= terms[:, GAIN, None]
    worlds, satellites = observations["cost"].shape
    inputs = np.zeros((worlds * satellites, TERMS), np.float32)
    inputs[deciding] = terms / 2
    return inputs.reshape(worlds, satellites, TERMS)


def volunteer_unit(observations: dict[str, Rows]) -> S1:
    """About the worth of a good recording."""
    return _GOOD_RECORDING * np.expm1(LOG_SCALE * observations["mean_value"][:, 0])


@inlined
def _gain(observed: float) -> float:
    """Undo the observation's g / (g + mean value)."""
    share = np.float64(observed)
    return share / max(1 - share, _FLOAT32_STEP)


@inlined
def _log(ratio: float) -> float:
    """A logarithm that stays within about ±4."""
    return math.log(min(ratio, 1 / FLOOR) + FLOOR)


@kernel
def _fill_terms(
    coming: S3,
    refilling: S3,
    states: S3,
    overall: S2,
    sizes: F2,
    deciding: NDArray[np.intp],
    ranked: F1,
    terms: S2,
) -> None:
    """`coming` (B, N, L) holds the gains as observed, and `ranked` is scratch space."""
    satellites, lookahead = coming.shape[1:]
    for row in range(len(deciding)):
        e, j = divmod(deciding[row], satellites)
        state = states[e]
        gains = coming[e, j]
        out = terms[row]
        free = np.float64(state[_FREE, j])

        room = free * sizes[e, _CAPACITY]
        refill = sizes[e, _REFILL_PER_STEP]
        regained = _write_prices_and_refills(gains, refilling[e, j], room, refill, ranked, out)
        out[LOG_ROOM] = math.log(min(room, _MOST_ROOM_SHOWN))
        out[SHARE_STORED] = 1 - free
        out[LEFTOVER_ROOM] = (room + regained + _ROOM_ROUNDING) % 1

        _write_gains(gains, _typical_gain(state[_PEAK_GAIN]), out)
        out[UNSHARED] = state[_UNSHARED, j]
        out[LAST_CHANCE] = state[_LAST_CHANCE, j]
        out[UNMATCHED] = state[_UNMATCHED, j]
        out[UNREPEATED] = state[_UNREPEATED, j]
        out[COST] = state[_COST, j]

        steps_left = sizes[e, _HORIZON] * (1 - np.float64(overall[e, _TIME]))
        time_left = min(steps_left / lookahead, _LARGEST_RATIO)
        out[TIME_LEFT] = time_left
        out[LOG_TIME_LEFT] = _log(time_left)

        budget = _gain(overall[e, _BUDGET])  # in units of the dearest cost, as `cost` is
        _write_fleet(state, coming[e], j, budget, out)


@inlined
def _typical_gain(peaks: S1) -> float:
    """The square of the mean root of the best coming gain, over the satellites that have one."""
    roots = 0.0
    count = 0.0
    for peak in peaks:
        roots += math.sqrt(_gain(peak))
        count += peak > 0
    return (roots / count) ** 2


@inlined
def _write_gains(gains: S1, typical: float, out: S1) -> None:
    """Write the gains, and turn the prices in `out` from observed gains into logs of ratios."""
    gain = _gain(gains[0])
    out[GAIN] = _log(gain / typical)
    for column in range(PRICE_WITH_2_LESS, PRICE_LATER + 1):
        out[column] = _log(_gain(out[column]) / typical)
    best_next = 0.0
    for observed in gains[1 : _NEXT_STEPS + 1]:
        best_next = max(best_next, _gain(observed))
    out[NEXT_GAIN] = _log(_gain(gains[1]) / gain if len(gains) > 1 else 0.0)
    out[BEST_NEXT_GAIN] = _log(best_next / gain)


@inlined
def _write_fleet(state: S2, coming: S2, j: int, budget: float, out: S1) -> None:
    cost_of_rivals = 0.0
    stored = 0.0
    for other in range(len(coming)):
        is_rival = coming[other, 0] > coming[j, 0]
        cost_of_rivals += np.float64(state[_COST, other] * state[_AVAILABLE, other]) * is_rival
        stored += 1 - np.float64(state[_FREE, other])
    share = cost_of_rivals / budget if budget > 0 else math.inf
    out[BUDGET_OF_RIVALS] = min(share, _LARGEST_RATIO)
    out[FLEET_SHARE_STORED] = stored / len(coming)


@inlined
def _write_prices_and_refills(
    gains: S1, refilling: S1, room: float, refill: float, ranked: F1, out: S1
) -> float:
    """Write the prices as observed gains, and the refills. Returns all the room that is regained.

    With room for c recordings up to some step, one made now displaces the c-th best gain until
    then. The price is the largest such gain over all steps. `ranked` holds the best gains so far,
    in falling order.
    """
    ranked[:] = 0.0
    out[PRICE_WITH_2_LESS : PRICE_LATER + 1] = 0.0
    out[REFILL_SOON : REFILL_IN_LOOKAHEAD + 1] = 0.0
    regained = 0.0
    count = 0
    for ahead in range(1, len(gains)):
        regained += refill * np.float64(refilling[ahead - 1])
        if ahead <= _SOON_STEPS:
            out[REFILL_SOON] = regained
        elif ahead <= _LATER_STEPS:
            out[REFILL_LATER] = regained
        if gains[ahead] > 0:
            count = _insert(ranked, count, gains[ahead])
            last_kept = int(room + regained + _ROOM_ROUNDING) - 1
            for i, extra in enumerate(_EXTRA_ROOM):
                if last_kept + extra < count:
                    displaced = ranked[max(last_kept + extra, 0)]
                    out[PRICE_WITH_2_LESS + i] = max(out[PRICE_WITH_2_LESS + i], displaced)
            if ahead <= _SOON_STEPS:
                out[PRICE_SOON] = out[PRICE]
            if ahead <= _LATER_STEPS:
                out[PRICE_LATER] = out[PRICE]
    out[REFILL_IN_LOOKAHEAD] = regained
    for column in range(REFILL_SOON, REFILL_IN_LOOKAHEAD + 1):
        out[column] = math.log(1 + np.float64(out[column]))
    return regained


@inlined
def _insert(ranked: F1, count: int, gain: float) -> int:
    """One step of an insertion sort. Returns the new count, which leaves the last entry spare."""
    at = count
    while at > 0 and ranked[at - 1] < gain:
        ranked[at] = ranked[at - 1]
        at -= 1
    ranked[at] = gain
    return min(count + 1, len(ranked) - 1)
