"""The field's environment, against filterpy, skyfield and its own statistics."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from support import FIELD, IDS, MODES, play, sees, started, subsets

import baselines
from baselines.bounds import bracket, exact_constant
from satenv import InputError
from satenv.tasks.field import fitting

FEW = {"constellation": "60:8/4/1", "altitude_km": 6000, "half_angle_deg": 25, "horizon": 6}
BUSY = {"alert_probability": 0.1, "alert_notice": 3, "alert_steps": 2, "battery_use": 0.4}


@pytest.mark.parametrize("mode", MODES)
def test_the_filter_is_filterpys(mode):
    env = started(FIELD, action_mode=mode, horizon=12, **BUSY)
    own, infos = env.field_outlook(), play(env, baselines.make_policy("random", env, 0))[1]
    env.reset(seed=0)
    weights = env.task.outlook_of(env.task_state, env.decision, hindsight=True).weights
    kalman = KalmanFilter(100, 1)
    kalman.P, kalman.F, kalman.Q = own.covariance, own.transition, own.process_noise
    assert weights.max() == 100
    for s, info in enumerate(infos):
        for j in np.flatnonzero(info["selected"]):
            kalman.update(0.0, own.noise[s, j], own.rows[s, j][None])
        assert info["mse"] == pytest.approx(
            weights[s] @ np.diag(own.targets @ kalman.P @ own.targets.T), rel=1e-9
        )
        kalman.predict()


def test_a_look_is_the_mean_over_the_cells_that_skyfield_says_it_sees():
    env = started(FIELD, steps=2)
    model = env.task.model
    latitude_deg, longitude_deg, area = model.cells
    weights = sees(env.positions_km, latitude_deg, longitude_deg, 30) * area
    expected = weights @ model.patterns / weights.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(env.field_outlook().rows[0], expected, atol=1e-9)
    assert (env.field_outlook().noise > 16).all()


def test_a_footprint_smaller_than_a_cell_reads_the_cell_beneath():
    rows = started(FIELD, half_angle_deg=0.1).field_outlook().rows
    assert np.abs(rows).sum(axis=2).all()


def test_the_realised_error_matches_the_mse_on_simulated_truth():
    keywords = {"horizon": 12, "alert_probability": 0, "start_window_s": 0}
    episodes = baselines.evaluate(FIELD, "greedy", 150, **keywords).episodes
    ratios = [episode["squared_error"] / episode["mse"] for episode in episodes]
    assert np.mean(ratios) == pytest.approx(1, abs=3 * np.std(ratios) / 150**0.5)
    assert np.std(ratios) < 0.6


def test_a_forks_truth_is_drawn_from_the_belief_and_its_alerts_stay():
    env = started(FIELD, steps=2, **FEW | BUSY)
    forks = [env.fork(seed) for seed in range(300)]
    np.testing.assert_equal(forks[0].field_outlook().weights, env.field_outlook().weights)
    infos = [fork.step(np.ones(8))[4] for fork in forks]
    assert np.mean([info["squared_error"] for info in infos]) == pytest.approx(
        infos[0]["mse"], rel=0.2
    )


@pytest.mark.parametrize("env_id", [FIELD, "SatSelectOps-v0"])
def test_an_alert_is_announced_in_time_and_comes_whatever_the_notice(env_id):
    keywords = FEW | BUSY | {"horizon": 20}
    pair = [started(env_id, **keywords | {"alert_notice": notice}) for notice in (0, 3)]
    weights, nearness = [], []
    for _ in range(20):
        np.testing.assert_equal(*(env.scene.weights for env in pair))
        weights.append(pair[0].scene.weights)
        nearness.append(pair[1].observation["next_alert"])
        assert len({env.step(np.ones(8))[1] for env in pair}) == 1
    begins = np.argwhere(np.diff(weights, axis=0) > 0)
    assert len(begins) > 10
    for step, t in begins:
        assert nearness[step][t] == 1
        assert nearness[max(step - 2, 0)][t] >= 1 / 3
    assert not np.any((np.array(nearness[:-1]) == 1) & (np.array(weights[1:]) == 1))


def test_the_outlook_knows_only_the_announced_alerts():
    env = started(FIELD, **FEW | BUSY | {"horizon": 12})
    known, true = env.field_outlook().weights, []
    for _ in range(12):
        true.append(env.scene.weights)
        env.step(np.zeros(8))
    np.testing.assert_equal(known[:4], true[:4])
    assert (known[5:] == 1).all()
    assert np.max(true[5:]) == 100


@pytest.mark.parametrize("seed", range(8))
def test_the_constant_and_the_brackets_hold_by_enumeration(seed):
    keywords = {
        "targets": (1, 3, 25)[seed % 3],
        "measurement_noise": (1, 16)[seed % 2],
        "budget": 4,
    }
    problem = started(FIELD, seed, **FEW | keywords).problem
    f = problem.objective
    assert f.submodularity_bound() >= exact_constant(f, 8) > 1
    best = max(f(s) for s in subsets(range(8)) if problem.costs[s].sum() <= 4)
    for oracle in ("fast", "lp"):
        low, high, _ = bracket(problem, oracle)
        assert low <= best * (1 + 1e-9) <= high * (1 + 2e-9) < 1.5 * best


def test_the_preset_has_a_finite_constant_and_greedy_is_never_violated():
    assert 1 < started(FIELD).problem.objective.submodularity_bound() < 1000
    for keywords, name in (({}, "mrg:12"), ({"min_fraction": 0.6, "battery_use": 0}, "drg")):
        (episode,) = baselines.evaluate(FIELD, name, 1, check=True, horizon=8, **keywords).episodes
        assert episode["feasible"] == 1
        assert episode["bound"]["violated"] == 0


def test_the_coming_gain_is_the_discounted_variance_removed():
    env = started(FIELD, **FEW | BUSY)
    own, usual = env.field_outlook(), env.task_state.gain_tables.usual_mse
    later = own.targets @ np.linalg.matrix_power(own.transition, 3)
    spread = own.rows[0] @ own.covariance
    removed = (spread @ later.T) ** 2 / (np.sum(spread * own.rows[0], axis=1) + own.noise[0])[
        :, None
    ]
    worth = removed @ (0.8 ** np.arange(6) @ own.weights) / usual
    shown = env.observation["coming_gain"].reshape(8, -1)
    np.testing.assert_allclose(shown[:, 0], worth / (1 + worth), rtol=1e-5)
    assert shown[:, :6].all()
    assert not shown[:, 6:].any()


@pytest.mark.parametrize("env_id", IDS)
def test_the_objective_works_on_every_id(env_id):
    env = gym.make(env_id, objective="field", horizon=2, targets=5, observe_visibility=True)
    total, infos = play(env, baselines.make_policy("greedy", env))
    assert total < 0 < infos[0]["value"]


def test_a_copy_replays_the_episode():
    env = started(FIELD, steps=2, **FEW)
    twin = copy.deepcopy(env)
    assert twin.step(np.ones(8))[4]["squared_error"] == env.step(np.ones(8))[4]["squared_error"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"modes": 20}, "fitted with 100"),
        ({"field_variable": "t2m"}, "is of 'msl'"),
        ({"kappa": 1}, "applies only"),
        ({"horizon": 10**6, "step_s": 60}, "past the limit"),
    ],
)
def test_keywords_that_do_not_fit_are_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        gym.make(FIELD, **keywords)


def test_the_shipped_model_is_small_and_credited():
    assert fitting.SHIPPED.stat().st_size < 1e6
    assert "Copernicus" in started(FIELD).task.model.credit
