"""The agile id's policies, and its place in comparisons, suites and commands."""

import copy
import dataclasses
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from agile_support import AGILE, SMALL, played

import baselines
from baselines.cli import main
from baselines.evaluation.references import bound_of, read_references
from baselines.evaluation.suites import AGILE as SUITE
from baselines.evaluation.suites import SUITES
from baselines.tasks.agile import planner
from baselines.tasks.agile.pointing import WAIT
from satenv import InputError
from satenv.agile import turn_times_s
from satenv.geometry import angles_between

SETTINGS = [word for name, value in SMALL.items() for word in ("--set", f"{name}={value}")]


@pytest.mark.slow
def test_the_ladder_is_in_order_and_below_the_bound():
    names = ["planner", "ppo", "paced", "greedy", "random"]
    results = baselines.evaluate(AGILE, names, 2, check=True, fair=True, hours=2, targets=6000)
    share = {row["policy"]: row["share"]["hindsight"] for row in results.summary}
    assert 1 > share["planner"] > share["paced"] > share["greedy"] > share["random"]
    assert share["planner"] > 0.92
    assert share["ppo"] > share["paced"]
    for episode, curve in zip(results.episodes, results.curves, strict=True):
        assert (len(curve), curve[-1]) == (120, pytest.approx(episode["return"]))


@pytest.mark.parametrize("reserves", [{"total_budget": 25}, {"storage": 3, "stations": [(0, 0)]}])
def test_the_policies_save_their_reserves_for_the_better_images(reserves):
    names = ["planner", "ppo", "paced", "greedy"]
    results = baselines.evaluate(AGILE, names, 4, **SMALL | reserves | {"hours": 2})
    assert results.summary[-1]["policy"] == "greedy"


def test_greedy_takes_the_most_value_for_each_second():
    env = gym.make(AGILE, **SMALL).unwrapped
    policy = baselines.make_policy("greedy", env)
    observation, _ = env.reset(seed=0)
    for _ in range(15):
        offered = env.opportunities
        action, _ = policy.predict(observation)
        assert action == np.argmax(offered.value / (offered.end_s - env.time_s))
        stale = observation
        observation, *_ = env.step(action)
    with pytest.raises(InputError, match="not the latest"):
        policy.predict(stale)


def best_value_after(preview, image, taken):
    """By brute force: the most that the other requests can add after an image."""
    count = len(preview.request)
    sights = np.tile(preview.sights.at_end[image], (count, 1))
    angles = angles_between(sights, preview.sights.at_start)
    turns = turn_times_s(preview.turning, np.full(count, preview.satellite), angles)
    fits = preview.end_s[image] + turns <= preview.start_s + 1e-6
    best = 0.0
    for request in set(preview.request[fits]) - taken:
        following = np.flatnonzero(fits & (preview.request == request))[0]
        later = best_value_after(preview, following, taken | {request})
        best = max(best, preview.value[following] + later)
    return best


def test_a_wide_beam_finds_the_best_first_image():
    env = gym.make(AGILE, **SMALL | {"hours": 3}).unwrapped
    env.reset(seed=0)
    plain = planner.Coefficients(missed_exponent=0, discount=0, price_scale=0, price_exponent=1)
    checked = 0
    while checked < 12:
        preview = env.preview
        choice = planner.planned_choice(preview, plain, width=200)
        if choice != WAIT and 4 <= len(set(preview.request)) <= 6:
            values = [
                preview.value[image] + best_value_after(preview, image, {preview.request[image]})
                for image in preview.offered
            ]
            assert values[choice] >= max(values) - 1e-9
            checked += 1
        assert not env.step(choice % 17)[2]


@pytest.mark.parametrize(
    "more", [{"clear_sky": 1}, {"cloud_notice_s": 0, "storage": 9, "stations": [(0, 0)]}]
)
def test_ground_flies_its_plans_and_peeks_at_nothing(more):
    keywords = SMALL | more | {"hours": 0.5}
    results = baselines.evaluate(AGILE, ["ground", "random"], 2, fair=True, **keywords)
    assert results.summary[0]["policy"] == "ground"
    assert baselines.verify(played("ground", **keywords)[0]).valid


@pytest.mark.parametrize(
    ("peek", "words"),
    [
        (lambda env: env.step(0), "called step"),
        (lambda env: env.hindsight(), "asked for hindsight"),
        (baselines.bounds.episode_bound, "asked for hindsight"),
        (baselines.verify, "asked for hindsight"),
        (copy.deepcopy, "copied"),
    ],
)
def test_the_guard_refuses_peeking_and_allows_forks(peek, words):
    def policy_that(look):
        class Peeking:
            def __init__(self, env):
                self.env = env.unwrapped

            def predict(self, observation):
                look(self.env)
                return 0

        return Peeking

    keywords = SMALL | {"hours": 0.2, "announced": True, "fair": True}
    with pytest.raises(InputError, match=words):
        baselines.evaluate(AGILE, [policy_that(peek)], 1, **keywords)
    forking = policy_that(lambda env: env.fork(0).step(0))
    assert baselines.evaluate(AGILE, [forking], 1, **keywords).summary[0]["score"] > 0


def test_a_wrapper_changes_only_what_the_agent_sees():
    class First:
        def predict(self, observation):
            assert isinstance(observation, np.ndarray)
            return 0

    wrappers = [gym.wrappers.FlattenObservation]
    (episode,) = baselines.evaluate(AGILE, [First()], 1, wrappers=wrappers, **SMALL).episodes
    env = gym.make(AGILE, **SMALL)
    env.reset(seed=0)
    rewards = [env.step(0)[1] for _ in range(episode["decisions"])]
    assert episode["return"] == pytest.approx(sum(rewards))


def test_the_commands_know_it(tmp_path, monkeypatch, capsys):
    pytest.importorskip("cartopy")
    monkeypatch.chdir(tmp_path)
    words = ["--env", AGILE, *SETTINGS]
    outputs = ["--json", "r.json", "--csv", "r.csv", "--report", "r.html"]
    assert not main(["bench", *words, "--episodes", "2", "--check", *outputs])
    printed = capsys.readouterr().out
    assert printed == str(baselines.Results.from_json("r.json"))
    assert "of hindsight" in printed
    assert "cannot be drawn" not in Path("r.html").read_text("utf-8")
    assert not main(["render", *words, "--step", "3", "--out", "a.gif"])
    with pytest.importorskip("PIL.Image").open("a.gif") as gif:
        assert gif.n_frames == 3
    assert not main(["list"])
    assert AGILE in capsys.readouterr().out
    for wrong in (["bench", *words, "--oracle", "lp"], ["plan", "--env", AGILE, "--out", "p.csv"]):
        assert main(wrong)


@pytest.mark.slow
def test_the_suite_scores_against_bounds_that_are_worked_out_again(monkeypatch):
    references = read_references(SUITE)
    task = SUITE.tasks[0]
    assert bound_of(task, task.seed) == (
        True,
        pytest.approx(references[task.name].bound[0], rel=3e-3),
    )
    monkeypatch.setattr("baselines.evaluation.suite_runs.read_references", lambda _: references)
    monkeypatch.setitem(SUITES, "agile", dataclasses.replace(SUITE, episodes=1))
    results = baselines.evaluate_suite(["planner", "greedy"], "agile")
    for episode, other in zip(results.episodes[::2], results.episodes[1::2], strict=True):
        assert 1 > episode["score"] > other["score"]
        stored = references[episode["task"]].planner[0]
        assert episode["figure"] == pytest.approx(stored, rel=0.01)
