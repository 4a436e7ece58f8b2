"""A fluid plan of an episode's next steps, which gives each satellite's next use a price.

A satellite is used at a step with the chance x = 1 / (1 + (price / worth)⁴), since the worth that
it will really have is not known yet. A look's worth comes from a scalar Kalman filter at each
target, with the looks that the plan expects there. The prices are the multipliers of the reserves,
of each step's budget and of the total one, and each round moves them by a step of Newton's method.
"""

from typing import NamedTuple

import numpy as np

from satenv.engine import Outlook
from satenv.jit import F1, F2, I1, inlined, kernel

_SHARPNESS = 4  # the power in x
_DAMPING = 0.05  # of the expected looks, whose worth falls steeply with their number
_FALL = 0.88  # the least factor on a price in one round, or Newton's steps would overshoot
_NONE = 1e-300


class Filter(NamedTuple):
    """A variance v becomes p = growth × v + noise, bent below `most`, then p / (1 + p n look)."""

    growth: float
    noise: float
    most: float
    look: float  # the information in each of the n looks


class Fluid(NamedTuple):
    """N satellites and T targets over an episode's S steps.

    Only a window of them is planned: from the pending step `now`, up to the step before `end`.
    """

    model: Filter
    first_pass: I1  # (S + 1,) of each step
    slot: I1  # of each pass: satellite × S + step
    cell: I1  # of each pass: step × T + target
    costs: F1  # (N,)
    weights: F2  # (S, T)
    looks: F2  # (S, T) expected
    stake: F2  # (S, T) the error to come, for each unit of variance that is left after a step
    offer: F2  # (S, T) the worth of a look
    allowed: F2  # (N, S) the most uses up to a step; negative where the satellite is out
    use: F2  # (N, S) its worth, and then its chance x
    reserve_price: F2  # (N, S)
    budget_price: F1  # (S + 1,) of a unit of cost; the last is the total budget's
    scratch: F2  # (6, S + 1)


def new_fluid(outlook: Outlook, targets: int, model: Filter) -> Fluid:
    (steps, satellites), (step, satellite, target) = outlook.working.shape, outlook.passes
    passes = np.searchsorted(step, np.arange(steps + 1)), satellite * steps + step
    weights, looks, stake, offer = np.ones((4, steps, targets))
    allowed, use, prices = np.zeros((3, satellites, steps))
    return Fluid(
        model, *passes, step * targets + target, outlook.costs, weights, looks, stake, offer,
        allowed, use, prices, np.zeros(steps + 1), np.zeros((6, steps + 1)),
    )  # fmt: skip


def take_in(fluid: Fluid, step: int) -> None:
    """Start a step that joins the window from the plan of the step before it."""
    fluid.looks[step] = fluid.looks[step - 1]
    fluid.reserve_price[:, step] = fluid.reserve_price[:, step - 1]
    fluid.budget_price[step] = fluid.budget_price[step - 1]


def set_allowance(fluid: Fluid, outlook: Outlook, now: int, share: float) -> None:
    """For the outlook's steps, which may spend their refills and a `share` of what is in hand."""
    steps = len(outlook.working)
    allowed = fluid.allowed[:, now : now + steps]
    allowed[:] = np.where(outlook.working.T, steps, -1.0)
    for supply in outlook.supplies:
        uses = (supply.level + supply.slack) / supply.use
        _limit_uses(uses, supply.refill, 1 / supply.use, fluid.allowed, now)
        if share < 1:
            most = share * uses + supply.refill.sum(axis=0) / supply.use
            np.minimum(allowed, most[:, None], out=allowed)


@kernel
def _limit_uses(first: F1, refill: F2, per_use: float, allowed: F2, now: int) -> None:
    for j in range(len(allowed)):
        uses = first[j]
        for ahead in range(len(refill)):
            allowed[j, now + ahead] = min(allowed[j, now + ahead], float(int(uses)))
            uses += refill[ahead, j] * per_use


@kernel
def improve(fluid: Fluid, now: int, end: int, variances: F1, budget: float, total: float) -> None:
    """One round, from the targets' prior `variances` (T,) at the step `now`."""
    _value_looks(fluid, now, end, variances)
    use, offer = fluid.use.reshape(-1), fluid.offer.reshape(-1)
    first, stop = fluid.first_pass[now], fluid.first_pass[end]
    slot, cell = fluid.slot[first:stop].view(np.uint64), fluid.cell[first:stop].view(np.uint64)
    for j in range(len(fluid.costs)):
        fluid.use[j, now:end] = 0.0
    for i in range(len(slot)):
        use[slot[i]] += offer[cell[i]]
    spent, response = fluid.scratch[0], fluid.scratch[1]
    spent[now:end] = 0.0
    response[now:end] = 0.0
    for j in range(len(fluid.costs)):
        _respond(fluid, j, now, end)
        _reprice(fluid, j, now, end)
    prices = fluid.budget_price
    total_spent = total_response = 0.0
    for s in range(now, end):
        total_spent += spent[s]
        total_response += response[s]
        prices[s] = _next_price(prices[s], spent[s] - budget, response[s])
    prices[-1] = _next_price(prices[-1], total_spent - total, total_response)
    looks = fluid.looks.reshape(-1)
    for i in range(now * len(variances), end * len(variances)):
        looks[i] *= 1 - _DAMPING
    for i in range(len(slot)):
        looks[cell[i]] += _DAMPING * use[slot[i]]


