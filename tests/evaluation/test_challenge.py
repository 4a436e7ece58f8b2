"""The suite that scores against bounds."""

import dataclasses
import json

import numpy as np
import pytest
from support import BUSY_BOOK, FIELD, IMAGING

from baselines import SuiteResults, evaluate_suite
from baselines.agents.files import Agent, shipped_file
from baselines.cli import main
from baselines.evaluation import suite_tables
from baselines.evaluation.references import bound_of, read_references, write_references
from baselines.evaluation.suite_runs import measure_references
from baselines.evaluation.suites import CHALLENGE, SUITES, Suite, SuiteTask
from satenv import InputError

TASKS = (
    SuiteTask("ops", "SatSelectOps-v0", 100, {"horizon": 8, "constellation": "60:48/6/1"}),
    SuiteTask("imaging", IMAGING, 200, BUSY_BOOK),
    SuiteTask("field", FIELD, 300, {"horizon": 6, "constellation": "60:12/3/1"}),
)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    suite = Suite("tiny", 1, 3, TASKS, tmp_path_factory.mktemp("suite") / "bounds.json", True)
    write_references(suite, measure_references(suite))
    return suite


@pytest.fixture
def tiny(measured, tmp_path, monkeypatch):
    monkeypatch.setitem(SUITES, "tiny", measured)
    monkeypatch.chdir(tmp_path)
    return measured


@pytest.mark.parametrize("task", CHALLENGE.tasks, ids=lambda task: task.name)
@pytest.mark.slow
def test_a_stored_bound_is_worked_out_again(task):
    stored = read_references(CHALLENGE)[task.name]
    assert bound_of(task, task.seed + 1) == (
        stored.proven,
        pytest.approx(stored.bound[1], rel=2e-3),
    )
    assert stored.proven == (task.env != "SatSelectOps-v0")


def test_the_tasks_have_their_own_seeds_and_shifts_outside_the_training():
    seeds = [task.seed + n for task in CHALLENGE.tasks for n in range(20)]
    assert len(set(seeds)) == 240
    assert min(seeds) == 200_000
    for task in filter(lambda task: task.keywords, CHALLENGE.tasks):
        training = Agent.load(shipped_file(task.scenario())).training
        name, value = next(iter(task.keywords.items()))
        for problem in (training["scenario"], *training["others"]):
            low, high = problem["randomize"].get(name, [problem[name]] * 2)
            assert value != low if low == high else not low <= value <= high


def stored_results(factors):
    """The stored episodes of the planner, with each task's scores times a factor."""
    references, episodes = read_references(CHALLENGE), []
    rng = np.random.default_rng(0)
    for task, factor in zip(CHALLENGE.tasks, factors, strict=True):
        own, score = references[task.name], task.scenario().score
        for at, figure in enumerate(own.planner):
            base = own.scaled(score, at, figure, True)
            luck = 1 + 0.03 * rng.normal()  # of its own, beside the planner's
            episodes.append(
                {
                    "task": task.name,
                    "policy": "mine",
                    "played_by": "mine",
                    "seed": at,
                    "feasible": 1,
                }
            )
            episodes[-1] |= {
                "score": base * factor * luck,
                "planner_score": base,
                "decision_s": 1e-3,
            }
    tasks = [{"name": task.name, "bound": 1} for task in CHALLENGE.tasks]
    return SuiteResults("challenge", 1, tasks, ["mine"], [], episodes, [], {})


def test_two_percent_over_the_planner_is_told_from_it():
    assert stored_results([1.02] * 12).summary[0]["difference_interval"][0] > 0.005
    low, high = stored_results([1.0] * 12).summary[0]["difference_interval"]
    assert low < 0 < high


def test_a_failure_on_one_task_shows_in_the_first_table():
    ((_, _, worst, task, *_),) = suite_tables.leaderboard(stored_results([1] * 11 + [0.1])).rows
    assert (worst[:3], task) == ("0.0", "field-total")


def test_the_planner_stays_below_every_proven_bound_but_for_the_skies():
    for name, own in read_references(CHALLENGE).items():
        ratios = np.array(own.planner) / own.bound
        assert ratios.mean() < 1 if name.startswith("imaging") else ratios.min() > 1


def test_scores_are_shares_and_the_planner_need_not_play(tiny):
    both, alone = (evaluate_suite(names, tiny) for names in (["greedy", "planner"], "greedy"))
    rows = {row["policy"]: row for row in both.summary}
    bounds = read_references(tiny)
    for episode in both.episodes:
        bound = bounds[episode["task"]].bound[episode["seed"] % 100]
        ratio = episode["figure"] / bound
        assert episode["score"] == pytest.approx(
            ratio if episode["task"] == "imaging" else 1 / ratio
        )
    assert rows["planner"]["difference_interval"] == [0, 0]
    assert rows["greedy"]["worst"] == min(rows["greedy"]["tasks"].values())
    assert alone.summary[0]["difference"] == pytest.approx(
        rows["greedy"]["mean"] - rows["planner"]["mean"]
    )


class Looks:
    def __init__(self, env):
        self.env, scenario = env, env.unwrapped.scenario
        wanted = {"mse": 0, "imaging": 3, "field": None}[scenario.objective]
        if scenario.observation != "sets" or scenario.values().get("lookahead") != wanted:
            raise InputError("It was trained on sets, with a lookahead of 3.")

    def predict(self, observation, *args, **kwargs):
        return np.ones(self.env.action_space.shape), None


def test_settings_reach_only_users_agents(tiny):
    results = evaluate_suite([Looks, "paced"], tiny, observation="sets", lookahead=3)
    assert results.skipped == []
    plain = evaluate_suite("paced", tiny)
    assert [e["score"] for e in results.episodes if e["policy"] == "paced"] == [
        e["score"] for e in plain.episodes
    ]
    results.to_json("r.json")
    assert SuiteResults.from_json("r.json").keywords == {"observation": "sets", "lookahead": 3}
    with pytest.raises(InputError, match="budget cannot be set"):
        evaluate_suite("paced", tiny, budget=3)
    with pytest.raises(InputError, match="lookahead=0"):
        evaluate_suite("paced", tiny, lookahead=0)


@pytest.mark.slow
def test_the_command_prints_reports_and_gives_the_same_scores_in_processes(tiny, tmp_path, capsys):
    command = "bench --suite tiny --set action_mode=scores"
    assert main(f"{command} --json a.json --report a.html".split()) == 0
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("worst", "to planner", "room", "‡", "action_mode=scores"))
    assert "--set action_mode=scores" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert main(["bench", "--from", "a.json"]) == 0
    assert capsys.readouterr().out == shown
    stored = json.loads((tmp_path / "a.json").read_text(encoding="utf-8"))["episodes"]
    apart = evaluate_suite(suite=dataclasses.replace(tiny, tasks=TASKS[2:]), jobs=2).episodes
    assert [e["score"] for e in apart] == pytest.approx(
        [e["score"] for e in stored if e["task"] == "field"]
    )
