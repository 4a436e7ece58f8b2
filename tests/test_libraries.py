"""TorchRL and Minari, themselves."""

import gymnasium as gym
import numpy as np
import pytest
from support import BUSY_BOOK, IDS, IMAGING, TINY

from baselines.bounds.check import BoundCheck
from satenv import InputError

pytestmark = pytest.mark.slow


def small(env_id="SatSelect-v0"):
    return (BUSY_BOOK if env_id == IMAGING else TINY) | {"horizon": 3}


@pytest.fixture
def torchrl():
    return pytest.importorskip("torchrl.envs")


def rewards_of(env, actions, seed):
    """TorchRL resets once in `set_seed`, and again in `rollout`."""
    env.reset(seed=seed)
    env.reset()
    return [env.step(action)[1] for action in actions.numpy()]


@pytest.mark.parametrize("env_id", IDS)
def test_torchrl_plays_the_same_episode(env_id, torchrl):
    env = torchrl.GymEnv(env_id, **small(env_id))
    torchrl.check_env_specs(env)
    env.set_seed(5)
    rollout = env.rollout(10)
    expected = rewards_of(gym.make(env_id, **small(env_id)), rollout["action"], 5)
    assert rollout["next", "reward"].ravel().tolist() == pytest.approx(expected, rel=1e-6)
    assert len(expected) == 3


@pytest.mark.parametrize("env_id", IDS)
def test_torchrl_reads_a_steady_info(env_id, torchrl):
    env = torchrl.GymEnv(env_id, observation="sets", steady_info=True, **small(env_id))
    rollout = env.auto_register_info_dict().rollout(10)
    assert rollout["committed"].tolist() == [False, True, True]
    assert rollout["next", "selected"].shape == (3, 8)


@pytest.mark.parametrize("observation", ["flat", "sets"])
@pytest.mark.parametrize("env_id", IDS)
def test_torchrl_wraps_the_native_vector_environment(env_id, observation, torchrl):
    keywords = small(env_id) | {"observation": observation}
    env = torchrl.GymWrapper(gym.make_vec(env_id, 2, autoreset_mode="Disabled", **keywords))
    torchrl.check_env_specs(env)
    env.set_seed(5)
    rollout = env.rollout(7, break_when_any_done=False)
    assert rollout["next", "done"].sum() == 4
    expected = rewards_of(gym.make(env_id, **keywords), rollout["action"][1, :3], 6)
    assert rollout["next", "reward"][1, :3, 0].tolist() == pytest.approx(expected, rel=1e-6)


def test_torchrl_batches_single_environments(torchrl):
    env = torchrl.SerialEnv(2, lambda: torchrl.GymEnv("SatSelect-v0", **small()))
    assert env.rollout(7, break_when_any_done=False)["next", "done"].sum() == 4


def test_torchrl_makes_a_vector_environment_of_its_own(torchrl):
    env = torchrl.GymEnv(
        "satenv:SatSelect-v0", num_envs=2, observation="sets", steady_info=True, **small()
    )
    try:
        assert env.rollout(2)["next", "committed"].tolist() == [[True] * 2] * 2
    finally:
        env.close()


def test_only_the_probe_is_a_type_error():
    with pytest.raises(InputError, match="frameskip") as probe:
        gym.make("SatSelect-v0", frameskip=1)
    with pytest.raises(InputError, match="Did you mean 'budget'") as slip:
        gym.make("SatSelect-v0", budgett=1)
    assert isinstance(probe.value, TypeError)
    assert not isinstance(slip.value, TypeError)


@pytest.mark.filterwarnings("ignore:.*is set to None:UserWarning")
@pytest.mark.parametrize("checked", [False, True])
@pytest.mark.parametrize("env_id", IDS)
def test_minari_records_the_infos(env_id, checked, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = gym.make(env_id, steady_info=True, action_mode="sequential", **small(env_id))
    collector = minari.DataCollector(BoundCheck(env) if checked else env, record_infos=True)
    collector.action_space.seed(0)
    infos, ended = [collector.reset(seed=0)[1]], False
    while not ended:
        *_, terminated, truncated, info = collector.step(collector.action_space.sample())
        infos, ended = [*infos, info], terminated or truncated
    collector.create_dataset("satselect/random-v0")
    collector.close()
    dataset = minari.load_dataset("satselect/random-v0")
    stored = dataset[0].infos
    assert stored.keys() == infos[0].keys()
    for name in ("selected", "value", "committed"):
        assert np.array_equal(stored[name], [info[name] for info in infos])
    assert dataset.recover_environment().reset(seed=0)[1].keys() == stored.keys()
