from datetime import UTC, datetime, timedelta
from importlib.resources import files

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, load_file
from skyfield.framelib import itrs
from support import DATA, needs_data, started, write_tle

from satenv import InputWarning
from satenv.geometry.propagation import Propagator
from satenv.geometry.timescales import timescale
from satenv.geometry.walker import walker

TIMESCALE = load.timescale()


def skyfield_km(satellites, time):
    return np.array([s.at(TIMESCALE.from_datetime(time)).frame_xyz(itrs).km for s in satellites])


def from_file(path):
    lines = path.read_text().splitlines()
    return [EarthSatellite(*lines[i + 1 : i + 3]) for i in range(0, len(lines), 3)]


def test_walker_positions_match_skyfields_earth_fixed_frame():
    env = started(steps=40, constellation="60:24/4/1")
    satellites = [EarthSatellite.from_satrec(s, TIMESCALE) for s in env.constellation.satrecs()]
    assert env.time == datetime(2026, 1, 1, 0, 40, tzinfo=UTC)
    np.testing.assert_allclose(env.positions_km, skyfield_km(satellites, env.time), atol=1e-3)


def test_file_positions_match_skyfield_across_midnight(tmp_path):
    path = write_tle(tmp_path / "a.tle")
    env = started(steps=9, constellation=path, start="2026-01-03T01:55:30+02:00")
    assert env.time == datetime(2026, 1, 3, 0, 4, 30, tzinfo=UTC)
    np.testing.assert_allclose(env.positions_km, skyfield_km(from_file(path), env.time), atol=1e-3)


@needs_data
@pytest.mark.parametrize("name", ["planet", "weather"])
def test_real_positions_match_skyfield(name):
    path = DATA / "orbits" / f"celestrak_{name}.tle"
    env = started(steps=5, constellation=path)
    np.testing.assert_allclose(env.positions_km, skyfield_km(from_file(path), env.time), atol=0.02)


@pytest.mark.parametrize(("prefix", "span_deg"), [("", 360), ("star:", 180)])
def test_walker_geometry(prefix, span_deg):
    elements = walker(f"{prefix}55:12/3/2", 800, datetime(2026, 1, 1, tzinfo=UTC)).elements
    assert set(elements["raan_deg"]) == {0, span_deg / 3, 2 * span_deg / 3}
    assert elements["mean_anomaly_deg"][:5].tolist() == [0, 90, 180, 270, 2 * 360 / 12]
    radii = np.linalg.norm(
        started(constellation=f"{prefix}55:12/3/2", altitude_km=800).positions_km, axis=1
    )
    np.testing.assert_allclose(radii, 6378 + 800, atol=12)


@pytest.mark.parametrize("month", [1, 6, 9])
def test_sunlight_matches_skyfield_with_a_real_ephemeris(month):
    start = datetime(2026, month, 21, tzinfo=UTC)
    constellation, seconds = walker("60:12/4/1", 2000, start), np.arange(0, 8000, 5.0)
    sunlit = Propagator(constellation, start).track(seconds).sunlit
    ephemeris = load_file(files("skyfield_data") / "data" / "de421.bsp")
    times = TIMESCALE.utc(2026, month, 21, 0, 0, seconds)
    satellites = [EarthSatellite.from_satrec(s, TIMESCALE) for s in constellation.satrecs()]
    expected = np.transpose([satellite.at(times).is_sunlit(ephemeris) for satellite in satellites])
    ephemeris.close()
    assert 0.5 < expected.mean() < 0.95
    assert (sunlit != expected).sum() <= 4  # of 19,200; a 5 s sample can fall on a shadow's edge


def test_a_decayed_satellite_stays_unavailable_and_nothing_is_nan(tmp_path):
    path = write_tle(tmp_path / "low.tle", altitude_km=200, bstar=[0.02, 0, 0, 0, 0, 0])
    env, available = started(constellation=path, step_s=3600, horizon=300), []
    for _ in range(300):
        observation, reward, *_, info = env.step(np.ones(6))
        available.append(env.problem.available)
        assert env.observation_space.contains(observation)
        assert np.isfinite([reward, *env.positions_km.ravel()]).all()
    first = np.array(available)[:, 0].tolist()
    assert first[0]
    assert not first[-1]
    assert first == sorted(first, reverse=True)
    assert np.all(available, axis=0)[1:].all()
    assert not info["selected"][0]


def test_stale_elements_give_one_warning(tmp_path):
    path = write_tle(tmp_path / "a.tle")
    started(constellation=path, start="2026-01-14")
    with pytest.warns(InputWarning, match="20 days") as caught:
        started(steps=3, constellation=path, start="2026-01-21").reset()
    assert len(caught) == 1


@needs_data
def test_starlink_errors_and_runaways_are_all_unavailable():
    with pytest.warns(InputWarning):
        env = started(constellation=DATA / "orbits" / "celestrak_starlink.tle", start="2026-12-20")
    assert (~env.problem.available).sum() == pytest.approx(897 + 105, abs=5)
    assert np.linalg.norm(env.positions_km, axis=1).max() < 8500


def test_a_start_window_spreads_the_episodes():
    def offset(seed):
        return started(seed=seed, start_window_s=86_400, horizon=1).time - datetime(
            2026, 1, 1, tzinfo=UTC
        )

    offsets = [offset(seed) for seed in range(6)]
    assert len(set(offsets)) == 6
    assert max(offsets) <= timedelta(days=1)
    assert offset(0) == offsets[0]


def test_the_frame_cache_stays_within_its_budget(monkeypatch):
    reference = started(steps=300, horizon=400)
    monkeypatch.setattr("satenv.engine.ephemeris.CACHE_BYTES", 1)
    env = started(steps=300, horizon=400)
    assert np.count_nonzero(env.simulation._ephemeris.directory) <= 64
    np.testing.assert_array_equal(env.problem.objective.prior, reference.problem.objective.prior)


@pytest.mark.parametrize(
    ("day", "ut1_ahead_s"),
    [
        ((1990, 7, 1), -0.0386068),
        ((2026, 1, 1), 0.07407),
        ((2026, 3, 20), 0.0514317),
        ((2040, 1, 1), -0.5376246905),
    ],
)
def test_the_pinned_ut1_is_that_of_skyfield_1_55(day, ut1_ahead_s):
    assert timescale(pinned=True).utc(*day).dut1 == pytest.approx(ut1_ahead_s, abs=1e-9)


def test_only_real_orbits_move_with_skyfields_table(tmp_path, monkeypatch):
    def positions():
        timescale.cache_clear()
        return [started(constellation=c).positions_km for c in ("98:6/3/1", path)]

    path = write_tle(tmp_path / "a.tle")
    before = positions()
    with monkeypatch.context() as patch:
        revised = load.timescale(delta_t=70.0)
        patch.setattr(load, "timescale", lambda builtin: revised)
        after = positions()
    timescale.cache_clear()
    assert (before[0] == after[0]).all()
    assert np.abs(before[1] - after[1]).max() > 0.1
