import json

import gymnasium as gym
import numpy as np
import pytest
from support import IDS, MODES, play

import baselines
from baselines.agents.files import SHIPPED, Agent
from baselines.learning import GreedyPrices, GreedyRegret
from satenv import InputError

PLANNED = ("SatSelectOps-v0", "SatSelectImaging-v0", "SatSelectField-v0")


@pytest.mark.parametrize(
    ("env_id", "rival"), [(env_id, "paced" if env_id in PLANNED else "greedy") for env_id in IDS]
)
def test_each_shipped_agent_is_feasible_and_near_its_rival(env_id, rival):
    keywords = {} if rival == "paced" else {"horizon": 12}
    rows = {
        row["policy"]: row
        for row in baselines.evaluate(env_id, ["ppo", rival], 4, **keywords).summary
    }
    assert rows["ppo"]["feasible"] == 1
    assert rows["ppo"]["kind"].startswith("learned")
    assert rows["ppo"]["score"] == pytest.approx(
        rows[rival]["score"], rel=0.1 if rival == "paced" else 0.04
    )


@pytest.mark.parametrize(
    "path",
    [*sorted(SHIPPED.iterdir()), *sorted(SHIPPED.parents[1].glob("tasks/*/agent.json"))],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_a_shipped_agent_is_small_and_says_how_it_was_trained(path):
    training = Agent.load(path).training
    assert path.stat().st_size < 100_000
    assert training["validation"]["seconds"] < 30 * 60
    assert (
        f"--env {training['env']} --steps {training['steps']} --seed {training['seed']}"
        in training["command"]
    )


def test_one_agent_plays_any_constellation_in_any_mode():
    returns = []
    for mode in MODES:
        env = gym.make(
            "SatSelect-v0",
            constellation="star:87:648/18/1",
            altitude_km=1200,
            action_mode=mode,
            horizon=5,
        )
        returns.append(play(env, baselines.make_policy("ppo", env))[0])
    assert returns == pytest.approx([returns[0]] * 3)
    assert returns[0] == pytest.approx(play(env, baselines.MRG(env))[0], rel=0.05)


def test_a_damaged_agent_is_refused(tmp_path):
    document = json.loads((SHIPPED / "mse.json").read_text())
    for change, message in (
        ({"network": "new-9"}, "Upgrade"),
        ({"weights": {"mix": [1]}}, "damaged"),
    ):
        (tmp_path / "agent.json").write_text(json.dumps(document | change))
        with pytest.raises(InputError, match=message):
            baselines.make_policy(tmp_path / "agent.json", gym.make("SatSelect-v0"))


def test_higher_prices_buy_fewer_satellites():
    env, counts = GreedyPrices(gym.make("SatSelectOps-v0")), []
    for level in (-1, 0, 0.5, 1):
        env.reset(seed=0)
        counts.append(env.step(np.eye(10)[0] * level)[4]["selected"].sum())
    assert counts == sorted(set(counts), reverse=True)
    with pytest.raises(InputError, match="ten finite numbers"):
        env.step(np.zeros(9))


@pytest.mark.parametrize("env_id", IDS[:2])
def test_greedy_has_no_regret_and_a_bad_pick_has_some(env_id):
    env = GreedyRegret(gym.make(env_id, action_mode="sequential", horizon=2))
    assert play(env, baselines.make_policy("greedy", env))[0] == pytest.approx(0, abs=1e-9)
    env.reset(seed=0)
    assert env.step(240)[1] == -2
    assert play(env, baselines.make_policy("random", env, seed=0))[0] < -2


@pytest.mark.parametrize("env_id", ["SatSelect-v0", "SatSelectCoverage-v0", "SatSelectRobust-v0"])
@pytest.mark.parametrize("costs", [None, 1])
def test_the_pickers_kernel_makes_the_networks_best_choice(env_id, costs):
    env = gym.make(env_id, action_mode="sequential", horizon=2, costs=costs)
    policy, (observation, _), ended = baselines.make_policy("ppo", env), env.reset(seed=0), False
    while not ended:
        action = policy.predict(observation)[0]
        logits = np.where(env.unwrapped.action_masks(), policy.agent.outputs(observation), -np.inf)
        assert logits[action] > logits.max() - 1e-3
        observation, _, _, ended, _ = env.step(action)
