import gymnasium as gym
import numpy as np
import pytest
from support import IDS, IDS_OF_240, MODES, play, started

import baselines
from satenv import InputError
from satenv.tasks import LOG_SCALE

FOUR = {"constellation": "60:4/2/1", "costs": [1, 4, 2, 3], "budget": 5}


@pytest.mark.parametrize("objective", ["mse", "coverage", "robust"])
@pytest.mark.parametrize("constraint", [{"budget": 12}, {"min_fraction": 0.4}])
def test_the_return_is_the_same_in_every_action_mode(objective, constraint):
    returns = []
    for mode in MODES:
        env = gym.make(
            "SatSelectOps-v0", objective=objective, action_mode=mode, horizon=8, **constraint
        )
        total, infos = play(env, baselines.make_policy("greedy", env))
        assert len(infos) == 8
        assert all(info["feasible"] and not info["dropped"] for info in infos)
        returns.append(total)
    assert returns == pytest.approx([returns[0]] * 3, rel=1e-9)


def test_rewards_are_as_documented():
    action = np.arange(240) % 3 == 0
    for keywords, figure, sign in [
        ({}, "mse", -1),
        ({"reward": "squared_error"}, "squared_error", -1),
        ({"objective": "coverage"}, "coverage", 1),
        ({"objective": "robust"}, "value", 1),
        ({"min_fraction": 0.1}, "cost", -1),
    ]:
        env = started(**keywords)
        problem = env.problem
        _, reward, *_, info = env.step(action)
        assert reward == sign * info[figure] != 0
        assert info["value"] == pytest.approx(problem.objective(np.flatnonzero(info["selected"])))
        assert info["cost"] == pytest.approx(problem.costs @ info["selected"])


def test_any_shortfall_is_worse_than_selecting_everything():
    def outcome(action):
        return started("SatSelectCoverage-v0", min_fraction=1).step(action)

    everything, nearly = outcome(np.ones(240)), outcome(np.arange(240) > 0)
    assert everything[4]["feasible"]
    assert not nearly[4]["feasible"]
    assert everything[1] > max(nearly[1], outcome(np.zeros(240))[1])


def test_over_budget_trims_the_dearest_or_reports_or_raises():
    info = started(**FOUR).step([1, 1, 1, 1])[4]
    assert (info["selected"].tolist(), info["dropped"], info["feasible"]) == ([1, 0, 1, 0], 2, True)
    info = started(over_budget="allow", **FOUR).step([1, 1, 1, 1])[4]
    assert (info["cost"], info["dropped"], info["feasible"]) == (10, 0, False)
    env = started(over_budget="raise", **FOUR)
    with pytest.raises(InputError, match="costs 6, over the budget of 5"):
        env.step([0, 1, 1, 0])
    assert env.step([1, 1, 0, 0])[0]["time"] == pytest.approx(0.01)  # the refusal changed nothing


def test_rounding_does_not_break_a_budget():
    assert (
        started(constellation="60:3/1/0", costs=0.1, budget=0.3).step([1, 1, 1])[4]["dropped"] == 0
    )


def test_scores_are_taken_from_the_highest_and_skip_what_does_not_fit():
    info = started(action_mode="scores", **FOUR).step([0.1, 0.5, 0.0, 0.9])[4]
    assert info["selected"].tolist() == [1, 0, 0, 1]
    env, scores = (
        started(action_mode="scores"),
        np.random.default_rng(0).uniform(-1, 1, 240).round(1),
    )
    costs, expected = env.problem.costs, []
    for j in np.argsort(-scores, kind="stable"):
        expected += [j] if scores[j] > 0 and costs[[*expected, j]].sum() <= 25 else []
    assert np.flatnonzero(env.step(scores)[4]["selected"]).tolist() == sorted(expected)


def test_sequential_picks_earn_their_gain_and_commit_when_nothing_fits():
    env = started(action_mode="sequential", reward_shaping=True, **FOUR)
    f = env.problem.objective
    observation, reward, _, _, info = env.step(3)
    assert reward == pytest.approx(f([3]))
    assert info == {}
    assert observation["remaining"] == pytest.approx(2 / 5)
    assert env.action_masks().tolist() == [1, 0, 1, 0, 1]
    assert env.step(0)[4]["selected"].tolist() == [1, 0, 0, 1]
    for invalid in (3, 1):  # picked already, and too dear
        env.step(3)
        assert env.step(invalid)[4]["selected"].tolist() == [0, 0, 0, 1]
    under_threshold = started(action_mode="sequential", min_fraction=0.5, costs=1.5)
    assert under_threshold.step(7)[1] == -1.5


