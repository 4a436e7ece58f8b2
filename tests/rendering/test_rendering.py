import pickle

import gymnasium as gym
import numpy as np
import pytest
from support import IDS, IMAGING, play, sees, started

import baselines
from satenv import InputError
from satenv.rendering import shapes
from satenv.rendering.world_map import MAP_HEIGHT, MAP_TOP, WIDTH


@pytest.mark.parametrize("objective", ["mse", "coverage"])
def test_the_shading_is_what_the_selection_saw(objective):
    env = started(
        objective=objective,
        constellation="90:8/2/1",
        start="2026-01-01T05:00:00Z",
        targets=1,
        steps=2,
        render_mode="rgb_array",
        budget=99,
    )
    positions_km, action = (
        env.positions_km,
        np.array([1, 1, 1, 1, 0, 0, 0, 0]),
    )  # both poles, and 180°
    env.step(action)
    pixels = env.render()[MAP_TOP : MAP_TOP + MAP_HEIGHT].astype(int)[4::8, 4::8]
    shaded = pixels[..., 2] - pixels[..., 0] > 20
    latitude, longitude = np.meshgrid(
        90 - np.arange(4.5, MAP_HEIGHT, 8) * 180 / MAP_HEIGHT,
        np.arange(4.5, WIDTH, 8) * 360 / WIDTH - 180,
        indexing="ij",
    )
    expected = (
        sees(positions_km[action == 1], latitude.ravel(), longitude.ravel(), 60)
        .any(axis=0)
        .reshape(shaded.shape)
    )
    assert expected[0].all()
    assert expected[-1].all()
    assert expected[20:44, [0, -1]].any(axis=0).all()
    assert np.mean(shaded == expected) > 0.98


def test_a_rim_never_jumps_across_the_map():
    centres = np.array([[-1, 0, 0], [0, 0, 1], [0, 0.6, -0.8]])
    rims = shapes.rims_deg(centres, np.full(3, 0.7))
    assert np.nanmax(np.abs(np.diff(rims[:, 0]))) < 45
    assert np.nanmin(rims[:, 0]) < -180
    assert np.nanmax(rims[:, 0]) > 180


@pytest.mark.parametrize("env_id", IDS)
def test_a_frame_depends_only_on_the_state(env_id):
    alerts = {} if env_id == IMAGING else {"alert_probability": 0.3}
    env = started(env_id, render_mode="rgb_array", **alerts)
    first = env.render()
    env.step(np.ones(len(env.constellation)))
    second = env.render()
    assert (first != second).any()
    assert (pickle.loads(pickle.dumps(env)).render() == second).all()
    env.reset(seed=0)
    assert (env.render() == first).all()


@pytest.mark.parametrize("env_id", ["SatSelect-v0", IMAGING])
def test_the_night_is_dark_where_daylight_is_needed(env_id):
    def brightness(least):
        noon = {"start": "2026-03-20T12:00:00Z", "start_window_s": 0, "budget": 0}
        env = started(env_id, steps=1, render_mode="rgb_array", min_sun_elevation_deg=least, **noon)
        return env.render()[MAP_TOP + 200 : MAP_TOP + 312].mean(axis=2) + 1

    ratio = np.median(brightness(20) / brightness(None), axis=0)
    east = np.abs(np.linspace(-180, 180, WIDTH))
    assert (ratio[east < 65] == 1).all()
    assert ratio[east > 95].max() < ratio[(east > 75) & (east < 85)].min() < 0.95


def test_stations_and_storage_are_drawn():
    def frame(**keywords):
        env = started(IMAGING, steps=9, render_mode="rgb_array", downlink=0, **keywords)
        return env.render()[MAP_TOP : MAP_TOP + MAP_HEIGHT]

    assert frame(stations=[(0, 0)])[256, 512].max() < 60 < frame()[256, 512].max()
    assert (frame(storage=20) != frame(storage=200)).any()


def test_a_long_caption_and_a_full_legend_fit():
    limits = {"storage": 3, "stations": [(0, 0)], "total_budget": 1e6, "min_sun_elevation_deg": 5}
    env = started("SatSelectOps-v0", steps=1, render_mode="rgb_array", **limits)
    assert (env.render()[:MAP_TOP, -8:] == 255).all()
    figure = env._display._map._canvas.figure
    assert figure.legends[0].get_window_extent().x1 < min(a.bbox.x0 for a in figure.axes[1:])


def test_human_mode_and_a_batch():
    env = started(render_mode="human", steps=1)
    assert env.render() is None
    env.close()
    batch = gym.make_vec("SatSelect-v0", 2, render_mode="rgb_array")
    batch.reset(seed=0)
    assert (batch.render()[1] == started(seed=1, render_mode="rgb_array").render()).all()


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install ".\[plot\]"'):
        started(render_mode="rgb_array").render()


def test_record_video(tmp_path):
    env = gym.wrappers.RecordVideo(
        gym.make("SatSelect-v0", horizon=3, render_mode="rgb_array"), str(tmp_path / "videos")
    )
    play(env, baselines.MRG(env))
    env.close()
    (video,) = (tmp_path / "videos").iterdir()
    assert video.stat().st_size > 10_000
