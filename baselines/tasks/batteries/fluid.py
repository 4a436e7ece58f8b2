"""A fluid plan of an episode's next steps, which gives each satellite's next use a price.

A satellite is used at a step with the chance x = 1 / (1 + (price / value)⁴), since the value that
the use will really have is not known yet. A look's value comes from a scalar Kalman filter at each
target, with the looks that the plan expects there. The prices are the Lagrange multipliers of the
reserves, of each step's budget and of the total one. Each round moves them by a step of Newton's
method.
"""

from typing import NamedTuple

import numpy as np

from satenv.engine import Outlook
from satenv.jit import F1, F2, I1, J1, inlined, kernel

_SHARPNESS = 4  # the power in x
_DAMPING = 0.05  # of the expected looks, whose value falls steeply with their number
_LEAST_PRICE_FACTOR = 0.88  # in one round, or Newton's steps would overshoot
_LARGEST_RATIO = 1e30  # of a price to a value, whose power is still finite
_ABOVE_ZERO = 1e-300  # added to a divisor, so that 0 / 0 is 0, and anything else over 0 is huge


class ScalarFilter(NamedTuple):
    """The variance v at a target.

    A step predicts g = `growth` × v + `process_noise`, which saturates as p = g / (1 + g /
    `climate_variance`). Then n looks leave v = p / (1 + p n × `information`).
    """

    growth: float
    process_noise: float
    climate_variance: float
    information: float  # of one look


class _Workspace(NamedTuple):
    """Scratch space, each (S,). A sensitivity is minus a derivative with respect to a price."""

    spent: F1  # the expected cost of each step
    spent_sensitivity: F1
    use_sensitivity: F1  # of one satellite's x
    block_excess: F1  # these three are the stack of `_update_reserve_prices`
    block_sensitivity: F1
    block_end: I1


class FluidPlan(NamedTuple):
    """N satellites and T targets over an episode's S steps.

    Only a window of them is planned: from the pending step `now`, up to the step before `end`.
    """

    model: ScalarFilter
    first_pass: I1  # (S + 1,) step s has the passes first_pass[s] : first_pass[s + 1]
    slot: J1  # of each pass: satellite × S + step; unsigned indices are quicker
    cell: J1  # of each pass: step × T + target
    costs: F1  # (N,)
    weights: F2  # (S, T)
    looks: F2  # (S, T) the expected number
    cost_to_go: F2  # (S, T) the error to come, for each unit of variance that a step leaves
    marginal_value: F2  # (S, T) of one look
    allowed: F2  # (N, S) the most uses up to a step; negative where the satellite is out
    use: F2  # (N, S) the chance x; within a round it first holds the value of the use
    reserve_price: F2  # (N, S)
    budget_price: F1  # (S + 1,) of a unit of cost; the last is the total budget's
    workspace: _Workspace


def new_plan(outlook: Outlook, targets: int, model: ScalarFilter) -> FluidPlan:
    steps, satellites = outlook.working.shape
    passes = outlook.passes
    return FluidPlan(
        model=model,
        first_pass=np.searchsorted(passes.step, np.arange(steps + 1)),
        slot=(passes.satellite * steps + passes.step).astype(np.uint32),
        cell=(passes.step * targets + passes.target).astype(np.uint32),
        costs=outlook.costs,
        weights=np.ones((steps, targets)),
        looks=np.ones((steps, targets)),
        cost_to_go=np.ones((steps, targets)),
        marginal_value=np.ones((steps, targets)),
        allowed=np.zeros((satellites, steps)),
        use=np.zeros((satellites, steps)),
        reserve_price=np.zeros((satellites, steps)),
        budget_price=np.zeros(steps + 1),
        workspace=_Workspace(
            spent=np.zeros(steps),
            spent_sensitivity=np.zeros(steps),
            use_sensitivity=np.zeros(steps),
            block_excess=np.zeros(steps),
            block_sensitivity=np.zeros(steps),
            block_end=np.zeros(steps, np.int64),
        ),
    )


def extend_window(plan: FluidPlan, step: int) -> None:
    """Start a step that joins the window from the plan of the step before it."""
    plan.looks[step] = plan.looks[step - 1]
    plan.reserve_price[:, step] = plan.reserve_price[:, step - 1]
    plan.budget_price[step] = plan.budget_price[step - 1]


