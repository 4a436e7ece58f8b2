import csv
import json
import os

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from support import play, write_tle

import baselines
from baselines import Results, evaluate
from baselines.evaluation.intervals import interval
from satenv import InputError
from satenv.inputs.ground.targets import targets_from_pairs


class FirstTen:
    def predict(self, observation):
        return np.arange(240) < 10, None


def test_episodes_are_those_of_a_plain_loop():
    results = evaluate("SatSelectRobust-v0", ["greedy"], episodes=2, seed=3, horizon=5)
    env = gym.make("SatSelectRobust-v0", horizon=5)
    total, infos = play(env, baselines.RandomWSSA(env), seed=4)
    episode = results.episodes[1]
    assert (episode["policy"], episode["seed"], episode["return"]) == ("greedy", 4, total)
    for name in ("cost", "value", "mse", "coverage", "utilities"):
        assert episode[name] == pytest.approx(np.mean([info[name] for info in infos], axis=0))


def test_the_default_problem_has_the_expected_scale():
    greedy, random = evaluate("SatSelect-v0", ["random", "greedy"], 10).summary
    assert 14 < greedy["mse"] < 17
    assert random["mse"] > 3 * greedy["mse"]


def test_differences_are_paired_and_an_overspender_is_never_best():
    results = evaluate("SatSelect-v0", ["all", "mrg:5", "greedy"], 6, horizon=10)
    assert [(row["policy"], row["feasible"]) for row in results.summary] == [
        ("greedy", 1),
        ("mrg:5", 1),
        ("all", 0),
    ]
    sampled, greedy = (
        [e["mse"] for e in results.episodes if e["policy"] == p] for p in ("mrg:5", "greedy")
    )
    assert results.summary[1]["difference_interval"] == pytest.approx(
        stats.ttest_rel(sampled, greedy).confidence_interval()
    )


def test_the_bootstrap_interval_is_near_students():
    sample = np.random.default_rng(0).normal(size=200)
    assert interval(sample) == pytest.approx(
        stats.ttest_1samp(sample, 0).confidence_interval(), abs=0.01
    )
    assert interval([1.0]) is None


def test_a_policy_may_be_an_object_a_class_or_a_function():
    elsewhere = baselines.MRG(gym.make("SatSelect-v0", budget=3))
    policies = ["mrg", FirstTen(), baselines.MRG, elsewhere, lambda env: baselines.MRG(env)]
    episodes = evaluate("SatSelect-v0", policies, 1, horizon=3).episodes
    assert [e["policy"] for e in episodes] == ["mrg", "FirstTen", "MRG", "MRG (2)", "<lambda>"]
    assert len({e["return"] for e in episodes}) == 2


def test_a_relaxed_wssa_may_overspend_and_shows_it():
    (row,) = evaluate(
        "SatSelectRobust-v0", lambda env: baselines.RandomWSSA(env, alpha=2), 1, horizon=3
    ).summary
    assert row["feasible"] == 0
    assert 15 < row["cost"] <= 30


def test_a_sweep_runs_the_whole_grid():
    results = evaluate(
        "SatSelect-v0", "greedy", 1, budget=[5, 9], sweep={"targets": [3, 4]}, horizon=2
    )
    assert [e["setting"] for e in results.episodes] == [
        {"budget": b, "targets": t} for b in (5, 9) for t in (3, 4)
    ]
    alone = evaluate("SatSelect-v0", "greedy", 1, budget=9, targets=3, horizon=2)
    assert results.episodes[2]["return"] == alone.episodes[0]["return"]


def test_files_keep_everything(tmp_path):
    results = evaluate(
        "SatSelectRobust-v0", {"=1+1": "greedy"}, 2, horizon=2, min_fraction=[0.1, 0.2], check=True
    )
    results.to_json(tmp_path / "r.json")
    results.to_csv(tmp_path / "r.csv")
    assert Results.from_json(tmp_path / "r.json") == results
    document = json.loads((tmp_path / "r.json").read_text())
    assert document.keys() >= {"format_version", "scenario", "versions", "episodes", "summary"}
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert [float(row["cost"]) for row in rows] == [episode["cost"] for episode in results.episodes]
    assert (
        rows[3].items()
        >= {"policy": "'=1+1", "setting_min_fraction": "0.2", "bound_holds": "2"}.items()
    )
    for change, message in (
        ({"format_version": 2}, "Upgrade"),
        ({"episodes": [{}]}, "damaged"),
        ({"format": 1}, "not a"),
    ):
        (tmp_path / "r.json").write_text(json.dumps(document | change))
        with pytest.raises(InputError, match=message):
            Results.from_json(tmp_path / "r.json")