@inlined
def _next_price(price: float, excess: float, response: float) -> float:
    """Half a step of Newton's method on a budget's price."""
    return max(price + 0.5 * excess / (response + _NONE), _FALL * price)


@inlined
def _value_looks(fluid: Fluid, now: int, end: int, variances: F1) -> None:
    """Run the filters forward, with the priors in `offer`, and then their derivatives back."""
    model, looks, stake, offer = fluid.model, fluid.looks, fluid.stake, fluid.offer
    for t in range(len(variances)):
        offer[now, t] = variances[t]
    for s in range(now, end):
        for t in range(len(variances)):
            kept = 1 / (1 + offer[s, t] * model.look * looks[s, t])
            grown = model.growth * offer[s, t] * kept + model.noise
            bend = 1 / (1 + grown / model.most)
            stake[s, t] = model.growth * bend * bend
            if s + 1 < end:
                offer[s + 1, t] = grown * bend
    for s in range(end - 1, now - 1, -1):
        for t in range(len(variances)):
            prior, ratio = offer[s, t], offer[s, t] * model.look
            stake[s, t] = fluid.weights[s, t] + (s + 1 < end) * stake[s, t]
            others = 1 + ratio * max(looks[s, t] - 0.5, 0.0)
            offer[s, t] = stake[s, t] * prior * ratio / (others * (others + ratio))
            if s > now:
                stake[s - 1, t] *= stake[s, t] / (1 + ratio * looks[s, t]) ** 2


@inlined
def _respond(fluid: Fluid, j: int, now: int, end: int) -> None:
    """Turn a satellite's worths into chances, and note how fast each falls with the price."""
    use = fluid.use[j, now:end]
    of_reserve, allowed = fluid.reserve_price[j, now:], fluid.allowed[j, now:]
    spent, response, slope = fluid.scratch[0, now:], fluid.scratch[1, now:], fluid.scratch[2, now:]
    cost, of_step, of_total = fluid.costs[j], fluid.budget_price[now:], fluid.budget_price[-1]
    for s in range(len(use)):
        worth = use[s] + _NONE
        price = of_reserve[s] + cost * (of_step[s] + of_total) + _NONE
        odds = min(price / worth, 1e30) ** _SHARPNESS
        x = 1 / (1 + odds) if (use[s] > 0) & (allowed[s] > 0) else 0.0
        use[s], slope[s] = x, x * max(_SHARPNESS * (1 - x), 1.0) / max(price, worth)
        spent[s] += cost * x
        response[s] += cost * cost * slope[s]


@inlined
def _reprice(fluid: Fluid, j: int, now: int, end: int) -> None:
    """The prices at which a satellite's uses keep within its allowance, to first order.

    What is not used can be kept, so prices never rise with time. A stretch between two refills that
    would be dearer than the one before is pooled with it.
    """
    use = fluid.use[j, now:end]
    price, allowed = fluid.reserve_price[j, now:], fluid.allowed[j, now:]
    slope, excesses, slopes, ends = (
        fluid.scratch[2, now:], fluid.scratch[3], fluid.scratch[4], fluid.scratch[5],
    )  # fmt: skip
    pools, given, excess, pooled = 0, 0.0, 0.0, _NONE
    for s in range(len(use)):
        excess += use[s] + slope[s] * price[s] - max(allowed[s] - given, 0.0)
        pooled, given = pooled + slope[s], max(given, allowed[s])
        if s + 1 == len(use) or allowed[s + 1] > given:
            while pools > 0 and excess / pooled >= excesses[pools - 1] / slopes[pools - 1]:
                pools -= 1
                excess, pooled = excess + excesses[pools], pooled + slopes[pools]
            excesses[pools], slopes[pools], ends[pools] = excess, pooled, s + 1
            pools, excess, pooled = pools + 1, 0.0, _NONE
    for pool in range(pools):
        level = excesses[pool] / slopes[pool]
        for s in range(int(ends[pool - 1]) if pool else 0, int(ends[pool])):
            price[s] = max(level, _FALL * price[s])
