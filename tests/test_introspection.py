"""Debuggers, wrappers and libraries probe objects with `hasattr` and `inspect.getmembers`."""

import inspect

import gymnasium as gym
import pytest
from gymnasium.error import ResetNeeded
from support import BUSY_BOOK, FIELD, IDS, IMAGING, TINY, started

import baselines
import satenv
from satenv import InputError


def small(env_id):
    return (BUSY_BOOK if env_id == IMAGING else TINY) | {"horizon": 1}


def members(thing):
    """The names that can be read, on which both ways of probing must agree."""
    readable = {name for name in dir(thing) if hasattr(thing, name)}
    assert readable <= dict(inspect.getmembers(thing)).keys()
    return readable


@pytest.mark.parametrize("env_id", IDS)
def test_an_environment_has_what_can_be_read_at_that_moment(env_id):
    env = gym.make(env_id, **small(env_id)).unwrapped
    assert "scenario" in members(env)
    assert not members(env) & {"problem", "time", "order_book", "field_outlook"}
    env.reset(seed=0)
    begun = members(env)
    assert {"problem", "time", "targets"} <= begun
    assert ("order_book" in begun) == (env_id == IMAGING)
    assert ("field_outlook" in begun) == (env_id == FIELD)
    env.step(env.action_space.sample())
    assert members(env) == begun


@pytest.mark.parametrize("env_id", IDS)
def test_a_vector_environment_and_its_views_can_be_probed(env_id):
    envs = gym.make_vec(env_id, 2, **small(env_id))
    assert "num_envs" in members(envs)
    assert "problem" not in members(envs.views[1])
    envs.reset(seed=0)
    assert "num_envs" in members(envs)
    assert "problem" in members(envs.views[1])


def test_a_parallel_environment_can_be_probed():
    pytest.importorskip("pettingzoo")
    env = satenv.parallel_env(**TINY)
    assert "features" in members(env) & members(env.single)
    env.reset(seed=0)
    assert "agents" in members(env)
    assert "problem" in members(env.single)


@pytest.mark.parametrize("env_id", IDS)
def test_policies_and_problems_can_be_probed(env_id):
    env = started(env_id, **small(env_id))
    for name in ("greedy", "random"):
        assert "predict" in members(baselines.make_policy(name, env))
    assert "costs" in members(env.problem)
    assert "totals" in members(env.problem.objective)


def test_a_plan_can_be_probed():
    keywords = TINY | {"targets": [(0, 0), (0, 90), (0, 180)], "min_sun_elevation_deg": -90}
    plan = baselines.plan(hours=0.1, **keywords)
    assert {"schedule", "totals"} <= members(plan)


def test_an_absent_attribute_names_its_cause():
    env = gym.make("SatSelect-v0", **TINY).unwrapped
    with pytest.raises(InputError, match="Only the objective 'imaging' has order_book"):
        _ = env.order_book
    with pytest.raises(InputError, match='observation="sets"'):
        _ = env.features
    with pytest.raises(ResetNeeded, match="Call reset"):
        _ = env.problem


def test_a_policy_on_a_batch_that_was_never_reset_says_so():
    envs = gym.make_vec("SatSelect-v0", 1, **TINY)
    with pytest.raises(ResetNeeded, match="Call reset"):
        baselines.MRG(envs).predict(envs.get_attr("observation")[0])
