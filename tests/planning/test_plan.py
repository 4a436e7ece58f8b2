"""Tasking plans, as `satselect plan` writes them."""

import csv
import json
import shlex

import numpy as np
import pytest
from support import DATA, needs_data, sees, started, write_tle

from baselines.cli import main

pytestmark = pytest.mark.filterwarnings("default:These real orbits")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    return main(shlex.split(command))


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_a_plan_agrees_with_the_geometry(tmp_path):
    write_tle(tmp_path / "fleet.tle", altitude_km=3000)
    (tmp_path / "sites.csv").write_text("name,lat,lon\n=cmd(),10,20\nPole,90,0\nFar,-40,170\n")
    (tmp_path / "costs.csv").write_text(
        "number;cost\n" + "".join(f"{j};{j},5\n" for j in range(1, 7))
    )
    settings = (
        "--set constellation=fleet.tle --set targets=sites.csv --set costs=costs.csv --set budget=7"
    )
    assert run(f"plan {settings} --out plan.csv") == run(f"plan {settings} --out plan.json") == 0
    plan = json.loads((tmp_path / "plan.json").read_text())

    env = started(constellation="fleet.tle", targets="sites.csv", costs="costs.csv", budget=7)
    looks, mse = [], []
    for _ in range(100):
        rows = [row for row in plan["schedule"] if row["time"] == f"{env.time:%Y-%m-%dT%H:%M:%SZ}"]
        chosen = [row["catalog_number"] - 1 for row in rows]
        in_view = sees(
            env.positions_km[chosen], env.targets.latitude_deg, env.targets.longitude_deg, 60
        )
        for row, j, sees_target in zip(rows, chosen, in_view, strict=True):
            assert (row["satellite"], row["cost"]) == (env.constellation.names[j], j + 1.5)
            assert row["targets"] == np.array(env.targets.names)[sees_target].tolist()
        looks.append(in_view.sum(axis=0))
        mse.append(env.step(np.isin(range(6), chosen))[4]["mse"])
    for target, looks_by_step in zip(plan["targets"], np.transpose(looks), strict=True):
        gaps = "".join("x" if count else "." for count in looks_by_step).split("x")
        assert (target["looks"], target["longest_gap_s"]) == (
            looks_by_step.sum(),
            60 * max(map(len, gaps)),
        )
    assert sum(target["mean_mse"] for target in plan["targets"]) == pytest.approx(np.mean(mse))
    assert len(rows_of(tmp_path / "plan.csv")) == len(plan["schedule"]) > 50
    assert rows_of(tmp_path / "plan-targets.csv")[0]["target"] == "'=cmd()"


def test_real_orbits_warn_once_of_the_presets_defaults(tmp_path, capsys):
    write_tle(tmp_path / "fleet.tle")
    command = "plan --out plan.csv --set horizon=3 --set constellation=fleet.tle"
    assert run(command) == 0
    (warning,) = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert all(word in warning for word in ("cone", "costs", "instant", "--orbits"))
    assert run(f"{command} --set half_angle_deg=9 --set costs=1 --set visibility=swept") == 0
    assert run("plan --out plan.csv --set horizon=3") == 0
    assert "warning" not in capsys.readouterr().err


def test_the_total_budget_is_a_flag_here_too(tmp_path):
    assert run("plan --out plan.csv --set horizon=5 --set costs=1 --total-budget 3") == 0
    assert len(rows_of(tmp_path / "plan.csv")) == 3


def test_a_failed_plan_leaves_the_old_one(tmp_path, monkeypatch):
    (tmp_path / "plan.csv").write_text("lat,lon\n1,2\n")
    assert run("plan --out plan.csv --set process_noise=1e6 --set budget=0") == 2
    assert run("plan --out plan.csv --set targets=plan.csv") == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["lat,lon\n1,2\n"]


@needs_data
@pytest.mark.parametrize(
    ("orbits", "targets", "count"),
    [
        ("celestrak_planet.tle", "volcanoes.csv", 1571),
        ("celestrak_oneweb.tle", "ne_110m_populated_places.geojson", 243),
    ],
)
def test_real_missions(orbits, targets, count, tmp_path):
    files = [f"constellation={DATA / 'orbits' / orbits}", f"targets={DATA / 'targets' / targets}"]
    assert main(["plan", "--out", "plan.csv", "--set", files[0], "--set", files[1]]) == 0
    summary, schedule = rows_of(tmp_path / "plan-targets.csv"), rows_of(tmp_path / "plan.csv")
    assert len(summary) == count
    assert (
        sum(int(row["looks"]) for row in summary)
        == sum(int(row["target_count"]) for row in schedule)
        > count
    )
