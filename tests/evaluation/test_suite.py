"""The suite: its statistics, its scale, its skips, its stored references and its command."""

import csv
import dataclasses
import json
import sys

import numpy as np
import pytest
from scipy import stats
from support import FIELD, IDS, ROOT

from baselines import SuiteResults, evaluate_suite
from baselines.cli import main
from baselines.evaluation.intervals import interquartile_mean, stratified_interval
from baselines.evaluation.references import Reference, read_references, write_references
from baselines.evaluation.suite_runs import measure_references
from baselines.evaluation.suites import STANDARD, SUITES, Suite, SuiteTask
from satenv import InputError

SHORT = {"horizon": 4, "constellation": "60:48/6/1"}
TASKS = (
    SuiteTask("mse", "SatSelect-v0", 100, {**SHORT, "budget": 5}),
    SuiteTask("threshold", "SatSelect-v0", 200, {**SHORT, "min_fraction": 0.7}),
)


class Idle:
    def __init__(self, env):
        self.action = np.zeros(env.action_space.n, np.int8)

    def predict(self, observation, *args, **kwargs):
        return self.action, None


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    suite = Suite("tiny", 1, 3, TASKS, tmp_path / "references.json")
    write_references(suite, measure_references(suite, ["greedy", "random"]))
    monkeypatch.setitem(SUITES, "tiny", suite)
    monkeypatch.chdir(tmp_path)
    return suite


def rows_of(results):
    return {row["policy"]: row for row in results.summary}


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 10, 120])
def test_the_interquartile_mean_is_a_trimmed_mean(count):
    values = np.random.default_rng(count).lognormal(size=(3, count))
    assert interquartile_mean(values) == pytest.approx(stats.trim_mean(values, 0.25, axis=1))


def test_the_interval_resamples_within_tasks_only():
    assert stratified_interval([[0.0] * 6, [1.0] * 6]) == [0.5, 0.5]
    assert stratified_interval([[0.0], [1.0]]) is None


def test_the_interval_is_seeded_and_agrees_with_scipy():
    strata = np.random.default_rng(1).normal([[0], [0.5], [3]], size=(3, 12))

    def statistic(*samples, axis):
        return stats.trim_mean(np.concatenate(samples, axis), 0.25, axis)

    theirs = stats.bootstrap(tuple(strata), statistic, method="percentile", rng=5)
    assert stratified_interval(strata) == pytest.approx(list(theirs.confidence_interval), abs=0.03)
    assert stratified_interval(strata) == stratified_interval(strata)


def test_errors_are_scaled_by_their_logarithm_and_costs_are_not():
    mse, cost = (STANDARD.tasks[i].scenario().score for i in (0, 3))
    reference = Reference("greedy", [1000.0], [10.0])
    assert reference.scaled(mse, 0, 100.0, feasible=True) == pytest.approx(0.5)
    assert reference.scaled(cost, 0, 505.0, feasible=True) == pytest.approx(0.5)


def test_the_standard_suite_has_the_first_five_ids_and_seeds_of_its_own():
    assert {task.env for task in STANDARD.tasks if not task.keywords} == set(IDS) - {FIELD}
    seeds = [task.seed + n for task in STANDARD.tasks for n in range(STANDARD.episodes)]
    assert len(set(seeds)) == len(seeds)
    assert 100_000 <= min(seeds) <= max(seeds) < 112_000
    assert not any(task.scenario().files() for task in STANDARD.tasks)


def test_a_stored_reference_equals_a_fresh_run():
    task = next(task for task in STANDARD.tasks if task.name == "mse-small")
    stored = read_references(STANDARD)[task.name]
    one = dataclasses.replace(STANDARD, tasks=(task,))
    fresh = measure_references(one, [stored.best_policy, "random"])[task.name]
    assert fresh.random == pytest.approx(stored.random, rel=1e-6)
    assert fresh.best == pytest.approx(stored.best, rel=1e-6)


