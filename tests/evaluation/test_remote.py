"""What goes wrong in a worker is reported as what it is."""

import threading
import tomllib
import traceback
import types
from concurrent.futures import BrokenExecutor

import pytest
from packaging.requirements import Requirement
from support import ROOT

from baselines import evaluate
from satenv import InputError

pytestmark = pytest.mark.slow


def run_in_a_worker(policy):
    evaluate("SatSelect-v0", {"mine": policy}, 1, 7, horizon=1, jobs=2)


def test_an_exception_that_cannot_be_unpickled_is_quoted():
    class Diverged(Exception):
        def __init__(self, step, loss):
            super().__init__(f"loss {loss} at step {step}")

    def predict(observation):
        raise Diverged(3, 1e9)

    with pytest.raises(RuntimeError, match="mine with seed 7 raised Diverged: loss") as caught:
        run_in_a_worker(types.SimpleNamespace(predict=predict))
    assert "in predict" in "".join(traceback.format_exception(caught.value))


def test_an_exception_keeps_its_type_even_if_it_is_the_pools():
    def predict(observation):
        raise BrokenExecutor("the policy's pool")

    with pytest.raises(BrokenExecutor, match="the policy's pool"):
        run_in_a_worker(types.SimpleNamespace(predict=predict))


def test_a_policy_that_cannot_be_pickled_is_named():
    policy = types.SimpleNamespace(predict=lambda observation: [0] * 240, lock=threading.Lock())
    with pytest.raises(InputError, match=r"policy mine.*cannot be pickled"):
        run_in_a_worker(policy)


def test_no_allowed_loky_ignores_the_limit_on_a_workers_growth():
    """3.6.0 is the last release that does not read LOKY_MAX_MEMORY_LEAK_SIZE."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (loky,) = (one for one in map(Requirement, project["dependencies"]) if one.name == "loky")
    assert "3.6.0" not in loky.specifier
