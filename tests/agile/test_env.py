"""`SatSelectAgile-v0` conforms, takes a user's mission, and refuses what it does not model."""

import copy
import json
import pickle
import warnings
from datetime import datetime

import gymnasium as gym
import numpy as np
import pytest
from agile_support import AGILE, CAMERA, SMALL, START, beneath, mission, played
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from support import ROOT

import baselines
import satenv
from satenv import InputError, InputWarning
from satenv.agile import SatSelectAgileEnv
from satenv.agile.scenario import KEYWORDS


def test_both_checkers_accept_it():
    check_env(gym.make(AGILE, **SMALL).unwrapped)
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*unconventional shape")  # a row for each opportunity
        checker.check_env(gym.make(AGILE, **SMALL).unwrapped)


def test_the_preset_starts_at_any_minute_and_a_given_start_is_fixed():
    def starts(**keywords):
        env = gym.make(AGILE, **SMALL | keywords).unwrapped
        return {env.reset(seed=seed) and env.hindsight().problem.mission.start for seed in range(4)}

    drawn = starts()
    assert len(drawn) == 4
    assert all((one.day, one.second) == (20, 0) for one in drawn)
    assert starts(start=START) == {START}


def test_drawn_requests_arrive_and_last_as_the_docs_say():
    env = gym.make(AGILE, targets=2000).unwrapped
    env.reset(seed=0)
    requests = env.hindsight().problem.requests
    assert np.mean(requests.arrival_s == 0) == pytest.approx(0.5, abs=0.01)
    assert np.mean(requests.arrival_s > 3 * 3600) == pytest.approx(0.25, abs=0.03)
    hours = (requests.deadline_s - requests.release_s) / 3600
    assert (hours.min(), hours.max()) == pytest.approx((2, 12), abs=0.05)


def test_a_seed_fixes_the_episode_and_a_batch_agrees():
    envs = gym.make_vec(AGILE, 2, **SMALL)
    single = gym.make(AGILE, **SMALL)
    batch, _ = envs.reset(seed=0)
    observation, _ = single.reset(seed=1)
    policy = baselines.make_policy("planner", envs)
    for _ in range(20):
        assert observation in single.observation_space
        assert all((batch[name][1] == observation[name]).all() for name in observation)
        actions, _ = policy.predict(batch)
        batch, rewards, *_ = envs.step(actions)
        observation, reward, *_ = single.step(actions[1])
        assert reward == rewards[1]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original(duplicate):
    env = gym.make(AGILE, cloud_notice_s=0, **SMALL)
    env.reset(seed=0)
    for _ in range(10):
        env.step(0)
    twin = duplicate(env)
    assert [twin.step(0)[1:] for _ in range(15)] == [env.step(0)[1:] for _ in range(15)]
    assert twin.unwrapped.schedule == env.unwrapped.schedule


def test_a_wait_a_masked_action_and_an_image_report_their_times(tmp_path):
    places = [beneath(100), beneath(300)]
    env = gym.make(AGILE, clear_sky=1, **mission(tmp_path, places)).unwrapped
    observation, _ = env.reset(seed=0)
    assert observation["action_mask"].tolist() == [1] + [0] * 15 + [1]
    assert observation["action_mask"].dtype == np.int8
    assert not observation["opportunities"][1:].any()
    for action in (16, 7):
        now_s = env.time_s
        _, reward, _, _, info = env.step(action)
        assert (reward, info["decided_s"], info["ends_s"]) == (0, now_s, now_s + 10)
    offered = env.opportunities
    _, reward, _, _, info = env.step(np.array([0]))
    assert (reward, info["ends_s"], info["cost"]) == (1, offered.end_s[0], 1)
    (row,) = env.schedule
    assert (datetime.fromisoformat(row["start"]) - START).total_seconds() == offered.start_s[0]
    assert (row["target"], row["clear"]) == ("T0", True)
    for action in (17, -1, 0.5, True, "a", [0, 1], None):
        with pytest.raises(InputError, match="from 0 to 16"):
            env.step(action)


def test_an_episode_with_no_decision_has_one_waiting_step(tmp_path):
    env = gym.make(AGILE, **mission(tmp_path, [(89, 0)])).unwrapped
    with pytest.raises(ResetNeeded):
        env.step(0)
    assert not hasattr(env, "opportunities")
    observation, _ = env.reset(seed=0)
    assert observation["action_mask"].tolist() == [0] * 16 + [1]
    assert observation in env.observation_space
    assert env.step(0)[1:4] == (0, True, False)
    assert (baselines.verify(env).value, baselines.bounds.episode_bound(env)) == (0, 0)
    with pytest.raises(ResetNeeded):
        env.step(0)


