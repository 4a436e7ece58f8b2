"""The contract of Stable-Baselines3's `VecEnv`, for both adapters."""

import copy
import inspect

import gymnasium as gym
import numpy as np
import pytest
from support import TINY, started

import baselines
from satenv import InputError

pytest.importorskip("sb3_contrib")

from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import tile_images

from baselines.learning import PerSatellite, SB3VecEnv

both_adapters = pytest.mark.parametrize("adapter", [SB3VecEnv, PerSatellite])


def two_worlds(adapter, **keywords):
    envs = adapter("SatSelect-v0", np.array(2), **TINY | keywords)
    seeds = envs.seed(np.int64(5))
    envs.first_seeds = seeds[0], seeds[-1]
    assert adapter is PerSatellite or envs.first_seeds == (5, 6)
    envs.reset()
    return envs


@both_adapters
def test_each_environment_has_the_attributes_of_a_single_one(adapter):
    envs = two_worlds(adapter, budget=3, threads=2)
    for name in ("observation_space", "action_space", "render_mode"):
        assert envs.get_attr(name) == [getattr(envs, name)] * envs.num_envs
    assert envs.get_attr("metadata")[0]["render_fps"] == envs.metadata["render_fps"]
    assert envs.env_is_wrapped(Monitor) == [False] * envs.num_envs
    assert envs.env_is_wrapped(Monitor, [1]) == [False]

    single = gym.make(envs.get_attr("spec")[-1]).unwrapped
    single.reset(seed=envs.first_seeds[1])
    for indices in (-1, np.int64(envs.num_envs - 1), [-1], np.array([-1])):
        (problem,) = envs.get_attr("problem", indices)
        assert problem.budget == single.problem.budget == 3
        np.testing.assert_array_equal(problem.costs, single.problem.costs)
    with pytest.raises(IndexError):
        envs.get_attr("problem", envs.num_envs)


@both_adapters
def test_has_attr_says_what_can_be_read(adapter):
    envs = adapter("SatSelect-v0", 2, **TINY)
    assert "num_envs" in dict(inspect.getmembers(envs))
    assert not envs.has_attr("problem")
    envs.reset()
    for name in ("problem", "action_masks", "spec", "order_book", "nonsense"):
        expected = name not in ("order_book", "nonsense")
        assert envs.has_attr(name) == expected
        assert envs.env_method("has_wrapper_attr", name, indices=0) == [expected]


@both_adapters
def test_attributes_are_set_at_the_indices_given(adapter):
    envs = VecMonitor(two_worlds(adapter))
    envs.set_attr("label", [1, 2])
    envs.set_attr("label", "second", indices=1)
    assert envs.get_attr("label") == [[1, 2], "second"] + [[1, 2]] * (envs.num_envs - 2)
    envs.env_method("set_wrapper_attr", "power", pow, indices=[0])
    assert envs.env_method("power", 2, exp=3, indices=[0]) == [8]
    assert not envs.has_attr("power")


@both_adapters
def test_what_would_have_no_effect_is_refused(adapter):
    envs = two_worlds(adapter)
    for name in ("horizon", "render_mode", "max_episode_steps", "problem", "action_space"):
        with pytest.raises(InputError, match=f"{name} cannot be set"):
            envs.set_attr(name, 3)
        with pytest.raises(InputError, match=f"{name} cannot be set"):
            envs.env_method("set_wrapper_attr", name, 3)
    with pytest.raises(InputError, match="seed=True"):
        envs.seed(True)
    envs.set_options({"budget": 3})
    envs.reset()
    assert envs.get_attr("problem")[-1].budget == 3


@both_adapters
def test_each_environment_has_the_frame_of_its_world(adapter):
    envs = two_worlds(adapter, render_mode="rgb_array")
    frames = [
        started(seed=seed, render_mode="rgb_array", **TINY).render() for seed in envs.first_seeds
    ]
    images = envs.get_images()
    assert len(images) == envs.num_envs
    assert (images[0] == frames[0]).all()
    assert (images[-1] == frames[1]).all()
    assert (envs.env_method("render", indices=-1)[0] == frames[1]).all()
    assert (envs.render() == tile_images(frames)).all()


@both_adapters
def test_human_mode_shows_one_frame_and_has_no_images(adapter, monkeypatch):
    shown = []
    monkeypatch.setattr("satenv.rendering.window.Window.show", lambda _, image: shown.append(image))
    envs = two_worlds(adapter, render_mode="human")
    assert envs.render() is None
    assert len(shown) == 1
    with pytest.warns(UserWarning, match="rgb_array"):
        assert envs.get_images() == [None] * envs.num_envs
    envs.close()


def test_a_satellite_may_volunteer_if_it_has_a_gain():
    envs = copy.deepcopy(PerSatellite("SatSelect-v0", 2))
    seeds = envs.seed(5)
    envs.reset()
    problems = [started(seed=seed).problem for seed in seeds[::240]]
    expected = [[True, one.objective([j]) > 0] for one in problems for j in range(240)]
    assert [True, False] in expected
    assert get_action_masks(envs).tolist() == expected


def test_maskable_ppo_learns_to_volunteer():
    envs = PerSatellite("SatSelect-v0", 2, horizon=4, **TINY)
    model = MaskablePPO(
        "MlpPolicy", envs, n_steps=8, batch_size=128, gamma=0.0, learning_rate=3e-3, seed=0
    )
    inputs = envs.reset()
    with_gain = model.policy.obs_to_tensor(inputs[get_action_masks(envs)[:, 1]])[0]

    def chance_of_volunteering():
        return model.policy.get_distribution(with_gain).distribution.probs[:, 1].mean().item()

    assert chance_of_volunteering() == pytest.approx(0.5, abs=0.02)
    model.learn(512)
    assert chance_of_volunteering() > 0.6
    (episode,) = baselines.evaluate("SatSelect-v0", model, 1, horizon=2, **TINY).episodes
    assert episode["cost"] > 0
