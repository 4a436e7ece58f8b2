"""Whether a use fits into a schedule: the outages, the budgets and the reserves together."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.scheduling.reserves import (
    NO_SHORTFALL,
    Reserves,
    could_be_ready,
    first_shortfall,
    reserves_of,
)
from satenv.engine import Outlook
from satenv.jit import F1, F2, I1, inlined, kernel
from satenv.tolerances import spendable


class Budgets(NamedTuple):
    """The largest costs that fit, with the engine's tolerance. Each is infinite if it is absent."""

    step: float
    total: float


class Limits(NamedTuple):
    """An outlook of S steps and N satellites, as kernels take it."""

    working: NDArray[np.bool_]  # (S, N)
    costs: F1  # (N,)
    budgets: Budgets
    reserves: Reserves


class Draft(NamedTuple):
    """A schedule that is being changed, with what it spends."""

    uses: F2  # (S, N) of 0 and 1
    spent: F1  # (S,) in each step
    total_spent: F1  # (1,)
    use_steps: I1  # (S,) scratch


def budgets_of(outlook: Outlook) -> Budgets:
    return Budgets(
        step=math.inf if outlook.budget is None else spendable(outlook.budget),
        total=math.inf if outlook.total_budget is None else spendable(outlook.total_budget),
    )


def limits_of(outlook: Outlook) -> Limits:
    return Limits(
        working=np.array(outlook.working, bool, order="C"),
        costs=np.array(outlook.costs, float),
        budgets=budgets_of(outlook),
        reserves=reserves_of(outlook),
    )


def usable_slots(outlook: Outlook) -> NDArray[np.bool_]:
    """(S, N): the slots that would fit as the only use. No schedule that fits has any other."""
    usable = outlook.working & (outlook.costs <= min(budgets_of(outlook)))
    for supply in outlook.supplies:
        usable &= could_be_ready(supply)
    return usable


def draft_of(limits: Limits, uses: F2) -> Draft:
    """A draft that starts from a copy of `uses`."""
    spent = uses @ limits.costs
    return Draft(
        uses=uses.copy(),
        spent=spent,
        total_spent=np.array([spent.sum()]),
        use_steps=np.empty(len(uses), np.int64),
    )


@inlined
def set_use(limits: Limits, draft: Draft, slot: int, value: float) -> None:
    """Take a slot with the value 1, or give it up with 0."""
    step, satellite = divmod(slot, len(limits.costs))
    change = limits.costs[satellite] * (value - draft.uses[step, satellite])
    draft.uses[step, satellite] = value
    draft.spent[step] += change
    draft.total_spent[0] += change


@inlined
def fits(limits: Limits, draft: Draft, slot: int) -> bool:
    """Whether the environment would allow a draft that it allows with this slot added."""
    step, satellite = divmod(slot, len(limits.costs))
    return (
        limits.working[step, satellite]
        and budgets_allow(limits, draft, slot)
        and reserves_allow(limits, draft, slot)
    )


@inlined
def budgets_allow(limits: Limits, draft: Draft, slot: int) -> bool:
    step, satellite = divmod(slot, len(limits.costs))
    cost = limits.costs[satellite]
    return (
        draft.spent[step] + cost <= limits.budgets.step
        and draft.total_spent[0] + cost <= limits.budgets.total
    )


@kernel
def reserves_allow(limits: Limits, draft: Draft, slot: int) -> bool:
    """Whether the satellite's reserves pay for this use beside all its others."""
    new_step, satellite = divmod(slot, len(limits.costs))
    count = 0
    for step in range(len(draft.uses)):
        if step == new_step or draft.uses[step, satellite] > 0:
            draft.use_steps[count] = step
            count += 1
    use_steps = draft.use_steps[:count]
    for reserve in range(len(limits.reserves.use)):
        if first_shortfall(limits.reserves, reserve, satellite, use_steps) != NO_SHORTFALL:
            return False
    return True
