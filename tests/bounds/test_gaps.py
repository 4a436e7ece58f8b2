"""The gap of a step, of an episode and of a comparison, against its definition."""

import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from support import ROOT, additive, play

from baselines import BoundCheck, Results, bounds, evaluate, make_policy
from baselines.bounds.certificates import Certificate
from baselines.cli import main
from satenv import Problem

CASES = [
    ("SatSelect-v0", {}, "mse", "lowest_mse"),
    ("SatSelectField-v0", {}, "mse", "lowest_mse"),
    ("SatSelect-v0", {"min_fraction": 0.8}, "cost", "optimum_low"),
    ("SatSelectCoverage-v0", {"grid_deg": 10}, "cost", "optimum_low"),
    ("SatSelectCoverage-v0", {"grid_deg": 10, "budget": 30}, "value", "optimum_high"),
    ("SatSelectRobust-v0", {"grid_deg": 10}, "value", "optimum_high"),
    ("SatSelectImaging-v0", {}, "value", "optimum_high"),
]


def defined(name, attained, bound):
    ratio = np.sum(attained) / np.sum(bound) if np.sum(bound) else 1.0
    return pytest.approx(1 - ratio if name == "value" else ratio - 1, abs=1e-7)


@pytest.mark.parametrize(("env_id", "keywords", "name", "bound_name"), CASES)
def test_gaps_are_ratios_of_sums(env_id, keywords, name, bound_name):
    env = BoundCheck(gym.make(env_id, horizon=4, **keywords))
    results = evaluate(env_id, "topk", 2, check=True, horizon=4, **keywords)
    attained, proven = [], []
    for seed, episode in enumerate(results.episodes):
        _, infos = play(env, make_policy("topk", env), seed)
        attained.append([info[name] for info in infos])
        proven.append([info["bound"][bound_name] for info in infos])
        for info, one, bound in zip(infos, attained[-1], proven[-1], strict=True):
            assert info["bound"]["gap"] == defined(name, one, bound)
        assert infos[-1]["bound_totals"]["gap"] == defined(name, attained[-1], proven[-1])
        assert episode["bound"]["gap"] == defined(name, attained[-1], proven[-1])
    assert results.summary[0]["bound"]["gap"] == defined(name, attained, proven)


def test_a_certificate_keeps_its_fields_and_a_copy_keeps_its_gap():
    problem = Problem(additive([4, 3, 1]), np.array([1.0, 2, 1]), np.ones(3, bool), threshold=4)
    certificate = bounds.certify(problem, [1, 2], oracle="exact")
    assert len(certificate) == 11
    assert "gap" not in certificate._fields
    copies = pickle.loads(pickle.dumps(certificate)), Certificate(*certificate)
    assert [one.gap for one in (certificate, *copies)] == pytest.approx([2.0] * 3)


@pytest.mark.parametrize("env_id", ["SatSelect-v0", "SatSelectRobust-v0"])
def test_a_budget_of_nothing_leaves_no_gap(env_id, capsys):
    command = f"bench --env {env_id} --policy greedy --policy all --episodes 1 --check"
    assert main([*command.split(), "--set", "budget=0", "--set", "horizon=2"]) == 0
    assert "nan" not in capsys.readouterr().out
    results = evaluate(env_id, "greedy", 1, check=True, budget=0, horizon=2)
    assert results.summary[0]["bound"]["gap"] == 0


def test_an_infinite_gap_is_saved_and_opened(tmp_path):
    free_and_dear = [0.0] * 239 + [1.0]
    keywords = {"costs": free_and_dear, "horizon": 2, "grid_deg": 10}
    results = evaluate("SatSelectCoverage-v0", "all", 1, check=True, **keywords)
    results.to_json(tmp_path / "r.json")
    for one in (results, Results.from_json(tmp_path / "r.json")):
        assert one.summary[0]["bound"]["gap"] == math.inf
    assert main(["bench", "--from", str(tmp_path / "r.json"), "--report", str(tmp_path / "p")]) == 0


@pytest.mark.parametrize(
    ("env_id", "keywords", "widest"),
    [
        ("SatSelect-v0", {}, 0.02),
        ("SatSelectOps-v0", {}, 0.02),
        ("SatSelectRobust-v0", {}, 0.08),
        ("SatSelect-v0", {"instruments": "mixed"}, 0.1),
    ],
)
def test_the_default_check_proves_greedy_nearly_optimal(env_id, keywords, widest):
    results = evaluate(env_id, "greedy", 3, seed=20_000, check=True, horizon=20, **keywords)
    assert 0 <= results.summary[0]["bound"]["gap"] < widest


def test_the_table_leads_with_a_gap_that_tells_top_k_from_greedy(capsys):
    command = "bench --policy greedy --policy topk --episodes 1 --set horizon=30 --check"
    assert main(command.split()) == 0
    _, header, _, greedy, top_k, *_ = capsys.readouterr().out.split("Bound checks")[1].splitlines()
    assert header.split()[:3] == ["policy", "gap", "MSE"]
    assert header.index("holds") < header.index("promised")
    assert float(greedy.split()[1].rstrip("%")) < 2
    assert float(top_k.split()[1].rstrip("%").replace(",", "")) > 200


def test_results_that_were_saved_without_gaps_are_shown_without_them(tmp_path, capsys):
    saved = ROOT / "tests" / "stored" / "results-1-checked-sweep.json"
    assert main(["bench", "--from", str(saved), "--report", str(tmp_path / "r.html")]) == 0
    printed = capsys.readouterr().out
    assert "certified ratio" in printed
    assert "gap" not in printed