def test_references_of_another_version_are_refused(tiny):
    with pytest.raises(InputError, match="does not fit the suite"):
        evaluate_suite("greedy", dataclasses.replace(tiny, version=2))


def test_random_scores_0_and_the_best_scores_1(tiny):
    results = evaluate_suite(["random", "greedy"], tiny)
    scores = {(episode["policy"], episode["score"]) for episode in results.episodes}
    assert scores == {("random", 0), ("greedy", 1)}


def test_falling_short_of_a_threshold_earns_nothing(tiny):
    row = rows_of(evaluate_suite([Idle], tiny))["Idle"]
    assert (row["tasks"]["threshold"], row["infeasible"]) == (0, 3)
    assert row["tasks"]["mse"] < 0


def test_skips_have_reasons_and_rank_last(tiny):
    results = evaluate_suite(["capped", "all", "random"], tiny)
    reasons = {(skip["policy"], skip["task"]): skip["reason"] for skip in results.skipped}
    assert reasons.keys() == {("capped", "threshold"), ("all", "mse")}
    assert "has a threshold" in reasons["capped", "threshold"]
    assert [row["comparable"] for row in results.summary] == [True, False, False]


def test_a_policy_that_plays_nothing_is_an_error(tiny):
    with pytest.raises(InputError, match=r"can play no task.*Unknown policy"):
        evaluate_suite(["greedy", "gredy"], tiny)


@pytest.mark.parametrize("kind", [InputError, ZeroDivisionError])
def test_a_crash_within_an_episode_is_not_a_skip(tiny, kind):
    class Crashes(Idle):
        def predict(self, observation, *args, **kwargs):
            if observation["time"][0] > 0.4:
                raise kind("in mid-episode")
            return super().predict(observation)

    with pytest.raises(kind, match="task mse"):
        evaluate_suite([Crashes], tiny)


def test_the_command_writes_its_files_and_shows_them_again(tiny, tmp_path, capsys):
    command = "bench --suite tiny --policy rule --policy polished --policy capped"
    assert main(f"{command} --json r.json --csv r.csv --report r.html".split()) == 0
    shown = capsys.readouterr().out
    for text in ("† Not comparable", "capped skipped threshold: ", "rule is polished on mse"):
        assert text in shown
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert f"<pre>satselect {command}</pre>" in page
    assert "data:image/svg+xml" in page
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [bool(row["skipped"]) for row in rows] == [False] * 15 + [True]
    assert not list(tmp_path.glob("*.partial"))

    assert main(["bench", "--from", "r.json", "--report", "again.html"]) == 0
    assert capsys.readouterr().out == shown
    assert main(["bench", "--from", "r.json", "--policy", "greedy"]) == 2


def test_a_file_of_ones_own_reaches_the_report(tiny, tmp_path, monkeypatch):
    page = (ROOT / "docs/guides/comparing.md").read_text(encoding="utf-8")
    (tmp_path / "suite_recipe.py").write_text(page.split("```python")[1].split("```")[0])
    monkeypatch.setattr(sys, "path", list(sys.path))
    command = "bench --suite tiny --policy suite_recipe:Thrifty"
    command += " --wrapper gymnasium.wrappers:RecordEpisodeStatistics"
    assert main([*command.split(), "--report", "r.html"]) == 0
    assert f"<pre>satselect {command}</pre>" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_damaged_results_are_refused(tiny, tmp_path):
    evaluate_suite("random", tiny).to_json("r.json")
    document = json.loads((tmp_path / "r.json").read_text())
    (tmp_path / "r.json").write_text(json.dumps(document | {"episodes": []}))
    with pytest.raises(InputError, match="damaged"):
        SuiteResults.from_json("r.json")


@pytest.mark.parametrize(
    "flag", ["--env SatSelect-v0", "--episodes 3", "--seed 0", "--set budget=3", "--check"]
)
def test_flags_that_would_change_the_episodes_are_refused(flag, capsys):
    assert main(["bench", "--suite", "standard", *flag.split()]) == 2
    assert f"Leave out {flag.split()[0]}" in capsys.readouterr().err
