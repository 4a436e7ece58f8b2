import copy
import io
import multiprocessing
import pickle
import subprocess
import sys

import gymnasium as gym
import joblib
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from support import IDS, IMAGING, MODES, TINY, started

import baselines
from baselines.bounds import bracket

pytestmark = pytest.mark.slow


def count_targets(scene):
    return lambda indices: float(scene.visible[indices].any(axis=0).sum())


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", IDS)
def test_gymnasiums_checker_gives_no_warning(env_id, mode):
    check_env(gym.make(env_id, action_mode=mode).unwrapped, skip_render_check=mode != "mask")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", IDS)
def test_stable_baselines_checker_gives_no_warning(env_id, mode):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(gym.make(env_id, action_mode=mode, observe_visibility=True))


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def through_joblib(value):
    """joblib stores each array apart, though two fields may be one array."""
    file = io.BytesIO()
    joblib.dump(value, file)
    return joblib.load(io.BytesIO(file.getvalue()))


def with_read_only_buffers(value):
    """As Dask and Ray send things."""
    buffers = []
    data = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])


CLONES = [copy.deepcopy, pickled, through_joblib, with_read_only_buffers]


@pytest.mark.parametrize("clone", CLONES)
@pytest.mark.parametrize("env_id", IDS)
def test_a_copied_problem_batch_and_policy_give_the_same(env_id, clone):
    env = started(env_id, steps=2)
    problem, policy = (
        env.problem,
        baselines.make_policy("greedy" if env_id == IMAGING else "ppo", env),
    )
    assert bracket(clone(problem))[:2] == bracket(problem)[:2]
    action, twin = policy.predict(env.observation)[0], clone(policy)
    assert (twin.predict(twin.env.observation)[0] == action).all()

    batch = gym.make_vec(env_id, 2)
    batch.reset(seed=0)
    actions, twin = batch.action_space.sample(), clone(batch)
    for _ in range(3):
        assert data_equivalence(batch.step(actions), twin.step(actions), exact=True)
    assert data_equivalence(batch.reset(), twin.reset(), exact=True)


@pytest.mark.parametrize("clone", CLONES)
@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        *((env_id, {}) for env_id in IDS),
        (IMAGING, {"altitude_km": 3000, "revisit_hours": 0.02, "total_budget": 9}),
        ("SatSelect-v0", {"estimator": "filterpy", **TINY}),
        ("SatSelect-v0", {"objective": count_targets, **TINY}),
    ],
)
def test_a_copy_in_mid_interval_goes_on_alike(env_id, keywords, clone):
    env = gym.make(env_id, action_mode="sequential", horizon=5, **keywords)
    env.reset(seed=1)
    last = env.action_space.n - 1
    for action in (3, 4, last, 5):
        env.step(action)
    assert env.unwrapped.problem.costs.min() >= 1
    twin = clone(env)
    for action in (6, last, 7, last):
        assert data_equivalence(env.step(action), twin.step(action), exact=True)
    assert env.unwrapped.problem.objective([1, 2]) == twin.unwrapped.problem.objective([1, 2])
    assert data_equivalence(env.reset(), twin.reset(), exact=True)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_every_start_method_gives_the_same_steps(method):
    local = gym.make_vec("SatSelect-v0", 2)
    remote = gym.make_vec("SatSelect-v0", 2, "async", {"context": method})
    actions = np.ones((2, 240), np.int8)
    assert data_equivalence(local.reset(seed=3), remote.reset(seed=3), exact=True)
    assert data_equivalence(local.step(actions), remote.step(actions), exact=True)
    remote.close()


def test_the_environment_imports_nothing_heavy():
    script = (
        "import sys, gymnasium as gym; env = gym.make('satenv:SatSelect-v0'); env.reset(); "
        "env.step(env.action_space.sample()); "
        "print({'baselines', 'torch', 'matplotlib', 'filterpy'} & set(sys.modules)); "
        "import baselines; print({'torch', 'matplotlib', 'distributed'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\nset()\n"


def test_one_seed_is_one_world_whatever_the_actions():
    def world(mode, act):
        env = started(
            "SatSelectOps-v0",
            seed=4,
            action_mode=mode,
            battery_use=0,
            outage_probability=0.02,
            alert_probability=0.05,
        )
        history = []
        while len(history) < 30:
            if env.step(act(env))[4]:
                state = env.task_state.atmosphere.weather.truth.copy()
                history.append((state, env.problem.costs, env.problem.available, env.scene.weights))
        return history, env.targets.latitude_deg

    idle = world("mask", lambda env: np.zeros(240))
    for mode in MODES:
        assert data_equivalence(
            tuple(idle[0]), tuple(world(mode, lambda env: env.action_space.sample())[0]), exact=True
        )
    assert (idle[1] == started(seed=4, costs=1).targets.latitude_deg).all()
    assert (idle[1] != started(seed=5).targets.latitude_deg).all()


def test_a_users_objective_is_rewarded_and_observed():
    env = started(objective=count_targets, action_mode="sequential", budget=99, **TINY)
    f = count_targets(env.scene)
    gains = np.array([f([j]) for j in range(8)])
    np.testing.assert_allclose(env.observation["gain"], gains / f(list(range(8))), rtol=1e-6)
    assert env.problem.objective([0, 1]) == f([0, 1])
    assert env.step(gains.argmax())[1] == gains.max() > 0
    _, reward, *_, info = env.step(8)
    assert reward == 0
    assert info["value"] == gains.max()
