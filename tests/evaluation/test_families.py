"""One family of the challenge suite: its score, its stored rows, and the short rules."""

import dataclasses
import runpy
from statistics import fmean

import gymnasium as gym
import numpy as np
import pytest
from support import BUSY_BOOK, IMAGING, ROOT

import baselines
from baselines import SuiteResults, evaluate_suite
from baselines.cli import main
from baselines.evaluation import suite_tables
from baselines.evaluation.references import read_references
from baselines.evaluation.suite_runs import BOUND_LINE_UP
from baselines.evaluation.suites import CHALLENGE, SUITES
from baselines.output.suite_page import suite_command
from satenv import InputError, InputWarning

STORED = SuiteResults.from_json(CHALLENGE.stored_scores)


@pytest.fixture(autouse=True)
def two_episodes(monkeypatch, tmp_path):
    """The real suite, with only the first episodes of each task."""
    monkeypatch.chdir(tmp_path)
    references = read_references(CHALLENGE)
    monkeypatch.setattr("baselines.evaluation.suite_runs.read_references", lambda _: references)
    monkeypatch.setitem(SUITES, "challenge", dataclasses.replace(CHALLENGE, episodes=2))


@pytest.mark.slow
def test_a_family_has_a_comparable_score_and_the_stored_rows():
    results = evaluate_suite({"mine": ["capped:2", "capped:3"]}, "challenge", family="field")
    (row,) = results.summary
    assert row["comparable"]
    assert list(row["tasks"]) == ["field", "field-fleet", "field-scarce", "field-total"]
    for run, score in enumerate(row["runs"]):
        assert score == pytest.approx(
            fmean(e["score"] for e in results.episodes if e["run"] == run)
        )
    half_width = (row["interval"][1] - row["interval"][0]) / 2
    assert half_width > 12.7 * abs(row["runs"][0] - row["runs"][1]) / 2

    table = suite_tables.tables_of(results)[0]
    assert {cells[0] for cells in table.rows} == {"mine", *(f"{x} (stored)" for x in BOUND_LINE_UP)}
    assert "ppo (stored): The rule paced decides" in table.note
    results.to_json("r.json")
    assert str(SuiteResults.from_json("r.json")) == str(results)
    assert suite_command(results).endswith("--family field --policy mine=capped:2,capped:3")


def test_the_command_plays_a_family_and_calls_no_reference_room(capsys):
    words = ["bench", "--family", "ops", "--policy", "greedy", "--policy", "mine=short:9,short:12"]
    assert not main([*words, "--json", "r.json", "--csv", "r.csv", "--report", "r.html"])
    printed = capsys.readouterr().out
    assert printed == str(SuiteResults.from_json("r.json"))
    assert "planner (stored)" in printed
    assert "greedy (stored)" not in printed
    assert "room" not in printed.lower()


@pytest.mark.parametrize("family", CHALLENGE.families)
@pytest.mark.slow
def test_the_stored_scores_are_those_of_todays_policies(family):
    """By tolerance, since a planner's choices may turn on a library's rounding."""
    task = CHALLENGE.of_family(family).tasks[-1]
    suite = dataclasses.replace(CHALLENGE, tasks=(task,), episodes=1)
    stored = {(e["policy"], e["task"], e["seed"]): e["score"] for e in STORED.episodes}
    episodes = evaluate_suite(suite=suite).episodes
    assert len(episodes) * 12 * 20 == len(stored)
    for episode in episodes:
        wanted = stored[episode["policy"], task.name, task.seed]
        assert episode["score"] == pytest.approx(wanted, abs=0.02)


def test_the_readme_has_the_stored_scores():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for row in STORED.summary:
        if row["policy"] not in ("rule", "random"):
            (line,) = [x for x in readme.splitlines() if x.startswith(f"| `{row['policy']}`")]
            assert f"| {row['mean']:.3f} | {row['worst']:.3f} |" in line


