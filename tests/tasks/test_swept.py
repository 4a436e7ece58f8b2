"""Swept visibility, daylight and a cone for each satellite, in the environments."""

import pickle
from datetime import UTC, datetime
from importlib.resources import files

import gymnasium as gym
import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, load_file, wgs84
from skyfield.framelib import itrs
from support import sees, started

import satenv
from satenv.geometry import grid

TIMESCALE = load.timescale()
RNG = np.random.default_rng(0)
PLACES = np.column_stack([RNG.uniform(-90, 90, 60), RNG.uniform(-180, 180, 60)])
CONES = RNG.choice([2.0, 15.0, 40.0, 90.0], 70)
SKY = {"constellation": "80:70/7/1", "altitude_km": 900, "start": "2026-03-01T05:00:17Z"}
SURVEY = SKY | {"targets": PLACES, "half_angle_deg": CONES}


def seen_at_all(scene):
    return lambda indices: float(scene.visible[indices].any(axis=0).sum())


def from_table(start, step_s, steps, **keywords):
    """(steps, satellites, targets): who passes over what, by the table of the episode's period."""
    constellation = started(**SKY).constellation
    survey = {"constellation": constellation, "targets": PLACES, "half_angle_deg": CONES}
    table = satenv.passes(**survey | keywords, start=start, hours=steps * step_s / 3600)
    edges = np.datetime64(start.replace(tzinfo=None)) + np.arange(steps + 1) * np.timedelta64(
        round(step_s * 1000), "ms"
    )
    step, row = np.nonzero((table["start"] < edges[1:, None]) & (table["end"] >= edges[:-1, None]))
    satellite = np.array([constellation.names.index(name) for name in table["satellite"]])
    visible = np.zeros((steps, len(CONES), len(PLACES)), bool)
    visible[step, satellite[row], table["target_index"][row]] = True
    return visible


@pytest.mark.parametrize("sun", [None, 10])
@pytest.mark.parametrize("step_s", [1, 7.5, 60, 120, 1000, 10_800])
@pytest.mark.parametrize("objective", ["mse", "robust", seen_at_all])
def test_the_environment_sees_exactly_the_tables_passes(objective, step_s, sun):
    steps = 12 if step_s < 1000 else 3
    keywords = {"step_s": step_s, "horizon": steps, "start_window_s": 40_000, "grid_deg": 20}
    if objective != "robust":
        del keywords["grid_deg"]
    env = started(
        objective=objective,
        visibility="swept",
        min_sun_elevation_deg=sun,
        kappa=0.3 / step_s,
        **SURVEY | keywords,
    )
    for seed in (1, 2):
        env.reset(seed=seed)
        expected = from_table(env.time, step_s, steps, min_sun_elevation_deg=sun)
        assert 0 < expected.mean() < 1
        for step in range(steps):
            if (seed, step) == (2, 1):
                env = pickle.loads(pickle.dumps(env))
            np.testing.assert_array_equal(env.scene.visible, expected[step])
            env.step(np.ones(len(CONES)))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("objective", ["mse", "robust", "coverage", seen_at_all])
def test_a_vector_environment_sweeps_as_single_ones_do(objective, mode):
    keywords = SURVEY | {"targets": 30, "horizon": 3, "start_window_s": 9000, "step_s": 90}
    keywords |= {"visibility": "swept", "min_sun_elevation_deg": 0, "objective": objective}
    keywords |= {"observe_visibility": True, "grid_deg": 10}
    native = gym.make_vec("SatSelect-v0", 3, autoreset_mode=mode, **keywords)
    singles = gym.make_vec("SatSelect-v0", 3, "sync", {"autoreset_mode": mode}, **keywords)
    native.reset(seed=4), singles.reset(seed=4), native.action_space.seed(0)
    for step in range(9):
        if step == 4:
            native = pickle.loads(pickle.dumps(native))
        action = native.action_space.sample()
        ours, theirs = native.step(action), singles.step(action)
        assert ours[0]["visibility"].any()
        np.testing.assert_equal(ours[:4], theirs[:4])


