"""Redirected output has a narrow code page on Windows."""

import io
import sys
from pathlib import Path

import pytest
from support import ROOT

from baselines import Results
from baselines.cli import main

BENCH = ["bench", "--policy", "greedy", "--episodes", "1", "--set", "horizon=1"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def redirected(words, encoding, monkeypatch):
    """The status, and all that was printed."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", stream)
        status = main(words)
    return status, stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "shown"), [("cp1252", "delta"), ("ascii", "delta"), ("cp932", "δ"), ("utf-8", "δ")]
)
def test_a_symbol_is_spelled_out_only_where_it_must_be(encoding, shown, monkeypatch):
    status, printed = redirected([*BENCH, "--check", "--json", "r.json"], encoding, monkeypatch)
    assert status == 0
    assert f"{shown} = 0.05" in printed
    assert len(Results.from_json("r.json").episodes) == 1


def test_a_name_is_escaped_in_results_and_errors(monkeypatch):
    plan = ["plan", "--set", "horizon=1", "--out"]
    status, printed = redirected([*plan, "東é.json"], "cp1252", monkeypatch)
    assert (status, "Wrote \\u6771é.json" in printed) == (0, True)
    status, printed = redirected([*plan, "東é.txt"], "cp1252", monkeypatch)
    assert (status, "error: \\u6771é.txt" in printed) == (2, True)


def test_help_and_lists_print_in_ascii(monkeypatch):
    commands = ["list", "bench", "passes", "plan", "verify", "render", "train", "reproduce"]
    for words in (["--help"], ["list"], *([name, "--help"] for name in commands)):
        status, printed = redirected(words, "ascii", monkeypatch)
        assert (status, bool(printed)) == (0, True), words


@pytest.mark.parametrize(
    "words", [BENCH, ["bench", "--from", str(ROOT / "tests/stored/suite-results-1.json")]]
)
def test_results_are_saved_before_they_are_printed(words, monkeypatch):
    def fail(table):
        raise BrokenPipeError

    monkeypatch.setattr("baselines.evaluation.tables.TextTable.print", fail)
    with pytest.raises(BrokenPipeError):
        main([*words, "--json", "r.json", "--csv", "r.csv"])
    assert sorted(path.name for path in Path().iterdir()) == ["r.csv", "r.json"]
