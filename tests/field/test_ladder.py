"""The field's bound, held to every action sequence, and its policies."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from support import FIELD, play, started

import baselines
from baselines.bounds import episode_bound
from baselines.cli import main
from baselines.tasks.field.variance import tangent
from satenv import InputError

pytestmark = pytest.mark.slow

TINY = {"constellation": "60:2/2/1", "altitude_km": 6000, "half_angle_deg": 25, "horizon": 4}
TINY |= {"targets": 4, "alert_probability": 0.15, "alert_notice": 1, "measurement_noise": 2}
RESERVES = {
    "battery": {"battery_recharge": 0.5},
    "thirds": {"battery_recharge": 1 / 3, "battery_use": 2 / 3},
    "storage": {
        "battery_use": 0,
        "storage": 1.5,
        "stations": [(0, 0), (0, 120), (0, -120)],
        "downlink": 0.01,
    },
    "total": {"battery_use": 0, "total_budget": 4.5},
    "step": {"battery_use": 0, "budget": 2},
    "outages": {"battery_recharge": 0.4, "outage_probability": 0.3, "outage_steps": 1},
    "allowed": {"budget": 1, "over_budget": "allow", "battery_recharge": 1},
}


@pytest.mark.parametrize("name", RESERVES)
@pytest.mark.parametrize("seed", range(2))
def test_no_action_sequence_passes_the_bound(name, seed):
    env = started(FIELD, seed, **TINY | RESERVES[name])
    bound, masks = episode_bound(env), list(itertools.product((0, 1), repeat=2))

    def best(world, steps):  # a copy replays the true future
        if not steps:
            return 0.0
        twins = [world.fork(0) for _ in masks]
        for twin in twins:
            twin.decision.clock["key"] = world.decision.clock["key"]
        return max(
            twin.step(mask)[1] + best(twin, steps - 1)
            for twin, mask in zip(twins, masks, strict=True)
        )

    optimum = best(env, 4)
    assert optimum <= bound < 0.8 * optimum
    assert episode_bound(env, "expected") == bound
    assert episode_bound(env, time_limit_s=1e-6) >= optimum


def test_the_slopes_are_the_errors_derivatives_and_the_error_is_the_environments():
    env = started(FIELD, **TINY | {"battery_use": 0, "alert_notice": 9})
    field, shares = env.field_outlook(), np.random.default_rng(0).random((4, 2))
    here = tangent(field, shares)
    for slot in np.ndindex(4, 2):
        moved = shares.copy()
        moved[slot] += 1e-6
        assert (here.error - tangent(field, moved).error) / 1e-6 == pytest.approx(
            here.slopes[slot], rel=1e-3, abs=1e-4
        )
    total = sum(env.step(mask)[1] for mask in shares > 0.5)
    assert tangent(field, 1.0 * (shares > 0.5)).error == pytest.approx(-total)


def test_exact_is_refused():
    with pytest.raises(InputError, match="no bound 'exact'"):
        episode_bound(started(FIELD, **TINY), "exact")


@pytest.mark.slow
def test_bench_shows_the_ladder(tmp_path, capsys):
    words = [w for name in ("planner", "ppo", "paced", "greedy") for w in ("--policy", name)]
    words += [
        "--episodes",
        "4",
        "--json",
        str(tmp_path / "a.json"),
        "--report",
        str(tmp_path / "a.html"),
    ]
    assert main(["bench", "--env", FIELD, "--check", *words]) == 0
    share = {
        row["policy"]: row["share"]["hindsight"]
        for row in baselines.Results.from_json(tmp_path / "a.json").summary
    }
    assert 1 > share["planner"] > 0.93
    assert share["planner"] > min(share["ppo"], share["paced"]) > 0.82 > share["greedy"]
    assert "of hindsight" in capsys.readouterr().out


@pytest.mark.parametrize("name", [*RESERVES, "nothing"])
def test_every_policy_keeps_to_every_limit_and_reads_fairly(name):
    keywords = (
        TINY | {"constellation": "60:12/3/1", "horizon": 12} | RESERVES.get(name, {"budget": 0})
    )
    policies = ["planner", "paced", "ppo", "random"]
    episodes = baselines.evaluate(FIELD, policies, 2, fair=True, **keywords).episodes
    assert not any(episode["dropped"] for episode in episodes)
    planner, *_, random = np.reshape([episode["mse"] for episode in episodes], (4, 2)).mean(axis=1)
    assert planner <= random


def test_the_planner_serves_a_batch_as_it_does_one():
    keywords = TINY | {"constellation": "60:12/3/1", "horizon": 8}
    env, envs = gym.make(FIELD, **keywords), gym.make_vec(FIELD, 2, **keywords)
    expected = [play(env, baselines.make_policy("planner", env), seed)[0] for seed in (0, 1)]
    policy, (observation, _), total = baselines.make_policy("planner", envs), envs.reset(seed=0), 0
    for _ in range(8):
        observation, rewards, *_ = envs.step(policy.predict(observation)[0])
        total += rewards
    assert total == pytest.approx(expected)


@pytest.mark.slow
def test_a_looker_trains(tmp_path):
    pytest.importorskip("sb3_contrib")
    from baselines.agents.files import Agent
    from baselines.learning.recipes import make_recipe
    from baselines.learning.training import train

    train(make_recipe(FIELD, {"horizon": 8}, steps=300, validation_episodes=1), tmp_path)
    agent = Agent.load(tmp_path / "checkpoint.json")
    assert agent.network == "looker-1"
    assert agent.weights["record_bias"].any()
