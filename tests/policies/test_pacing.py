"""`paced`, `planner` and `ppo` where uses are rationed, on the preset and away from it."""

import json

import gymnasium as gym
import numpy as np
import pytest
from filterpy.kalman import predict, update
from support import IMAGING, ROOT, TINY, play, started

import baselines
from baselines.agents.files import Agent, shipped_file
from baselines.tasks.batteries.paced import Planner
from baselines.tasks.batteries.pacing import Pacing
from baselines.tasks.batteries.priced_problem import coming_error
from satenv import InputError

OPS, LADDER = "SatSelectOps-v0", ["planner", "paced", "ppo"]
SMALL = {"constellation": "60:48/6/1", "targets": 6, "horizon": 25, "budget": 8}


def scores(env_id, policies, episodes, **keywords):
    results = baselines.evaluate(env_id, policies, episodes, 40_000, fair=True, **keywords)
    return {row["policy"]: row["score"] for row in results.summary}


@pytest.mark.parametrize(
    "shift",
    [
        {"targets": 40},
        {"constellation": "60:192/12/1"},
        {"battery_use": 0.3},
        {"total_budget": 1200},
        {"total_budget": 600, "battery_use": 0},
        {"visibility": "swept", "horizon": 50, "battery_use": 0.5},
    ],
    ids=str,
)
def test_each_beats_capped_off_the_preset(shift):
    mse = scores(OPS, [*LADDER, "capped"], 2, **shift)
    assert max(mse[name] for name in LADDER) < mse["capped"]


@pytest.mark.parametrize("shift", [{"battery_use": 0.5}, {"total_budget": 80}], ids=str)
def test_recording_minds_batteries_and_a_total_budget(shift):
    old = str(ROOT / "tests/stored/recorder-1.json")  # which minds storage alone
    earned = scores(IMAGING, ["paced", "ppo", "priced:3", old], 2, horizon=360, **shift)
    assert min(earned["paced"], earned["ppo"]) > 1.1 * max(earned["priced:3"], earned[old])


def test_a_total_budget_lasts_on_another_objective():
    env = gym.make("SatSelectCoverage-v0", budget=30, total_budget=100, horizon=10, grid_deg=10)
    costs = [info["cost"] for info in play(env, baselines.make_policy("paced", env))[1]]
    assert 8 < min(costs) <= max(costs) < 12


@pytest.mark.parametrize("name", LADDER)
def test_the_units_of_cost_and_weight_do_not_matter(name, tmp_path):
    def picks(cost, weight):
        rows = [f"{lat},{5 * lat},{weight * (1 + lat % 3)}" for lat in range(-20, 30, 10)]
        (tmp_path / "t.csv").write_text("\n".join(["lat,lon,w", *rows]))
        keywords = {"costs": cost, "budget": 6 * cost, "total_budget": 80 * cost}
        keywords |= {"targets": tmp_path / "t.csv", "target_weight": "w"}
        env = gym.make(OPS, **SMALL | keywords)
        return [info["selected"] for info in play(env, baselines.make_policy(name, env))[1]]

    np.testing.assert_equal(picks(1, 1), picks(2**20, 2**-20))


def test_a_batch_and_every_mode_give_the_single_ones_return():
    env = gym.make(OPS, **SMALL)
    expected = [play(env, baselines.make_policy("planner", env), seed)[0] for seed in (0, 1)]
    envs = gym.make_vec(OPS, 2, action_mode="scores", **SMALL)
    policy, (observation, _), total = baselines.make_policy("planner", envs), envs.reset(seed=0), 0
    for _ in range(25):
        observation, rewards, *_ = envs.step(policy.predict(observation)[0])
        total += rewards
    assert total == pytest.approx(expected)
    env = gym.make(OPS, action_mode="sequential", **SMALL)
    assert play(env, baselines.make_policy("planner", env))[0] == pytest.approx(expected[0])


@pytest.mark.parametrize(
    "keywords",
    [
        {"budget": 0},
        {"total_budget": 0},
        {"costs": 0},
        {"battery_use": 1, "battery_recharge": 0},
        {"battery_recharge": 1},
        {"outage_probability": 1},
        {"kappa": 0, "process_noise": 0},
        {"half_angle_deg": 0.01},
        {"horizon": 1},
        {"instruments": "mixed"},
        {"estimator": "filterpy", "dynamics": lambda state, seconds: 1.1 * state, "horizon": 3},
    ],
    ids=lambda keywords: ",".join(keywords),
)
def test_the_edges_of_the_keywords_give_feasible_play(keywords):
    for row in baselines.evaluate(OPS, LADDER, 1, over_budget="raise", **SMALL | keywords).summary:
        assert row["feasible"] == 1
        assert np.isfinite(row["mse"])


