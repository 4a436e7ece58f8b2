"""Each script of benchmarks/ starts, and the tuner can play each of its policies."""

import contextlib
import re
import runpy
import sys

import numpy as np
import pytest
from support import ROOT

FOLDER = ROOT / "benchmarks"
MODULES = sorted(FOLDER.rglob("*.py"))
SCRIPTS = [path for path in MODULES if '__name__ == "__main__"' in path.read_text("utf-8")]


@contextlib.contextmanager
def beside(path, monkeypatch):
    """Imports work as they do for a script in that place."""
    monkeypatch.syspath_prepend(path.parent)
    yield
    for sibling in path.parent.glob("*.py"):
        sys.modules.pop(sibling.stem, None)


def test_every_module_is_in_one_of_three_folders():
    assert {path.parent.name for path in MODULES} == {"speed", "results", "tuning"}


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_script_starts(path, monkeypatch, capsys):
    if re.search("stable_baselines3|import torch", path.read_text("utf-8")):
        pytest.importorskip("stable_baselines3")
    monkeypatch.setattr(sys, "argv", [str(path), "--help"])
    with beside(path, monkeypatch), pytest.raises(SystemExit) as ended:
        runpy.run_path(str(path), run_name="__main__")
    assert ended.value.code == 0
    assert capsys.readouterr().out.startswith("usage:")


def test_the_tuner_scores_every_policy_and_finds_a_minimum(monkeypatch):
    path = FOLDER / "tuning/tune.py"
    with beside(path, monkeypatch):
        tuner = runpy.run_path(str(path))
    for tunable in tuner["TUNABLES"].values():
        length = {"hours": 0.1} if tunable.env_id == tuner["AGILE"] else {"horizon": 8}
        short = tunable._replace(episodes=1, problems=tunable.problems | length)
        first, second = short.loss([tunable.search.start] * 2, batch=0)
        assert np.isfinite(first)
        assert first == second

    def distance(candidates, batch):
        return [abs(one["x"] - 2) + abs(one["y"] - 5) for one in candidates]

    search = tuner["Coordinates"]({"x": 0, "y": 5}, {"x": (1, 2, 3), "y": (4, 6)})
    assert search.minimise(distance) == {"x": 2, "y": 5}
