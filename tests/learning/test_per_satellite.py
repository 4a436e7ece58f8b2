import numpy as np
import pytest
from gymnasium import spaces
from support import BUSY_BOOK, IDS, IMAGING, TINY, started

import baselines
import satenv
from satenv import InputError

sb3 = pytest.importorskip("stable_baselines3")

from baselines.learning import PerSatellite  # noqa: E402


def small(env_id):
    return BUSY_BOOK if env_id == IMAGING else TINY | {"horizon": 5}


class Always:
    action_space = spaces.Discrete(2)

    def __init__(self, space, rule=lambda rows: np.ones(len(rows), int)):
        self.observation_space, self.rule = space, rule

    def predict(self, observation):
        return self.rule(observation), None


@pytest.mark.parametrize("env_id", IDS)
def test_every_id_gives_small_inputs_and_whole_episodes(env_id):
    envs = PerSatellite(env_id, 2, randomize={"battery_use": (0.1, 0.5)}, **small(env_id))
    envs.seed(3)
    inputs, earned = envs.reset(), 0.0
    assert inputs.shape == (16, *envs.observation_space.shape)
    assert inputs.shape[1] <= 32
    for step in range(small(env_id)["horizon"])[::-1]:
        assert all(map(envs.observation_space.contains, inputs))
        actions = np.arange(16) % 2
        inputs, rewards, ended, infos = envs.step(actions)
        assert not rewards[actions == 0].any()
        assert (
            ended.tolist() == ["terminal_observation" in info for info in infos] == [not step] * 16
        )
        earned += rewards.sum()
    assert earned > 0


@pytest.mark.parametrize("env_id", IDS)
def test_if_all_volunteer_it_is_greedy_on_any_fleet(env_id):
    model = Always(PerSatellite(env_id, 1, **small(env_id)).observation_space)
    keywords = small(env_id) | {"constellation": "50:12/3/1"}
    ours, greedy = baselines.evaluate(env_id, [model, "greedy"], 1, **keywords).episodes
    assert ours["return"] == pytest.approx(greedy["return"])


def test_a_reward_is_the_log_of_what_the_error_would_be_without_the_satellite():
    envs = PerSatellite("SatSelect-v0", 1, budget=6)
    env = started(seed=envs.seed(7)[0], budget=6)
    envs.reset()
    rewards, f = envs.step(np.ones(240))[1], env.problem.objective
    picks = baselines.mrg(f, env.problem.costs, 6).indices
    without = np.array([f.prior_mse - f([k for k in picks if k != j]) for j in picks])
    assert rewards[picks] == pytest.approx(
        10 * np.log(without / (f.prior_mse - f(picks))), rel=1e-5
    )
    assert np.count_nonzero(rewards) == len(picks)


def test_inputs_and_rewards_have_no_unit(tmp_path):
    def run(unit):
        rows = [
            f"{lat},{lon},{unit * (1 + lat % 7)}"
            for lat in range(-50, 50, 9)
            for lon in range(0, 180, 30)
        ]
        (tmp_path / "t.csv").write_text("\n".join(["lat,lon,w", *rows]))
        keywords = {
            "targets": tmp_path / "t.csv",
            "target_weight": "w",
            "costs": unit,
            "budget": 3 * unit,
        }
        envs = PerSatellite(IMAGING, 1, **BUSY_BOOK | keywords)
        envs.seed(0)
        envs.reset()
        return [np.column_stack(envs.step(np.ones(8))[:2]) for _ in range(20)]

    np.testing.assert_allclose(run(1), run(1024), atol=1e-4)


@pytest.mark.slow
def test_stock_ppo_learns_and_its_zip_plays_another_fleet(tmp_path):
    keywords = {"horizon": 180, "storage": 2, "lookahead": 120}
    envs = PerSatellite(IMAGING, 4, **keywords)
    options = {"n_steps": 180, "batch_size": 2160, "n_epochs": 3, "learning_rate": 5e-3, "seed": 0}
    sb3.PPO("MlpPolicy", envs, gamma=0.997, gae_lambda=0.9, **options).learn(200_000).save(
        tmp_path / "m"
    )
    keywords["constellation"] = "star:97.4:12/3/1"
    best, greedy = baselines.evaluate(
        IMAGING, [tmp_path / "m.zip", "greedy"], 6, **keywords
    ).summary
    assert greedy["policy"] == "greedy"
    assert best["score"] > 1.1 * greedy["score"]
    with pytest.raises(InputError, match="32 inputs for each satellite"):
        baselines.evaluate("SatSelect-v0", tmp_path / "m.zip")


@pytest.mark.parametrize("form", ["whole", "flattened", "bare"])
def test_a_shared_policy_of_parallel_env_scores_what_it_earns_there(form):
    pytest.importorskip("pettingzoo")
    env = satenv.parallel_env("SatSelectOps-v0", horizon=6, budget=9)
    gain, whole = env.features.index("gain"), env.observation_space("satellite_0")
    (observations, _), expected = env.reset(seed=0), 0.0
    while env.agents:
        actions = {
            agent: int(own["observation"][gain] > 0.2) for agent, own in observations.items()
        }
        observations, rewards, *_ = env.step(actions)
        expected += rewards["satellite_0"]
    space, rows_of = {
        "whole": (whole, lambda batch: batch["observation"]),
        "bare": (whole["observation"], lambda batch: batch),
        "flattened": (
            spaces.flatten_space(whole),
            lambda batch: np.array([spaces.unflatten(whole, row)["observation"] for row in batch]),
        ),
    }[form]
    model = Always(space, lambda batch: (rows_of(batch)[:, gain] > 0.2).astype(int))
    (episode,) = baselines.evaluate("SatSelectOps-v0", model, 1, horizon=6, budget=9).episodes
    assert episode["return"] == pytest.approx(expected)
    assert episode["cost"] > 0


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="Leave action_mode out"):
        PerSatellite(IMAGING, 1, action_mode="scores")
    envs = PerSatellite("SatSelect-v0", 1, **TINY)
    envs.reset()
    with pytest.raises(InputError, match="0 or 1 for each of the 8"):
        envs.step(np.full(8, 2))


def test_writing_into_the_inputs_changes_nothing():
    written, untouched = (PerSatellite("SatSelect-v0", 1, **TINY) for _ in range(2))
    for envs in (written, untouched):
        envs.seed(0)
    written.reset()[:] = 0
    untouched.reset()
    expected = untouched.step(np.ones(8))[1]
    assert expected.any()
    np.testing.assert_array_equal(written.step(np.ones(8))[1], expected)
