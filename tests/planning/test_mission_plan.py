"""Plans for real missions, as `satselect plan --orbits` writes them."""

import csv
import html
import itertools
import json
import shlex
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import shapely
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.framelib import ecliptic_frame, itrs
from support import DATA, IMAGING, needs_data, started, write_tle

from baselines.cli import main
from baselines.documents import read_document
from baselines.planning.budget_curve import budget_curve
from baselines.planning.posing import pose
from baselines.planning.report.geojson import cut_at_antimeridian
from baselines.planning.swath.search import ScheduleSearch
from baselines.planning.swath.solving import Solver

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("default::satenv.InputWarning")]
FLEET = "--orbits fleet.tle --targets sites.csv --set target_weight=weight --hours 3"
MISSION = f"{FLEET} --half-angle 45"
AGILE = f"{FLEET} --sensors agile.csv --set storage=3 --set stations=[[80,0]]"
TIMES = load.timescale()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tle(tmp_path / "fleet.tle")
    places = np.random.default_rng(0).uniform((-70, -180, 1), (70, 180, 9), (300, 3))
    lines = [f"s{i},{a:.3f},{b:.3f},{w:.0f}\n" for i, (a, b, w) in enumerate(places)]
    Path("sites.csv").write_text("name,lat,lon,weight\n" + "".join(lines))
    Path("agile.csv").write_text("name,half_angle_deg,targets_per_step\n*,55,1\n")


def planned(flags):
    assert main(shlex.split(f"plan {flags} --out plan.json")) == 0
    return read_document("plan.json", "plan", "scenario", "schedule", "targets")


def sun_direction(times):
    """Earth-fixed, from the Astronomical Almanac's short series, which is good to 0.01°."""
    days = times.tt - 2_451_545.0
    anomaly = np.radians(357.528 + 0.9856003 * days)
    along = 280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    ecliptic = np.array([np.cos(np.radians(along)), np.sin(np.radians(along)), 0 * days])
    frames = itrs.rotation_at(times), ecliptic_frame.rotation_at(times)
    return np.einsum("ijn,kjn,kn->ni", *frames, ecliptic)


def angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1)))


def check_against_skyfield(plan, tle, half_angle, open_s=(0, np.inf)):
    lines = Path(tle).read_text().splitlines()
    pairs = [(a, b) for a, b in itertools.pairwise(lines) if a.startswith("1 ")]
    fleet = {int(a[2:7]): EarthSatellite(a, b) for a, b in pairs}
    start = datetime.fromisoformat(plan["start"])
    seconds = np.linspace(0, 60, 601)
    assert plan["schedule"]
    for row in plan["schedule"]:
        time = datetime.fromisoformat(row["time"])
        times = TIMES.from_datetime(time) + seconds / 86_400
        times._nutation_angles_radians = np.zeros((2, len(seconds)))  # slow, and it cancels
        above = fleet[row["catalog_number"]].at(times).frame_xyz(itrs).km.T
        sun = sun_direction(times)
        since = seconds + (time - start).total_seconds()
        imaged = [
            target
            for target in plan["targets"]
            for at, by in zip(target["imaged_at"], target["imaged_by"], strict=True)
            if by == row["satellite"]
            and timedelta() <= datetime.fromisoformat(at) - time < timedelta(seconds=60)
        ]
        assert sorted(target["target"] for target in imaged) == sorted(row["targets"])
        views = []
        for target in imaged:
            place = target["latitude_deg"], target["longitude_deg"]
            ground = wgs84.latlon(*place).itrs_xyz.km
            up = wgs84.latlon(*place, 1000).itrs_xyz.km - ground
            off_nadir = angle_deg(above, above - ground)
            in_view = (off_nadir <= half_angle + 0.002) & ((above - ground) @ up > 0)
            in_view = np.flatnonzero(in_view & (open_s[0] <= since) & (since <= open_s[1]))
            best = in_view[off_nadir[in_view].argmin()]
            views.append(
                [*seconds[in_view[[0, -1]]], off_nadir[best], 90 - angle_deg(up, sun[best])]
            )
        first, last, angles, suns = np.transpose(views)
        window = [datetime.fromisoformat(row[k]) - time for k in ("window_start", "window_end")]
        assert [offset.total_seconds() for offset in window] == pytest.approx(
            [first.min(), last.max()], abs=0.35
        )
        assert row["off_nadir_deg"] == pytest.approx(angles.max(), abs=0.05)
        assert row["sun_elevation_deg"] == pytest.approx(suns.min(), abs=0.05)
        assert row["sun_elevation_deg"] > 9.9


