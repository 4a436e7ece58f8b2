import itertools

import gymnasium as gym
import numpy as np
import pytest
from support import play, started

import baselines
from satenv.geometry.propagation import Propagator

CALM = {"outage_probability": 0, "alert_probability": 0}


def test_batteries_follow_use_and_sunlight():
    env = started("SatSelectOps-v0", budget=999, **CALM)
    sunlit = Propagator(env.constellation, env.time).track(60.0 * np.arange(100)).sunlit
    charge, rng = np.ones(240), np.random.default_rng(0)
    for step in range(100):
        wanted = rng.random(240) < 0.1
        used = wanted & (charge >= 0.25 - 1e-9)
        observation, *_, info = env.step(wanted)
        charge = np.minimum(charge - 0.25 * used + 0.005 * sunlit[step], 1)
        assert (info["selected"] == used).all()
        assert info["dropped"] == (wanted & ~used).sum()
        np.testing.assert_allclose(observation["charge"], charge, atol=1e-6)
    assert 0 < env.problem.available.sum() < 100


def test_outages_and_alerts_have_their_rates_and_lengths():
    env = started("SatSelectOps-v0", horizon=3000, constellation="60:60/6/1")
    offline, weights = [], []
    for _ in range(3000):
        env.step(np.zeros(60))
        offline.append(~env.problem.available)
        weights.append(env.problem.objective.weights)
    assert set(np.ravel(weights)) == {1, 10}
    for spells, probability, steps in ((offline, 0.001, 20), (np.array(weights) > 1, 0.004, 10)):
        assert np.mean(spells) == pytest.approx(1 - (1 - probability) ** steps, rel=0.2)
        runs = [
            [len(list(run)) for on, run in itertools.groupby(item) if on]
            for item in np.transpose(spells)
        ]
        assert min(length for lengths in runs for length in lengths[:-1]) == steps


@pytest.mark.parametrize("name", ["greedy", "mrg:20", "polished", "topk", "random", "paced", "ppo"])
def test_policies_ask_only_for_what_is_available(name):
    env = gym.make("SatSelectOps-v0", horizon=15, battery_use=0.5, outage_probability=0.05)
    _, infos = play(env, baselines.make_policy(name, env, seed=0))
    assert not any(info["dropped"] for info in infos)
    assert infos[-1]["selected"].any()


def test_pacing_beats_myopic_greedy_fivefold():
    paced, greedy = baselines.evaluate("SatSelectOps-v0", ["paced", "greedy"], 5).summary
    assert paced["policy"] == "paced"
    assert paced["mse"] < greedy["mse"] / 5


def count_targets(scene):
    return lambda indices: float(scene.visible[indices].any(axis=0).sum())


DRAINED = {"battery_use": 0.6, "battery_recharge": 0, "outage_probability": 0.05, "kappa": 0}


@pytest.mark.parametrize("objective", ["mse", "coverage", "robust", count_targets])
def test_a_threshold_is_measured_against_the_working_satellites(objective):
    keywords = {"objective": objective, "min_fraction": 0.7, "constellation": "60:60/6/1"}
    drained = started(**keywords | DRAINED)
    charged = started(**keywords | DRAINED | {"battery_use": 0})
    for env in (drained, charged):
        env.step(np.arange(60) > 1)
    assert drained.problem.available.sum() <= 2 < charged.problem.available.sum() < 60
    assert drained.problem.threshold == charged.problem.threshold > 0
    assert not drained.step(np.ones(60))[4]["feasible"]


def test_a_flat_fleet_does_not_raise_the_worst_task():
    drained = started("SatSelectRobust-v0", budget=999, **DRAINED)
    charged = started("SatSelectRobust-v0", budget=999, **DRAINED | {"battery_use": 0})
    spared = np.arange(240) % 4 == 0
    for env in (drained, charged):
        env.step(~spared)
    utilities = [env.step(spared)[4]["utilities"] for env in (drained, charged)]
    assert utilities[0].tolist() == utilities[1].tolist()
    assert utilities[0].min() < 0.5


@pytest.mark.parametrize("objective", ["mse", "coverage", "robust"])
@pytest.mark.parametrize(
    "name", ["greedy", "drg:9", "polished", "optimal", "topk", "random", "ppo"]
)
@pytest.mark.filterwarnings("ignore:No shipped agent was trained")
def test_policies_play_on_when_a_threshold_is_out_of_reach(name, objective):
    keywords = {"objective": objective, "min_fraction": 0.8, "constellation": "60:20/4/1"}
    env = gym.make("SatSelect-v0", horizon=6, grid_deg=10, **keywords | DRAINED)
    policy = baselines.make_policy(name, env, seed=0)
    _, infos = play(baselines.BoundCheck(env, policy), policy)
    short = [info for info in infos if not info["feasible"]]
    assert {info["bound"]["verdict"] for info in short} == {"infeasible"}
    assert any(info["value"] > 0 or info["cost"] > 0 for info in short)
