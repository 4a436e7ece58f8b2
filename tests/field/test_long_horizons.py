"""The work of the field's bound and planner, where the horizon is long."""

import itertools

import numpy as np
import pytest
from scipy import optimize
from support import FIELD, started

import baselines
from baselines.algorithms.solvers import highs
from baselines.bounds import episode_bound
from baselines.scheduling.run_rows import run_rows_of
from baselines.tasks.field import bound, planner
from baselines.tasks.field.relaxation import descend
from baselines.tasks.field.variance import tangent
from satenv.engine import Outlook, Supply

SMALL = {"constellation": "60:4/2/1", "altitude_km": 6000, "half_angle_deg": 25, "targets": 4}


def recorded(monkeypatch, module, name):
    """The arguments of each call of a function, which still does its work."""
    calls = []
    function = getattr(module, name)

    def recording(*arguments):
        calls.append(arguments)
        return function(*arguments)

    monkeypatch.setattr(module, name, recording)
    return calls


def test_the_limits_take_room_in_proportion_to_the_horizon():
    def size(steps):
        supply = Supply("battery", np.ones(1), 1.0, 1 / 3, np.full((steps, 1), 1 / 30))
        spans = run_rows_of(
            Outlook(np.ones(1), 9.0, None, np.ones((steps, 1), bool), [supply])
        ).spans
        return sum(array.nbytes for array in spans)

    assert size(720) < 12 * size(72)


def test_the_lp_is_given_few_of_a_batterys_runs(monkeypatch):
    calls = recorded(monkeypatch, highs, "lp")
    episode_bound(started(FIELD, **SMALL, horizon=150))
    entries = max(matrix.nnz for _, matrix, *_ in calls)
    assert entries < 30 * 150 * 4  # all the runs have over 100 for each slot


@pytest.mark.parametrize("keywords", [{}, {"battery_use": 0.3, "budget": 2, "total_budget": 20}])
def test_row_generation_reaches_the_optimum_of_the_whole_lp(keywords):
    env = started(FIELD, **SMALL, horizon=60, battery_recharge=0.1, **keywords)
    limits = run_rows_of(env.outlook())
    here = tangent(env.field_outlook(), np.full(limits.usable.shape, 0.05))
    matrix = limits.matrix(np.arange(len(limits.right)))
    whole = optimize.linprog(
        -(here.slopes * limits.usable).ravel(), matrix, limits.right, bounds=(0, 1)
    )
    least = here.error + np.vdot(here.slopes, here.shares) + whole.fun
    no_rows = np.zeros(0, np.int64)
    assert bound._lowest_by_lp(here, limits, no_rows, np.inf) == pytest.approx(least, rel=1e-5)


def test_the_descent_keeps_to_the_rows_that_it_does_not_read():
    keywords = {"horizon": 60, "battery_recharge": 0.1, "budget": 1.5, "total_budget": 12}
    env = started(FIELD, **SMALL | keywords)
    limits = run_rows_of(env.outlook())
    start = np.zeros(limits.usable.shape)
    *_, (last, _) = itertools.islice(descend(env.field_outlook(), limits, start), 25)
    matrix = limits.matrix(np.arange(len(limits.right)))
    assert (matrix @ last.shares.ravel() / limits.right).max() == pytest.approx(1, abs=0.02)


def test_the_planner_plans_a_window_and_lets_distant_news_wait(monkeypatch):
    calls = recorded(monkeypatch, planner, "descend")
    env = started(FIELD, **SMALL, horizon=150, alert_probability=0.1)
    policy = baselines.make_policy("planner", env)
    observation, _ = env.reset(seed=0)
    for _ in range(25):
        observation, *_ = env.step(policy.predict(observation)[0])
    assert [len(field.weights) for field, *_ in calls] == [72] * 4  # at steps 0, 8, 16 and 24


def test_the_planner_answers_urgent_news_at_once(monkeypatch):
    calls = recorded(monkeypatch, planner, "descend")
    env = started(FIELD, **SMALL, horizon=150, alert_probability=0.05, alert_notice=2)
    policy = baselines.make_policy("planner", env)
    observation, _ = env.reset(seed=0)
    for _ in range(11):
        action, _ = policy.predict(observation)
        known = env.field_outlook().weights
        planned = calls[-1][0].weights[72 - len(policy._memories[0].value.weights) - 1]
        assert (planned >= known[0]).all()
        observation, *_ = env.step(action)
    assert len(calls) > 1


def test_a_receding_window_keeps_to_the_limits_and_spreads_a_total_budget():
    keywords = {"horizon": 216, "total_budget": 30, "outage_probability": 0.01}
    env = started(FIELD, **SMALL | keywords, alert_probability=0)
    policy = baselines.make_policy("planner", env)
    observation, _ = env.reset(seed=0)
    left = []
    for _ in range(216):
        left.append(env.outlook().total_budget)
        observation, *_, info = env.step(policy.predict(observation)[0])
        assert not np.any(info["dropped"])
    assert left[72] > 10  # which one window could have spent
    assert left[-1] < 2
