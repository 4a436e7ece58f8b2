"""A fork knows what the agent knows, and no more."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from support import BUSY_BOOK, IDS, IMAGING, MODES, started

import satenv
from satenv import InputError

OPS = "SatSelectOps-v0"
FLEET = {"constellation": "60:24/4/1", "horizon": 30, "outage_probability": 0.05}


def midway(env_id, steps=5, **keywords):
    own = BUSY_BOOK if env_id == IMAGING else FLEET | {"alert_probability": 0.05}
    return started(env_id, steps=steps, **own | keywords)


def same(one, other):
    return data_equivalence(one, other, exact=True)


def future(env, steps=12):
    """The results of some steps, whose actions are always the same."""
    space = copy.deepcopy(env.action_space)
    space.seed(0)
    return tuple(env.step(space.sample()) for _ in range(steps))


def truth(env):
    return env.task_state.atmosphere.weather.truth


@pytest.mark.parametrize("observation", ["flat", "sets"])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", IDS)
def test_a_fork_has_the_same_present(env_id, mode, observation):
    env = midway(env_id, action_mode=mode, observation=observation, budget=9)
    if mode == "sequential":
        env.step(env.action_space.n - 1)
        env.step(env.flat_observation["available"].argmax())
        assert env.flat_observation["selected"].sum() == 1
    fork, everyone = env.fork(1), range(len(env.constellation))
    assert same(fork.observation, env.observation)
    assert same(fork.action_masks(), env.action_masks())
    assert fork.problem.objective(everyone) == env.problem.objective(everyone)
    assert fork.time == env.time
    if mode == "sequential":  # until the commit, nothing unknown comes to light
        pick = env.action_masks().argmax()
        assert same(fork.step(pick), env.step(pick))
        assert env.flat_observation["selected"].sum() == 2


@pytest.mark.parametrize("env_id", IDS)
def test_a_fork_leaves_its_parent_alone(env_id):
    env, untouched = (midway(env_id, observation="sets") for _ in range(2))
    for one in (env, untouched):
        one.observation_space.seed(0)
    for fork in (env.fork(1), env.fork()):
        future(fork)
        fork.action_space.sample(), fork.observation_space.sample(), fork.reset(), fork.close()
    for space in ("action_space", "observation_space"):
        assert same(getattr(env, space).sample(), getattr(untouched, space).sample())
    assert same(env.observation, untouched.observation)
    assert same(future(env), future(untouched))
    assert same(env.reset(), untouched.reset())


@pytest.mark.parametrize("env_id", IDS)
def test_a_seed_fixes_the_future(env_id):
    env = midway(env_id)
    first, again, other = (future(env.fork(seed)) for seed in (1, 1, 2))
    assert same(first, again)
    assert not same(first, other)
    assert not same(future(env.fork()), future(env.fork()))
    assert not same(first, future(env))


def test_no_seed_gives_the_parents_own_future():
    """The episode has the seed 0, and so have its fork and the fork of that."""
    env = midway(OPS, steps=0)
    envs = env, env.fork(0), env.fork(0).fork(0)
    assert len({b"".join(s[0]["available"].tobytes() for s in future(one)) for one in envs}) == 3


def test_truth_alerts_and_outages_differ():
    env = midway(OPS, battery_use=0)
    envs = [env.fork(1), env.fork(2), env]
    assert len({truth(one).tobytes() for one in envs}) == 3
    futures = [future(one) for one in envs]
    for key in ("weight", "available"):
        assert len({b"".join(step[0][key].tobytes() for step in one) for one in futures}) == 3


def test_outages_and_alerts_under_way_go_on():
    env = midway(OPS, steps=8, battery_use=0, alert_steps=20)
    out, alerted = env.observation["available"] == 0, env.observation["weight"] == 1
    assert out.any()
    assert alerted.any()
    for observation, *_ in future(env.fork(1), 10):
        assert not observation["available"][out].any()
        assert (observation["weight"][alerted] == 1).all()


def test_skies_differ_under_the_same_forecast():
    env = midway(IMAGING, announced=True)
    envs = [env.fork(1), env.fork(2), env]
    books = [one.task.order_book(one.task_state, one.decision, hindsight=True) for one in envs]
    assert len({book.chance.tobytes() for book in books}) == 1
    assert len({book.clear.tobytes() for book in books}) == 3


@pytest.mark.parametrize("keywords", [{}, {"revisit_hours": 0.3}], ids=str)
def test_arrivals_to_come_differ_and_the_rest_stay(keywords):
    env = midway(IMAGING, **keywords)
    book, envs = env.task_state.book, [env.fork(1), env.fork(2), env]
    known = np.isin(np.arange(80), book.requests.target[book.arrival <= 5])
    assert 0 < known.sum() < 80
    for name in ("latitude_deg", "longitude_deg", "weights"):
        one, other, true = (getattr(one.targets, name) for one in envs)
        assert ((one == true) == known).all()
        assert (one == other)[known].all()
    assert (one == other)[~known].mean() < 0.2  # two may fall on the same known place
    assert len({one.task_state.book.arrival.tobytes() for one in envs}) == 3
    assert same(vars(envs[0].order_book), vars(env.order_book))
    future(envs[0], 45)
    assert envs[0].task_state.book.totals["arrived"] == len(envs[0].task_state.book.arrival)


@pytest.mark.parametrize("env_id", [env_id for env_id in IDS if env_id != IMAGING])
def test_a_fork_does_not_depend_on_the_hidden_weather(env_id):
    env, other = midway(env_id), midway(env_id)
    if env_id == "SatSelectField-v0":
        other.task_state.belief.truth[:] += 1
    else:
        truth(other)[:] += 1
        other.task_state.atmosphere.weather.noise[:] += 1
    other.decision.clock["key"] += 1
    assert same(future(env.fork(1)), future(other.fork(1)))
    assert not same(future(env), future(other))


def test_a_fork_does_not_depend_on_the_drawn_requests_to_come():
    env, other = (midway(IMAGING, observation="sets") for _ in range(2))
    state = other.task_state
    late = state.book.arrival > 5
    state.target_table[:, late] /= 2
    state.places[late] = 0
    state.book.requests.value[late] *= 2
    state.book.arrival[late] += 1
    state.book.looks.chance[late[state.book.looks.request]] = 1
    other.decision.clock["key"] += 1
    assert same(future(env.fork(1), 40), future(other.fork(1), 40))
    assert not same(future(env, 40), future(other, 40))


def test_a_files_later_rows_never_arrive_in_a_fork(tmp_path):
    def with_late_orders(seed):
        rows = np.random.default_rng(0).uniform((-60, -180, 0, 2), (60, 180, 0, 3), (60, 4))
        rows[::2] = np.random.default_rng(seed).uniform((-60, 0, 0.2, 2), (60, 90, 0.4, 3), (30, 4))
        path, header = tmp_path / "orders.csv", "lat,lon,release_h,deadline_h"
        np.savetxt(path, rows, "%.5f", ",", header=header, comments="")
        return midway(IMAGING, targets=satenv.load_targets(path), observation="sets")

    env, other = with_late_orders(1), with_late_orders(2)
    fork = env.fork(1)
    assert same(future(fork, 40), future(other.fork(1), 40))
    assert fork.task_state.book.totals["arrived"] == 30
    assert same(fork.reset(seed=4), other.fork(1).reset(seed=4))
    assert not same(future(env, 40), future(other, 40))


def test_the_truth_is_distributed_as_the_belief():
    env = midway("SatSelect-v0", steps=2, instruments="mixed")
    scene, count = env.scene, 2000
    errors = np.array([truth(env.fork(seed)) for seed in range(count)]) - scene.estimate
    reach = np.abs(scene.estimate) + 4 * np.sqrt(np.einsum("tii->ti", scene.prior))
    unclipped = (reach < 60).all(axis=1)
    assert unclipped.sum() >= 10
    whitening = np.linalg.inv(np.linalg.cholesky(scene.prior[unclipped]))
    white = np.einsum("tij,stj->sti", whitening, errors[:, unclipped]).reshape(count, -1)
    assert np.abs(white.mean(axis=0)).max() < 0.1
    assert np.abs(np.cov(white.T) - np.eye(white.shape[1])).max() < 0.13
    assert abs((white**4).mean() - 3) < 0.15


@pytest.mark.parametrize("env_id", IDS)
def test_a_fork_can_be_forked_pickled_and_reset(env_id):
    env = midway(env_id, observation="sets")
    fork = env.fork(1)
    future(fork, 3)
    child, restored = fork.fork(2), pickle.loads(pickle.dumps(fork))
    assert same(child.observation, fork.observation)
    assert same(future(child), future(restored.fork(2)))
    assert same(future(fork), future(restored))
    assert same(fork.reset(seed=3), env.reset(seed=3))
    assert same(future(fork), future(env))


@pytest.mark.parametrize(
    "keywords",
    [
        {"objective": lambda scene: lambda picks: float(scene.visible[picks].sum())},
        {"estimator": "filterpy", "targets": 3},
        {"visibility": "swept"},
        {"instruments": "mixed"},
    ],
    ids=lambda keywords: next(iter(keywords)),
)
def test_other_kinds_of_state_fork(keywords):
    env, untouched = (midway("SatSelect-v0", 2, **keywords) for _ in range(2))
    fork = env.fork(1)
    assert same(fork.observation, env.observation)
    forked = future(fork, 3)
    fork.reset(seed=9)
    assert same(forked, future(env.fork(1), 3))
    assert not same(forked, future(env.fork(2), 3))
    assert same(future(env, 3), future(untouched, 3))


@pytest.mark.parametrize("env_id", IDS)
def test_a_fork_needs_an_episode_and_ends_with_it(env_id):
    with pytest.raises(ResetNeeded):
        gym.make(env_id).unwrapped.fork(0)
    env = midway(env_id, horizon=6)
    with pytest.raises(InputError, match="seed"):
        env.fork(-1)
    fork = env.fork(0)
    assert any(future(fork, 1)[0][2:4])
    with pytest.raises(ResetNeeded):
        future(fork.fork(0), 1)
