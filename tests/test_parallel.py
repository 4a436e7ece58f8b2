"""The environment for many agents, against PettingZoo's tests and the single environment."""

import copy
import importlib.util
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from support import BUSY_BOOK, IDS, IMAGING, TINY

import satenv
from satenv import InputError, InputWarning

pytest.importorskip("pettingzoo")


def small(env_id):
    return (BUSY_BOOK if env_id == IMAGING else TINY) | {"horizon": 12}


@pytest.mark.filterwarnings("ignore::DeprecationWarning:pettingzoo")
@pytest.mark.parametrize("env_id", IDS)
def test_pettingzoos_own_tests_pass(env_id, capsys):
    from pettingzoo.test import parallel_api_test, parallel_seed_test

    with pytest.warns(InputWarning, match="ignores the options"):  # the test makes one up
        parallel_api_test(satenv.parallel_env(env_id, **small(env_id)))
    parallel_seed_test(lambda: satenv.parallel_env(env_id, **small(env_id)))
    assert "Passed Parallel API test" in capsys.readouterr().out


@pytest.mark.parametrize("observation", ["flat", "sets"])
@pytest.mark.parametrize("env_id", IDS)
def test_the_same_selections_give_the_single_environments_episode(env_id, observation):
    keywords = small(env_id) | {"observation": observation}
    many, one = satenv.parallel_env(env_id, **keywords), gym.make(env_id, **keywords)
    (local, _), (whole, _) = many.reset(seed=4), one.reset(seed=4)
    one.action_space.seed(0)
    while many.agents:
        assert many.state() in many.state_space
        assert all(local[agent] in many.observation_space(agent) for agent in many.agents)
        masks = [local[agent]["action_mask"] for agent in many.agents]
        assert np.array_equal(np.ravel(masks), one.unwrapped.action_masks())
        if observation == "flat":
            assert np.array_equal(many.state(), gym.spaces.flatten(one.observation_space, whole))
        else:
            row = [*whole["satellites"][3], *whole["overall"]]
            assert local["satellite_3"]["observation"].tolist() == row
            assert all(np.array_equal(many.state()[name], whole[name]) for name in whole)
        mask = one.action_space.sample()
        local, *shared, infos = many.step(dict(reversed([*zip(many.agents, mask, strict=True)])))
        whole, *expected, info = one.step(mask)
        assert shared == [dict.fromkeys(many.possible_agents, value) for value in expected]
        assert [own["selected"] for own in infos.values()] == info["selected"].tolist()
    assert any(expected[1:])


def test_agents_have_names_of_their_own_and_survive_a_pickle():
    env = satenv.parallel_env("satenv:SatSelect-v0", **TINY)
    env.reset(seed=0)
    twin, actions = pickle.loads(pickle.dumps(env)), dict.fromkeys(env.agents, 1)
    assert env.agents == [f"satellite_{j}" for j in range(8)]
    assert twin.step(actions)[1] == env.step(actions)[1]


def test_misuse_is_named():
    with pytest.raises(InputError, match="Leave action_mode out"):
        satenv.parallel_env(action_mode="scores")
    env = satenv.parallel_env(**TINY)
    for early in (env.state, lambda: env.step({})):
        with pytest.raises(ResetNeeded):
            early()
    env.reset()
    good = dict.fromkeys(env.agents, 0)
    for actions, message in [
        ({}, "'satellite_0' has no action"),
        (good | {"moon": 1}, "'moon' is no agent"),
        ([0] * 8, "Give a dict"),
        (good | {"satellite_1": 2}, "0 or 1|0 and 1"),
    ]:
        with pytest.raises(InputError, match=message):
            env.step(actions)


def test_pettingzoo_is_needed_only_on_the_call(monkeypatch):
    script = "import sys, satenv; print('pettingzoo' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[multiagent\]"):
        satenv.parallel_env()


@pytest.mark.parametrize("env_id", IDS)
def test_a_difference_reward_is_what_the_step_loses_without_the_satellite(env_id):
    keywords = {"constellation": "60:24/4/1", "horizon": 12}
    if "Imaging" in env_id:
        keywords |= {"half_angle_deg": 60, "announced": True, "horizon": 40}
    env = satenv.parallel_env(env_id, rewards="difference", **keywords)
    env.reset(seed=0)
    generator = np.random.default_rng(0)
    paid = []
    while env.agents:
        before = copy.deepcopy(env.single)
        actions = dict(zip(env.agents, generator.random(24) < 0.3, strict=True))
        _, rewards, _, _, infos = env.step(actions)
        selected = np.array([info["selected"] for info in infos.values()])
        whole = copy.deepcopy(before).step(selected)[1]
        assert infos["satellite_0"]["shared_reward"] == whole
        for j, reward in enumerate(rewards.values()):
            others = selected & (np.arange(24) != j)
            without = copy.deepcopy(before).step(others)[1] if selected[j] else whole
            assert reward == whole - without
            paid.append(reward)
    assert any(paid) or "Robust" in env_id


def test_on_the_mse_a_difference_reward_is_the_marginal_gain():
    env = satenv.parallel_env("SatSelect-v0", rewards="difference")
    env.reset(seed=0)
    f = env.single.problem.objective
    chosen = np.argsort(-env.single.flat_observation["gain"])[:8].tolist()
    rewards = env.step({agent: j in chosen for j, agent in enumerate(env.agents)})[1]
    for j in chosen:
        gain = f(chosen) - f([other for other in chosen if other != j])
        assert rewards[f"satellite_{j}"] == pytest.approx(gain)
    with pytest.raises(satenv.InputError, match="'shared' or 'difference'"):
        satenv.parallel_env(rewards="own")
