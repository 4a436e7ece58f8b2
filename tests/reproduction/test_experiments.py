"""The paper's experiments, run again."""

import shlex

import pytest

from baselines import Results, evaluate
from baselines.cli import main
from baselines.reproduction import published
from baselines.reproduction.comparison import excesses, figures_of

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    return main(shlex.split(command))


def test_reproduce_matches_the_paper(tmp_path, capsys):
    assert run("reproduce --quick") == 0
    assert "(99.10)" in capsys.readouterr().out
    assert len(list((tmp_path / "reproduction").glob("*.png"))) == 8
    coverage = figures_of(Results.from_json("reproduction/coverage.json"))
    for policy, costs in published.DRG_COST.items():
        assert coverage[policy] == pytest.approx(costs, rel=0.04)
    assert 0.07 < figures_of(Results.from_json("reproduction/robust.json"))["wssa:240"][0] < 0.09

    slow = Results.from_json("reproduction/atmosphere-slow.json")  # again, on the full run's seeds
    budgets = published.MRG_BUDGETS
    ours = figures_of(evaluate(slow.env, list(slow.kinds), 50, budget=budgets, **slow.keywords))
    for policy, excess in excesses(published.MRG_MSE).items():
        assert excesses(ours)[policy] == pytest.approx(excess, rel=0.15)
