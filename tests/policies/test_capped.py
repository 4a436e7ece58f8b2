import json

import gymnasium as gym
import pytest

import baselines
from baselines import Results, evaluate
from baselines.cli import main
from baselines.evaluation.policy_names import line_up
from satenv import InputError
from satenv.scenario import make_scenario

OPS = "SatSelectOps-v0"


@pytest.mark.parametrize("env_id", [OPS, "SatSelectRobust-v0"])
@pytest.mark.parametrize(("name", "budget"), [("capped:7.5", 7.5), ("capped:99", 12)])
def test_capped_is_greedy_with_a_smaller_budget(env_id, name, budget):
    (capped,) = evaluate(env_id, name, 1, horizon=8, budget=12).episodes
    (greedy,) = evaluate(env_id, "greedy", 1, horizon=8, budget=budget).episodes
    assert (capped["return"], capped["cost"]) == (greedy["return"], greedy["cost"])


def test_a_cap_gets_most_of_what_planning_is_worth():
    rows = evaluate(OPS, ["paced", "capped", "greedy"], 20).summary
    mse = {row["policy"]: row["mse"] for row in rows}
    assert mse["paced"] < mse["capped"] < 2 * mse["paced"] < mse["greedy"] / 10


def test_capped_is_in_the_line_up_for_batteries_under_a_budget():
    def included(env_id, **keywords):
        return "capped" in line_up([make_scenario(env_id, keywords)])

    assert included(OPS)
    assert included("SatSelectRobust-v0", battery_use=0.2)
    assert not included("SatSelect-v0")
    assert not included("SatSelectCoverage-v0", battery_use=0.2)


@pytest.mark.parametrize(
    ("env_id", "name", "message"),
    [
        (OPS, "capped:-1", "capped:13"),
        (OPS, "capped:nan", "capped:13"),
        ("SatSelectCoverage-v0", "capped", "Use greedy"),
    ],
)
def test_a_cap_that_makes_no_sense_is_refused(env_id, name, message):
    with pytest.raises(InputError, match=message):
        baselines.make_policy(name, gym.make(env_id))


@pytest.mark.parametrize(("env_id", "linked"), [(OPS, True), ("SatSelect-v0", False)])
def test_certificates_of_linked_steps_are_labelled(env_id, linked, tmp_path, capsys):
    command = f"bench --env {env_id} --policy greedy --episodes 1 --set horizon=2 --check"
    assert main([*command.split(), "--report", str(tmp_path / "r.html")]) == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert ("one-step certified ratio" in capsys.readouterr().out) == linked
    assert ("one-step certified ratio" in page) == linked
    assert ("its own step&#x27;s optimum" in page) == linked


def test_each_point_of_a_sweep_knows_whether_its_steps_are_linked(tmp_path):
    def linked(path):
        return [group.linked for group in Results.from_json(path).groups()]

    files, saved = [tmp_path / "a.toml", tmp_path / "b.toml"], tmp_path / "r.json"
    files[0].write_text("budget = 10")
    files[1].write_text("battery_use = 0.5")
    evaluate("SatSelect-v0", "greedy", 1, scenario=files, horizon=1).to_json(saved)
    assert linked(saved) == [False, True]

    evaluate(OPS, "greedy", 1, battery_use=[0.5, 0], horizon=1).to_json(saved)
    older = {k: v for k, v in json.loads(saved.read_text()).items() if k != "scenarios"}
    saved.write_text(json.dumps(older))
    assert linked(saved) == [True, False]
