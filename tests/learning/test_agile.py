"""`TimeDiscount`, the pooled network and the training of the pointer."""

import math

import gymnasium as gym
import numpy as np
import pytest
from agile_support import AGILE, SMALL

pytest.importorskip("sb3_contrib")

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.env_util import make_vec_env

import baselines
from baselines.agents.files import Agent
from baselines.cli import main
from baselines.learning import SetPointerPolicy, TimeDiscount
from baselines.learning.training import agent_of
from satenv import InputError


class Witness(BaseCallback):
    """Keeps a rollout as the callbacks before it have left it."""

    def _on_rollout_start(self):
        self.steps = []

    def _on_step(self):
        self.steps.append((self.locals["infos"], self.locals["dones"].copy()))
        return True

    def _on_rollout_end(self):
        buffer = self.model.rollout_buffer
        names = "rewards", "values", "advantages", "returns"
        self.arrays = [getattr(buffer, name).copy() for name in names]


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO, A2C])
def test_an_advantage_is_the_discounted_sum_along_one_satellites_decisions(algorithm):
    envs = make_vec_env(AGILE, 2, env_kwargs=SMALL | {"hours": 0.4, "max_opportunities": 2})
    witness = Witness()
    model = algorithm("MultiInputPolicy", envs, n_steps=96, gae_lambda=0.8, seed=0)
    model.learn(1, callback=[TimeDiscount(50), witness])
    rewards, values, advantages, returns = witness.arrays
    np.testing.assert_allclose(returns, advantages + values, atol=1e-6)
    for e in range(2):
        infos = [step[0][e] for step in witness.steps]
        ended = np.array([step[1][e] for step in witness.steps])
        episode = np.append(0, ended.cumsum()[:-1])
        assert ended.any()
        for step, info in enumerate(infos):
            trajectory = [
                k
                for k in range(step, 96)
                if episode[k] == episode[step] and infos[k]["satellite"] == info["satellite"]
            ]

            def worth(k, name, info=info, infos=infos):
                return math.exp(-(infos[k][name] - info["decided_s"]) / 50)

            wanted = 0.0
            for n, k in enumerate(trajectory):
                error = worth(k, "ends_s") * rewards[k, e] - worth(k, "decided_s") * values[k, e]
                if n + 1 < len(trajectory):
                    error += worth(trajectory[n + 1], "decided_s") * values[trajectory[n + 1], e]
                elif not ended[k:].any():
                    error = 0.0
                wanted += 0.8**n * error
            assert advantages[step, e] == pytest.approx(wanted, abs=1e-4)


def test_time_discount_refuses_what_it_cannot_serve():
    with pytest.raises(InputError, match="above 0"):
        TimeDiscount(0)
    with pytest.raises(InputError, match="Use PPO"):
        DQN("MultiInputPolicy", gym.make(AGILE, **SMALL), buffer_size=9).learn(1, TimeDiscount(50))
    with pytest.raises(InputError, match="gamma"):
        PPO("MultiInputPolicy", gym.make("SatSelect-v0"), n_steps=64).learn(1, TimeDiscount(50))
    with pytest.raises(InputError, match="SatSelectAgile-v0"):
        MaskablePPO(SetPointerPolicy, gym.make("SatSelect-v0", action_mode="sequential"))


def test_the_network_ignores_the_order_and_plays_alike_in_numpy_and_from_a_zip(tmp_path):
    env = gym.make(AGILE, **SMALL)
    model = MaskablePPO(SetPointerPolicy, env, n_steps=64, seed=0).learn(64, TimeDiscount(50))
    observation, _ = env.reset(seed=0)
    while observation["action_mask"].sum() < 4:
        observation, *_ = env.step(0)
    observation = {name: array.astype(np.float32) for name, array in observation.items()}
    batch = {name: torch.from_numpy(array[None]) for name, array in observation.items()}
    logits = model.policy.features_extractor(batch)[0, :-1].detach().numpy()
    observation["opportunities"][[0, 2]] = observation["opportunities"][[2, 0]]
    swapped = agent_of(model).outputs(observation)
    np.testing.assert_allclose(swapped[[2, 1, 0, 16]], logits[[0, 1, 2, 16]], atol=1e-5)

    model.save(tmp_path / "model.zip")
    other_fleet = SMALL | {"constellation": "50:2/2/0"}
    assert baselines.evaluate(AGILE, tmp_path / "model.zip", 1, **other_fleet).summary[0]["images"]


@pytest.mark.slow
def test_a_pointer_learns_and_resumes(tmp_path, capsys):
    words = ["train", "--env", AGILE, "--out", str(tmp_path), "--validation-episodes", "2"]
    words += [word for name, value in SMALL.items() for word in ("--set", f"{name}={value}")]
    assert main([*words, "--hyper", "gamma=0.9"])
    assert "would have no effect" in capsys.readouterr().err
    assert not main([*words, "--steps", "2560"])
    assert not main([*words, "--steps", "7680"])
    best = Agent.load(tmp_path / "best.json").training["validation"]
    assert best["steps"] > 0
    assert best["score"] > best["greedy"]
