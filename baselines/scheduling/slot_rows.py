"""The limits as rows of a linear programme whose first columns are the shares of some slots.

The slots are given by their `step` and `satellite`, in order of step. Every schedule that the
environment allows obeys these rows, and a row that could never bind is left out.
"""

import numpy as np

from baselines.scheduling.limits import budgets_of
from baselines.scheduling.programme import ProgrammeBuilder, group_starts
from baselines.scheduling.reserves import deficits, refilled_before, total_slack
from satenv.engine import Outlook, Supply
from satenv.jit import F1, I1


def add_limits(builder: ProgrammeBuilder, outlook: Outlook, step: I1, satellite: I1) -> slice:
    """Returns the rows that steps compete for, which are the total budget's and the reserves'."""
    budgets = budgets_of(outlook)
    costs = outlook.costs[satellite]
    _add_step_budgets(builder, costs, budgets.step, step)
    first_shared_row = builder.row_count
    _add_total_budget(builder, costs, budgets.total, horizon=len(outlook.working))
    for supply in outlook.supplies:
        _add_reserve(builder, supply, step, satellite)
    return slice(first_shared_row, builder.row_count)


def _add_step_budgets(builder: ProgrammeBuilder, costs: F1, budget: float, step: I1) -> None:
    """Σ cost × share / budget ≤ 1, over the slots of each step."""
    can_bind = np.bincount(step, costs) > budget
    steps = np.flatnonzero(can_bind)
    slots = np.flatnonzero(can_bind[step])
    rows = builder.add_rows(owner=0, step=steps, right=1.0)
    builder.put(rows[np.searchsorted(steps, step[slots])], slots, costs[slots] / budget)


def _add_total_budget(builder: ProgrammeBuilder, costs: F1, budget: float, horizon: int) -> None:
    """Σ cost × share / budget ≤ 1, over all slots."""
    if costs.sum() > budget:
        row = builder.add_rows(owner=0, step=np.array([horizon]), right=1.0)
        builder.put(row.repeat(len(costs)), np.arange(len(costs)), costs / budget)
    else:  # an empty block, so that the keys of the later ones are the same either way
        builder.add_rows(owner=0, step=np.zeros(0, np.int64), right=1.0)


def _add_reserve(builder: ProgrammeBuilder, supply: Supply, step: I1, satellite: I1) -> None:
    """A column for the deficit after each *spell*: one satellite's slots with no refill between.

    Count in uses, and let X be the sum of a spell's shares. Its deficit d is at most the capacity:

        d ≥ X                                          since the level is capped
        d ≥ X + the last spell's d − the refill between

    For a satellite's first spell, the last two terms are the deficit that it starts with. The
    column holds d over the capacity, so that it lies between 0 and 1.
    """
    slots = _slots_at_risk(supply, step, satellite)
    step = step[slots]
    satellite = satellite[slots]
    refilled = refilled_before(supply)[step, satellite]
    refill_between = np.diff(refilled, prepend=0.0)
    starts_satellite = group_starts(satellite)
    starts_spell = starts_satellite | (refill_between > 0)
    ends_spell = np.roll(starts_spell, -1)
    spell_of_slot = starts_spell.cumsum() - 1

    capacity = (supply.capacity + total_slack(supply)) / supply.use
    first_deficit = np.maximum(supply.capacity - supply.level[satellite] - refilled, 0)
    credit = np.where(starts_satellite, -first_deficit, refill_between)[starts_spell] / supply.use

    owner = satellite[ends_spell]
    last_step = step[ends_spell]
    deficit_columns = builder.add_columns(owner, last_step)
    capped_rows = builder.add_rows(owner, last_step, right=0.0)
    chained_rows = builder.add_rows(owner, last_step, right=credit)
    for rows in (capped_rows, chained_rows):
        builder.put(rows[spell_of_slot], slots, 1.0)
        builder.put(rows, deficit_columns, -capacity)
    follows_spell = ~starts_satellite[starts_spell]
    builder.put(chained_rows[follows_spell], deficit_columns[follows_spell] - 1, capacity)


def _slots_at_risk(supply: Supply, step: I1, satellite: I1) -> I1:
    """Each satellite's slots up to the last at which it could run short, satellite by satellite."""
    used = np.zeros(supply.refill.shape, bool)
    used[step, satellite] = True
    is_short = used & (deficits(supply, used) + supply.use > supply.capacity)
    is_short_later = np.logical_or.accumulate(is_short[::-1])[::-1]
    slots = np.flatnonzero(is_short_later[step, satellite])
    return slots[np.argsort(satellite[slots], kind="stable")]
