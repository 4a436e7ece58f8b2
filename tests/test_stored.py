"""The files in stored/ are those of releases. A failure calls for a migration, never new files.

0.2.0 wrote the mission's plan and the suite's results, and 0.1.0 the others.
"""

import json
import shlex
import shutil
from datetime import datetime

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec
from pydantic import create_model
from support import ROOT, TINY, as_first_picker

import satenv
from baselines import SuiteResults, evaluate, evaluate_suite
from baselines.agents.files import SHIPPED, Agent
from baselines.cli import main
from baselines.documents import read_document
from baselines.evaluation import journal
from baselines.evaluation.players import Entry
from baselines.learning.recipes import make_recipe
from baselines.planning.report.episode_plan import make_plan
from satenv.scenario import make_scenario

STORED = ROOT / "tests" / "stored"
AGENT, CHECKPOINT = STORED / "run-1" / "best.json", STORED / "run-1" / "checkpoint.json"
SHORT = TINY | {"horizon": 4}
KEYWORDS = SHORT | {"budget": 4}
AGENTS_RETURN = -80.6875225  # on seed 0, of both the agent and the zip


class Nothing:
    def predict(self, observation):
        return [0] * 8


@pytest.fixture
def later_keyword(monkeypatch):
    """Gives the MSE task a keyword that no release has."""
    task = make_scenario("SatSelect-v0", {}).task
    monkeypatch.setattr(task, "Keywords", create_model("K", __base__=task.Keywords, later=(int, 3)))


@pytest.mark.parametrize("path", [AGENT, STORED / "picker-1.zip"], ids=["agent", "zip"])
def test_an_agent_plays_as_it_did(path):
    if path.suffix == ".zip":
        pytest.importorskip("sb3_contrib")
    (episode,) = evaluate("SatSelect-v0", path, 1, **KEYWORDS).episodes
    assert episode["return"] == pytest.approx(AGENTS_RETURN, rel=1e-5)


@pytest.mark.usefixtures("later_keyword")
def test_an_interrupted_run_resumes(tmp_path):
    pytest.importorskip("sb3_contrib")
    folder = shutil.copytree(CHECKPOINT.parent, tmp_path / "run")
    before = read_document(CHECKPOINT, "agent")
    assert main([*shlex.split(before["training"]["command"])[1:], "--out", str(folder)]) == 0
    old, new = before["resume"], read_document(folder / "checkpoint.json", "agent")["resume"]
    assert 0 < old["steps"] < before["training"]["steps"] <= new["steps"]
    assert new["curve"][:-1] == old["curve"]
    assert Agent.load(folder / "checkpoint.json").network == "picker-1"


def test_a_zip_keeps_its_network_however_often_it_is_saved(tmp_path):
    contrib = pytest.importorskip("sb3_contrib")
    from baselines.learning import SetPickerPolicy

    old = contrib.MaskablePPO.load(STORED / "picker-1.zip")
    new = contrib.MaskablePPO(SetPickerPolicy, gym.make("SatSelect-v0", action_mode="sequential"))
    for model, network in ((old, "picker-1"), (new, "picker-2")):
        assert model.policy.features_extractor.network == network
        model.save(tmp_path / "model.zip")
        loaded = contrib.MaskablePPO.load(tmp_path / "model.zip")
        assert loaded.policy.features_extractor.network == network


@pytest.mark.parametrize(
    ("env_id", "policy", "keywords", "corrected"),
    [
        ("SatSelectRobust-v0", "ppo", {}, True),
        ("SatSelectOps-v0", "PPO", {"objective": "coverage"}, True),
        ("SatSelectOps-v0", "ppo", {}, False),
        ("SatSelectImaging-v0", "ppo", {}, False),
        ("SatSelectCoverage-v0", "paced", {"budget": 9, "total_budget": 40}, True),
        ("SatSelectCoverage-v0", "paced", {}, False),
        ("SatSelectOps-v0", "paced", {}, False),
        ("SatSelect-v0", "greedy", {"check": {"oracle": "fast", "delta": 0.05}}, True),
        ("SatSelectOps-v0", "paced", {"horizon": 100}, False),
        ("SatSelectOps-v0", "paced", {"horizon": 101}, True),
        ("SatSelectOps-v0", "greedy", {"horizon": 101}, False),
        ("SatSelectField-v0", "planner", {"horizon": 72}, False),
        ("SatSelectField-v0", "planner", {"horizon": 73}, True),
        ("SatSelectField-v0", "greedy", {"field": str(STORED / "field-1.npz")}, True),
    ],
)
def test_a_journal_runs_again_what_0_4_corrected(env_id, policy, keywords, corrected, monkeypatch):
    now = digest(env_id, policy, **keywords)
    monkeypatch.setattr(journal, "valid_since", lambda entry: "0.4.0")
    assert (now == digest(env_id, policy, **keywords)) == corrected


