"""`randomize` and the options of `reset`, against environments made with the same numbers."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from support import BUSY_BOOK, IMAGING, TINY, play, started

import baselines
from baselines.cli import main
from satenv import InputError, InputWarning

OPS = "SatSelectOps-v0"
SHORT = TINY | {"horizon": 8}
WEATHER = {"measurement_noise": (1, 4), "process_noise": (0, 0.3), "kappa": (0.002, 0.006)}
FLEET = {"battery_use": (0.2, 0.6), "outage_probability": (0, 0.2), "outage_steps": (1, 4)}
CASES = [
    (OPS, SHORT, {"budget": (2, 9), "total_budget": (5, 30), **WEATHER, **FLEET}),
    (OPS, SHORT | {"instruments": "mixed"}, {"alert_probability": (0, 0.5), **WEATHER}),
    ("SatSelect-v0", SHORT | {"action_mode": "sequential"}, {"budget": (2, 9), **FLEET}),
    ("SatSelectCoverage-v0", SHORT | {"grid_deg": 10}, {"min_fraction": (0.2, 0.9)}),
    ("SatSelectRobust-v0", SHORT | {"grid_deg": 10}, {"budget": (3, 9), "alert_weight": (2, 9)}),
    (IMAGING, BUSY_BOOK, {"storage": (1, 4), "downlink": (0, 1), "clear_sky": (0.2, 0.9)}),
]


def returns(env, seed, name="greedy"):
    return play(env, baselines.make_policy(name, env), seed)[0]


@pytest.mark.parametrize(("env_id", "keywords", "ranges"), CASES)
def test_an_episode_is_that_of_an_environment_with_its_numbers(env_id, keywords, ranges):
    env = gym.make(env_id, randomize=ranges, **keywords)
    policy = baselines.make_policy("paced", env)
    for seed in range(3):
        total = play(env, policy, seed)[0]
        drawn = {name: env.unwrapped.scenario.values()[name] for name in ranges}
        assert all(low <= drawn[name] <= high for name, (low, high) in ranges.items())
        assert total == returns(gym.make(env_id, **keywords | drawn), seed, "paced")


@pytest.mark.parametrize(("env_id", "keywords", "ranges"), CASES)
def test_each_world_of_a_batch_draws_as_a_single_one(env_id, keywords, ranges):
    pair = [
        gym.make_vec(env_id, 3, mode, randomize=ranges, **keywords)
        for mode in ("vector_entry_point", "sync")
    ]
    np.testing.assert_equal(*(dict(envs.reset(seed=4)[0]) for envs in pair))
    pair[0].action_space.seed(0)
    for _ in range(2 * keywords["horizon"] + 3):
        action = pair[0].action_space.sample()
        ours, theirs = (envs.step(action) for envs in pair)
        np.testing.assert_equal((dict(ours[0]), ours[1]), (dict(theirs[0]), theirs[1]))
    assert len({repr(scenario) for scenario in pair[0].get_attr("scenario")}) == 3


def test_draws_are_uniform_and_independent():
    env = started(randomize={"budget": (10, 40), "outage_steps": (1, 3)}, **SHORT)
    scenarios = [env.reset() and env.scenario for _ in range(300)]
    budgets, steps = np.array([(one.budget, one.outage_steps) for one in scenarios]).T
    assert stats.kstest(budgets, stats.uniform(10, 30).cdf).pvalue > 0.01
    assert stats.chisquare(np.bincount(steps.astype(int))[1:]).pvalue > 0.01
    assert stats.pearsonr(budgets, steps).pvalue > 0.01


def test_an_option_holds_for_one_episode_over_the_range():
    env = started(randomize={"budget": (10, 40)}, **SHORT)
    env.reset(seed=1, options={"budget": 3, "measurement_noise": 9})
    plain = started(seed=1, budget=3, measurement_noise=9, **SHORT)
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env.fork(0), env):
        assert twin.problem.budget == 3
        assert twin.problem.objective(range(8)) == plain.problem.objective(range(8))
    env.reset(seed=1)
    assert env.problem.budget >= 10
    assert env.scenario.task_keywords.measurement_noise == 2


def test_after_an_option_the_preset_comes_back():
    env = gym.make(OPS, **SHORT)
    before = returns(env, 0)
    env.reset(options={"battery_use": 1})
    assert returns(env, 0) == before


def test_a_batch_takes_an_option_for_all_or_for_each():
    envs = gym.make_vec(OPS, 3, **SHORT)
    envs.reset(seed=0, options={"budget": [1, None, 3], "battery_use": 0.5})
    assert [(s.budget, s.battery_use) for s in envs.get_attr("scenario")] == [
        (1, 0.5),
        (25, 0.5),
        (3, 0.5),
    ]
    with pytest.raises(InputError, match="a list of 3"):
        envs.reset(options={"budget": [1, 2]})


def test_the_adapter_passes_on_each_environments_options():
    pytest.importorskip("sb3_contrib")
    from baselines.learning import SB3VecEnv

    envs = SB3VecEnv(OPS, 2, **SHORT)
    envs.set_options([{"budget": 3}, {}])
    envs.reset()
    assert [problem.budget for problem in envs.get_attr("problem")] == [3, 25]


def test_naming_a_limit_turns_it_on():
    with pytest.warns(InputWarning, match="no station"):
        env = started(randomize={"storage": (1, 3), "total_budget": (5, 9)}, **SHORT)
    assert {"storage", "total_remaining"} <= env.observation.keys()
    assert (
        started("SatSelectCoverage-v0", randomize={"budget": (3, 3)}, **SHORT).problem.budget == 3
    )


@pytest.mark.parametrize(
    ("ranges", "words"),
    [
        ({"targets": (5, 9)}, "cannot draw 'targets'"),
        ({"budgit": (5, 9)}, "budget"),
        ({"clear_sky": (0.1, 0.2)}, "cannot draw 'clear_sky'"),
        ({"budget": (9, 5)}, "the lower first"),
        ({"budget": 5}, "two numbers"),
        ({"budget": (0, float("inf"))}, "two numbers"),
        ({"battery_use": (0.5, 1.2)}, "battery_use=1.2"),
        ({"outage_steps": (1.5, 3)}, "outage_steps=1.5"),
        ({"budget": (1, 2), "min_fraction": (0.1, 0.2)}, "not both"),
        ([1, 2], "give a dict"),
    ],
)
def test_a_bad_range_is_refused_at_once(ranges, words):
    with pytest.raises(InputError, match=words):
        gym.make(OPS, randomize=ranges)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"targets": 5}, "spaces"),
        ({"storage": 4}, "spaces"),
        ({"total_budget": 4}, "spaces"),
        ({"min_fraction": 0.5}, "kind of problem"),
        ({"budget": -1}, "budget=-1"),
        ({"budget": True}, "yes or no"),
    ],
)
def test_a_bad_option_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        started(OPS, **SHORT).reset(options=options)


def test_ranges_come_from_the_command_line_and_from_a_file(tmp_path):
    (tmp_path / "a.toml").write_text("horizon = 2\n[randomize]\nbudget = [3, 6]\n")
    settings = ["horizon=2", "randomize.budget=3,6"], [f"scenario={tmp_path / 'a.toml'}"]
    for i, own in enumerate(settings):
        words = [word for setting in own for word in ("--set", setting)]
        assert main(["bench", "--policy", "greedy", "--json", str(tmp_path / f"{i}"), *words]) == 0
    one, other = (baselines.Results.from_json(tmp_path / name).episodes for name in "01")
    assert one == other
    assert np.ptp([episode["cost"] for episode in one]) > 1
