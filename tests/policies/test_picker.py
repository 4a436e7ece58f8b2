"""The picker away from the presets: with money to spare, free satellites and reserves."""

import gymnasium as gym
import numpy as np
import pytest
from support import TINY, as_first_picker, play

import baselines
from baselines.agents.files import SHIPPED
from baselines.cli import main
from satenv import InputWarning

MSE, COVERAGE, ROBUST = "SatSelect-v0", "SatSelectCoverage-v0", "SatSelectRobust-v0"
HIGH = {"constellation": "55:24/3/0", "altitude_km": 20_000, "half_angle_deg": 80}
RATIONED = HIGH | {"horizon": 7, "budget": 100, "total_budget": 40}
SOME_FREE = [0.0 if j % 7 == 0 else 1 + j * 0.618 % 1 for j in range(240)]
WIDE = [0.0 if j % 40 == 0 else 30 ** (j * 0.618 % 1) for j in range(240)]
OFF_PRESET = [
    (COVERAGE, {"costs": WIDE}),
    (MSE, {"costs": WIDE, "budget": 30}),
    (COVERAGE, HIGH | {"budget": 100}),
    (COVERAGE, {"costs": SOME_FREE}),
    (COVERAGE, {"costs": SOME_FREE, "budget": 0}),
    (COVERAGE, {"costs": 0}),
    (MSE, {"costs": SOME_FREE, "min_fraction": 0.98}),
    (MSE, {"costs": SOME_FREE, "budget": 3}),
    (MSE, {"costs": 1, "budget": 3}),
    (ROBUST, {"costs": SOME_FREE, "min_fraction": 0.5}),
    (ROBUST, {"costs": SOME_FREE}),
]


def mean_of(name, env, figure):
    return np.mean([info[figure] for info in play(env, baselines.make_policy(name, env))[1]])


def test_a_total_budget_is_not_spent_on_ground_that_is_covered():
    env = gym.make(COVERAGE, **RATIONED)
    with pytest.warns(InputWarning, match="never met"):
        assert mean_of("ppo", env, "coverage") > 0.85 * mean_of("greedy", env, "coverage")


def test_the_first_picker_still_buys_whatever_fits(tmp_path):
    env = gym.make(COVERAGE, **RATIONED)
    policy = baselines.make_policy(as_first_picker(SHIPPED / "mse.json", tmp_path), env)
    assert [info["selected"].sum() for info in play(env, policy)[1]] == [24, 4, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(("env_id", "keywords"), OFF_PRESET)
def test_the_picker_does_about_as_well_as_greedy(env_id, keywords):
    env = gym.make(env_id, horizon=3, **keywords)
    ours, infos = play(env, baselines.make_policy("ppo", env))
    greedys, _ = play(env, baselines.make_policy("greedy", env))
    assert all(info["feasible"] for info in infos)
    assert ours >= greedys - 0.1 * abs(greedys)


@pytest.mark.parametrize(("env_id", "keywords"), OFF_PRESET)
def test_each_pick_adds_something_and_is_the_networks_best(env_id, keywords):
    env = gym.make(env_id, action_mode="sequential", horizon=2, **keywords)
    policy, (observation, _), ended = baselines.make_policy("ppo", env), env.reset(seed=0), False
    satellites = len(observation["cost"])
    while not ended:
        action = policy.predict(observation)[0]
        logits = np.where(env.unwrapped.action_masks(), policy.agent.outputs(observation), -np.inf)
        assert logits[action] > logits.max() - 1e-3
        if action < satellites:
            gains = observation["gain"].reshape(-1, satellites)[:, action]
            level = keywords.get("min_fraction", np.inf)
            assert gains[observation["utility"] < level].sum() > 0
        observation, _, _, ended, _ = env.step(action)


@pytest.mark.parametrize(("env_id", "keywords"), OFF_PRESET)
def test_torch_gives_the_same_logits_and_finite_gradients(env_id, keywords):
    torch = pytest.importorskip("torch")
    env = gym.make(env_id, action_mode="sequential", **keywords)
    agent, (observation, _) = baselines.make_policy("ppo", env).agent, env.reset(seed=0)
    weights = {name: torch.tensor(w, requires_grad=True) for name, w in agent.weights.items()}
    batch = {name: torch.tensor(part[None]) for name, part in observation.items()}
    outputs = agent.architecture.forward(torch, weights, batch)
    np.testing.assert_allclose(outputs[0, :-1].detach(), agent.outputs(observation), atol=1e-3)
    outputs.sum().backward()
    assert all(w.grad.isfinite().all() for w in weights.values())


@pytest.mark.parametrize(
    ("env_id", "keywords", "cure"),
    [
        (COVERAGE, {"budget": 4, "total_budget": 6}, "Use paced"),
        (ROBUST, {"battery_use": 0.5}, "Use paced"),
        (ROBUST, {"storage": 2, "stations": [[80, 0]]}, "Use paced"),
        ("SatSelectOps-v0", {"min_fraction": 0.5}, "Train an agent"),
    ],
)
def test_ppo_says_once_that_it_never_met_reserves(env_id, keywords, cure):
    with pytest.warns(InputWarning, match=f"never met such reserves.*{cure}") as given:
        results = baselines.evaluate(env_id, "ppo", 2, horizon=2, **TINY, **keywords)
    assert len(given) == 1
    assert results.summary[0]["kind"].endswith("never trained with reserves")


def test_bench_shows_the_warning_once(capsys, recwarn):
    words = ["bench", "--env", COVERAGE, "--policy", "ppo", "--episodes", "2"]
    for setting in ("horizon=2", "budget=4", "total_budget=5,6"):
        words += ["--set", setting]
    assert main(words) == 0
    out, err = capsys.readouterr()
    assert err.count("never met such reserves") == 1
    assert "never trained with reserves" in out
