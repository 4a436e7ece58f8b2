import pickle
import random

import gymnasium as gym
import numpy as np
import pytest
from support import TINY

import baselines
from satenv import InputError, InputWarning

sb3 = pytest.importorskip("stable_baselines3")

import torch  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize  # noqa: E402

KEYWORDS = TINY | {"horizon": 6, "budget": 4}
OPTIONS = {
    sb3.PPO: {"n_steps": 16, "batch_size": 16},
    sb3.SAC: {"buffer_size": 99, "learning_starts": 12, "batch_size": 8},
}


def vector_env(mode="scores"):
    return DummyVecEnv([lambda: gym.make("SatSelect-v0", action_mode=mode, **KEYWORDS)])


def trained(env, algorithm=sb3.PPO):
    return algorithm("MultiInputPolicy", env, seed=0, **OPTIONS[algorithm]).learn(16)


def returns(policy, **options):
    results = baselines.evaluate("SatSelect-v0", [policy], 2, **KEYWORDS, **options)
    return [episode["return"] for episode in results.episodes]


def test_evaluation_does_not_change_the_training_that_follows(tmp_path):
    def outcome(evaluates):
        model = trained(vector_env("mask"))
        model.save(tmp_path / "model")
        if evaluates:
            assert returns(model) == returns(tmp_path / "model.zip")
            baselines.make_policy(tmp_path / "model.zip", gym.make("SatSelect-v0", **KEYWORDS))
        weights = model.learn(16).policy.parameters_to_vector()
        draws = random.random(), np.random.random(), torch.rand(1).item()  # noqa: NPY002
        return weights, draws, model.action_space.sample()

    np.testing.assert_equal(outcome(True), outcome(False))


def test_a_torch_generator_of_the_policys_own_is_seeded_and_restored():
    class Sampling:
        generator = torch.Generator()

        def predict(self, observation):
            return (torch.rand(8, generator=self.generator) < 0.3).numpy()

    first = returns(Sampling())
    Sampling.generator.manual_seed(5)
    before = Sampling.generator.get_state()
    assert returns(Sampling()) == first
    assert torch.equal(Sampling.generator.get_state(), before)


@pytest.mark.parametrize("keys", [None, ["estimate"]])
@pytest.mark.parametrize("algorithm", OPTIONS)
def test_a_normalised_model_is_scored_with_its_statistics(algorithm, keys, tmp_path):
    env = vector_env()
    boxes = [k for k, space in env.observation_space.items() if isinstance(space, gym.spaces.Box)]
    env = VecNormalize(env, norm_obs_keys=keys or boxes)
    model, path = trained(env, algorithm), tmp_path / "model.zip"
    model.save(path)

    expected, plain = [], gym.make("SatSelect-v0", action_mode="scores", **KEYWORDS)
    for seed in (0, 1):
        observation, rewards = plain.reset(seed=seed)[0], []
        for _ in range(KEYWORDS["horizon"]):
            action, _ = model.predict(env.normalize_obs(observation), deterministic=True)
            observation, reward, *_ = plain.step(action)
            rewards.append(reward)
        expected.append(sum(rewards))
    before = pickle.dumps(env.obs_rms)
    assert returns(model) == pytest.approx(expected)
    assert pickle.dumps(env.obs_rms) == before

    for bare in (path, algorithm.load(path)):
        with pytest.raises(InputError, match=r"MODEL_vecnormalize\.pkl"):
            returns(bare)
    env.save(tmp_path / "vecnormalize.pkl")
    assert returns(path) == pytest.approx(expected)

    observation = env.reset()  # already normalised, so not a second time
    np.testing.assert_array_equal(
        baselines.make_policy(path, env).predict(observation)[0],
        model.predict(observation, deterministic=True)[0],
    )


def test_the_statistics_file_is_checked_and_counts_in_a_journal(tmp_path):
    env = VecNormalize(vector_env(), norm_obs_keys=["estimate", "gain", "cost"])
    trained(env).save(path := tmp_path / "run_16_steps.zip")
    env.save(own := tmp_path / "run_vecnormalize_16_steps.pkl")
    first = returns(path, journal=tmp_path / "journal")
    env.obs_rms["cost"].mean += 1
    env.save(own)
    assert returns(path, journal=tmp_path / "journal") == returns(path) != first

    own.rename(tmp_path / "vecnormalize.pkl")
    with pytest.warns(InputWarning, match="another run"):
        returns(path)
    for content, message in ((b"cut", "cannot be read"), (pickle.dumps(3), "holds no")):
        own.write_bytes(content)
        with pytest.raises(InputError, match=message):
            returns(path)


@pytest.mark.parametrize("algorithm", OPTIONS)
def test_a_plain_model_ignores_its_neighbours_statistics(algorithm, tmp_path):
    model = trained(vector_env(), algorithm)
    model.save(tmp_path / "model")
    (tmp_path / "vecnormalize.pkl").write_bytes(b"of another model")
    assert returns(tmp_path / "model.zip") == returns(model)


@pytest.mark.parametrize("algorithm", [sb3.PPO, sb3.A2C])
def test_a_model_that_normalised_only_its_rewards_needs_no_statistics(algorithm, tmp_path):
    env = VecNormalize(vector_env(), norm_obs=False)
    model = algorithm("MultiInputPolicy", env, seed=0, **OPTIONS.get(algorithm, {})).learn(16)
    model.save(path := tmp_path / "model.zip")
    assert returns(path) == returns(algorithm.load(path)) == returns(model)
    (tmp_path / "vecnormalize.pkl").write_bytes(b"of another model")
    assert returns(path) == returns(model)


def test_normalised_observations_inside_their_space_still_get_their_own_statistics(tmp_path):
    env = VecNormalize(vector_env(), norm_obs_keys=["estimate"], clip_obs=0.5)
    trained(env).save(path := tmp_path / "model.zip")
    env.save(tmp_path / "vecnormalize.pkl")
    assert baselines.make_policy(path, vector_env()).model.get_vec_normalize_env().clip_obs == 0.5