def test_every_row_is_true_to_skyfield():
    header, *lines = Path("sites.csv").read_text().splitlines()
    windows = [f"{header},release_h,deadline_h", *(f"{line},0.305,2.71" for line in lines)]
    Path("sites.csv").write_text("\n".join(windows))
    plan = planned(f"{MISSION} --set start=2026-01-01T00:00:00Z")
    check_against_skyfield(plan, "fleet.tle", 45, (0.305 * 3600, 2.71 * 3600))


@needs_data
def test_sentinel_and_landsat_over_volcanoes():
    orbits = DATA / "orbits" / "celestrak_resource.tle"
    plan = planned(
        f"--orbits {orbits} --targets {DATA / 'targets' / 'volcanoes.csv'} --half-angle 10.3 "
        "--set name_filter=[SENTINEL-2,LANDSAT] --set start=2026-04-27T12:00:00Z --hours 72 "
        "--total-budget 40"
    )
    assert len(plan["schedule"]) == 40
    assert plan["totals"]["gap"] < 0.01
    check_against_skyfield(plan, orbits, 10.3)


@pytest.mark.parametrize("flags", [MISSION, AGILE, f"{AGILE} --set clear_sky=0.5"])
def test_two_seeds_give_one_plan_that_wastes_nothing(flags):
    plan = planned(f"{flags} --total-budget 12")
    assert plan | {"seed": 5} == planned(f"{flags} --total-budget 12 --seed 5")
    totals = plan["totals"]
    values = [row["value"] for row in plan["schedule"]]
    assert totals["greedy_value"] < totals["value"] <= totals["bound"]
    assert sum(values) == pytest.approx(totals["value"], rel=1e-5)
    assert min(values) > 0
    assert len(values) == totals["spent"] <= 12


def test_the_value_and_the_storage_are_the_environments():
    plan = planned(AGILE)
    env = started(IMAGING, **plan["scenario"])
    total = 0.0
    for step in range(180):
        time = datetime.fromisoformat(plan["start"]) + timedelta(minutes=step)
        rows = [row for row in plan["schedule"] if datetime.fromisoformat(row["time"]) == time]
        chosen = [row["catalog_number"] - 1 for row in rows]
        held = 4 - env.outlook().supplies[0].level[chosen]
        assert [row["storage_used"] for row in rows] == pytest.approx(held, abs=0.006)
        total += env.step(np.isin(range(6), chosen))[1]
    assert total == plan["totals"]["value"] > 0


def test_the_search_follows_the_environments_rule_and_limits():
    keywords = {"constellation": "60:8/4/1", "altitude_km": 3000, "targets": "sites.csv"}
    keywords |= {"sensors": [{"name": "*", "half_angle_deg": 40, "targets_per_step": 2}]}
    keywords |= {"storage": 3, "stations": [[0, 0], [40, 90]], "budget": 2, "battery_use": 0.3}
    solver = Solver(
        pose(keywords | {"total_budget": 25, "target_weight": "weight"}, 1, None).scenario, 0
    )
    search = ScheduleSearch(solver.book, solver.outlook)
    uses = search.improved(np.zeros((60, 8), bool), np.inf, effort=0.02)
    steps = [solver.env.step(row) for row in uses]
    assert np.array_equal([step[4]["selected"] for step in steps], uses)
    assert sum(step[1] for step in steps) == search.value(uses) > 0
    solution = solver.solve("greedy", 1)
    curve = budget_curve(solution, solver.spent(solution.uses), 25, solver.outlook.costs, solver.at)
    assert [point[1] for point in curve] == sorted(point[1] for point in curve)
    assert all(value <= bound for _, value, bound in curve)