def test_a_looks_worth_is_that_of_filterpys_filter():
    env = started(OPS, steps=4, **SMALL)
    view = Planner(env).view
    priced = Pacing(env.scenario, view, env.problem, Planner.tuning).advance(view, env.problem)
    for t in range(6):
        state, covariance = update(np.zeros(3), priced.prior[t], np.zeros(3), np.eye(3), np.eye(3))
        error = priced.weights[0, t] * covariance.trace()
        for ahead, later in enumerate(priced.later_information[:, t]):
            _, covariance = predict(
                state, covariance, priced.jacobians[6 * ahead + t], 0.1 * np.eye(3)
            )
            noise = np.eye(3) / (later + 1 / priced.climate_variance)
            _, covariance = update(state, covariance, state, noise, np.eye(3))
            error += priced.weights[ahead + 1, t] * covariance.trace()
        assert coming_error(priced, t, (1.0, 0.0, 0.0, 1.0, 0.0, 1.0)) == pytest.approx(error)


def test_the_fluid_plan_spends_what_there_is_and_no_more():
    env = started(OPS, total_budget=1000)
    view = Planner(env).view
    pacing = Pacing(env.scenario, view, env.problem, Planner.tuning)
    pacing.advance(view, env.problem)
    use = pacing.plan.use
    assert env.problem.costs @ use.sum(axis=1) == pytest.approx(1000, rel=0.1)
    assert (use.cumsum(axis=1) < 1.1 * pacing.plan.allowed).all()


@pytest.mark.parametrize("name", LADDER)
def test_a_decision_reads_and_plans_at_most_the_presets_100_steps(name, monkeypatch):
    env = started(OPS, **SMALL | {"horizon": 300})
    policy = baselines.make_policy(name, env)
    env.step(policy.predict(env.observation)[0])
    whole_outlook, steps_read = env.outlook, []

    def outlook(**keywords):
        given = whole_outlook(**keywords)
        steps_read.append(len(given.working))
        return given

    monkeypatch.setattr(env, "outlook", outlook)
    for _ in range(20):
        env.step(policy.predict(env.observation)[0])
    assert max(steps_read) == 100
    (memory,) = policy._memories.values()
    assert np.flatnonzero(memory.value.plan.use.any(axis=0)).max() == 20 + 99


@pytest.mark.parametrize(
    "keywords",
    [{"battery_use": 0.1, "battery_recharge": 0}, {"battery_use": 0, "total_budget": 600}],
    ids=str,
)
def test_what_is_never_refilled_is_spread_over_a_long_episode(keywords):
    env = gym.make(OPS, **SMALL | {"horizon": 400} | keywords)
    costs = np.array([info["cost"] for info in play(env, baselines.make_policy("paced", env))[1]])
    quarters = costs.reshape(4, 100).sum(axis=1)
    assert quarters == pytest.approx(costs.sum() / 4, rel=0.3)


def test_a_corrector_that_does_nothing_is_the_planner():
    env = gym.make(OPS, **SMALL)
    shipped = Agent.load(shipped_file(env.unwrapped.scenario))
    idle = Agent(shipped.network, {name: 0 * w for name, w in shipped.weights.items()}, {})
    assert play(env, idle.policy(env))[0] == play(env, baselines.make_policy("planner", env))[0]


def test_the_planner_needs_something_to_save():
    with pytest.raises(InputError, match="planner is for"):
        baselines.make_policy("planner", started(**TINY))


@pytest.mark.parametrize(
    "case", json.loads((ROOT / "tests/stored/agents-1.json").read_text()), ids=lambda case: case[0]
)
def test_agent_files_of_the_last_release_keep_their_results(case):
    """Short episodes, since another library's last digits may tip a close choice."""
    path, env_id, keywords, expected = case
    (episode,) = baselines.evaluate(env_id, ROOT / path, 1, **keywords).episodes
    assert episode["return"] == pytest.approx(expected, rel=1e-6)
