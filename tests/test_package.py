"""What later releases have promised to keep, and how the package finds a place for its kernels."""

import os
import shutil
import subprocess
import sys

import pytest
from support import IDS, ROOT, started

import baselines
from baselines import Results, bounds

STORED = ROOT / "tests" / "stored"


def test_the_public_names_exist():
    import satenv

    assert all(
        hasattr(module, name) for module in (satenv, baselines, bounds) for name in module.__all__
    )


@pytest.mark.parametrize("env_id", IDS)
def test_stored_results_open_and_the_v0_environments_still_give_them(env_id):
    """A failure here calls for a migration or a new id, never for new stored files."""
    stored = Results.from_json(STORED / f"results-1-{env_id}.json")
    again = baselines.evaluate(env_id, list(stored.kinds), 1, **stored.scenario)
    for old, new in zip(stored.episodes, again.episodes, strict=True):
        for name in old.keys() - {"policy", "objective", "evaluations"}:
            assert new[name] == pytest.approx(old[name], rel=1e-5), name


def test_a_stored_scenario_opens():
    env = started(scenario=STORED / "scenario-1.toml")
    assert (len(env.constellation), len(env.targets), env.problem.budget, env.time.month) == (
        66,
        2,
        8,
        6,
    )


def test_kernels_are_cached_privately_when_nothing_else_is_writable(tmp_path):
    shutil.copytree(
        ROOT / "satenv", tmp_path / "satenv", ignore=shutil.ignore_patterns("__pycache__")
    )
    for blocked in ("satenv/__pycache__", "home"):
        (tmp_path / blocked).write_text("a file, so that not even root can make a folder here")
    (tmp_path / "tmp").mkdir()
    environment = {
        k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    }
    environment |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    script = "import numpy, satenv.jit.streams as s; s.fill_uniform(1, 2, numpy.empty(3))"

    def cached_files():
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
        return set((tmp_path / "tmp").rglob("*.nbc"))

    first = cached_files()
    with (tmp_path / "satenv" / "bits.py").open("a") as source:
        source.write("# A change to one kernel's file outdates the code of all.\n")
    second = cached_files()
    assert first
    assert second
    assert not first & second