@pytest.mark.usefixtures("later_keyword")
@pytest.mark.parametrize("change", [{"later": 4}, {"reward_shaping": True}, {"budget": 5}])
def test_a_run_does_not_resume_in_another_scenario(change):
    recipe = make_recipe("SatSelect-v0", KEYWORDS | change, validation_episodes=1)
    assert recipe.differences(read_document(CHECKPOINT, "agent")["training"]) == ["scenario"]


def digest(env_id, policy, check=None, **keywords):
    name = policy if isinstance(policy, str) else type(policy).__name__
    scenario = make_scenario(env_id, SHORT | keywords)
    return journal.fingerprint(Entry(name, policy, scenario, scenario.keywords(), check))


@pytest.fixture
def old_journal(tmp_path):
    return shutil.copy(STORED / "journal-1.jsonl", tmp_path / "journal")


@pytest.mark.usefixtures("later_keyword")
@pytest.mark.parametrize(
    ("env_id", "policy", "keywords", "reused"),
    [
        ("SatSelect-v0", "greedy", {"budget": 4}, True),
        ("SatSelect-v0", "mrg:3", {"budget": 4}, True),
        ("SatSelect-v0", "ppo", {"budget": 4}, False),
        ("SatSelect-v0", "greedy", {"budget": 4, "action_mode": "sequential"}, True),
        ("SatSelectOps-v0", "paced", {"budget": 4}, False),
        ("SatSelectCoverage-v0", "greedy", {"grid_deg": 10}, True),
        ("SatSelectRobust-v0", "greedy", {"budget": 4, "grid_deg": 10}, True),
        ("SatSelect-v0", "optimal", {"budget": 4}, False),
        ("SatSelect-v0", "optimal:5", {"budget": 4}, False),
        ("SatSelect-v0", Nothing(), {"budget": 4}, False),
        (
            "SatSelect-v0",
            "greedy",
            {"budget": 4, "check": {"oracle": "fast", "delta": 0.05}},
            False,
        ),
        ("SatSelectOps-v0", "greedy", {"min_fraction": 0.5}, False),
        ("SatSelectRobust-v0", "greedy", {"budget": 4, "grid_deg": 10, "battery_use": 0.5}, False),
    ],
)
def test_a_journal_counts_except_where_results_were_corrected(
    env_id, policy, keywords, reused, old_journal, monkeypatch, tmp_path
):
    saved = journal.Journal(old_journal).records
    monkeypatch.setattr(satenv, "__version__", "9.0.0")
    assert (f"{digest(env_id, policy, **keywords)}:0" in saved) == reused
    monkeypatch.setattr(journal, "valid_since", lambda entry: "0.1.0")
    released = as_first_picker(SHIPPED / "mse.json", tmp_path)
    monkeypatch.setattr(journal, "shipped_file", lambda scenario: released)
    assert f"{digest(env_id, policy, **keywords)}:0" in saved


@pytest.mark.parametrize(("path", "reused"), [(AGENT, True), (STORED / "picker-1.zip", False)])
def test_an_agent_keeps_its_fingerprint_and_a_zip_does_not(path, reused, monkeypatch):
    now = digest("SatSelect-v0", str(path))
    monkeypatch.setattr(journal, "valid_since", lambda entry: "0.1.0")
    assert (now == digest("SatSelect-v0", str(path))) == reused


@pytest.mark.usefixtures("later_keyword")
def test_a_later_keyword_counts_in_a_journal_once_it_is_set():
    changes = [{}, {"later": 4}, {"later": 5}, {"reward_shaping": True}]
    assert len({digest("SatSelect-v0", "greedy", **change) for change in changes}) == 4


