import errno
import json
import os
import signal

import gymnasium as gym
import numpy as np
import pytest
from support import BUSY_BOOK, IDS, IDS_OF_240, IMAGING, MODES, ROOT, TINY, play

import baselines
from baselines.agents.files import Agent, shipped_file
from baselines.cli import main
from baselines.learning import GreedyPrices
from baselines.learning.recipes import make_recipe
from satenv import InputError

sb3 = pytest.importorskip("stable_baselines3")

import torch  # noqa: E402
from sb3_contrib import MaskablePPO  # noqa: E402
from stable_baselines3.common.env_util import make_vec_env  # noqa: E402
from stable_baselines3.common.evaluation import evaluate_policy  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor  # noqa: E402

from baselines.learning import SB3VecEnv, SetPickerPolicy, SetPricerPolicy, training  # noqa: E402

pytestmark = pytest.mark.slow

SMALL = {"constellation": "60:40/5/1", "budget": 12, "targets": 10, "horizon": 20}


def test_an_agent_learns(tmp_path):
    settings = [word for item in SMALL.items() for word in ("--set", "{}={}".format(*item))]
    assert (
        main(
            [
                "train",
                "--out",
                str(tmp_path),
                "--steps",
                "10000",
                "--validation-episodes",
                "3",
                *settings,
            ]
        )
        == 0
    )
    rows = baselines.evaluate("SatSelect-v0", [tmp_path, "greedy", "random"], 10, **SMALL).summary
    mse = {row["policy"]: row["mse"] for row in rows}
    assert mse[str(tmp_path)] < 1.1 * mse["greedy"]
    assert mse["random"] > 2 * mse["greedy"]
    curve = json.loads((tmp_path / "checkpoint.json").read_text())["resume"]["curve"]
    assert curve[0]["score"] > 2 * mse["greedy"]
    assert Agent.load(tmp_path / "best.json").training["validation"] == max(
        curve, key=lambda p: p["return"]
    )
    assert (tmp_path / "curve.png").exists()
    assert any((tmp_path / "tensorboard").iterdir())


def test_training_survives_ctrl_c_and_resumes(tmp_path, monkeypatch):
    recipe = make_recipe(
        "SatSelectOps-v0", TINY | {"horizon": 4}, "pricer", steps=6400, validation_episodes=1
    )
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(training._Trainer, "_on_step", interrupt_after_one_update)
        training.train(recipe, tmp_path)
    saved = json.loads((tmp_path / "checkpoint.json").read_text())
    model = training._Trainer(recipe, tmp_path, "").model
    model.logger.close()
    assert model.num_timesteps == saved["resume"]["steps"] > 3200
    np.testing.assert_array_equal(
        training.agent_of(model).weights["actor"], np.float32(saved["weights"]["actor"])
    )
    assert model.policy.optimizer.state[model.policy.log_std]["step"] > 0

    training.train(recipe, tmp_path)
    steps = [
        point["steps"]
        for point in json.loads((tmp_path / "checkpoint.json").read_text())["resume"]["curve"]
    ]
    assert steps[:2] == [0, 3200]
    assert steps[-1] >= 6400
    with pytest.raises(InputError, match="another seed"):
        training.train(recipe._replace(seed=1), tmp_path)


def test_ctrl_c_waits_for_the_curve_to_be_drawn(tmp_path, monkeypatch):
    draw = training.learning_curve

    def fragile(*arguments):
        """As matplotlib's import is, when it is cut short."""
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            raise ImportError("initialization failed") from error
        return draw(*arguments)

    monkeypatch.setattr(training, "learning_curve", fragile)
    recipe = make_recipe("SatSelect-v0", TINY | {"horizon": 2}, steps=99, validation_episodes=1)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            training.train(recipe, tmp_path)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (tmp_path / "curve.png").exists()


def brief_training(folder):
    words = ["train", "--out", str(folder), "--steps", "1", "--validation-episodes", "1"]
    settings = ["constellation=60:8/4/1", "horizon=2", "budget=4"]
    return main([*words, "--hyper", "n_steps=8", *(f"--set={one}" for one in settings)])


def test_a_folder_takes_one_run_at_a_time_and_keeps_no_litter(tmp_path, monkeypatch, capsys):
    (tmp_path / f".{'5e' * 16}.tmp").write_text("what a killed run was writing")
    (tmp_path / ".notes.tmp").write_text("the user's")
    statuses = []

    def start_a_second_run(trainer):
        monkeypatch.undo()
        statuses.append(brief_training(tmp_path))

    monkeypatch.setattr(training._Trainer, "_on_training_start", start_a_second_run)
    assert brief_training(tmp_path) == 0
    assert statuses == [2]
    assert f"{tmp_path} is in use by another run" in capsys.readouterr().err
    assert [path.name for path in tmp_path.glob(".*")] == [".notes.tmp"]


