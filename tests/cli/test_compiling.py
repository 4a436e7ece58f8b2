"""The second process of a first run."""

import types

import loky
import pytest
from support import TINY

from baselines.algorithms.runs import Run
from baselines.cli import compiling
from satenv.engine import batch
from satenv.jit import kernel
from satenv.scenario import make_scenario

pytestmark = pytest.mark.slow


def kernels_called(monkeypatch):
    names, call = set(), Run.call
    monkeypatch.setattr(
        Run, "call", lambda run, f, *rest: names.add(f.__name__) or call(run, f, *rest)
    )
    return names


@pytest.mark.parametrize(
    ("env_id", "algorithm"),
    [
        ("SatSelect-v0", "mrg"),
        ("SatSelectCoverage-v0", "drg"),
        ("SatSelectRobust-v0", "random_wssa"),
    ],
)
def test_the_policies_kernels_are_reached_without_a_step(env_id, algorithm, monkeypatch):
    monkeypatch.delattr(batch, "step")
    called = kernels_called(monkeypatch)
    keywords = make_scenario(env_id, {"constellation": TINY["constellation"]}).keywords()
    compiling.compile_policies(keywords, ["polished", "ppo", "topk"], check=True)
    assert {algorithm, "_swap", "_pick_all", "take_by_rank", "_tightest_along"} <= called


@pytest.mark.parametrize(("cores", "processes"), [(1, 0), (2, 1)])
def test_only_a_missing_kernel_starts_it_and_it_ends_with_the_run(cores, processes, monkeypatch):
    events = []
    pool = types.SimpleNamespace(
        submit=lambda function, keywords, names, check: events.append(names),
        shutdown=lambda kill_workers: events.append("ended"),
    )
    monkeypatch.setattr(compiling, "new_pool", lambda count: pool)
    monkeypatch.setattr(loky, "cpu_count", lambda: cores)
    monkeypatch.setattr("satenv.jit.cache._folder", lambda: None)
    scenario = make_scenario("SatSelect-v0", {})
    with compiling.compiling_side_by_side(scenario, ["greedy", "mine.policies:Best"], check=False):
        assert events == []
        assert kernel(lambda x: x + 1)(1) == kernel(lambda x: x * 2)(1)
    assert events == [["greedy"], "ended"] * processes