def test_a_sweep_goes_on_from_a_journal(old_journal):
    saved = journal.Journal(old_journal).records
    results = evaluate("SatSelect-v0", ["greedy", "mrg:3"], 2, journal=old_journal, **KEYWORDS)
    added = journal.Journal(old_journal).records.keys() - saved.keys()
    assert [key[-2:] for key in added] == [":1", ":1"]
    assert results.decision_s[0] == next(iter(saved.values()))["decision_s"]
    assert {row["policy"] for row in results.summary} == {"greedy", "mrg:3"}


def test_a_plan_opens_and_is_made_again():
    old = read_document(STORED / "plan-1.json", "plan", "scenario", "schedule", "targets")
    new = make_plan(make_scenario("SatSelect-v0", old["scenario"]), old["policy"], old["seed"])
    for before, now in zip(
        old["schedule"] + old["targets"], new.schedule + new.targets, strict=True
    ):
        for name, value in before.items():
            expected = pytest.approx(value, rel=1e-5) if isinstance(value, float) else value
            assert now[name] == expected, name


@pytest.mark.parametrize("wrapper", ["GreedyPrices", "GreedyRegret", "BoundCheck"])
def test_a_spec_with_a_wrapper_makes(wrapper):
    specs = json.loads((STORED / "specs-1.json").read_text())
    env = gym.make(EnvSpec.from_json(json.dumps(specs[wrapper])))
    assert type(env).__name__ == wrapper
    env.reset(seed=0)
    env.action_space.seed(0)
    assert env.step(env.action_space.sample())[0] in env.observation_space


@pytest.mark.parametrize("path", sorted(STORED.glob("results-1-*")), ids=lambda path: path.stem)
def test_results_make_a_report(path, tmp_path):
    page, table = tmp_path / "page.html", tmp_path / "table.csv"
    assert main(["bench", "--from", str(path), "--report", str(page), "--csv", str(table)]) == 0
    stored = read_document(path, "results")
    assert f"satselect bench --env {stored['env']}" in page.read_text(encoding="utf-8")
    assert len(table.read_text(encoding="utf-8").splitlines()) == 1 + len(stored["episodes"])


def test_a_missions_plan_opens_and_is_made_again(tmp_path, monkeypatch):
    monkeypatch.chdir(STORED / "mission-1")
    old = read_document("plan.json", "plan", "scenario", "schedule", "targets", "totals")
    env = gym.make("SatSelectImaging-v0", **old["scenario"]).unwrapped
    env.reset(seed=old["seed"])
    earned = 0.0
    for _ in range(old["scenario"]["horizon"]):
        now = [row for row in old["schedule"] if datetime.fromisoformat(row["time"]) == env.time]
        names = {row["satellite"] for row in now}
        earned += env.step([name in names for name in env.constellation.names])[1]
    assert earned == pytest.approx(old["totals"]["value"], rel=1e-5)

    flags = "--orbits fleet.tle --targets sites.csv --hours 4 --half-angle 45 --set storage=2"
    flags += " --set target_weight=weight --set stations=[[80,0]] --time-limit 600"
    assert main(["plan", *flags.split(), "--out", str(tmp_path / "new.json")]) == 0
    new = read_document(tmp_path / "new.json", "plan")
    assert new["totals"]["value"] == pytest.approx(old["totals"]["value"], rel=1e-5)
    assert new.keys() >= old.keys()
    for table in ("schedule", "targets"):
        assert new[table][0].keys() >= old[table][0].keys()


def test_a_suites_results_open_whole_and_are_scored_alike(tmp_path):
    path, page = STORED / "suite-results-1.json", tmp_path / "page.html"
    stored, results = read_document(path, "suite-results"), SuiteResults.from_json(path)
    assert results.episodes == stored["episodes"]
    for row, then in zip(results.summary, stored["summary"], strict=True):
        assert {name: row[name] for name in then} == {k: pytest.approx(v) for k, v in then.items()}
    assert main(["bench", "--from", str(path), "--report", str(page)]) == 0
    assert "imaging-inclined" in page.read_text(encoding="utf-8")
    again = [episode["score"] for episode in evaluate_suite("priced").episodes]
    assert again == pytest.approx([e["score"] for e in results.episodes if e["policy"] == "priced"])