@pytest.mark.parametrize("read_only", [".", "tensorboard"])
def test_a_read_only_folder_is_one_message(read_only, tmp_path, monkeypatch, capsys):
    folder = tmp_path / read_only
    folder.mkdir(exist_ok=True)

    def refusing(function):  # as permissions would, if they bound root too
        def guarded(path, *arguments, **keywords):
            if os.fspath(path).startswith(f"{folder}{os.sep}"):
                raise PermissionError(errno.EACCES, "Permission denied", os.fspath(path))
            return function(path, *arguments, **keywords)

        return guarded

    monkeypatch.setattr(os, "open", refusing(os.open))
    monkeypatch.setattr(os, "mkdir", refusing(os.mkdir))
    assert brief_training(tmp_path) == 2
    error = capsys.readouterr().err
    assert error.startswith(f"error: {folder}")
    assert error.endswith("cannot be written (Permission denied). Choose another path.\n")


def test_a_full_disk_under_the_logs_is_one_message(tmp_path, monkeypatch, capsys):
    from tensorboard.summary.writer.record_writer import RecordWriter

    def full(writer):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_the_disk(trainer):
        monkeypatch.setattr(RecordWriter, "flush", full)

    monkeypatch.setattr(training._Trainer, "_on_training_start", fill_the_disk)
    assert brief_training(tmp_path) == 2
    assert "(No space left on device). Free some space" in capsys.readouterr().err


def interrupt_after_one_update(trainer):
    if trainer.num_timesteps > 3300:
        raise KeyboardInterrupt
    return True


@pytest.mark.parametrize("env_id", IDS_OF_240)
def test_a_shipped_agent_equals_its_torch_policy(env_id):
    pricing = env_id == "SatSelectOps-v0"
    env = gym.make(env_id, action_mode="mask" if pricing else "sequential", horizon=3)
    path = ROOT / "tests/stored/pricer-1.json" if pricing else shipped_file(env.unwrapped.scenario)
    agent = Agent.load(path)
    model = (
        sb3.PPO(SetPricerPolicy, GreedyPrices(env))
        if pricing
        else MaskablePPO(SetPickerPolicy, env)
    )
    extractor = model.policy.features_extractor
    extractor.weights.load_state_dict({name: torch.tensor(w) for name, w in agent.weights.items()})
    observation, _ = env.reset(seed=0)
    expected = extractor(model.policy.obs_to_tensor(observation)[0])[0, :-1].detach()
    np.testing.assert_allclose(agent.outputs(observation), expected, atol=1e-3)
    ours, theirs = baselines.evaluate(env_id, [path, model], 1, horizon=3).episodes
    assert ours["return"] == pytest.approx(theirs["return"])


@pytest.mark.parametrize(
    ("algorithm", "mode", "options"),
    [
        (sb3.PPO, "mask", {"n_steps": 16, "batch_size": 16}),
        (sb3.A2C, "scores", {}),
        (sb3.SAC, "scores", {"buffer_size": 99, "learning_starts": 12, "batch_size": 8}),
        (sb3.DQN, "sequential", {"buffer_size": 99, "learning_starts": 4}),
        (MaskablePPO, "sequential", {"n_steps": 16, "batch_size": 16}),
        (MaskablePPO, "mask", {"n_steps": 16, "batch_size": 16}),
    ],
)
def test_stock_algorithms_train_and_their_zips_are_evaluated(algorithm, mode, options, tmp_path):
    keywords = TINY | {"horizon": 4, "budget": 4}
    model = algorithm(
        "MultiInputPolicy",
        gym.make("SatSelect-v0", action_mode=mode, **keywords),
        seed=0,
        **options,
    )
    model.learn(16).save(tmp_path / "model")
    live, saved = baselines.evaluate(
        "SatSelect-v0", [model, tmp_path / "model.zip"], 1, **keywords
    ).episodes
    assert live["return"] == saved["return"] < 0
    with pytest.raises(InputError, match="on 8 satellites, and there are 240"):
        baselines.evaluate("SatSelect-v0", tmp_path / "model.zip")