def test_a_task_that_was_not_played_shows_a_dash():
    results = dataclasses.replace(STORED, policies=["paced"], notes=[])
    results.episodes = [
        e for e in STORED.episodes if e["policy"] == "paced" and e["task"] in ("ops", "field")
    ]
    _, by_task, tasks = suite_tables.tables_of(results)
    assert dict(map(tuple, by_task.rows))["imaging"] == "–"
    room = {cells[0]: cells[-1] for cells in tasks.rows}
    assert (room["ops"], room["imaging"], room["field"][-1]) == ("–", "–", "%")


def test_the_look_ahead_reaches_ops_only_in_its_family(monkeypatch):
    seen = set()

    def probe(env):
        scenario = env.unwrapped.scenario
        seen.add((scenario.objective, scenario.values().get("lookahead")))
        raise InputError("It only looks.")

    for family, wanted in [
        (None, {("mse", 0), ("imaging", 3), ("field", None)}),
        ("ops", {("mse", 3)}),
    ]:
        seen.clear()
        with pytest.raises(InputError, match="can play no task"):
            evaluate_suite([probe], "challenge", family=family, lookahead=3)
        assert seen == wanted
    with pytest.warns(InputWarning, match="lookahead applies to none"):
        evaluate_suite("greedy", "challenge", family="field", lookahead=3)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ({"suite": "challenge", "family": "imagin"}, "imaging"),
        ({"suite": "standard", "family": "ops"}, "has no families"),
        ({"policies": "short:tuned", "suite": "standard"}, "Use short"),
    ],
)
def test_a_wrong_family_is_refused(arguments, cure):
    with pytest.raises(InputError, match=cure):
        evaluate_suite(**arguments)


@pytest.mark.parametrize("env_id", [IMAGING, "SatSelectField-v0"])
def test_short_is_greedy_among_those_that_its_rule_allows(env_id):
    env = gym.make(env_id, **BUSY_BOOK if env_id == IMAGING else {"horizon": 40}).unwrapped
    policy = baselines.make_policy("short:0.6", env)
    observation, _ = env.reset(seed=0)
    refused = taken = 0
    for _ in range(env.scenario.horizon):
        problem = env.problem
        coming = observation["coming_gain"].reshape(len(problem.costs), -1)
        if env_id == IMAGING:
            allowed = coming[:, 0] / (1 - coming[:, 0]) * observation["unmatched"] > 0.6
        else:
            allowed = coming[:, 0] >= 0.6 * coming[:, :30].max(axis=1)
        costs = np.where(allowed, problem.costs, 1e6)
        action, _ = policy.predict(observation)
        wanted = baselines.mrg(problem.objective, costs, problem.budget).indices
        assert np.flatnonzero(action).tolist() == sorted(wanted)
        refused += (~allowed & (observation["gain"] > 0)).sum()
        taken += len(wanted)
        observation, *_ = env.step(action)
    assert refused > 0 < taken


def test_short_is_capped_on_ops_and_needs_linked_steps():
    short, capped = baselines.evaluate("SatSelectOps-v0", ["short:9", "capped:9"], 1).episodes
    assert short["return"] == capped["return"]
    with pytest.raises(InputError, match="Use polished"):
        baselines.make_policy("short", gym.make("SatSelect-v0"))


@pytest.mark.slow
@pytest.mark.parametrize("family", CHALLENGE.families)
def test_the_example_trains_both_forms_and_plays_every_task(family, monkeypatch, capsys):
    torch = pytest.importorskip("torch")
    monkeypatch.setitem(SUITES, "challenge", dataclasses.replace(CHALLENGE, episodes=1))
    script = ROOT / "examples/set_ppo.py"
    example = runpy.run_path(str(script))
    runs = {form: example["train"](family, form, 0, 1, horizon=6) for form in example["FORMS"]}
    for form in ("ppo", "clone"):
        torch.save(runs[form], f"{form}.pt")
        first, last = (run["weights"]["actor.0.weight"] for run in (runs["untrained"], runs[form]))
        assert last.isfinite().all()
        assert not first.equal(last)
    monkeypatch.setattr(
        "sys.argv", [str(script), "enter", "ppo.pt", "clone.pt", "--json", "r.json"]
    )
    runpy.run_path(str(script), run_name="__main__")
    assert [row["comparable"] for row in SuiteResults.from_json("r.json").summary] == [True, True]
    assert "trained for 96 samples on the environment's own reward" in capsys.readouterr().out
