"""Both adapters log the true return, and runs of `PerSatellite` share no episode."""

import gymnasium as gym
import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor

from baselines.learning import PerSatellite, SB3VecEnv

SMALL = {"constellation": "60:12/3/1", "horizon": 5, "budget": 6}


@pytest.mark.parametrize("mode", ["mask", "sequential"])
def test_the_episodes_are_those_of_a_monitor(mode):
    envs = SB3VecEnv("SatSelect-v0", 2, action_mode=mode, **SMALL)
    single = Monitor(gym.make("SatSelect-v0", action_mode=mode, **SMALL))
    envs.reset()
    envs.step(np.array([envs.action_space.sample()] * 2))  # which a reset must forget
    envs.seed(4)
    envs.reset()
    single.reset(seed=5)
    envs.action_space.seed(0)
    episodes = 0
    while episodes < 2:
        actions = np.array([envs.action_space.sample() for _ in range(2)])
        ours = envs.step(actions)[3][1]
        theirs = single.step(actions[1])[4]
        assert ("episode" in ours) == ("episode" in theirs)
        if "episode" in theirs:
            assert ours["episode"] | {"t": 0} == pytest.approx(theirs["episode"] | {"t": 0})
            episodes += 1
            single.reset()


def test_each_satellite_logs_its_worlds_true_return():
    envs = PerSatellite("SatSelect-v0", 2, **SMALL | {"budget": 100})
    seeds = envs.seed(0)
    envs.reset()
    for _ in range(5):
        *_, infos = envs.step(np.ones(24, int))
    for index in (0, 11, 12, 23):
        single = gym.make("SatSelect-v0", **SMALL | {"budget": 100})
        single.reset(seed=seeds[index])
        total = sum(single.step(np.ones(12, np.int8))[1] for _ in range(5))
        assert (infos[index]["episode"]["r"], infos[index]["episode"]["l"]) == (
            pytest.approx(total),
            5,
        )


@pytest.mark.slow
def test_ppo_has_a_return_to_log():
    model = PPO("MlpPolicy", PerSatellite("SatSelect-v0", 1, **SMALL), n_steps=16, batch_size=96)
    model.learn(1)
    assert len(model.ep_info_buffer) == 3 * 12
    assert all(episode["r"] < 0 for episode in model.ep_info_buffer)


def test_runs_share_no_episode_with_each_other_or_with_bench():
    def costs_of(seed):
        envs = PerSatellite("SatSelect-v0", 4, **SMALL)
        envs.seed(seed)
        envs.reset()
        return {problem.costs.tobytes() for problem in envs.get_attr("problem")}

    single = gym.make("SatSelect-v0", **SMALL).unwrapped
    seen = set()
    for seed in range(8):
        single.reset(seed=seed)
        seen.add(single.problem.costs.tobytes())
    for seed in range(3):
        assert costs_of(seed) == costs_of(seed)
        seen |= costs_of(seed)
    assert len(seen) == 8 + 3 * 4


@pytest.mark.parametrize(("adapter", "index"), [(SB3VecEnv, 1), (PerSatellite, 12)])
def test_a_keyword_is_set_for_the_next_episode(adapter, index):
    envs = adapter("SatSelect-v0", 2, **SMALL)
    envs.set_attr("budget", 3, indices=[index])
    envs.reset()
    assert [problem.budget for problem in envs.get_attr("problem", [0, index])] == [6, 3]
    assert envs.get_attr("budget", [0, index]) == [6, 3]
