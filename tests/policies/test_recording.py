import gymnasium as gym
import numpy as np
import pytest
from support import IMAGING, MODES, play, started

import baselines
from baselines.tasks.imaging import features
from satenv import InputError

SHORT = {"horizon": 60, "targets": 600, "storage": 2}
RULES = ["priced", "paced", "ppo"]


def test_the_ladder_is_in_order():
    summary = baselines.evaluate(IMAGING, ["greedy", *RULES], 4, seed=100).summary
    score = {row["policy"]: row["score"] for row in summary}
    assert score["priced"] > 1.3 * score["greedy"]
    assert min(score["paced"], score["ppo"]) > 1.08 * score["priced"]


def test_priced_stops_when_no_gain_is_above_its_price():
    env, picked = started(IMAGING, budget=99, constellation="star:97.4:96/8/1"), 0
    policy = baselines.make_policy("priced:2", env)
    for _ in range(20):
        f, action = env.problem.objective, policy.predict(env.observation)[0]
        picks = policy.latest[0].indices
        assert all(f(picks[: i + 1]) - f(picks[:i]) > 2 for i in range(len(picks)))
        assert max(f([*picks, j]) for j in range(96)) <= f(picks) + 2
        picked += env.step(action)[4]["selected"].sum()
    assert picked > 10


def test_the_break_even_gain_is_what_a_recording_would_displace():
    env, checked = started(IMAGING, storage=3), 0
    policy = baselines.make_policy("paced", env)
    for _ in range(150):
        seen = env.step(policy.predict(env.observation)[0])[0]
        shown = seen["coming_gain"].reshape(24, -1).astype(float)
        gains, sent = shown / (1 - shown), 0.2 * seen["coming_contact"].reshape(24, -1).cumsum(1)
        peaks = gains.max(axis=1)
        typical = np.sqrt(peaks[peaks > 0]).mean() ** 2
        batch = {k: v[None] for k, v in seen.items()}
        deciding, terms = features.satellite_features(
            features.storage_of([env.scenario], batch), batch
        )
        assert deciding.tolist() == np.flatnonzero(seen["gain"]).tolist()
        for j, own in list(zip(deciding, terms, strict=True))[:1]:
            room = (3 * seen["storage"][j] + sent[j, :-1] + 1e-4).astype(int)
            later = gains[j, 1:]
            price = min(p for p in (0, *later) if ((later > p).cumsum() <= room - 1).all())
            ratios = np.exp(own[[features.GAIN, features.PRICE]]) - features.FLOOR
            assert ratios == pytest.approx([gains[j, 0] / typical, price / typical], abs=1e-4)
            checked += price > 0
    assert checked > 50


@pytest.mark.parametrize("name", RULES)
def test_every_mode_and_the_vector_environment_give_the_same_return(name):
    envs = [gym.make(IMAGING, action_mode=mode, **SHORT) for mode in MODES]
    returns = [play(env, baselines.make_policy(name, env), seed=1)[0] for env in envs]
    batch = gym.make_vec(IMAGING, 2, **SHORT)
    policy, (observation, _), total = baselines.make_policy(name, batch), batch.reset(seed=0), 0
    for _ in range(60):
        observation, rewards, *_ = batch.step(policy.predict(observation)[0])
        total += rewards[1]
    assert returns == pytest.approx([total] * 3)
    assert total > 0


@pytest.mark.parametrize("name", ["paced", "ppo"])
def test_decisions_do_not_depend_on_the_unit_of_value(name, tmp_path):
    drawn = started(IMAGING, **SHORT).targets

    def selections(unit):
        rows = zip(drawn.latitude_deg, drawn.longitude_deg, unit * drawn.weights, strict=True)
        path = tmp_path / "orders.csv"
        path.write_text("lat,lon,value\n" + "".join("{},{},{}\n".format(*row) for row in rows))
        env = gym.make(IMAGING, **SHORT | {"targets": path, "target_weight": "value"})
        return [info["selected"] for info in play(env, baselines.make_policy(name, env))[1]]

    assert np.any(selections(1))
    assert np.array_equal(selections(2.0**-20), selections(2.0**30))


@pytest.mark.parametrize("name", ["paced", "ppo"])
def test_with_no_limit_on_storage_nothing_is_held_back(name):
    keywords = SHORT | {"storage": None, "budget": 99}
    ours, greedy = baselines.evaluate(IMAGING, [name, "greedy"], 1, **keywords).episodes
    assert ours["return"] == pytest.approx(greedy["return"])


def test_priced_refuses_another_objective():
    with pytest.raises(InputError, match='priced is for objective="imaging"'):
        baselines.make_policy("priced", started())
