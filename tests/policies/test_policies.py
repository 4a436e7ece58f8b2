import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from support import MODES, TINY, brute_force, play, started

import baselines
from baselines import make_policy
from satenv import InputError

PROBLEMS = [
    {"objective": objective, **constraint}
    for objective in ("mse", "coverage", "robust")
    for constraint in ({"budget": 5}, {"min_fraction": 0.6})
]


def merit(problem, action):
    indices = np.flatnonzero(action)
    return -problem.costs[indices].sum() if problem.budget is None else problem.objective(indices)


@pytest.mark.parametrize("instruments", ["full", "mixed"])
@pytest.mark.parametrize("keywords", PROBLEMS, ids=str)
def test_optimal_is_brute_force_and_polished_lies_between(keywords, instruments):
    env = started(instruments=instruments, tasks=2, **TINY, **keywords)
    for seed in range(6):
        observation, _ = env.reset(seed=seed)
        names = "greedy", "polished", "optimal"
        greedy, polished, optimal = (
            merit(env.problem, make_policy(n, env).predict(observation)[0]) for n in names
        )
        assert greedy - 1e-12 <= polished <= optimal + 1e-12
        assert abs(optimal) == pytest.approx(brute_force(env.problem))


def test_polished_closes_half_of_greedys_gap_at_a_budget_of_ten():
    env = started(budget=10)
    policies, merits = [make_policy(name, env) for name in ("greedy", "polished", "optimal")], []
    for seed in range(8):
        observation, _ = env.reset(seed=seed)
        merits.append([merit(env.problem, policy.predict(observation)[0]) for policy in policies])
    greedy, polished, optimal = np.mean(merits, axis=0)
    assert polished - greedy >= (optimal - greedy) / 2 > 0


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("vectorization", ["vector_entry_point", "sync"])
def test_a_policy_plays_a_batch_as_it_plays_one(mode, vectorization):
    single = gym.make("SatSelect-v0", action_mode=mode, horizon=3)
    expected = [play(single, baselines.MRG(single), seed)[0] for seed in (4, 5)]
    batch = gym.make_vec("SatSelect-v0", 2, vectorization, action_mode=mode, horizon=3)
    policy, (observation, _) = baselines.MRG(batch), batch.reset(seed=4)
    returns, ended = np.zeros(2), np.zeros(2, bool)
    while not ended.all():
        actions, _ = policy.predict(observation)
        assert batch.action_space.contains(actions)
        observation, rewards, _, truncated, _ = batch.step(actions)
        returns, ended = returns + rewards * ~ended, ended | truncated
    assert returns.tolist() == pytest.approx(expected)


def test_a_seed_fixes_a_sampling_policy():
    env = gym.make("SatSelect-v0", horizon=5)
    returns = [play(env, baselines.MRG(env, 10, seed))[0] for seed in (1, 1, 2)]
    assert returns[0] == returns[1] != returns[2]


def test_a_foreign_or_stale_observation_is_refused():
    env, other = started(seed=0), started(seed=1)
    policy, stale = baselines.MRG(env), env.observation
    env.step(policy.predict({name: array.copy() for name, array in stale.items()})[0])
    for observation in (other.observation, stale, np.zeros(3), (env.observation, {})):
        with pytest.raises(InputError, match="own environment"):
            policy.predict(observation)


@pytest.mark.parametrize(
    ("name", "env_id", "message"),
    [
        ("drg", "SatSelect-v0", "Use mrg"),
        ("mrg", "SatSelectCoverage-v0", "Use drg"),
        ("mrg:60", "SatSelectRobust-v0", "Use wssa"),
        ("gredy", "SatSelect-v0", "Did you mean 'greedy'"),
        ("mrg:0", "SatSelect-v0", "at least one"),
        ("topk:5", "SatSelect-v0", "sample size"),
        ("absent.zip", "SatSelect-v0", "no saved agent"),
        ("greedy", "CartPole-v1", "not a satenv environment"),
    ],
)
def test_an_unsuited_policy_says_what_would_suit(name, env_id, message):
    with pytest.raises(InputError, match=message):
        make_policy(name, gym.make(env_id))


def test_a_sequential_policy_copes_with_picks_that_are_not_its_own():
    env = started(action_mode="sequential", budget=4)
    policy = baselines.MRG(env, lambda i: 240)
    policy.predict(env.observation)
    env.reset(seed=5)
    observation, *_, info = env.step(0)
    assert policy.predict(observation) == baselines.MRG(env).predict(observation)
    while not info:
        observation, *_, info = env.step(policy.predict(observation)[0])
    assert info["dropped"] == 0
    assert info["selected"].sum() > 1


def test_a_policy_pickles_with_its_environment():
    env = started()
    policy = baselines.MRG(env, math.cosh, seed=0)
    env.step(policy.predict(env.observation)[0])
    twin = pickle.loads(pickle.dumps(policy))
    assert (twin.predict(twin.env.observation)[0] == policy.predict(env.observation)[0]).all()
