"""Plans with slews, against brute force and skyfield."""

import json
import shlex

import gymnasium as gym
import numpy as np
import pytest
from agile_support import CAMERA, START, angle, beneath, brute_force, lines, mission, moment, turn_s
from support import ROOT

import baselines
from baselines.cli import main
from baselines.writing import write_csv
from satenv import InputError, InputWarning
from satenv.agile import candidates

BATTERY = {
    "battery_wh": 10,
    "initial_wh": 9,
    "charge_w": 10,
    "idle_w": 5,
    "imaging_w": 400,
    "slew_w": 100,
}


def scattered(seed, count, first_s=40, last_s=110):
    rng = np.random.default_rng(seed)
    return [
        (
            *(beneath(rng.uniform(first_s, last_s)) + rng.uniform(-1.2, 1.2, 2)),
            {"w": int(rng.integers(1, 10))},
        )
        for _ in range(count)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_and_the_plan_is_the_best(tmp_path, seed):
    """At 0.5°/s the ground outruns the satellite, so leaving an image out can spoil a plan."""
    places = scattered(seed, 5)
    rate, settle = [(2, 3), (0.5, 0)][seed % 2]
    most_images = (5, 2, 3)[seed % 3]
    limits = [{}, {"total_budget": 2}, {"storage": 3, "stations": [(-80, 0)]}][seed % 3]
    camera = {"slew_rate_deg_s": rate, "settle_s": settle, "image_s": 20}
    plan = baselines.plan(**mission(tmp_path, places, camera, time_grid_s=10, **limits))
    best = brute_force(places, grid_s=10, length_s=20, most=most_images, v=rate, settle=settle)
    assert 0 < plan.totals["greedy_value"] <= plan.totals["value"] <= best <= plan.totals["bound"]
    if rate == 2:
        assert plan.totals["value"] == best
        assert plan.totals["bound"] <= 1.3 * best


def test_the_schedule_is_what_skyfield_sees(tmp_path):
    places = scattered(0, 40, 20, 330)
    keywords = mission(tmp_path, places)
    plan = baselines.plan(**keywords)
    assert len(plan.schedule) > 10
    assert plan.schedule == baselines.plan(**keywords).schedule
    end, last_sight = 0, None
    for image in plan.schedule:
        start = (START.fromisoformat(image["start"]) - START).total_seconds()
        sight, nadir = lines(places[image["target_index"]], start + np.arange(11))
        slew = angle(nadir[0] if last_sight is None else last_sight, sight[0])
        assert image["off_nadir_deg"] == pytest.approx(angle(sight, nadir).max(), abs=0.011)
        assert image["slew_deg"] == pytest.approx(slew, abs=0.011)
        assert start % 5 == 0
        assert start - end >= turn_s(slew)
        end, last_sight = start + 10, sight[-1]


def test_batteries_and_storage_bind_and_hold(tmp_path):
    places = scattered(1, 40, 20, 330)
    station = [tuple(beneath(250))]
    free = len(baselines.plan(**mission(tmp_path, places)).schedule)
    drained = baselines.plan(**mission(tmp_path, places, BATTERY))
    assert 0 < len(drained.schedule) < free
    assert 0 <= min(image["battery_wh"] for image in drained.schedule) < 2
    full = baselines.plan(**mission(tmp_path, places, storage=2, stations=station, downlink=1))
    assert 2 < len(full.schedule) < free
    assert max(image["storage_used"] for image in full.schedule) <= 2
    assert full.totals["gap"] < 0.15
    with pytest.raises(InputError, match="runs out even with no images"):
        baselines.plan(**mission(tmp_path, places, BATTERY | {"idle_w": 500}))


def test_each_target_has_its_reason(tmp_path):
    plain = {"w": 2, "duration_s": "", "sensor_type": "", "deadline": ""}
    cases = {
        "imaged": {"sensor_type": "Optical", "duration_s": 7.5},
        "outbid": {"w": 1},
        "weight is 0": {"w": 0},
        "pass too short": {"duration_s": 200},
        "no such sensor": {"sensor_type": "radar"},
        "outside its window": {"deadline": moment(20).isoformat()},
    }
    places = [(*beneath(150), plain | more) for more in cases.values()] + [(-80, 0, plain)]
    plan = baselines.plan(**mission(tmp_path, places, {"sensor_type": "optical"}, total_budget=1))
    assert [target["status"] for target in plan.targets] == [*cases, "no pass"]
    assert plan.schedule[0]["end"].endswith(".5Z")
    dark = baselines.plan(**mission(tmp_path, places[1:2], {"min_sun_elevation_deg": 89.9}))
    assert (dark.schedule, dark.targets[0]["status"]) == ([], "only at night")


def test_an_image_may_end_at_the_deadline_and_revisits_count(tmp_path):
    window = {"release": moment(140).isoformat(), "deadline": moment(150).isoformat()}
    (image,) = baselines.plan(**mission(tmp_path, [(*beneath(150), window)])).schedule
    assert image["end"] == "2026-03-20T12:02:30Z"
    keywords = mission(tmp_path, [beneath(150)], revisit_hours=150 / 3600)
    plan = baselines.plan(**keywords)
    assert plan.totals["value"] == baselines.verify(plan, **keywords).value == 2


@pytest.mark.parametrize(
    ("camera", "keywords", "message"),
    [
        ({}, {"clear_sky": 0.5}, "does not model clear_sky"),
        ({}, {"budget": 1}, "does not model budget"),
        ({}, {"policy": "greedy"}, "does not model policy"),
        ({}, {"time_grid_s": 0}, "time_grid_s=0"),
        ({}, {"pointing_margin_deg": "wide"}, "pointing_margin_deg='wide'"),
        ({"image_s": None}, {}, "how long an image of T0 takes"),
        ({"targets_per_step": 1}, {}, "Delete targets_per_step"),
        ({"slew_rate_deg_s": 0}, {}, "slew_rate_deg_s is 0"),
        ({"settle_s": "soon"}, {}, "for settle_s"),
        ({"idle_w": 5}, {}, "no battery_wh"),
        ({"battery_wh": 5, "initial_wh": 6}, {}, "initial_wh is more"),
        ({}, {"sensors": None, "half_angle_deg": 30, "time_grid_s": 1}, "for plans with slews"),
    ],
)
def test_what_is_not_modelled_or_not_sound_is_refused(tmp_path, camera, keywords, message):
    with pytest.raises(InputError, match=message):
        baselines.plan(**mission(tmp_path, [beneath(150)], camera, **keywords))


def test_no_column_is_passed_over_in_silence(tmp_path):
    keywords = mission(tmp_path, [(*beneath(150), {"duration_s": "long"})])
    table = tmp_path / "s.csv"
    with pytest.raises(InputError, match="line 2: in 'duration_s'"):
        baselines.plan(**keywords)
    keywords = mission(tmp_path, [beneath(150)], sensors=table)
    write_csv(table, [CAMERA | {"slew_rad_s": 1}])
    with pytest.raises(InputError, match="'slew_rad_s' is not one that is read"):
        baselines.plan(**keywords)
    write_csv(table, [{"name": "*", "half_angle_deg": 30, "slew_rate": 1}])
    with pytest.warns(InputWarning, match="'slew_rate' went unread"):
        baselines.plan(**keywords)
    with pytest.warns(InputWarning, match="no use for the sensors' slews"):
        gym.make("SatSelectImaging-v0", sensors=[CAMERA])
    names = gym.make("SatSelect-v0", constellation="50:2/1/0").unwrapped.constellation.names
    mixed = [CAMERA | {"name": names[0]}, {"name": names[1], "half_angle_deg": 5}]
    with pytest.raises(InputError, match=f"{names[1]}.* has no slew_rate_deg_s"):
        baselines.plan(**keywords | {"constellation": "50:2/1/0", "sensors": mixed})


def test_too_many_candidates_are_refused_and_a_time_limit_stops(tmp_path, monkeypatch):
    keywords = mission(tmp_path, scattered(0, 40))
    hurried = baselines.plan(**keywords, time_limit_s=1e-9)
    assert "The time limit stopped the search." in hurried.assumptions
    assert hurried.totals["bound"] >= baselines.plan(**keywords).totals["value"]
    monkeypatch.setattr(candidates, "MOST_CANDIDATES", 100)
    with pytest.raises(InputError, match="past the limit of 100"):
        baselines.plan(**keywords)


def test_the_commands_write_and_verify_each_format(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    mission(tmp_path, scattered(2, 12))
    write_csv("s.csv", [CAMERA | BATTERY])
    flags = (
        "--orbits 50:1/1/0 --set altitude_km=500 --set start=2026-03-20T12:00:00Z --hours 0.25 "
        "--sensors s.csv --targets targets.csv --set target_weight=w --set time_grid_s=2"
    )
    for out in ("p.csv", "p.geojson", "p.json --report p.html"):
        assert main(shlex.split(f"plan {flags} --out {out}")) == 0
    saved = json.loads((tmp_path / "p.json").read_text(encoding="utf-8"))
    assert (saved["format"], saved["time_grid_s"]) == ("satenv-agile-plan", 2)
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("slewing and settling", "battery", "busiest ten minutes"))
    capsys.readouterr()
    for name in ("p.csv", "p.json"):
        assert main(shlex.split(f"verify {name} {flags}")) == 0
        shown = capsys.readouterr().out
        assert f"Its value is {saved['totals']['value']:g}," in shown
        assert "grid of 2 s" in shown
    assert main(shlex.split(f"verify p.csv {flags} --total-budget 1")) == 1
    assert "total budget: it costs" in capsys.readouterr().out
    assert main(shlex.split(f"verify targets.csv {flags}")) == 2


def test_a_stored_plan_opens_and_is_valid(tmp_path):
    path = ROOT / "tests" / "stored" / "agile-plan-1.json"
    verdict = baselines.verify(path, **mission(tmp_path, scattered(3, 4)))
    assert verdict.value == json.loads(path.read_text(encoding="utf-8"))["totals"]["value"] > 0