def set_allowance(plan: FluidPlan, outlook: Outlook, now: int, share: float) -> None:
    """For the outlook's steps, which may spend their refills and a `share` of what is in hand.

    A fluid plan ignores the capacity of a reserve: no refill is lost.
    """
    steps = len(outlook.working)
    allowed = plan.allowed[:, now : now + steps]
    allowed[:] = np.where(outlook.working.T, steps, -1.0)
    for supply in outlook.supplies:
        uses_in_hand = (supply.level + supply.slack) / supply.use
        _limit_uses(uses_in_hand, supply.refill, 1 / supply.use, plan.allowed, now)
        if share < 1:
            most = share * uses_in_hand + supply.refill.sum(axis=0) / supply.use
            np.minimum(allowed, most[:, None], out=allowed)


@kernel
def _limit_uses(uses_in_hand: F1, refill: F2, uses_per_unit: float, allowed: F2, now: int) -> None:
    """Lower `allowed` to the whole uses that a satellite has had by each step."""
    for j in range(len(allowed)):
        uses = uses_in_hand[j]
        for ahead in range(len(refill)):
            allowed[j, now + ahead] = min(allowed[j, now + ahead], float(int(uses)))
            uses += refill[ahead, j] * uses_per_unit


@kernel
def improve(
    plan: FluidPlan, now: int, end: int, variances: F1, budget: float, total_budget: float
) -> None:
    """One round, from the targets' prior `variances` (T,) at the step `now`."""
    _value_looks(plan, now, end, variances)
    _value_uses(plan, now, end)
    plan.workspace.spent[now:end] = 0.0
    plan.workspace.spent_sensitivity[now:end] = 0.0
    for j in range(len(plan.costs)):
        _set_chances(plan, j, now, end)
        _update_reserve_prices(plan, j, now, end)
    _update_budget_prices(plan, now, end, budget, total_budget)
    _update_looks(plan, now, end)


@inlined
def _value_looks(plan: FluidPlan, now: int, end: int, variances: F1) -> None:
    """Set `cost_to_go` and `marginal_value` by the adjoint method.

    The filters run forward, and leave each prior p in `marginal_value` and each dp/dv of the next
    step in `cost_to_go`. Backward, cₛ = wₛ + (dvₛ₊₁ / dvₛ) cₛ₊₁, and a look is worth cₛ times the
    variance that it removes after the other looks.
    """
    model = plan.model
    looks = plan.looks
    cost_to_go = plan.cost_to_go
    priors = plan.marginal_value
    for t in range(len(variances)):
        priors[now, t] = variances[t]
    for s in range(now, end):
        for t in range(len(variances)):
            kept_share = 1 / (1 + priors[s, t] * model.information * looks[s, t])
            grown = model.growth * priors[s, t] * kept_share + model.process_noise
            saturation = 1 / (1 + grown / model.climate_variance)
            cost_to_go[s, t] = model.growth * saturation * saturation
            if s + 1 < end:
                priors[s + 1, t] = grown * saturation
    cost_to_go[end - 1] = 0.0  # nothing follows the window
    for s in range(end - 1, now - 1, -1):
        for t in range(len(variances)):
            prior = priors[s, t]
            signal_to_noise = prior * model.information
            cost_to_go[s, t] += plan.weights[s, t]
            before = 1 + signal_to_noise * max(looks[s, t] - 0.5, 0.0)  # p / v, by the others
            after = before + signal_to_noise
            plan.marginal_value[s, t] = (
                cost_to_go[s, t] * prior * signal_to_noise / (before * after)
            )
            if s > now:
                cost_to_go[s - 1, t] *= cost_to_go[s, t] / (1 + signal_to_noise * looks[s, t]) ** 2


@inlined
def _value_uses(plan: FluidPlan, now: int, end: int) -> None:
    """Write into `use` the value of each use: the sum over the targets that it would see."""
    for j in range(len(plan.costs)):
        plan.use[j, now:end] = 0.0
    use_values = plan.use.reshape(-1)
    look_values = plan.marginal_value.reshape(-1)
    slot = plan.slot[plan.first_pass[now] : plan.first_pass[end]]
    cell = plan.cell[plan.first_pass[now] : plan.first_pass[end]]
    for i in range(len(slot)):
        use_values[slot[i]] += look_values[cell[i]]