def test_the_expectation_counts_each_try():
    plan = planned(f"{MISSION} --set clear_sky=0.4")
    tries = [(row["weight"], len(row["imaged_at"])) for row in plan["targets"]]
    assert (plan["policy"], plan["totals"]["expected"]) == ("planner", True)
    assert max(count for _, count in tries) > 1
    expected = sum(weight * (1 - 0.6**count) for weight, count in tries)
    assert plan["totals"]["value"] == pytest.approx(expected, rel=1e-5)


def test_each_target_has_its_reason():
    Path("sites.csv").write_text(
        "name,lat,lon,weight,release_h\n"
        "day,-82,0,2,\nnight,82,0,1,\nlate,-82,0,1,90\nfree,-82,180,0,\npole,-90,0,1,\n"
    )
    flags = "--orbits fleet.tle --targets sites.csv --half-angle 20 --set target_weight=weight"
    statuses = [row["status"] for row in planned(f"{flags} --total-budget 0")["targets"]]
    assert statuses == ["outbid", "only at night", "outside its window", "weight is 0", "no pass"]
    day = planned(f"{flags} --set revisit_hours=0.5 --total-budget 2")["targets"][0]
    assert (day["status"], day["requests"], len(day["imaged_at"])) == ("imaged", 48, 2)
    assert [text.split(" ", 1)[1] for text in day["missed"]] == ["outbid", "no pass"]


def test_an_empty_plan_says_why_and_keeps_its_columns(capsys):
    assert main(shlex.split(f"plan {MISSION} --total-budget 0 --out plan.csv")) == 0
    assert "The plan is empty: no recording fits" in capsys.readouterr().out
    (header,) = csv.reader(Path("plan.csv").read_text().splitlines())
    assert header[-1] == "storage_used"


@pytest.mark.parametrize("sky", [1, 0.5])
def test_a_mission_without_a_pass_says_so(sky, capsys):
    Path("sites.csv").write_text("name,lat,lon,weight\npole,-90,0,1\n")
    assert planned(f"{FLEET} --half-angle 5 --set clear_sky={sky}")["schedule"] == []
    assert "The plan is empty: no satellite passes" in capsys.readouterr().out


def test_a_scenario_file_overrules_the_assumptions():
    Path("mission.toml").write_text("Costs = 2.5\nhalf_angle_deg = 45\n")
    plan = planned(f"{FLEET} --set scenario=mission.toml --total-budget 6")
    assert [row["cost"] for row in plan["schedule"]] == [2.5, 2.5]
    assert "A recording costs 1." not in plan["assumptions"]
    assert "Skies are clear." in plan["assumptions"]


def test_geojson_has_the_targets_and_the_ground_tracks():
    assert main(shlex.split(f"plan {MISSION} --total-budget 5 --out plan.geojson")) == 0
    features = json.loads(Path("plan.geojson").read_text())["features"]
    types = [feature["geometry"]["type"] for feature in features]
    assert types == ["Point"] * 300 + ["MultiLineString"] * 5
    lines = Path("fleet.tle").read_text().splitlines()
    for feature in features[300:]:
        row = feature["properties"]
        satellite = EarthSatellite(*lines[3 * row["catalog_number"] - 2 :][:2])
        time = TIMES.from_datetime(datetime.fromisoformat(row["time"]))
        latitude, longitude = wgs84.latlon_of(satellite.at(time))
        first = feature["geometry"]["coordinates"][0][0]
        assert first == pytest.approx([longitude.degrees, latitude.degrees], abs=0.005)


def test_a_track_is_cut_at_the_antimeridian():
    lines = cut_at_antimeridian(np.array([[-179.0, 0], [177, 4]]))
    assert lines == [[[-179, 0], [-180, 1]], [[180, 1], [177, 4]]]


