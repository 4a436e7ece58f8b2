"""Training runs of one method make one row, whose intervals hold their coverage."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import BUSY_BOOK, IMAGING, ROOT, TINY

import baselines
from baselines import Results, evaluate
from baselines.cli import main
from baselines.evaluation.intervals import (
    interquartile_mean,
    least_mean,
    margin_of_runs,
    mean_of_means,
    pooled,
    stratified_interval,
    widened,
)
from baselines.evaluation.summary import summarise
from baselines.output.report.command import bench_command
from satenv import InputError
from satenv.tasks import Score

RUNS = ["capped:2", "capped:3", "capped:5"]
RETURN = Score("return", "return", higher_is_better=True)


def rows_of(results):
    return {row["policy"]: row for row in results.summary}


def simulated(generator, runs, episodes, of_run, of_episode):
    """Scores (R, E) of a method whose true mean is 0."""
    return (
        of_run * generator.standard_normal((runs, 1))
        + of_episode * generator.standard_normal(episodes)
        + generator.standard_normal((runs, episodes))
    )


def summary_of(**tables):
    episodes = [
        {"policy": name, "run": run, "seed": seed, "return": table[run, seed], "feasible": 1.0}
        for name, table in tables.items()
        for run, seed in np.ndindex(table.shape)
    ]
    return summarise(episodes, [0.0] * len(episodes), RETURN)


@pytest.mark.parametrize("runs", [2, 3, 6])
@pytest.mark.parametrize(("of_run", "of_episode"), [(5, 0), (1, 2), (0, 5)])
def test_the_intervals_hold_their_coverage(runs, of_run, of_episode):
    """In 250 trials, a coverage of 95% falls below 91.5% about once in a hundred."""
    generator = np.random.default_rng([runs, of_run])
    covered = []
    for _ in range(250):
        good, poor = (simulated(generator, runs, 6, of_run, of_episode) for _ in range(2))
        best, other = summary_of(good=good + 1000, poor=poor)
        intervals = {1000: best["interval"], -1000: other["difference_interval"]}
        covered.append([low <= truth <= high for truth, (low, high) in intervals.items()])
    assert np.mean(covered, axis=0).min() >= 0.915


@pytest.mark.parametrize("statistic", [mean_of_means, interquartile_mean, least_mean])
def test_a_suites_intervals_hold_their_coverage(statistic, monkeypatch):
    monkeypatch.setattr("baselines.evaluation.intervals._STRATIFIED_RESAMPLES", 200)
    generator = np.random.default_rng(0)
    covered = []
    for _ in range(200):
        of_run = generator.standard_normal((3, 1))
        strata = [mean + of_run + simulated(generator, 3, 20, 0.3, 1) for mean in (-3, 3)]
        low, high = widened(
            stratified_interval(strata, statistic),
            pooled(strata, statistic),
            margin_of_runs(strata, statistic),
        )
        covered.append(low <= (-3 if statistic is least_mean else 0) <= high)
    assert np.mean(covered) >= 0.91


def test_where_only_the_runs_differ_it_is_students_interval():
    scores = np.array([898.0, 861.0, 701.0])
    (row,) = summary_of(mine=np.tile(scores[:, None], 5))
    assert row["interval"] == pytest.approx(stats.ttest_1samp(scores, 0).confidence_interval())


def test_runs_make_one_row_of_the_same_episodes():
    apart = evaluate("SatSelect-v0", RUNS, 3, **TINY)
    together = evaluate("SatSelect-v0", {"mine": RUNS, "greedy": "greedy"}, 3, **TINY)
    row = rows_of(together)["mine"]
    assert row["runs"] == pytest.approx([rows_of(apart)[name]["score"] for name in RUNS])
    assert (row["episodes"], row["score"]) == (3, pytest.approx(np.mean(row["runs"])))
    played = [(e["run"], e["seed"]) for e in together.episodes if e["policy"] == "mine"]
    assert played == list(itertools.product(range(3), range(3)))
    assert "runs" not in rows_of(together)["greedy"]


def test_equal_runs_give_the_interval_of_one():
    rows = rows_of(evaluate("SatSelect-v0", {"a": ["greedy"] * 3, "b": "greedy"}, 3, **TINY))
    assert rows["a"]["interval"] == pytest.approx(rows["b"]["interval"])


@pytest.mark.parametrize("policies", [{"mine": []}, {"mine": [["greedy"]]}, [["greedy", "topk"]]])
def test_runs_need_a_name_and_a_plain_list(policies):
    with pytest.raises(InputError, match=r"(?i)runs of"):
        evaluate("SatSelect-v0", policies, 1, **TINY)


def test_the_command_takes_runs_and_prints_what_str_gives(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = ["bench", "--episodes", "2", "--set", "horizon=3", "--check", "--policy", "topk"]
    outputs = ["--json", "r.json", "--csv", "r.csv", "--report", "r.html"]
    assert not main([*words, "--policy", f"mine={','.join(RUNS)}", *outputs])
    results = Results.from_json("r.json")
    assert capsys.readouterr().out == str(results)
    assert "Its 3 runs scored" in str(results)
    assert "--policy mine=capped:2,capped:3,capped:5" in bench_command(results)
    assert sorted(path.name for path in Path().iterdir()) == ["r.csv", "r.html", "r.json"]
    for wrong in (["--policy", "mine=greedy,"], ["--policy", "topk=greedy"]):
        assert main([*words, *wrong])
        assert "--policy" in capsys.readouterr().err


def test_a_path_with_an_equals_sign_is_one_policy(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("lr=3.json").write_bytes((ROOT / "baselines/policies/shipped/mse.json").read_bytes())
    assert not main(["bench", "--episodes", "1", "--set", "horizon=2", "--policy", "lr=3.json"])
    assert "lr=3.json" in capsys.readouterr().out


def test_a_journal_keeps_runs_apart_and_gives_old_episodes_their_cost(tmp_path):
    journal = tmp_path / "journal"
    fresh = evaluate("SatSelect-v0", {"mine": RUNS}, 2, journal=journal, **TINY)
    header, *lines = journal.read_text().splitlines()
    records = [json.loads(line) for line in lines]
    for _, record in records:
        del record["figures"]["total_cost"], record["figures"]["overspend"]
    journal.write_text("\n".join([header, *map(json.dumps, records), ""]))
    again = evaluate("SatSelect-v0", {"mine": RUNS}, 2, journal=journal, **TINY)
    assert again.decision_s == fresh.decision_s
    for old, new in zip(again.episodes, fresh.episodes, strict=True):
        assert old == pytest.approx(new)


def test_an_episode_has_its_cost_and_overspend():
    class Three:
        def predict(self, observation):
            return np.arange(len(observation["cost"])) < 3

    keywords = TINY | {"horizon": 5, "costs": 0.1, "total_budget": 1.2}
    allowed = evaluate("SatSelect-v0", [Three()], 1, over_budget="allow", **keywords)
    trimmed = evaluate("SatSelect-v0", [Three()], 1, **keywords)
    for figures in (allowed.episodes[0], allowed.summary[0]):
        assert (figures["total_cost"], figures["overspend"]) == pytest.approx((1.5, 0.3))
    assert trimmed.summary[0]["total_cost"] == pytest.approx(1.2)
    assert trimmed.summary[0]["overspend"] == 0
    assert ("overspend" in str(allowed), "overspend" in str(trimmed)) == (True, False)


def test_a_result_notes_each_policy_whose_score_the_look_ahead_changes():
    names = ["planner", "ppo", "paced", "short", "priced", "greedy"]
    usual, shorter = (
        evaluate(IMAGING, names, 1, **BUSY_BOOK | {"horizon": 150, "lookahead": steps})
        for steps in (240, 2)
    )
    changed = {
        name for name in names if rows_of(usual)[name]["score"] != rows_of(shorter)[name]["score"]
    }
    noted = {name for name, notes in shorter.notes.items() if "lookahead=2" in " ".join(notes)}
    assert noted == changed == {"ppo", "paced"}
    assert ("lookahead" in str(shorter), "lookahead" in str(usual)) == (True, False)


@pytest.mark.parametrize(
    ("env_id", "words"),
    [
        ("SatSelect-v0", "decides alone"),
        ("SatSelectOps-v0", "The planner decides"),
        (IMAGING, "inputs of paced"),
        ("SatSelectField-v0", "The rule paced decides"),
    ],
)
def test_the_shipped_agents_row_says_what_decides(env_id, words):
    text = str(baselines.evaluate(env_id, "ppo", 1, horizon=2))
    assert words in text
    assert " samples on " in text


def test_a_subclass_may_use_the_names_learning_and_selects_otherwise():
    class Mine(baselines.MRG):
        learning = True
        selects = 0

    assert "Mine" in str(evaluate("SatSelect-v0", [Mine], 1, **TINY))
