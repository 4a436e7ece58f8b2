"""Lists that are one value, and lists that are sweeps."""

import shlex
from pathlib import Path

import pytest
from inputs.samples import SATELLITES, as_tle

from baselines import Results, evaluate
from baselines.cli import main
from baselines.cli.settings import parse_settings, single_settings
from baselines.evaluation.sweeps import unswept
from baselines.output.report.command import bench_command
from satenv.scenario import make_scenario

SMALL = {"constellation": "a.tle", "horizon": 2}


@pytest.fixture(autouse=True)
def orbits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.tle").write_text(as_tle(SATELLITES))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("name_filter=[A, 2]", ["A", "2"]),
        ("name_filter=[[A,B]]", ["A", "B"]),
        ('name_filter=["A"]', ["A"]),
        ("name_filter=[DTC]", "[DTC]"),
        ("name_filter=A,B", "A,B"),
        ("half_angle_deg=[[30,60]]", [30, 60]),
    ],
)
def test_one_value_everywhere(text, value):
    expected = {text.partition("=")[0]: value}
    assert parse_settings([text]) == (expected, {})
    assert single_settings([text]) == expected


@pytest.mark.parametrize("text", ["half_angle_deg=30,60", "half_angle_deg=[30,60]"])
def test_half_angles_are_a_sweep_only_for_bench(text):
    assert parse_settings([text]) == ({}, {"half_angle_deg": [30, 60]})
    assert single_settings([text]) == {"half_angle_deg": [30, 60]}


@pytest.mark.parametrize(
    ("keywords", "runs"),
    [
        ({"half_angle_deg": [30, 60]}, 2),
        ({"name_filter": ["ALPHA", "BETA"]}, 2),
        ({"name_filter": [["ALPHA", "BETA"]], "half_angle_deg": [[30, 60]]}, 1),
        ({"name_filter": [["ALPHA", "BETA"], "GAMMA", ["BETA"]]}, 3),
        ({"half_angle_deg": [[30, 60, 5], 20]}, 2),
        ({"sensors": [{"name": "*", "swath_km": 900, "min_sun_elevation_deg": None}]}, 1),
    ],
)
def test_the_reproducing_command_keeps_values_and_sweeps_apart(keywords, runs):
    first = evaluate("SatSelect-v0", "greedy", 1, **SMALL, **keywords)
    assert len(first.episodes) == runs
    assert main([*shlex.split(bench_command(first))[1:], "--json", "b.json"]) == 0
    again = Results.from_json("b.json")
    assert (again.episodes, again.scenario) == (first.episodes, first.scenario)


def test_a_scenarios_keywords_go_back_into_evaluate():
    lists = {"name_filter": ["ALPHA", "BETA"], "half_angle_deg": [30, 60]}
    scenario = make_scenario("SatSelect-v0", SMALL | lists | {"sensors": [{"name": "*"}]})
    results = evaluate("SatSelect-v0", "greedy", 1, **unswept(scenario.keywords()))
    assert len(results.episodes) == 1
    assert {name: results.scenario[name] for name in lists} == lists
