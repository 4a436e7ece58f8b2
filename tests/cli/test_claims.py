"""Two runs on one output, a killed run, and a full disk."""

import errno
import io
import subprocess
import sys
from pathlib import Path

import pytest

import baselines
from baselines.cli import main
from satenv import InputError

pytestmark = pytest.mark.slow

BENCH = ["bench", "--policy", "greedy", "--episodes", "2", "--set", "horizon=1", "--json", "r.json"]
# Stops just before its draft would take the place of the output.
STALLED_BENCH = f"""
import os, sys
from baselines.cli import main

def stall(source, target, replace=os.replace):
    if str(target).endswith("r.json"):
        print("stalled", flush=True)
        sys.stdin.read()
    replace(source, target)

os.replace = stall
main({BENCH})
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files():
    return sorted(path.name for path in Path().iterdir())


def episodes(policy="greedy", **keywords):
    return baselines.evaluate("SatSelect-v0", policy, 2, horizon=1, **keywords).episodes


def test_a_run_keeps_others_out_until_it_is_killed_and_resuming_tidies_up(capsys):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", STALLED_BENCH], **pipes) as first:
        try:
            assert any(line.strip() == b"stalled" for line in first.stdout)
            during = files()
            assert any(name.endswith(".tmp") for name in during)
            for words in (BENCH, ["plan", "--set", "horizon=1", "--out", "r.json"]):
                assert main(words) == 2
                assert "r.json is in use by another run" in capsys.readouterr().err
            assert main([*BENCH[:-1], "other.json"]) == 0
            assert files() == sorted([*during, "other.json"])
        finally:
            first.kill()
    assert main(BENCH) == 0
    assert files() == ["other.json", "r.json"]


def test_a_journal_takes_one_run_at_a_time():
    refusals = []

    class Intruding(baselines.MRG):
        def reseed(self, seed):
            with pytest.raises(InputError, match="journal is in use") as caught:
                episodes(journal=Path("journal").resolve())
            refusals.append(caught.value)

    episodes(Intruding, journal="journal")
    assert refusals
    assert files() == ["journal"]


def test_a_file_system_without_locks_still_takes_a_run(monkeypatch):
    def unsupported(descriptor, operation):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    assert main(BENCH) == 0
    assert files() == ["r.json"]


@pytest.mark.parametrize("free_bytes", [10, 100], ids=["in the header", "in an episode"])
def test_a_full_disk_is_one_message_and_the_run_resumes(free_bytes, monkeypatch, capsys):
    class FillingFile(io.FileIO):
        def write(self, data):
            room = free_bytes - self.tell()
            super().write(data[:room])
            if len(data) > room:
                raise OSError(errno.ENOSPC, "No space left on device")

    def open_on_a_small_disk(path, mode="r", *arguments, usual=Path.open, **keywords):
        if mode == "ab":
            return FillingFile(path, mode)
        return usual(path, mode, *arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_on_a_small_disk)
        assert main(BENCH) == 2
    message = "r.json.partial: cannot be written (No space left on device). Free some space"
    assert message in capsys.readouterr().err
    assert Path("r.json.partial").stat().st_size == free_bytes
    assert main(BENCH) == 0
    assert baselines.Results.from_json("r.json").episodes == episodes()
    assert files() == ["r.json"]
