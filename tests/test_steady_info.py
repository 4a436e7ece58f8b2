"""`steady_info`, and the vector environment's time limit and attributes, against plain ones."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from support import BUSY_BOOK, IDS, IMAGING, TINY, play

import baselines
from baselines.bounds.check import BoundCheck
from baselines.learning.wrappers import GreedyRegret
from satenv import InputError, interval_ended

pytestmark = pytest.mark.slow


def small(env_id="SatSelect-v0", **keywords):
    fleet = BUSY_BOOK if env_id == IMAGING else TINY
    return fleet | {"horizon": 3, "action_mode": "sequential"} | keywords


def plain(value):
    """Something that compares with ==, and holds the dtypes too."""
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, tuple | list) or getattr(value, "dtype", None) == np.dtype(object):
        return [plain(part) for part in value]
    return np.asarray(value).dtype, np.asarray(value).tolist()


def form(info):
    return {
        key: form(v) if isinstance(v, dict) else (type(v), np.shape(v), getattr(v, "dtype", 0))
        for key, v in info.items()
    }


@pytest.mark.parametrize("env_id", IDS)
def test_every_info_has_one_form_and_the_usual_values(env_id):
    steady, usual = (
        BoundCheck(gym.make(env_id, steady_info=flag, **small(env_id))) for flag in (True, False)
    )
    _, first = steady.reset(seed=1)
    usual.reset(seed=1)
    usual.action_space.seed(0)
    committed, ended = [bool(first["committed"])], False
    while not ended:
        action = usual.action_space.sample()
        (*_, info), (*_, terminated, truncated, known) = steady.step(action), usual.step(action)
        assert form(info) == form(first)
        assert interval_ended(info) == interval_ended(known) == bool(known)
        for key, value in known.items():
            own = {k: info[key][k] for k in value} if isinstance(value, dict) else info[key]
            np.testing.assert_equal(own, value)
        committed.append(bool(info["committed"]))
        ended = terminated or truncated
    assert (committed[0], sum(committed)) == (False, 3)
    assert steady.totals() == usual.totals()


def test_it_changes_no_score_and_no_training_reward():
    def figures(**keywords):
        results = baselines.evaluate("SatSelect-v0", ["greedy"], 1, **small(**keywords))
        env = GreedyRegret(gym.make("SatSelect-v0", **small(**keywords)))
        total, infos = play(env, baselines.make_policy("random", env.unwrapped, seed=0))
        episode = results.episodes[0]
        return total, len(infos), [episode[name] for name in ("mse", "cost", "feasible")]

    assert figures(steady_info=True) == figures()


@pytest.mark.parametrize("autoreset", AutoresetMode)
@pytest.mark.parametrize(
    "keywords",
    [
        {"steady_info": True},
        {"max_episode_steps": 4},
        {"max_episode_steps": 5, "steady_info": True},
        {"max_episode_steps": 3, "action_mode": "mask", "terminate_at_horizon": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("env_id", IDS)
def test_the_batch_equals_single_environments(env_id, keywords, autoreset):
    keywords = small(env_id, **keywords)
    ours = gym.make_vec(env_id, 3, autoreset_mode=autoreset, **keywords)
    theirs = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": autoreset}, **keywords)
    assert plain(ours.reset(seed=7)) == plain(theirs.reset(seed=7))
    ours.action_space.seed(0)
    episodes = 0
    for _ in range(30):
        actions = ours.action_space.sample()
        step = ours.step(actions)
        assert plain(step) == plain(theirs.step(actions))
        ended = step[2] | step[3]
        episodes += ended.sum()
        if autoreset is AutoresetMode.DISABLED and ended.any():
            one, other = (env.reset(options={"reset_mask": ended}) for env in (ours, theirs))
            assert plain(one) == plain(other)
    assert episodes >= 3


@pytest.mark.parametrize(
    "keywords",
    [
        {"steady_info": True, "max_episode_steps": 6},
        {"max_episode_steps": 3, "action_mode": "mask", "terminate_at_horizon": True},
    ],
    ids=str,
)
def test_the_adapter_equals_stable_baselines_own(keywords):
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    from baselines.learning.vec_env import SB3VecEnv

    ours = SB3VecEnv("SatSelect-v0", 3, **small(**keywords))
    theirs = vec_env.DummyVecEnv([lambda: gym.make("SatSelect-v0", **small(**keywords))] * 3)
    for env in (ours, theirs):
        env.seed(2)
        env.reset()
    ours.action_space.seed(0)
    for _ in range(20):
        assert plain(ours.reset_infos) == plain(theirs.reset_infos)
        actions = np.array([ours.action_space.sample() for _ in range(3)])
        step = ours.step(actions)
        assert [bool(info.pop("episode", None)) for info in step[3]] == step[2].tolist()
        assert plain(step) == plain(theirs.step(actions))


def test_a_truncated_episode_needs_a_reset():
    envs = gym.make_vec("SatSelect-v0", 2, autoreset_mode="Disabled", max_episode_steps=1, **TINY)
    envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[3].all()
    with pytest.raises(ResetNeeded):
        envs.step(envs.action_space.sample())
    with pytest.raises(InputError, match="max_episode_steps=0"):
        gym.make_vec("SatSelect-v0", 2, max_episode_steps=0)


def test_attributes_are_set_and_methods_take_arguments():
    envs = gym.make_vec("SatSelect-v0", 2, **TINY)
    envs.set_attr("power", [pow, lambda base, exp: -1])
    assert envs.call("power", 2, exp=3) == (8, -1)
    for label in ("a", "b"):
        envs.set_attr("label", label)
        assert envs.get_attr("label") == (label, label)
    for name, values, message in [
        ("horizon", 3, "Pass it as a keyword"),
        ("max_episode_steps", 3, "Pass it as a keyword"),
        ("problem", None, "another name"),
        ("label", [1, 2, 3], "3 values for 2"),
    ]:
        with pytest.raises(InputError, match=message):
            envs.set_attr(name, values)