@pytest.mark.parametrize("reward", ["objective", "squared_error"])
def test_an_error_is_paid_at_the_commit_alone(reward):
    def rewards(**keywords):
        env = started(action_mode="sequential", reward=reward, **keywords)
        return [env.step(j)[1] for j in (*np.argsort(env.observation["gain"])[-3:], 240)]

    plain, shaped = rewards(), rewards(reward_shaping=True)
    assert plain[:3] == [0, 0, 0]
    assert min(shaped[:3]) > 0
    assert sum(shaped) == pytest.approx(plain[3])


@pytest.mark.parametrize("env_id", IDS_OF_240)
def test_skipping_intervals_does_not_out_earn_greedy_under_a_discount(env_id):
    env = gym.make(env_id, action_mode="sequential", horizon=24)
    policy = baselines.make_policy("greedy", env)

    def discounted(skips):
        (observation, _), rewards, interval = env.reset(seed=0), [], 0
        while interval < 24:
            action = env.action_space.n - 1 if skips(interval) else policy.predict(observation)[0]
            observation, reward, *_, info = env.step(action)
            rewards.append(reward)
            interval += "selected" in info
        return np.array([np.polyval(rewards[::-1], gamma) for gamma in (0.95, 0.99)])

    greedy = discounted(lambda interval: False)
    for period in (2, 3, 5, 8, 25):
        assert (discounted(lambda interval, n=period: (interval + 1) % n) <= greedy).all()


def test_the_mask_modes_masks_are_off_on_pairs():
    assert started(**FOUR | {"budget": 2}).action_masks().tolist() == [1, 1, 1, 0, 1, 1, 1, 0]


@pytest.mark.parametrize("env_id", IDS)
def test_an_episode_ends_only_at_the_horizon(env_id):
    env = started(env_id, horizon=3)
    idle = np.zeros(len(env.constellation))
    ends = [env.step(idle)[2:4] for _ in range(3)]
    terminates = env_id in ("SatSelectOps-v0", "SatSelectImaging-v0", "SatSelectField-v0")
    assert ends == [(False, False), (False, False), (terminates, not terminates)]
    with pytest.raises(gym.error.ResetNeeded):
        env.step(idle)


def test_the_observation_shows_the_belief():
    env = started(
        "SatSelectOps-v0",
        steps=9,
        observe_visibility=True,
        alert_probability=0.1,
        outage_probability=0.02,
    )
    seen, scene, problem = env.observation, env.scene, env.problem
    everything = problem.objective(range(240))
    expected = {
        "cost": problem.costs / 2,
        "available": problem.available,
        "gain": [problem.objective([j]) / everything for j in range(240)],
        "estimate": scene.estimate.T.ravel() / 60,
        "uncertainty": np.log1p(np.trace(scene.prior, axis1=1, axis2=2)) / LOG_SCALE,
        "weight": scene.weights / 10,
        "viewers": scene.visible.mean(axis=0),
        "visibility": scene.visible.ravel(),
        "position": scene.positions_km.T.ravel() / (1.2 * 8378.137),
        "potential": np.log1p(everything) / LOG_SCALE,
        "room": 25 / 27,
        "time": 0.09,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(seen[name], values, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("env_id", IDS_OF_240)
@pytest.mark.parametrize(
    "keywords",
    [
        {"budget": 0},
        {"budget": 1e6},
        {"min_fraction": 0},
        {"min_fraction": 1},
        {"constellation": "0:1/1/0", "targets": 1},
        {"half_angle_deg": 1e-3},
        {"costs": 0},
        {"process_noise": 0, "kappa": 0},
        {"outage_probability": 1},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:No shipped agent was trained")
def test_edge_cases_run_and_stay_finite(env_id, keywords):
    env = gym.make(env_id, horizon=3, **keywords)
    for name in ("greedy", "polished", "topk", "random", "ppo"):
        policy = baselines.make_policy(name, env, seed=0)
        total, infos = play(baselines.BoundCheck(env, policy), policy)
        assert np.isfinite(total)
        assert env.observation_space.contains(env.unwrapped.observation)
        assert name == "ppo" or all(info["feasible"] for info in infos)
        assert not any(
            np.isnan(v) for info in infos for v in info["bound"].values() if not isinstance(v, str)
        )


def test_ten_thousand_idle_steps_have_no_nan():
    env = started(horizon=10_000, constellation="60:4/2/1")
    errors = [env.step(np.zeros(4))[4]["mse"] for _ in range(10_000)]
    assert max(errors) < 25 * 2000
    assert env.observation_space.contains(env.observation)
