"""The planner: its strength, what it may know, and where it runs."""

import gymnasium as gym
import numpy as np
import pytest
from support import MODES, play, started

from baselines.bounds import episode_bound
from baselines.evaluation.policy_names import make_policy
from satenv import InputError

ID = "SatSelectImaging-v0"
SMALL = {"targets": 600, "horizon": 150, "storage": 2.0}
AGILE = {"sensors": [{"name": "*", "half_angle_deg": 30, "targets_per_step": 2}]}


def planned(seed=0, **keywords):
    env = started(ID, **SMALL | keywords)
    return play(env, make_policy("planner", env), seed)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"total_budget": 20.0},
        {"storage": None, "battery_use": 0.5, "battery_recharge": 0.0},
        AGILE,
    ],
    ids=str,
)
def test_it_comes_near_the_bound_and_asks_only_for_what_it_can_have(keywords):
    keywords = keywords | {"clear_sky": 1.0}
    total, infos = planned(**keywords)
    assert total > 0.85 * episode_bound(started(ID, **SMALL | keywords), "exact")
    assert all(info["feasible"] and not info["dropped"] for info in infos)


def test_every_action_mode_gives_the_same_return():
    first, *others = (planned(action_mode=mode)[0] for mode in MODES)
    assert others == pytest.approx([first, first])


def test_each_environment_of_a_batch_has_its_own_plan():
    envs = gym.make_vec(ID, 2, **SMALL)
    policy, totals = make_policy("planner", envs), np.zeros(2)
    observation, _ = envs.reset(seed=[5, 6])
    for _ in range(SMALL["horizon"]):
        observation, rewards, *_ = envs.step(policy.predict(observation)[0])
        totals += rewards
    assert totals == pytest.approx([planned(5)[0], planned(6)[0]])


def test_an_episode_leaves_nothing_to_the_next():
    env = started(ID, **SMALL)
    policy = make_policy("planner", env)
    assert [play(env, policy, seed)[0] for seed in (1, 0)][1] == planned(0)[0]


def test_it_never_asks_for_hindsight(monkeypatch):
    env, asked = started(ID, **SMALL), set()
    book, outlook = env.task.order_book, env.outlook
    monkeypatch.setattr(
        env.task,
        "order_book",
        lambda *own, hindsight=False: asked.add(hindsight) or book(*own, hindsight),
    )
    monkeypatch.setattr(
        env, "outlook", lambda hindsight=False, steps=None: asked.add(hindsight) or outlook()
    )
    play(env, make_policy("planner", env))
    assert asked == {False}


def test_other_objectives_are_refused():
    with pytest.raises(InputError, match="planner is for"):
        make_policy("planner", started("SatSelectCoverage-v0"))


@pytest.mark.parametrize("keywords", [{"budget": 0.0}, {"total_budget": 0.0}], ids=str)
def test_with_nothing_to_spend_nothing_is_earned_or_promised(keywords):
    env = started(ID, **SMALL | keywords)
    assert [episode_bound(env, kind) for kind in ("hindsight", "exact", "expected")] == [0, 0, 0]
    assert planned(**keywords)[0] == 0
