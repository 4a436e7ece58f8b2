"""A second `predict` on one observation changes nothing, unless the policy samples."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from support import MODES, TINY, started

import baselines
from baselines.tasks import Policy

OPS = "SatSelectOps-v0"
SMALL = {
    OPS: {"constellation": "60:60/6/1", "targets": 10, "budget": 8, "horizon": 12},
    "SatSelectImaging-v0": {"horizon": 40, "storage": 2},
    "SatSelectField-v0": {"constellation": "60:12/3/1", "horizon": 12},
}


class Rotating(Policy):
    """Takes the next satellite in each step."""

    def __init__(self, env):
        super().__init__(env, seed=0)
        self.begun = 0
        self.calls = 0

    def begin(self):
        self.begun += 1
        return {"steps": 0}

    def select(self, problem, observation):
        self.calls += 1
        next_satellite = self.memory(self.begin)["steps"] % 8
        self.memory(self.begin)["steps"] += 1
        return self.run(problem).selection_of([next_satellite])


def actions_of(env, policy, predicts, calls=10_000):
    """The actions until an episode ends, where each is asked for so many times."""
    observation, _ = env.reset(seed=0)
    actions = []
    while len(actions) < calls:
        actions.append(policy.predict(observation)[0])
        for _ in range(predicts - 1):
            np.testing.assert_equal(policy.predict(copy.deepcopy(observation))[0], actions[-1])
        observation, _, terminated, truncated, _ = env.step(actions[-1])
        if np.any(terminated | truncated):
            break
    return actions


def picks(policy, env):
    return np.flatnonzero(policy.predict(env.observation)[0]).tolist()


def stepped(policy, env, steps):
    for _ in range(steps):
        env.step(policy.predict(env.observation)[0])
    return policy


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["paced", "planner", "ppo"])
@pytest.mark.parametrize("env_id", SMALL)
def test_doubled_predicts_give_the_same_episode(env_id, name, mode):
    keywords = SMALL[env_id] | {"action_mode": mode}
    for env in (gym.make(env_id, **keywords), gym.make_vec(env_id, 2, **keywords)):
        once, twice = (actions_of(env, baselines.make_policy(name, env), n) for n in (1, 2))
        np.testing.assert_equal(twice, once)


@pytest.mark.parametrize("name", ["paced", "planner", "ppo"])
@pytest.mark.parametrize("env_id", SMALL)
def test_a_batch_plays_on_into_its_next_episodes(env_id, name):
    env = gym.make_vec(env_id, 2, **SMALL[env_id] | {"horizon": 4})
    policy, (observation, _) = baselines.make_policy(name, env), env.reset(seed=0)
    for _ in range(5):  # the fifth is the last observation, whose action is ignored
        observation, *_ = env.step(policy.predict(observation)[0])
    fresh = baselines.make_policy(name, env)
    for _ in range(4):
        actions = policy.predict(observation)[0]
        np.testing.assert_equal(actions, fresh.predict(observation)[0])
        observation, *_ = env.step(actions)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("vectorization", ["vector_entry_point", "sync"])
def test_a_users_memory_moves_on_once_in_each_step(mode, vectorization):
    env = gym.make_vec("SatSelect-v0", 2, vectorization, action_mode=mode, horizon=5, **TINY)
    once, twice = Rotating(env), Rotating(env)
    np.testing.assert_equal(actions_of(env, twice, 2), actions_of(env, once, 1))
    assert (twice.begun, twice.calls, twice.evaluations) == (2, 10, once.evaluations)


@pytest.mark.slow
def test_environments_in_other_processes_are_served_alike():
    env = gym.make_vec("SatSelect-v0", 2, "async", {"context": "spawn"}, horizon=4, **TINY)
    try:
        actions = actions_of(env, Rotating(env), 2)
    finally:
        env.close()
    assert np.argmax(actions, axis=2).tolist() == [[0, 0], [1, 1], [2, 2], [3, 3]]


@pytest.mark.parametrize("options", [None, {"alert_weight": 3}])
@pytest.mark.parametrize("steps", [0, 1, 3])
def test_a_reset_with_the_same_seed_begins_a_new_memory(steps, options):
    env = started(OPS, **TINY)
    policy = stepped(Rotating(env), env, steps)
    picks(policy, env)
    env.reset(seed=0, options=options)
    assert (picks(policy, env), policy.begun) == ([0], 2)


@pytest.mark.parametrize(("options", "action"), [(None, 1), ({"alert_weight": 3}, 0)])
def test_another_state_at_the_same_step_is_another_decision(options, action):
    env = started(OPS, **TINY)
    policy = Rotating(env)
    env.step(np.zeros(8))
    picks(policy, env)
    env.reset(seed=0, options=options)
    env.step(np.full(8, action))
    picks(policy, env)
    assert policy.begun == 2


def test_a_partial_reset_leaves_the_other_memories():
    env = gym.make_vec("SatSelect-v0", 2, **TINY)
    policy = Rotating(env)
    actions_of(env, policy, 1, calls=2)
    observation = env.step(policy.predict(env.step(np.zeros((2, 8)))[0])[0])[0]
    policy.predict(observation)
    observation, _ = env.reset(options={"reset_mask": np.array([True, False])})
    assert policy.predict(observation)[0].argmax(axis=1).tolist() == [0, 1]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_between_two_predicts_keeps_the_plan(clone):
    env = started(OPS, **SMALL[OPS])
    policy = stepped(baselines.make_policy("paced", env), env, 4)
    picks(policy, env)
    twin = clone(policy)
    for _ in range(7):
        assert picks(twin, twin.env) == picks(policy, env)
        stepped(twin, twin.env, 1)
        stepped(policy, env, 1)


def test_reseeding_loses_nothing():
    env = started(**TINY)
    policy = stepped(Rotating(env), env, 3)
    picks(policy, env)
    policy.reseed(5)
    assert (picks(policy, env), policy.calls) == ([3], 4)


def test_a_policy_can_say_that_it_samples():
    env = started(**TINY)
    policy = Rotating(env)
    policy.samples = True
    assert picks(policy, env) == picks(policy, env) == [0]
    assert policy.calls == 2


def test_sampled_greedy_draws_anew_for_each_predict():
    env = started()
    policy = baselines.make_policy("mrg:5", env, seed=0)
    assert picks(policy, env) != picks(policy, env)
