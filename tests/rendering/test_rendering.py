import base64
import pickle
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image
from support import IDS, play, sees, started

import baselines
from baselines.cli import main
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
    env = started(env_id, render_mode="rgb_array", alert_probability=0.3)
    first = env.render()
    env.step(np.ones(240))
    second = env.render()
    assert (first != second).any()
    assert (pickle.loads(pickle.dumps(env)).render() == second).all()
    env.reset(seed=0)
    assert (env.render() == first).all()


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


def test_a_gif_of_two_policies_side_by_side(tmp_path):
    words = ["--env", "SatSelectOps-v0", "--policy", "greedy", "--policy", "topk", "--step", "6"]
    for name in ("a.gif", "a.png"):
        assert main(["render", *words, "--out", str(tmp_path / name)]) == 0
    with Image.open(tmp_path / "a.gif") as gif, Image.open(tmp_path / "a.png") as png:
        assert gif.n_frames == 6
        assert gif.width > 2 * WIDTH
        gif.seek(5)
        assert np.abs(np.asarray(gif.convert("RGB"), int) - np.asarray(png)).max() <= 32


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_names_stay_text(tmp_path):
    name = "<script>$\\x{$衛星"
    baselines.evaluate(
        "SatSelect-v0", {name: "topk", "greedy": "greedy"}, 2, horizon=3, check=True
    ).to_json(tmp_path / "r.json")
    assert (
        main(["bench", "--from", str(tmp_path / "r.json"), "--report", str(tmp_path / "r.html")])
        == 0
    )
    page = Page(tmp_path / "r.html")
    assert "script" not in page.tags
    assert name in page.text
    assert "satselect bench --env SatSelect-v0" in page.text
    kinds = [re.match(r"data:image/(.*?);base64,", source)[1] for source in page.sources]
    assert kinds == ["svg+xml"] * 4 + ["png"]
    chart = ElementTree.fromstring(base64.b64decode(page.sources[0].partition(",")[2]))
    assert name in "".join(chart.itertext())
