"""What a seed fixes, and what an agent cannot know."""

import dataclasses

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from support import BUSY_BOOK, IMAGING, MODES, started

import satenv


def all_that_is_shown(env):
    problem, scene = env.problem, dataclasses.asdict(env.scene)
    values = [problem.objective(range(first, last)) for last in range(9) for first in range(last)]
    shown = env.observation, scene, dataclasses.asdict(env.order_book), env.outlook()
    return *shown, np.array(values), problem.costs, problem.available, problem.budget


def same(one, other):
    return data_equivalence(all_that_is_shown(one), all_that_is_shown(other), exact=True)


def with_late_orders(path, seed, **keywords):
    """Every other order is released after half an hour, and only those depend on the seed."""
    low, high = (-60, -180, 0, 0, 1), (60, 180, 9, 0.4, 2)
    rows = np.random.default_rng(0).uniform(low, high, (120, 5))
    late = np.random.default_rng(seed).uniform(low, high, (60, 5))
    rows[::2] = late * (1, 1, 10.0**seed, 1, 1) + (0, 0, 0, 0.5, 0)
    rows[0, 3] = 0.5
    np.savetxt(path, rows, "%.5f", ",", header="lat,lon,value,release_h,deadline_h", comments="")
    targets = satenv.load_targets(path, weight="value")
    return started(IMAGING, observe_visibility=True, **BUSY_BOOK | {"targets": targets} | keywords)


@pytest.mark.parametrize("agility", [0, 1])
@pytest.mark.parametrize("keywords", [{}, {"revisit_hours": 0.3}], ids=str)
def test_nothing_shown_depends_on_a_request_before_it_arrives(
    tmp_path, make_agile, keywords, agility
):
    make_agile(agility)
    one, other = (with_late_orders(tmp_path / "a.csv", seed, **keywords) for seed in (1, 6))
    for _ in range(30):
        assert same(one, other)
        action = one.action_space.sample()
        assert one.step(action)[1] == other.step(action)[1]
    assert not same(one, other)


def test_announced_requests_are_known_at_once(tmp_path):
    assert not same(*(with_late_orders(tmp_path / "a.csv", s, announced=True) for s in (1, 6)))


def test_nothing_shown_depends_on_a_sky_before_it_is_imaged():
    """The twin's forecast is the same, and its key, from which the skies come, is another."""
    one, other = (started(IMAGING, observe_visibility=True, **BUSY_BOOK) for _ in range(2))
    other.decision.clock["key"] += 1
    for _ in range(20):
        for env in (one, other):
            env.step(np.zeros(8))
        assert same(one, other)
    assert one.order_book.clear is None
    returns = [sum(env.step(np.ones(8))[1] for _ in range(20)) for env in (one, other)]
    assert returns[0] != returns[1]


@pytest.mark.parametrize("mode", MODES)
def test_a_seed_fixes_the_world_whatever_the_actions(mode):
    def future(env):
        known = env.task.order_book(env.task_state, env.decision, hindsight=True)
        looks = known.step + env.decision.clock["step"], known.satellite, known.chance, known.clear
        request = known.targets[known.request], known.values[known.request]
        return set(zip(*looks, *request, strict=True))

    fresh, busy = (
        started(IMAGING, 3, **BUSY_BOOK),
        started(IMAGING, 3, 25, action_mode=mode, **BUSY_BOOK),
    )
    assert set() < future(busy) < future(fresh)
    assert (busy.problem.costs == fresh.problem.costs).all()
    for env in (fresh, busy):
        env.reset()
    assert future(busy) == future(fresh) != future(started(IMAGING, 3, **BUSY_BOOK))