def test_its_schedule_is_valid_for_the_plans_own_keywords(tmp_path):
    places = [beneath(seconds) + offset for seconds in range(40, 340, 20) for offset in (-1, 1)]
    keywords = mission(tmp_path, places, total_budget=5, time_grid_s=2)
    env, earned = played("greedy", clear_sky=1, **keywords)
    verdict = baselines.verify(env.schedule, **keywords)
    assert (verdict.valid, verdict.value, earned) == (True, 5, 5)
    assert baselines.plan(**keywords).totals["value"] == 5


def test_a_half_angle_changes_the_presets_cone_and_a_table_replaces_all():
    env, _ = played("greedy", **SMALL | {"half_angle_deg": 20})
    assert 15 < max(row["off_nadir_deg"] for row in env.schedule) <= 20
    table = [{"name": "*", "slew_rate_deg_s": 2, "image_s": 10}]
    with pytest.raises(InputError, match="has no cone"):
        gym.make(AGILE, sensors=table)
    with pytest.raises(InputError, match="no slew_rate_deg_s"):
        gym.make(AGILE, sensors=[{"name": "*", "half_angle_deg": 30}])
    with pytest.raises(InputError, match="targets_per_step"):
        gym.make(AGILE, sensors=[CAMERA | {"targets_per_step": 2}])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("budget", 4),
        ("horizon", 10),
        ("step_s", 60),
        ("battery_use", 0.1),
        ("outage_probability", 0.1),
        ("action_mode", "mask"),
        ("lookahead", 5),
        ("randomize", {"storage": (1, 2)}),
        ("objective", "mse"),
        ("costs", None),
        ("hours", 0),
        ("hours", True),
        ("max_opportunities", 0),
        ("cloud_notice_s", -1),
        ("time_grid_s", 0),
        ("hourz", 1),
    ],
)
def test_what_it_does_not_model_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        gym.make(AGILE, **{name: value})


def test_no_setting_is_ignored():
    env = gym.make(AGILE, **SMALL)
    with pytest.raises(InputError, match=r"gym\.make"):
        env.unwrapped.hours = 2
    with pytest.raises(InputError, match=r"gym\.make"):
        env.set_wrapper_attr("clear_sky", 1)
    with pytest.raises(InputError, match=r"gym\.make"):
        env.reset(options={"total_budget": 3})
    with pytest.warns(InputWarning, match="ignores the options"):
        env.reset(options={"mine": 3})


def test_what_is_for_selections_refuses_it_with_the_cure():
    env = gym.make(AGILE, **SMALL)
    with pytest.raises(InputError, match=r"episode_bound.*verify"):
        baselines.BoundCheck(env)
    for name in ("mrg", "topk", "capped", "short", "optimal"):
        with pytest.raises(InputError, match="Use greedy, paced"):
            baselines.make_policy(name, env)
    with pytest.raises(InputError, match="Use it on SatSelectAgile-v0"):
        baselines.make_policy("ground", gym.make("SatSelect-v0"))
    with pytest.raises(InputError, match="no selection"):
        satenv.env.SatSelectEnv(AGILE)


def test_its_help_describes_every_column_and_keyword():
    env = gym.make(AGILE, **SMALL).unwrapped
    columns = [name for names in env.features.values() for name in names]
    assert [x for x in columns if f"`{x}`" not in SatSelectAgileEnv.features.__doc__] == []
    of_survey = satenv.scenario.survey.Survey.model_fields
    own = [name for name in KEYWORDS if name not in of_survey and name != "objective"]
    assert [name for name in own if f"`{name}`" not in SatSelectAgileEnv.__doc__] == []


def test_stored_episodes_are_played_as_they_were_recorded():
    """A change to these takes a new version of the id."""
    for stored in json.loads((ROOT / "tests/stored/agile-episodes-1.json").read_text("utf-8")):
        assert recorded(stored["keywords"]) == pytest.approx(stored["figures"], rel=1e-5)


def recorded(keywords):
    """Of the actions 0, 1, 2, 0 and so on: the decisions, the return, and each column's sum."""
    env = gym.make(AGILE, **keywords)
    env.reset(seed=0)
    steps = [env.step(0)]
    while not steps[-1][2]:
        steps.append(env.step(len(steps) % 3))
    sums = [
        np.abs([step[0][name] for step in steps], dtype=float).reshape(-1, len(columns)).sum(axis=0)
        for name, columns in env.unwrapped.features.items()
    ]
    return [len(steps), sum(step[1] for step in steps), *np.concatenate(sums).tolist()]


def test_the_picture_changes_with_each_decision():
    pytest.importorskip("cartopy")
    env = gym.make(AGILE, render_mode="rgb_array", cloud_notice_s=40, **SMALL)
    env.reset(seed=0)
    frames = [env.render()]
    for _ in range(3):
        env.step(0)
        frames.append(env.render())
    assert frames[0].shape == (624, 1024, 3)
    assert len({frame.tobytes() for frame in frames}) == 4
