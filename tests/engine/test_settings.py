"""Keywords that are set between episodes take effect, and the others are refused."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import baselines
import satenv
from satenv import InputError, InputWarning
from satenv.scenario.keywords import all_fields

SMALL = {"constellation": "60:24/4/1", "horizon": 6}
CHANGES = [
    ("SatSelectOps-v0", "budget", 3),
    ("SatSelectOps-v0", "battery_use", 0.9),
    ("SatSelectOps-v0", "measurement_noise", 0.1),
    ("SatSelectCoverage-v0", "min_fraction", 0.2),
    ("SatSelectImaging-v0", "clear_sky", 0.99),
]


def rewards(env, seed=0):
    env.reset(seed=seed)
    action = np.arange(24) % 2
    return [env.step(action)[1] for _ in range(env.unwrapped.scenario.horizon)]


@pytest.mark.parametrize(("env_id", "name", "value"), CHANGES)
def test_a_set_keyword_plays_as_one_that_was_given(env_id, name, value):
    keywords = SMALL | {"horizon": 40}
    env = gym.make(env_id, **keywords)
    before = rewards(env)
    env.set_wrapper_attr(name, value)
    assert env.get_wrapper_attr(name) == value
    wanted = rewards(gym.make(env_id, **keywords, **{name: value}))
    assert rewards(env) == rewards(env) == wanted != before


def test_it_holds_from_the_next_reset_over_randomize_and_under_options():
    env = gym.make("SatSelect-v0", randomize={"budget": (10, 20)}, **SMALL).unwrapped
    env.reset(seed=0)
    drawn = env.budget
    env.budget = 5
    env.step(np.zeros(24))
    assert (env.budget, env.problem.budget) == (5, drawn)
    budgets = []
    for options in (None, {"budget": 7}, None):
        env.reset(options=options)
        budgets.append((env.budget, env.problem.budget))
    assert budgets == [(5, 5), (7, 7), (5, 5)]


def test_copies_keep_the_setting_and_do_not_share_later_ones():
    env = gym.make("SatSelect-v0", **SMALL).unwrapped
    env.reset(seed=0)
    env.budget = 5
    copies = [env.fork(0), pickle.loads(pickle.dumps(env))]
    env.budget = 6
    for copy in copies:
        copy.reset(seed=0)
        assert copy.problem.budget == 5


@pytest.mark.parametrize(
    ("name", "value"),
    [("budget", -1), ("budget", None), ("budget", True), ("total_budget", 5), ("clear_sky", 0.5)],
)
def test_a_bad_value_is_refused_at_once(name, value):
    env = gym.make("SatSelect-v0", **SMALL).unwrapped
    with pytest.raises(InputError, match=name):
        setattr(env, name, value)
    env.reset(seed=0)
    assert env.problem.budget == 25


def test_every_other_keyword_is_refused():
    env = gym.make("SatSelect-v0", **SMALL)
    env.reset(seed=0)
    fixed = [name for name in all_fields() if not hasattr(env.unwrapped, name)]
    assert {"horizon", "costs", "action_mode", "clear_sky"} <= set(fixed)
    for name in fixed:
        with pytest.raises(InputError, match=r"gym\.make"):
            setattr(env.unwrapped, name, 1)
        with pytest.raises(InputError, match=r"gym\.make"):
            env.set_wrapper_attr(name, 1)
    env.unwrapped.render_mode = "rgb_array"
    env.unwrapped.label = "mine"


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_batch_sets_each_environment_from_its_own_next_episode(mode):
    envs = gym.make_vec("SatSelect-v0", 2, vectorization_mode=mode, **SMALL)
    envs.reset(seed=0)
    envs.set_attr("budget", [3, 4])
    assert envs.get_attr("budget") == (3, 4)
    budgets = []
    for _ in range(7):
        budgets.append([problem.budget for problem in envs.get_attr("problem")])
        envs.step(np.zeros((2, 24), np.int8))
    assert budgets == [[25, 25]] * 7
    assert [problem.budget for problem in envs.get_attr("problem")] == [3, 4]


def test_one_bad_value_of_a_batch_sets_none():
    envs = gym.make_vec("SatSelect-v0", 2, **SMALL)
    with pytest.raises(InputError, match="budget=-4"):
        envs.set_attr("budget", [3, -4])
    assert envs.get_attr("budget") == (25, 25)
    with pytest.raises(InputError, match="set_attr"):
        envs.budget = 3


def test_the_parallel_environment_points_to_its_single_one():
    pytest.importorskip("pettingzoo")
    env = satenv.parallel_env(**SMALL)
    with pytest.raises(InputError, match=r"env\.single"):
        env.budget = 3
    env.single.budget = 3
    env.reset(seed=0)
    assert env.single.problem.budget == 3


def test_a_scored_policy_cannot_raise_its_budget():
    def generous(env):
        env.unwrapped.budget = 1000
        return baselines.make_policy("greedy", env)

    with pytest.raises(InputError, match="being scored"):
        baselines.evaluate("SatSelect-v0", [generous], 1, **SMALL)


@pytest.mark.parametrize(
    ("env_id", "name", "cure"),
    [
        ("SatSelect-v0", "budget", "budget=1e9"),
        ("SatSelectCoverage-v0", "min_fraction", "give budget"),
        ("SatSelect-v0", "half_angle_deg", "sensors"),
    ],
)
def test_none_beside_a_presets_value_warns_with_the_cure(env_id, name, cure):
    with pytest.warns(InputWarning, match=f"{name}=None has no effect.*{cure}"):
        env = gym.make(env_id, **{name: None}, **SMALL)
    assert env.unwrapped.scenario == gym.make(env_id, **SMALL).unwrapped.scenario


def test_none_beside_the_other_constraint_is_no_slip():
    env = gym.make("SatSelect-v0", budget=None, min_fraction=0.5, **SMALL)
    assert env.unwrapped.budget is None
