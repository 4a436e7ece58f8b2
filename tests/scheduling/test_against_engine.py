"""The model of reserves and budgets, held to the environment on random actions."""

import functools

import numpy as np
import pytest
from support import IMAGING, started

from baselines.scheduling.limits import limits_of, usable_slots
from baselines.scheduling.programme import ProgrammeBuilder
from baselines.scheduling.reserves import deficits
from baselines.scheduling.rounding import rounded
from baselines.scheduling.run_rows import run_rows_of
from baselines.scheduling.slot_rows import add_limits

WORLD = {
    "constellation": "60:4/2/1",
    "altitude_km": 6000,
    "targets": 5,
    "horizon": 80,
    "step_s": 600,
    "stations": [(0, 0), (0, 120), (0, -120)],
    "costs": [0.1, 0.2, 0.3, 0.1],
    "budget": 9,
    "storage": None,
    "action_mode": "scores",
}
# The amounts add up to the limits exactly, in decimals but not in binary.
EXACT = {
    "battery": {"battery_use": 0.25, "battery_recharge": 0.025},
    "thirds": {"battery_use": 2 / 3, "battery_recharge": 1 / 30},
    "storage": {"storage": 2, "downlink": 0.02},
    "step budget": {"budget": 0.3},
    "total budget": {"total_budget": 4.2},
    "all": {
        "battery_use": 0.3,
        "battery_recharge": 0.1,
        "storage": 1.5,
        "downlink": 0.025,
        "budget": 0.3,
        "total_budget": 6,
        "outage_probability": 0.05,
        "outage_steps": 3,
    },
}
# These fall short by the allowance for rounding, by a little less, or by a little more.
NEAR = {
    "within the slack": {"battery_use": 1, "battery_recharge": (1 - 0.9e-9) / 3},
    "past the slack": {"battery_use": 1, "battery_recharge": (1 - 1.1e-9) / 3},
    "on the slack": {"battery_use": 1, "battery_recharge": 0.333333333},
    "tenths on the slack": {"battery_use": 1, "battery_recharge": 0.0999999999},
    "storage on the slack": {"storage": 1, "downlink": 0.0333333333},
}
CASES = EXACT | NEAR
SEEDS = range(6)


@functools.cache
def episode(name, seed):
    """An outlook, the scores of random actions, and the uses that the environment made of them.

    Odd seeds start some steps into the episode. Later seeds ask for fewer uses.
    """
    env = started(IMAGING, seed, steps=3 * (seed % 2), **WORLD | CASES[name])
    outlook = env.outlook(hindsight=True)
    draws = np.random.default_rng(seed).random(outlook.working.shape)
    actions = (draws - 0.1 * seed).astype(np.float32)
    uses = np.array([env.step(action)[4]["selected"] for action in actions], bool)
    return outlook, actions, uses


def slot_rows_allow(outlook, uses):
    """Gives each deficit, in turn, the least value that its rows allow."""
    step, satellite = np.nonzero(usable_slots(outlook))
    builder = ProgrammeBuilder()
    builder.add_columns(satellite, step)
    add_limits(builder, outlook, step, satellite)
    matrix, right = builder.matrix().toarray(), builder.right()
    values = np.zeros(builder.column_count)
    values[: len(step)] = uses[step, satellite]
    for column in range(len(step), len(values)):
        rows = matrix[:, column] < 0
        values[column] = max((right[rows] - matrix[rows] @ values) / matrix[rows, column])
    return (
        uses[step, satellite].sum() == uses.sum()
        and (values <= 1).all()
        and (matrix @ values <= right + 1e-14).all()
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CASES)
def test_the_model_allows_just_what_the_environment_does(name, seed):
    outlook, actions, uses = episode(name, seed)
    steps_to_go = np.arange(len(actions), 0, -1)[:, None]
    in_order_of_time = np.where(actions > 0, steps_to_go + actions.astype(float), 0)
    assert np.array_equal(rounded(limits_of(outlook), in_order_of_time), uses)
    assert 0 < uses.sum() < (actions > 0).sum()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CASES)
def test_the_environment_allows_a_rounding_in_any_order(name, seed):
    env = started(IMAGING, seed, **WORLD | CASES[name])
    outlook = env.outlook(hindsight=True)
    uses = rounded(limits_of(outlook), np.random.default_rng(seed).random(outlook.working.shape))
    assert np.array_equal([env.step(row)[4]["selected"] for row in uses], uses)
    assert uses.any()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CASES)
def test_no_row_cuts_off_what_the_environment_allows(name, seed):
    outlook, _, uses = episode(name, seed)
    rows = run_rows_of(outlook)
    assert rows.usable[uses].all()
    assert (rows.matrix(np.arange(len(rows.right))) @ uses.ravel() <= rows.right).all()
    assert slot_rows_allow(outlook, uses)


@pytest.mark.parametrize("name", EXACT)
def test_the_slot_rows_cut_off_a_use_that_the_environment_refused(name):
    outlook, actions, uses = episode(name, 0)
    refused = np.flatnonzero((actions > 0) & ~uses)
    assert len(refused)
    for slot in refused[::10]:
        one_more = uses.copy()
        one_more.flat[slot] = True
        assert not slot_rows_allow(outlook, one_more)


def test_the_deficits_are_the_environments():
    env = started(IMAGING, steps=5, **WORLD | EXACT["all"])
    supplies = env.outlook().supplies
    levels, uses = [], []
    for _ in range(75):
        levels.append([supply.level for supply in env.outlook().supplies])
        uses.append(env.step(env.action_space.sample())[4]["selected"])
    modelled = [supply.capacity - deficits(supply, np.array(uses, bool)) for supply in supplies]
    assert np.stack(modelled, axis=1) == pytest.approx(np.array(levels), abs=1e-9)
