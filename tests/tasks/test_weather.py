import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from scipy import integrate, stats
from support import TINY, started

import baselines
from satenv import InputError
from satenv.jit import streams
from satenv.tasks.weather import lorenz


def slope(_, state):
    x, y, z = state
    return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]


def test_rk4_follows_the_lorenz_equations():
    weather = lorenz.new_weather(300, 0.3, 0.0)
    lorenz.draw_weather(weather, 1)
    before = weather.truth.copy()
    lorenz.flow(weather.truth, weather.lanes, weather.substep, weather.substeps)
    for t in (0, 223, 224, 299):
        exact = integrate.solve_ivp(slope, (0, 0.3), before[t], rtol=1e-10, atol=1e-10).y[:, -1]
        np.testing.assert_allclose(weather.truth[t], exact, atol=0.03)


def test_the_truth_starts_on_the_attractor_and_the_estimate_near_it():
    weather = lorenz.new_weather(4000, 0.3, 0.1)
    lorenz.draw_weather(weather, 2)
    path = integrate.solve_ivp(
        slope, (0, 400), [1, 1, 20], t_eval=np.arange(20, 400, 0.05), rtol=1e-5
    ).y
    assert weather.truth[:, 2].mean() == pytest.approx(path[2].mean(), abs=0.6)
    np.testing.assert_allclose(weather.truth.std(axis=0), path.std(axis=1), rtol=0.08)
    assert stats.kstest((weather.estimate - weather.truth).ravel(), "norm").pvalue > 0.01


def test_normal_draws_are_the_quantiles_of_independent_uniform_ones():
    normal, other = np.empty(100_001), np.empty(100_001)
    streams.fill_normal(5, streams.NOISE, 0, normal)
    streams.fill_normal(5, streams.NOISE, 1, other)
    assert stats.kstest(normal, "norm").pvalue > 0.01
    assert np.mean(np.abs(normal) > 3) == pytest.approx(2 * stats.norm.sf(3), rel=0.2)
    assert abs(np.corrcoef(normal, other)[0, 1]) < 0.01
    assert abs(np.corrcoef(normal[1:], normal[:-1])[0, 1]) < 0.01


@pytest.mark.parametrize("instruments", ["full", "mixed"])
def test_the_compiled_filter_matches_filterpy_over_a_run(instruments):
    ours, theirs = (
        started(targets=34, instruments=instruments, estimator=e, budget=60)
        for e in ("compiled", "filterpy")
    )
    for _ in range(25):
        action = ours.action_space.sample()
        one, other = ours.step(action), theirs.step(action)
        assert one[4]["mse"] == pytest.approx(other[4]["mse"], rel=1e-7)
        assert one[4]["squared_error"] == pytest.approx(other[4]["squared_error"], rel=1e-7)
    np.testing.assert_allclose(ours.scene.estimate, theirs.scene.estimate, atol=1e-6)
    np.testing.assert_allclose(ours.scene.prior, theirs.scene.prior, atol=1e-6)


def test_fused_looks_equal_one_kalman_update_for_each_satellite():
    rng = np.random.default_rng(0)
    instruments = [
        {"H": rng.normal(size=(1 + j % 3, 3)), "R": rng.uniform(1, 2, 1 + j % 3)} for j in range(8)
    ]
    env = started(steps=2, instruments=instruments, budget=99, **TINY)
    scene, expected = env.scene, 0.0
    for t, prior in enumerate(scene.prior):
        for j in np.flatnonzero(scene.visible[:, t]):
            h, r = instruments[j].values()
            reference = KalmanFilter(3, len(h))
            reference.P = prior
            reference.update(np.zeros(len(h)), np.diag(r), h)
            prior = reference.P
        expected += np.trace(prior)
    assert scene.visible.sum(axis=0).max() > 1
    assert env.step(np.ones(8))[4]["mse"] == pytest.approx(expected)


@pytest.mark.parametrize("keywords", [{}, {"instruments": "mixed", "kappa": 0.005 / 60}])
def test_the_filters_mse_is_close_to_the_realised_error(keywords):
    (row,) = baselines.evaluate("SatSelect-v0", ["greedy"], 20, **keywords).summary
    assert row["squared_error"] == pytest.approx(row["mse"], rel=0.05)


def test_the_users_dynamics_drive_truth_and_filter():
    env = started(estimator="filterpy", dynamics=lambda state, step_s: state * 30 / step_s, **TINY)
    before = env.scene
    env.step(np.zeros(8))
    np.testing.assert_allclose(env.scene.estimate, before.estimate / 2)
    np.testing.assert_allclose(env.scene.prior, before.prior / 4 + 0.1 * np.eye(3), atol=1e-12)
    for _ in range(30):
        env.step(np.zeros(8))
    assert np.abs(env.task_state.atmosphere.weather.truth).max() < 2
    with pytest.raises(InputError, match="three finite numbers"):
        started(estimator="filterpy", dynamics=lambda state, step_s: state[:2])


def test_diverging_weather_is_an_error_and_not_a_nan():
    with pytest.raises(InputError, match="process_noise"):
        started(steps=50, process_noise=1e6, budget=0)