def test_the_report_has_the_totals():
    pytest.importorskip("cartopy")
    planned(f"{AGILE} --total-budget 4 --report plan.html")
    assert "Proven gap" in Path("plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (FLEET, "--half-angle"),
        ("--orbits fleet.tle --half-angle 9", "--targets"),
        ("--targets sites.csv", "--orbits"),
        ("--report plan.html", "--orbits"),
        (f"--env {IMAGING}", "--orbits"),
        (f"{MISSION} --env SatSelect-v0", "Leave --env out"),
        (f"{MISSION} --set outage_probability=0.1", "at random"),
        (f"{MISSION} --set start_window_s=600", "at random"),
        (f"{MISSION} --set min_fraction=0.5", "--total-budget"),
        (f"{MISSION} --set horizon=5", "Keep one"),
        (f"{MISSION} --time-limit 0", "above 0"),
        (f"{MISSION} --policy all", "ignores the budgets"),
        (f"{MISSION} --report nowhere/plan.html", "cannot be written"),
        (f"{MISSION} --set costs=plan.csv", "is an input"),
    ],
)
def test_bad_input_names_the_cure_and_writes_nothing(flags, cure, capsys):
    before = "number,cost\n" + "".join(f"{j},1\n" for j in range(1, 7))
    Path("plan.csv").write_text(before)
    assert main(shlex.split(f"plan {flags} --out plan.csv")) == 2
    assert cure in capsys.readouterr().err
    assert Path("plan.csv").read_text() == before


def test_rare_clouds_leave_the_gap_of_clear_skies():
    flags = f"{MISSION} --set storage=2 --set stations=[[80,0]] --time-limit 600"
    clear, cloudy = (planned(f"{flags} --set clear_sky={p}")["totals"] for p in (1, 0.999))
    assert cloudy["value"] <= cloudy["bound"] <= clear["bound"]
    assert cloudy["gap"] < 0.0011


def test_a_plan_keeps_to_windows_of_any_label_and_says_what_it_read(capsys):
    header, *rows = Path("sites.csv").read_text().splitlines()
    times = "2026-01-01T01:00Z,2026-01-01T02:00Z,Ann"
    lines = [f"{header},ImageStartTime,ImageEndTime,buyer", *(f"{row},{times}" for row in rows)]
    Path("sites.csv").write_text("\n".join(lines))
    plan = planned(f"{MISSION} --report page.html")
    assert {row["window_start"][:13] for row in plan["schedule"]} == {"2026-01-01T01"}
    page = html.unescape(Path("page.html").read_text(encoding="utf-8"))
    for text in (" ".join(capsys.readouterr().out.split()), page, " ".join(plan["columns"])):
        assert "'ImageStartTime' as the release, 'ImageEndTime' as the deadline" in text
        assert "it left 'buyer'" in text
    free = planned(f"{MISSION} --set target_columns.unused=ImageStartTime,ImageEndTime")
    assert free["totals"]["value"] > plan["totals"]["value"]


def test_a_polygon_is_one_area_with_its_share_imaged():
    Path("areas.csv").write_text(
        "name,wkt,weight\nSpot,POINT (0 -60),1\n"
        'Sea,"POLYGON ((165 -60, 195 -60, 195 0, 165 0, 165 -60))",50\n'
    )
    flags = MISSION.replace("sites", "areas") + " --set area_spacing_km=200 --total-budget 3"
    plan = planned(f"{flags} --report page.html")
    spot, sea = plan["targets"]
    assert (spot["points"], sea["weight"], sea["status"]) == (1, 50, "imaged")
    assert 0 < sea["share_imaged"] == pytest.approx(sea["value"] / 50, rel=1e-4)
    assert sea["share_imaged"] < 1
    assert [row["targets"] for row in plan["schedule"]] == [["Sea"]] * len(sea["imaged_at"])
    assert f"Sea ({sea['share_imaged']:.0%})" in Path("page.html").read_text(encoding="utf-8")
    assert main(shlex.split(f"plan {flags} --out plan.geojson")) == 0
    shape = shapely.geometry.shape(json.loads(Path("plan.geojson").read_text())["features"][1])
    assert (shape.area, shape.bounds) == (1800, (-180, -60, 180, 0))
