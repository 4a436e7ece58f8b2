import gymnasium as gym
import numpy as np
import pytest
from support import BUSY_BOOK, DATA, IMAGING, MODES, needs_data, play, started

import baselines
from satenv import InputError, InputWarning
from satenv.scenario.keywords import Scenario, all_fields
from satenv.tasks.imaging.task import ImagingKeywords

WORKING = {
    "budget": 1.5,
    "total_budget": 9,
    "min_fraction": 0.5,
    "over_budget": "allow",
    "observe_visibility": True,
    "horizon": 9,
    "terminate_at_horizon": False,
    "step_s": 90,
    "start": "2026-07-01",
    "start_window_s": 0,
    "constellation": "50:8/2/1",
    "altitude_km": 2500,
    "half_angle_deg": [30, 40] * 4,
    "min_elevation_deg": 40,
    "min_sun_elevation_deg": None,
    "visibility": "instant",
    "targets": [(latitude, latitude * 7 % 360) for latitude in range(-80, 80)],
    "costs": 1,
    "battery_use": 0.5,
    "outage_probability": 0.2,
    "storage": 1,
    "downlink": 1,
    "stations": [(0, 0)],
    "station_elevation_deg": 40,
    "clear_sky": 0.9,
    "revisit_hours": 0.1,
    "announced": True,
    "lookahead": 3,
}
REFUSED = {
    "name_filter": "A*",
    "skip_bad_records": True,
    "ignore_checksums": True,
    "target_columns": {"name": "a"},
    "target_weight": "a",
    "cost_columns": {"cost": "a"},
}
FOREIGN = all_fields().keys() - Scenario.model_fields.keys() - ImagingKeywords.model_fields.keys()


def history(**keywords):
    env, steps = started(IMAGING, **BUSY_BOOK | {"horizon": 12} | keywords), []
    for _ in range(env.scenario.horizon):
        observation, *results, _ = env.step(np.ones(8))
        assert env.observation_space.contains(observation)
        steps.append((np.concatenate(list(observation.values())).tobytes(), *results))
    return steps


@pytest.mark.parametrize("name", WORKING)
def test_a_keyword_has_an_effect(name):
    assert history(**{name: WORKING[name]}) != history()


@pytest.mark.parametrize("name", [*REFUSED, *sorted(FOREIGN)])
def test_a_keyword_of_no_use_is_refused_by_name(name):
    with pytest.raises(InputError, match=f"^{name} applies only to"):
        gym.make(IMAGING, **{name: REFUSED.get(name, 7)})


@pytest.mark.parametrize(
    "keywords",
    [
        {"clear_sky": 0},
        {"clear_sky": 1.1},
        {"revisit_hours": 0},
        {"revisit_hours": 1e-5},
        {"lookahead": 0},
        {"storage": 0.5},
        {"downlink": -1},
        {"total_budget": -1},
        {"total_budget": 9, "min_fraction": 0.5},
        {"stations": 4},
        {"stations": [(100, 200)]},
        {"station_elevation_deg": 90},
    ],
    ids=str,
)
def test_an_impossible_value_is_refused_by_name(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        started(IMAGING, **keywords)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"stations": []}, "no station, so each satellite makes only 8 recordings"),
        ({"stations": None}, "no station"),
        ({"targets": [(80, 0)], "constellation": "0:4/1/0"}, "no satellite passes over one"),
        ({"min_sun_elevation_deg": 90}, "in daylight.*lower min_sun_elevation_deg"),
    ],
)
def test_a_hopeless_mission_gets_a_warning_and_runs(keywords, cause):
    with pytest.warns(InputWarning, match=cause):
        env = started(IMAGING, steps=3, **keywords)
    assert env.observation_space.contains(env.observation)
    assert env.order_book.step.min(initial=0) == 0


@pytest.mark.parametrize("keywords", [{}, {"total_budget": 40}, {"min_fraction": 0.6}], ids=str)
def test_the_return_is_the_same_in_every_action_mode(keywords):
    envs = [gym.make(IMAGING, action_mode=mode, **BUSY_BOOK | keywords) for mode in MODES]
    returns = [play(env, baselines.make_policy("greedy", env))[0] for env in envs]
    assert returns == pytest.approx([returns[0]] * 3)
    assert returns[0] != 0


def test_the_ids_and_the_objectives_mix():
    assert started(IMAGING, objective="coverage").step(np.ones(24))[1] > 0
    assert started("SatSelectOps-v0", objective="imaging", clear_sky=1).problem.objective(
        range(240)
    )
    with pytest.raises(InputError, match="has order_book"):
        _ = started().order_book


@needs_data
def test_skysats_image_american_cities_and_send_to_real_stations():
    env = gym.make(
        IMAGING,
        constellation=DATA / "orbits" / "celestrak_planet.tle",
        name_filter="SKYSAT*",
        targets=DATA / "targets" / "us_cities_2014.csv",
        target_weight="pop",
        stations=DATA / "targets" / "ksat_stations.geojson",
        horizon=1440,
        storage=2,
    )
    total, infos = play(env, baselines.make_policy("greedy", env))
    assert 0.1 < total / env.unwrapped.targets.weights.sum() < 1
    assert np.sum([info["selected"] for info in infos], axis=0).max() > 2


@pytest.mark.filterwarnings("ignore:The fleet never sees")
@pytest.mark.parametrize(
    "keywords",
    [
        {"budget": 0},
        {"budget": 1e6},
        {"total_budget": 0},
        {"min_fraction": 0},
        {"min_fraction": 1},
        {"constellation": "0:1/1/0", "targets": 1},
        {"half_angle_deg": 1e-3},
        {"costs": 0},
        {"outage_probability": 1},
        {"step_s": 1e-3, "start_window_s": 0},
    ],
    ids=str,
)
def test_edge_cases_run_and_stay_finite(keywords):
    env = gym.make(IMAGING, **BUSY_BOOK | {"horizon": 3} | keywords)
    for name in ("greedy", "polished", "topk", "random"):
        policy = baselines.make_policy(name, env, seed=0)
        total, infos = play(baselines.BoundCheck(env, policy), policy)
        assert np.isfinite(total)
        assert env.observation_space.contains(env.unwrapped.observation)
        assert "min_fraction" in keywords or all(info["feasible"] for info in infos)