@inlined
def _set_chances(plan: FluidPlan, j: int, now: int, end: int) -> None:
    """Turn a satellite's values into chances, and note how fast each falls with the price."""
    use = plan.use[j, now:end]
    allowed = plan.allowed[j, now:]
    reserve_price = plan.reserve_price[j, now:]
    step_price = plan.budget_price[now:]
    total_price = plan.budget_price[-1]
    spent = plan.workspace.spent[now:]
    spent_sensitivity = plan.workspace.spent_sensitivity[now:]
    use_sensitivity = plan.workspace.use_sensitivity[now:]
    cost = plan.costs[j]
    for s in range(len(use)):
        value = use[s] + _ABOVE_ZERO
        price = reserve_price[s] + cost * (step_price[s] + total_price) + _ABOVE_ZERO
        odds_against = min(price / value, _LARGEST_RATIO) ** _SHARPNESS
        is_possible = (use[s] > 0) & (allowed[s] > 0)
        x = 1 / (1 + odds_against) if is_possible else 0.0
        use[s] = x
        use_sensitivity[s] = x * max(_SHARPNESS * (1 - x), 1.0) / max(price, value)
        spent[s] += cost * x
        spent_sensitivity[s] += cost * cost * use_sensitivity[s]


@inlined
def _update_reserve_prices(plan: FluidPlan, j: int, now: int, end: int) -> None:
    """The prices at which a satellite's uses keep within its allowance, to first order.

    The steps between two refills make a block. Its price is its excess, Σ (x + sensitivity × price)
    less its new allowance, over its summed sensitivity. What is not used can be kept, so prices
    never rise with time. That is an isotonic regression, solved by pooling adjacent violators.
    """
    use = plan.use[j, now:end]
    price = plan.reserve_price[j, now:]
    allowed = plan.allowed[j, now:]
    use_sensitivity = plan.workspace.use_sensitivity[now:]
    block_excess = plan.workspace.block_excess
    block_sensitivity = plan.workspace.block_sensitivity
    block_end = plan.workspace.block_end
    blocks = 0
    allowed_so_far = 0.0
    excess = 0.0  # these two are of the block that is still open
    sensitivity = _ABOVE_ZERO
    for s in range(len(use)):
        excess += use[s] + use_sensitivity[s] * price[s] - max(allowed[s] - allowed_so_far, 0.0)
        sensitivity += use_sensitivity[s]
        allowed_so_far = max(allowed_so_far, allowed[s])
        if s + 1 == len(use) or allowed[s + 1] > allowed_so_far:
            while blocks > 0:
                price_before = block_excess[blocks - 1] / block_sensitivity[blocks - 1]
                if excess / sensitivity < price_before:
                    break
                blocks -= 1
                excess += block_excess[blocks]
                sensitivity += block_sensitivity[blocks]
            block_excess[blocks] = excess
            block_sensitivity[blocks] = sensitivity
            block_end[blocks] = s + 1
            blocks += 1
            excess = 0.0
            sensitivity = _ABOVE_ZERO
    start = 0
    for block in range(blocks):
        block_price = block_excess[block] / block_sensitivity[block]
        for s in range(start, block_end[block]):
            price[s] = max(block_price, _LEAST_PRICE_FACTOR * price[s])
        start = block_end[block]


@inlined
def _update_budget_prices(
    plan: FluidPlan, now: int, end: int, budget: float, total_budget: float
) -> None:
    prices = plan.budget_price
    spent = plan.workspace.spent
    sensitivity = plan.workspace.spent_sensitivity
    total_spent = 0.0
    total_sensitivity = 0.0
    for s in range(now, end):
        total_spent += spent[s]
        total_sensitivity += sensitivity[s]
        prices[s] = _next_price(prices[s], spent[s] - budget, sensitivity[s])
    prices[-1] = _next_price(prices[-1], total_spent - total_budget, total_sensitivity)


@inlined
def _next_price(price: float, excess: float, sensitivity: float) -> float:
    """Half a step of Newton's method on a budget's price."""
    return max(price + 0.5 * excess / (sensitivity + _ABOVE_ZERO), _LEAST_PRICE_FACTOR * price)


@inlined
def _update_looks(plan: FluidPlan, now: int, end: int) -> None:
    """Move each target's expected looks a little toward those that the chances give."""
    targets = plan.looks.shape[1]
    looks = plan.looks.reshape(-1)
    chances = plan.use.reshape(-1)
    for i in range(now * targets, end * targets):
        looks[i] *= 1 - _DAMPING
    slot = plan.slot[plan.first_pass[now] : plan.first_pass[end]]
    cell = plan.cell[plan.first_pass[now] : plan.first_pass[end]]
    for i in range(len(slot)):
        looks[cell[i]] += _DAMPING * chances[slot[i]]