def test_an_unavailable_satellite_sweeps_nothing():
    env = started(visibility="swept", outage_probability=0.2, horizon=5, **SURVEY)
    expected = from_table(env.time, 60, 5)
    for _ in range(3):
        env.step(np.ones(len(CONES)))
    assert expected[3][~env.scene.available].any()
    np.testing.assert_array_equal(env.scene.visible, expected[3] & env.scene.available[:, None])


def sun_deg(time, latitude_deg, longitude_deg):
    ephemeris = load_file(files("skyfield_data") / "data" / "de421.bsp")
    sun = ephemeris["earth"].at(TIMESCALE.from_datetime(time)).observe(ephemeris["sun"]).apparent()
    ephemeris.close()
    ground, above = (wgs84.latlon(latitude_deg, longitude_deg, m).itrs_xyz.km for m in (0, 1000))
    towards = sun.frame_xyz(itrs).km
    return np.degrees(np.arcsin(towards @ (above - ground) / np.linalg.norm(towards)))


@pytest.mark.parametrize("sun", [None, -6, 30])
def test_instant_visibility_has_each_cone_and_daylight(sun):
    env = started(min_sun_elevation_deg=sun, min_elevation_deg=5, **SURVEY)
    for _ in range(10):
        light = sun_deg(env.time, *PLACES.T) - (-90 if sun is None else sun)
        expected = sees(env.positions_km, *PLACES.T, CONES[:, None], 5) & (light >= 0)
        sure = abs(light) > 0.02
        assert expected.any()
        np.testing.assert_array_equal(env.scene.visible[:, sure], expected[:, sure])
        env.step(np.ones(len(CONES)))


@pytest.mark.parametrize("sun", [None, 10])
@pytest.mark.parametrize(("visibility", "step_s"), [("instant", 60), ("swept", 7), ("swept", 400)])
def test_coverage_matches_brute_force(visibility, step_s, sun):
    """Samples with slightly narrower and wider cones, and less and more Sun, bracket the cells."""
    cones = np.array([10.0, 30, 45, 60, 90, 90])
    env = started(
        "SatSelectCoverage-v0",
        steps=2,
        constellation="88:6/3/1",
        half_angle_deg=cones,
        grid_deg=6,
        visibility=visibility,
        step_s=step_s,
        min_sun_elevation_deg=sun,
    )
    latitude, longitude = (a.ravel() for a in np.meshgrid(*grid.centres_deg(6), indexing="ij"))
    swept_s, area = step_s * (visibility == "swept"), np.cos(np.radians(latitude))
    offset_s = (env.time - datetime(2026, 1, 1, tzinfo=UTC)).total_seconds()
    times = TIMESCALE.utc(2026, 1, 1, 0, 0, offset_s + np.linspace(0, swept_s, swept_s // 4 + 2))
    middle = sun_deg(times[len(times) // 2].utc_datetime(), latitude, longitude)
    light, drift = middle - (-99 if sun is None else sun), 0.03 + swept_s / 470
    least, most = [], []
    for satrec, cone in zip(env.constellation.satrecs(), cones, strict=True):
        track_km = EarthSatellite.from_satrec(satrec, TIMESCALE).at(times).frame_xyz(itrs).km.T
        for cells, sign in ((least, -1), (most, 1)):
            seen = sees(track_km, latitude, longitude, cone + 0.02 * sign, -0.02 * sign)
            cells.append(seen.any(axis=0) & (light + sign * drift >= 0))
    for chosen in [*([j] for j in range(6)), [1, 3, 4], list(range(6))]:
        low, high = (area @ np.array(c)[chosen].any(axis=0) / area.sum() for c in (least, most))
        assert low - 1e-12 <= env.problem.objective(chosen) <= high + 1e-12
    assert 0 < 0.9 * high < low


def test_a_swept_grid_too_large_for_memory_is_refused():
    keywords = {"constellation": "75:1200/12/1", "grid_deg": 0.1, "half_angle_deg": 1}
    with pytest.raises(satenv.InputError, match="Raise grid_deg"):
        gym.make("SatSelectCoverage-v0", visibility="swept", step_s=3600, kappa=1e-4, **keywords)
