import multiprocessing
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from support import BUSY_BOOK, IDS, IMAGING, MODES, TINY

from satenv import InputError
from satenv.vector import SatSelectVectorEnv


def same(one, other):
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, tuple) or getattr(one, "dtype", None) == np.dtype(object):
        return all(same(a, b) for a, b in zip(one, other, strict=True))
    return one is other is None or data_equivalence(one, other, exact=True)


def assert_like_single_environments(env_id, autoreset, threads=1, **keywords):
    keywords |= {"horizon": 3, "start_window_s": 6000}
    ours = gym.make_vec(env_id, 3, autoreset_mode=autoreset, threads=threads, **keywords)
    theirs = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": autoreset}, **keywords)
    assert isinstance(ours, SatSelectVectorEnv)
    assert (ours.action_space, ours.observation_space) == (
        theirs.action_space,
        theirs.observation_space,
    )
    assert same(ours.reset(seed=7), theirs.reset(seed=7))
    ours.action_space.seed(0)
    episodes = 0
    for _ in range(40):
        actions = ours.action_space.sample()
        step = ours.step(actions)
        assert same(step, theirs.step(actions))
        assert same(ours.call("action_masks"), theirs.call("action_masks"))
        ended = step[2] | step[3]
        episodes += ended.sum()
        if autoreset is AutoresetMode.DISABLED and ended.any():
            assert same(*(env.reset(options={"reset_mask": ended}) for env in (ours, theirs)))
    assert episodes >= 3
    ours.close()


@pytest.mark.parametrize("autoreset", AutoresetMode)
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", IDS)
def test_the_batch_equals_single_environments(env_id, mode, autoreset):
    keywords = BUSY_BOOK if env_id == IMAGING else TINY
    assert_like_single_environments(env_id, autoreset, action_mode=mode, **keywords)


@pytest.mark.parametrize("autoreset", AutoresetMode)
@pytest.mark.parametrize("targets", [80, [(y, y * 7 % 360) for y in range(-80, 80)]], ids=type)
def test_so_it_does_with_order_books_in_threads(autoreset, targets):
    keywords = BUSY_BOOK | {"targets": targets, "total_budget": 7, "action_mode": "sequential"}
    assert_like_single_environments(IMAGING, autoreset, threads=2, **keywords)


@pytest.mark.parametrize("keywords", [{"threads": 2}, {"estimator": "filterpy", **TINY}])
def test_so_it_does_with_threads_and_with_filterpy(keywords):
    assert_like_single_environments("SatSelectOps-v0", AutoresetMode.NEXT_STEP, **keywords)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_threads_survive_a_fork_and_a_pickle():
    env, actions = gym.make_vec("SatSelect-v0", 4, threads=2), np.ones((4, 240))
    env.reset(seed=0)
    env.step(actions)
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(env.step(actions)[1]), daemon=True)
    child.start()
    twin = pickle.loads(pickle.dumps(env))
    assert receiver.poll(60)
    assert (
        receiver.recv().tolist() == env.step(actions)[1].tolist() == twin.step(actions)[1].tolist()
    )
    child.join()


def test_one_bad_action_stops_the_whole_batch():
    env, actions = gym.make_vec("SatSelect-v0", 3, action_mode="scores"), np.ones((3, 240))
    env.reset(seed=0)
    actions[2, 5] = np.nan
    with pytest.raises(InputError, match="Environment 2: Score 5"):
        env.step(actions)
    assert env.step(np.ones((3, 240)))[0]["time"].ravel().tolist() == pytest.approx([0.01] * 3)


def overwrite(result):
    """Write into every array of a result, as a wrapper may."""
    if isinstance(result, dict):
        overwrite(tuple(result.values()))
    elif isinstance(result, np.ndarray) and result.dtype != object:
        result[...] = 1
    elif isinstance(result, tuple | np.ndarray):
        for part in result:
            overwrite(part)


@pytest.mark.parametrize("autoreset", AutoresetMode)
@pytest.mark.parametrize("observation", ["flat", "sets"])
def test_writing_into_a_result_changes_nothing_later(observation, autoreset):
    keywords = TINY | {"observation": observation, "horizon": 3, "steady_info": True}
    written, untouched = (
        SatSelectVectorEnv(3, autoreset_mode=autoreset, **keywords) for _ in range(2)
    )
    actions = np.ones((3, 8), np.int8)
    calls = [
        lambda envs: envs.reset(seed=0),
        lambda envs: envs.step(actions),
        lambda envs: envs.reset(options={"reset_mask": np.array([True, False, False])}),
        lambda envs: envs.step(actions),
        lambda envs: envs.step(actions),  # which ends the episodes that were not reset
        lambda envs: envs.reset(options={"reset_mask": np.array([False, True, True])}),
        lambda envs: envs.step(actions),
    ]
    for call in calls:
        result = call(written)
        assert data_equivalence(result, call(untouched), exact=True)
        overwrite(result)
        np.testing.assert_equal(written.get_attr("observation"), untouched.get_attr("observation"))


def test_a_batch_of_single_environments_refuses_to_set_a_keyword():
    envs = gym.make_vec("SatSelect-v0", 2, vectorization_mode="sync", **TINY)
    envs.set_attr("label", ["a", "b"])
    assert envs.get_attr("label") == ("a", "b")
    with pytest.raises(InputError, match=r"horizon cannot be set.*gym\.make"):
        envs.set_attr("horizon", 3)
