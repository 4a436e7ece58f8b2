import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import satenv
from baselines.cli import main

COMMAND = "passes --orbits 60:24/4/1 --targets sites.csv --hours 6"


@pytest.fixture(autouse=True)
def sites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text('name,lat,lon\n"=A, b",45,10\nPole,90,0\nQuito,0,-78\n')


def run(options):
    return main(shlex.split(f"{COMMAND} {options}"))


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8").splitlines()))


def test_the_files_hold_the_table_and_its_gaps(capsys, monkeypatch):
    monkeypatch.setattr("baselines.planning.report.pass_table._BLOCK_ROWS", 7)
    assert run("--half-angle 47 --out p.csv") == 0
    table = satenv.passes(
        constellation="60:24/4/1", targets="sites.csv", half_angle_deg=47, hours=6
    )
    rows = rows_of("p.csv")
    assert list(rows[0]) == list(table)
    assert {row["target"] for row in rows} == {"'=A, b", "Quito"}
    assert all(re.fullmatch(r"[-\d]{10}T[:\d]{8}\.\dZ", row["end"]) for row in rows)
    ends = np.array([row["end"][:-1] for row in rows], "datetime64[us]")
    assert np.abs(ends - table["end"]).max() <= np.timedelta64(50, "ms")

    seconds = np.datetime64("2026-01-01") + np.arange(6 * 3600).astype("timedelta64[s]")
    summary = rows_of("p-targets.csv")
    assert len(summary) == 3
    for i, target in enumerate(summary):
        own = table["target_index"] == i
        seen = (table["start"][own, None] <= seconds) & (seconds <= table["end"][own, None])
        longest = np.diff(np.flatnonzero([True, *seen.any(axis=0), True])).max()
        assert int(target["passes"]) == own.sum()
        assert float(target["longest_gap_s"]) == pytest.approx(longest, abs=2)
    assert re.search(r"6.00 h +0  Pole", capsys.readouterr().out)


def test_an_empty_table_keeps_its_header(capsys):
    assert run("--half-angle 30 --set min_sun_elevation_deg=89 --out p.csv") == 0
    assert Path("p.csv").read_text().startswith("satellite,")
    assert rows_of("p.csv") == []
    assert "the Sun below" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out p.csv", "--half-angle DEG or --sensors"),
        ("--half-angle 9 --set half_angle_deg=9 --out p.csv", "same thing"),
        ("--half-angle 9 --set hours=2 --out p.csv", "--hours"),
        ("--half-angle 9 --out p.json", "end in .csv"),
        ("--half-angle 9 --out sites.csv", "is an input"),
        ("--sensors s-targets.csv --out s.csv", "is an input"),
    ],
)
def test_refusals(options, message, capsys):
    Path("s-targets.csv").write_text("name,swath_km\n*,100")
    assert run(options) == 2
    assert message in capsys.readouterr().err
