"""The filters and the MSE objective against mpmath, with very precise and very poor instruments."""

import gymnasium as gym
import mpmath
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from support import IDS_OF_240, TINY, brute_force, started

import baselines
from baselines import bounds
from satenv import InputError


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(60):
        yield


def exact_variances(f, selected):
    """The weighted trace before and after. A mixed instrument's information is of rank 1."""
    looks, before, after = f.template.looks, 0, 0
    for t, seen in enumerate((f.visible & selected[:, None]).T):
        prior, held = mpmath.matrix(looks.prior[t]), mpmath.zeros(3)
        for j in np.flatnonzero(seen):
            if len(looks.information) == 1:
                held += mpmath.matrix(looks.information[0])
            else:
                k = int(looks.information[j].diagonal().argmax())
                row = mpmath.matrix(looks.information[j, k].tolist())
                held += row * row.T / row[k]
        posterior = (mpmath.eye(3) + prior * held) ** -1 * prior
        before += looks.weight[t] * sum(prior[i, i] for i in range(3))
        after += looks.weight[t] * sum(posterior[i, i] for i in range(3))
    return before, after


@pytest.mark.parametrize(
    "keywords",
    [
        {"instruments": "mixed", "measurement_noise": 1e-6},
        {"instruments": "mixed", "measurement_noise": 1e-3},
        {"instruments": "mixed", "measurement_noise": 1e12},
        {"measurement_noise": 1e-6, "process_noise": 0},
        {"measurement_noise": 1e12},
    ],
    ids=str,
)
def test_the_mse_and_the_value_are_right_at_every_step(keywords):
    env = started(budget=3, **keywords)
    policy, observation = baselines.MRG(env), env.observation
    for _ in range(16):
        f = env.problem.objective
        observation, *_, info = env.step(policy.predict(observation)[0])
        before, after = exact_variances(f, info["selected"])
        assert info["mse"] == pytest.approx(float(after), rel=1e-6, abs=0)
        assert info["value"] == pytest.approx(float(before - after), rel=1e-6, abs=0)
        posteriors = f.posteriors(info["selected"])
        assert np.einsum("t,tii->", f.weights, posteriors) == pytest.approx(float(after), rel=1e-6)


def test_precise_readings_move_the_estimate_as_filterpy_does():
    keywords = TINY | {"instruments": "mixed", "measurement_noise": 1e-6, "budget": 1.6}
    ours, theirs = (started(estimator=name, **keywords) for name in ("compiled", "filterpy"))
    for step in range(10):
        action = np.arange(8) == step % 8 if step > 5 else np.zeros(8, bool)
        errors = [env.step(action)[4]["squared_error"] for env in (ours, theirs)]
        assert errors[0] == pytest.approx(errors[1], rel=1e-5)


@pytest.mark.parametrize("noise", [1e-6, 1e12])
@pytest.mark.parametrize("instruments", ["full", "mixed"])
@pytest.mark.parametrize("seed", range(3))
def test_brackets_hold_the_optimum(seed, instruments, noise):
    env = started(seed=seed, budget=4, instruments=instruments, measurement_noise=noise, **TINY)
    for _ in range(8):
        env.step(np.zeros(8, bool))
    optimum = brute_force(env.problem)
    for oracle in ("fast", "lp", "exact"):
        low, high, _ = bounds.bracket(env.problem, oracle)
        assert low * (1 - 1e-7) <= optimum <= high * (1 + 1e-7)


def test_an_instrument_too_precise_to_hold_is_refused():
    assert started(instruments=[{"H": np.eye(3), "R": 1e-14}] * 8, **TINY).observation
    with pytest.raises(InputError, match=r"instruments\[0\].*double precision.*Raise R"):
        started(instruments=[{"H": [1, 2, 3], "R": 1e-14}] * 8, **TINY)


@pytest.mark.parametrize("noise", [1e6, 1e300])
@pytest.mark.parametrize("env_id", IDS_OF_240)
def test_no_problem_is_posed_once_the_weather_has_diverged(env_id, noise):
    env = gym.make(env_id, process_noise=noise, grid_deg=10, **TINY).unwrapped

    def run():
        observation, _ = env.reset(seed=0)
        for _ in range(20):
            assert all(np.isfinite(array).all() for array in observation.values())
            assert np.isfinite(env.problem.objective(range(8)))
            assert np.isfinite(env.scene.prior).all()
            observation = env.step(np.ones(8, bool))[0]

    with pytest.raises(InputError, match="process_noise"):
        run()
    with pytest.raises(ResetNeeded):
        _ = env.problem


def test_a_batch_raises_at_the_same_step():
    envs = gym.make_vec("SatSelect-v0", 3, process_noise=1e6, **TINY)
    envs.reset(seed=0)

    def run():
        for _ in range(20):
            assert all(np.isfinite(f.objective.prior).all() for f in envs.get_attr("problem"))
            envs.step(np.ones((3, 8), bool))

    with pytest.raises(InputError, match="process_noise"):
        run()
