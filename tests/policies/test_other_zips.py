"""Zips of sb3-contrib, of set policies and of other observations, and why a model does not fit."""

from types import SimpleNamespace

import gymnasium as gym
import pytest
from gymnasium.wrappers import FlattenObservation
from support import TINY

import baselines
from baselines.external.models import Foreign, load_zip
from satenv import InputError

contrib = pytest.importorskip("sb3_contrib")

from stable_baselines3 import PPO  # noqa: E402

from baselines.learning import GreedyPrices, SetPickerPolicy, SetPricerPolicy  # noqa: E402
from baselines.learning.training import agent_of  # noqa: E402

KEYWORDS = TINY | {"horizon": 4, "budget": 4}
LARGER = {"constellation": "60:12/4/1"}


def make(**keywords):
    return gym.make("SatSelect-v0", **KEYWORDS | keywords)


def returns(policy, **options):
    results = baselines.evaluate("SatSelect-v0", [policy], 2, **KEYWORDS | options)
    return [episode["return"] for episode in results.episodes]


@pytest.mark.parametrize(
    ("name", "policy", "mode", "options"),
    [
        ("RecurrentPPO", "MultiInputLstmPolicy", "scores", {}),
        ("TRPO", "MultiInputPolicy", "mask", {}),
        ("QRDQN", "MultiInputPolicy", "sequential", {"buffer_size": 9}),
        ("TQC", "MultiInputPolicy", "scores", {"buffer_size": 9}),
        ("CrossQ", "MlpPolicy", "scores", {"buffer_size": 9, "policy_kwargs": {"net_arch": [8]}}),
        ("ARS", "MlpPolicy", "scores", {"zero_policy": False}),
    ],
)
def test_a_zip_of_sb3_contrib_scores_as_its_model(name, policy, mode, options, tmp_path):
    env, wrappers = make(action_mode=mode), [FlattenObservation] if policy == "MlpPolicy" else []
    model = getattr(contrib, name)(policy, wrappers[0](env) if wrappers else env, **options)
    model.save(path := tmp_path / "model.zip")
    assert type(load_zip(path)) is type(model)
    assert returns(path, wrappers=wrappers) == returns(model, wrappers=wrappers)


@pytest.mark.parametrize("prices", [False, True])
def test_a_set_policys_zip_plays_another_constellation(prices, tmp_path):
    if prices:
        model = PPO(SetPricerPolicy, GreedyPrices(make()), seed=0)
    else:
        model = contrib.MaskablePPO(SetPickerPolicy, make(action_mode="sequential"), seed=0)
    model.save(path := tmp_path / "model.zip")
    assert returns(path, **LARGER) == pytest.approx(returns(agent_of(model).policy, **LARGER))


@pytest.mark.parametrize("wrappers", [[], [FlattenObservation]])
def test_a_model_gets_the_sets_by_itself(wrappers, tmp_path):
    env = make(observation="sets", action_mode="scores")
    model = PPO("MlpPolicy", wrappers[0](env)) if wrappers else PPO("MultiInputPolicy", env)
    model.save(path := tmp_path / "model.zip")
    expected = returns(model, observation="sets", wrappers=wrappers)
    assert returns(path, wrappers=wrappers) == expected
    assert returns(lambda env: model, wrappers=wrappers) == expected


@pytest.mark.parametrize(
    ("trained_on", "message"),
    [
        (lambda: make(action_mode="scores"), "Use action_mode='scores'"),
        (lambda: make(**LARGER), "on 12 satellites, and there are 8"),
        (lambda: make(targets=7), r"'estimate' has the shape \(.*\) for the agent"),
        (lambda: make(observation="sets"), "Use observation='sets'"),
        (lambda: FlattenObservation(make()), "flattened.*FlattenObservation"),
        (lambda: gym.wrappers.FilterObservation(make(), ["cost"]), "the agent lacks .*'gain'"),
    ],
)
def test_a_misfit_names_its_cause(trained_on, message):
    env = trained_on()
    model = SimpleNamespace(action_space=env.action_space, observation_space=env.observation_space)
    with pytest.raises(InputError, match=message):
        Foreign(make(), model)


@pytest.mark.parametrize("prices", [False, True])
def test_a_flattened_model_of_ten_satellites_sets_prices_only_under_the_wrapper(prices):
    ten = KEYWORDS | {"constellation": "60:10/5/1"}
    env = make(action_mode="scores", **ten)
    model = PPO("MlpPolicy", FlattenObservation(GreedyPrices(env) if prices else env))
    wrappers = [GreedyPrices] * prices + [FlattenObservation]
    results = baselines.evaluate("SatSelect-v0", [model], 1, wrappers=wrappers, check=True, **ten)
    assert ("prices" in results.kinds["PPO"]) == prices