def test_a_pricing_model_gets_its_wrapper_over_the_bound_check(tmp_path):
    env = gym.make("SatSelectOps-v0")
    sb3.PPO(SetPricerPolicy, GreedyPrices(env)).save(tmp_path / "model")
    assert isinstance(baselines.make_policy(tmp_path / "model.zip", env).env, GreedyPrices)
    (episode,) = baselines.evaluate(
        "SatSelectOps-v0", tmp_path / "model.zip", 1, horizon=3, check=True
    ).episodes
    assert episode["bound"]["holds"] == 3


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", IDS[2:])
def test_the_adapter_behaves_as_dummy_vec_env(env_id, mode):
    keywords = (BUSY_BOOK if env_id == IMAGING else TINY) | {"action_mode": mode, "horizon": 2}
    pair = SB3VecEnv(env_id, 3, **keywords), DummyVecEnv([lambda: gym.make(env_id, **keywords)] * 3)
    for env in pair:
        env.seed(5)
    np.testing.assert_equal(*(dict(env.reset()) for env in pair))
    pair[0].action_space.seed(0)
    finals = 0
    for _ in range(20):
        actions = np.array([pair[0].action_space.sample() for _ in range(3)])
        ours, theirs = (env.step(actions) for env in pair)
        assert [bool(info.pop("episode", None)) for info in ours[3]] == ours[2].tolist()
        np.testing.assert_equal(ours, (dict(theirs[0]), *theirs[1:]))
        np.testing.assert_equal(*(env.env_method("action_masks") for env in pair))
        finals += sum("terminal_observation" in info for info in ours[3])
    assert finals >= 3


def test_maskable_ppo_trains_on_the_adapter():
    model = MaskablePPO(
        SetPickerPolicy, SB3VecEnv("SatSelect-v0", 4, action_mode="sequential", **TINY), n_steps=16
    )
    before = training.agent_of(model).weights["score"]
    assert (training.agent_of(model.learn(64)).weights["score"] != before).any()


@pytest.mark.parametrize("mode", MODES)
def test_a_baseline_works_in_evaluate_policy(mode):
    keywords = {"action_mode": mode, "horizon": 3}
    single = gym.make("SatSelect-v0", **keywords)
    expected = np.mean([play(single, baselines.MRG(single), seed)[0] for seed in (0, 1)])
    for env in (
        make_vec_env("SatSelect-v0", 2, env_kwargs=keywords),
        VecMonitor(SB3VecEnv("SatSelect-v0", 2, **keywords)),
    ):
        env.seed(0)
        assert evaluate_policy(baselines.MRG(env), env, 2)[0] == pytest.approx(expected, rel=1e-4)
    assert evaluate_policy(baselines.MRG(single), single, 1, warn=False)[0] < 0


@pytest.mark.parametrize(
    ("env_id", "network", "settings"),
    [
        ("SatSelect-v0", "picker-2", ["horizon=3", "budget=4"]),
        ("SatSelectOps-v0", "corrector-1", ["horizon=8", "targets=5"]),
        (IMAGING, "recorder-2", ["horizon=40", "targets=300", "randomize.storage=1,3"]),
    ],
)
def test_one_agent_trains_on_fleets_of_two_sizes_and_resumes(env_id, network, settings, tmp_path):
    settings = [*settings, "constellation=60:8/4/1,70:12/3/1", "randomize.budget=3,6"]
    words = ["train", "--env", env_id, "--out", str(tmp_path), "--validation-episodes", "2"]
    words += [word for setting in settings for word in ("--set", setting)]
    words += ["--hyper", "n_steps=8"] * (env_id != IMAGING) + ["--hyper", "batch_size=64"]
    for steps in ("1", "700"):
        assert main([*words, "--steps", steps]) == 0
    agent = Agent.load(tmp_path / "checkpoint.json")
    assert agent.network == network
    assert agent.training["scenario"]["randomize"]["budget"] == [3, 6]
    assert [one["constellation"] for one in agent.training["others"]] == ["70:12/3/1"]
    assert main([*words, "--set", "constellation=50:6/3/1"]) == 2


@pytest.mark.parametrize(
    ("env_id", "agent", "network"),
    [
        ("SatSelectOps-v0", None, "pricer-1"),
        (IMAGING, None, "recorder-1"),
        (IMAGING, "recorder", "recorder-1"),
    ],
)
def test_a_run_of_an_earlier_default_resumes_as_it_was(env_id, agent, network):
    assert make_recipe(env_id, {}, agent, resumed=network).network == network
    assert make_recipe(env_id, {}, agent).network != network