def test_an_interrupted_sweep_resumes_where_it_stopped(tmp_path):
    class Interrupted(FirstTen):
        calls, limit = 0, 7

        def predict(self, observation):
            self.calls += 1
            if self.calls > self.limit:
                raise KeyboardInterrupt
            return super().predict(observation)

    policy, journal = Interrupted(), tmp_path / "journal"
    with pytest.raises(KeyboardInterrupt):
        evaluate("SatSelect-v0", policy, 5, horizon=2, journal=journal)
    journal.write_bytes(journal.read_bytes() + b'["cut sho')
    policy.calls, policy.limit = 0, 99
    resumed = evaluate("SatSelect-v0", policy, 5, horizon=2, journal=journal)
    assert policy.calls == 1 + 2 * 2  # a warm-up, and the two episodes that were missing
    assert resumed.episodes == evaluate("SatSelect-v0", policy, 5, horizon=2).episodes


def test_a_journal_is_not_used_for_a_changed_file_and_overwrites_nothing(tmp_path):
    def run(altitude_km, journal=tmp_path / "journal"):
        path = write_tle(tmp_path / "a.tle", altitude_km=altitude_km)
        return evaluate(
            "SatSelectCoverage-v0", "greedy", 1, horizon=1, constellation=path, journal=journal
        ).episodes

    assert run(700) != run(1500)
    with pytest.raises(InputError, match="not a journal"):
        run(700, tmp_path / "a.tle")


@pytest.mark.slow
def test_processes_give_the_same_results_even_when_one_dies(tmp_path):
    parent, flag = os.getpid(), tmp_path / "died"

    def dies_once(env):
        if os.getpid() != parent and not flag.exists():
            flag.touch()
            os._exit(1)
        return baselines.MRG(env, 20)

    arguments = "SatSelect-v0", ["random", dies_once], 3
    assert (
        evaluate(*arguments, horizon=4, jobs=2).episodes == evaluate(*arguments, horizon=4).episodes
    )
    assert flag.exists()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"env_id": "SatSelect-v9"}, "Did you mean"),
        ({"episodes": 0}, "episodes=0"),
        ({"seed": -1}, "seed=-1"),
        ({"policies": []}, "at least one"),
        ({"policies": [3]}, "A policy is"),
        (
            {"env_id": "SatSelectCoverage-v0", "policies": baselines.MRG(gym.make("SatSelect-v0"))},
            "Use drg",
        ),
        ({"budget": []}, "at least one value"),
        ({"budget": [5, 5]}, "twice"),
        ({"check": "milp"}, "Unknown oracle"),
        ({"check": True, "delta": 0}, "delta"),
    ],
)
def test_bad_arguments_name_their_cause(keywords, message):
    with pytest.raises(InputError, match=message):
        evaluate(**{"env_id": "SatSelect-v0", "policies": ["greedy"]} | keywords)


def test_a_journal_tells_policies_and_objects_apart(tmp_path):
    def mse(policy, pairs):
        keywords = {"targets": targets_from_pairs(pairs), "horizon": 2, "journal": tmp_path / "j"}
        return evaluate("SatSelect-v0", {"same name": policy}, 1, **keywords).episodes[0]["mse"]

    assert len({mse("greedy", [(0, 0)]), mse("random", [(0, 0)]), mse("greedy", [(80, 0)])}) == 3


def test_each_scenario_file_of_a_sweep_has_its_own_objective(tmp_path):
    files = [tmp_path / "a.toml", tmp_path / "b.toml"]
    files[0].write_text("budget = 10")
    files[1].write_text('objective = "coverage"')
    summary = evaluate("SatSelect-v0", "greedy", 1, scenario=files, horizon=1).summary
    assert [row["objective"] for row in summary] == ["MSE", "coverage"]


def test_ten_scores_are_not_taken_for_prices():
    class Model:
        def __init__(self, env):
            self.action_space, self.observation_space = env.action_space, env.observation_space

        def predict(self, observation):
            return np.eye(10)[3], None

    keywords = {"constellation": "60:10/5/1", "costs": range(10), "horizon": 1}
    model = Model(gym.make("SatSelect-v0", action_mode="scores", **keywords))
    assert evaluate("SatSelect-v0", model, 1, **keywords).episodes[0]["cost"] == 3
