"""Policies and wrappers of a user's own, by name."""

import shlex
import sys
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from support import TINY

import baselines
from baselines.cli import main
from baselines.evaluation import journal
from baselines.evaluation.players import Entry
from baselines.evaluation.policy_names import is_import_path
from baselines.output.report.command import bench_command
from baselines.policies.classic import Greedy
from satenv import InputError
from satenv.scenario import make_scenario

KEYWORDS = TINY | {"horizon": 6, "budget": 4}
FLATTEN = "gymnasium.wrappers:FlattenObservation"
SOURCE = """
import numpy as np

class Mine:
    def __init__(self, env):
        self.size = env.action_space.n

    def predict(self, observation):
        return np.random.random(self.size) < 0.3

class Flat(Mine):
    def predict(self, observation):
        return observation[: self.size] > 0.5

def make(env):
    return Mine(env)

class _Ready(Mine):
    size = 8

ready, number = object.__new__(_Ready), 3
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path])
    (tmp_path / "mine.py").write_text(SOURCE)
    yield tmp_path / "mine.py"
    sys.modules.pop("mine", None)


class First:
    def predict(self, observation):
        return np.arange(8) < 2


def episodes(policy, **options):
    return baselines.evaluate("SatSelect-v0", {"": policy}, 2, **KEYWORDS | options).episodes


def test_a_class_a_function_and_an_object_are_found_and_seeded(mine):
    assert episodes("mine:Mine") == episodes("mine:make") == episodes("mine:ready")
    env = gym.make("SatSelect-v0", **KEYWORDS)
    assert baselines.make_policy("mine:make", env).predict(env.reset()[0])[0].shape == (8,)


@pytest.mark.slow
def test_the_reports_command_reproduces_the_results_in_workers(mine):
    results = baselines.evaluate("SatSelect-v0", "mine:Flat", 2, wrappers=[FLATTEN], **KEYWORDS)
    main([*shlex.split(bench_command(results))[1:], "--jobs", "2", "--json", "out.json"])
    again = baselines.Results.from_json("out.json")
    assert (again.episodes, again.wrappers) == (results.episodes, [FLATTEN])


def test_a_journal_tells_edits_and_wrappers_apart(mine):
    before = episodes("mine:Mine", journal="j")
    mine.write_text(SOURCE.replace("0.3", "0.0"))
    assert episodes("mine:Mine", journal="j") == episodes("mine:Mine") != before
    for policy, saved in (("mine:Mine", 6), ("greedy", 8)):
        for given in ([], [FLATTEN]):
            episodes(policy, journal="j", wrappers=given)
        assert len(journal.Journal("j").records) == saved


def test_other_names_are_no_references(mine):
    others = ["mrg:60", "mrg:many", r"C:\runs\a", "C:/runs/a", "C:run", "run:best.zip", "ppo:Mine"]
    assert not any(map(is_import_path, others))
    mine.rename("ppo.py")
    assert is_import_path("ppo:Mine")


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("absent.sub:x", SOURCE, "no module 'absent'"),
        ("mine.py:Mine", SOURCE, r"Leave out the \.py"),
        ("mine:Mien", SOURCE, "has no 'Mien'.*Mine"),
        ("mine:number", SOURCE, "an object with predict"),
        ("mine:x", "\nimport absent", r"No module named 'absent'.*mine\.py, line 2"),
        ("mine:x", "def", "SyntaxError"),
    ],
)
def test_a_failed_import_names_its_cause(mine, name, source, message):
    mine.write_text(source)
    with pytest.raises(InputError, match=message):
        episodes(name)


@pytest.mark.parametrize(
    "wrapper",
    [
        FLATTEN,
        wrappers.Autoreset,
        partial(wrappers.TransformReward, func=lambda reward: 0.0),
        partial(wrappers.TimeLimit, max_episode_steps=2),
        lambda env: wrappers.RepeatAction(env, 4),
    ],
)
def test_scores_and_checks_come_from_the_bare_environment(wrapper):
    assert episodes(First(), wrappers=[wrapper], check=True) == episodes(First(), check=True)


@pytest.mark.parametrize("policy", ["greedy", Greedy])
def test_built_in_policies_see_it_bare(policy):
    assert episodes(policy, wrappers=[FLATTEN]) == episodes("greedy")


def test_masks_reach_a_wrapped_agent():
    class Masked:
        def predict(self, observation, action_masks):
            return np.argmax(action_masks)

    sequential = partial(episodes, Masked(), action_mode="sequential")
    assert sequential(wrappers=[FLATTEN]) == sequential()


def test_a_wrapper_remembers_no_other_episode(mine):
    run = partial(episodes, "mine:Flat", wrappers=[FLATTEN, wrappers.NormalizeObservation])
    assert run()[1] == run(seed=1)[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["Flatten"], "is no wrapper"),
        (["gymnasium.wrappers:TimeLimit"], "max_episode_steps"),
        ([lambda env: None], "gave None"),
        ([partial(wrappers.TimeLimit, max_episode_steps=2), wrappers.Autoreset], "was reset"),
    ],
)
def test_a_bad_wrapper_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        episodes(First(), wrappers=given)


def test_files_and_polygons_count_as_corrected(tmp_path):
    def since(env_id, **keywords):
        scenario = make_scenario(env_id, keywords)
        return journal.valid_since(Entry("greedy", "greedy", scenario, scenario.keywords()))

    (tmp_path / "targets.csv").write_text("lat,lon\n1,2\n")
    polygon = {"type": "Polygon", "coordinates": [[[0, 0], [40, 0], [40, 40], [0, 0]]]}
    assert since("SatSelect-v0", targets=tmp_path / "targets.csv") == "0.4.0"
    assert since("SatSelectCoverage-v0", region=polygon) == "0.4.0"
    assert since("SatSelectCoverage-v0", region=(0, 0, 40, 40)) == "0.1.0"
