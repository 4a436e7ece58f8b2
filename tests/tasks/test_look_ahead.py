"""The look ahead of the weather's tasks foretells what the later steps then show."""

import gymnasium as gym
import numpy as np
import pytest

from satenv import InputError

N, STEPS, HORIZON = 24, 4, 7
PLACES = [(10.0, 20.0), (12.0, 25.0), (-30.0, 100.0), (50.0, -80.0), (0.0, -150.0)]
SMALL = {"constellation": "60:24/4/1", "horizon": HORIZON, "half_angle_deg": 60, "step_s": 400}
IDLE = np.zeros(N, np.int8)


def episode(env_id, **keywords):
    """Each step's flat observation, sunlight, visibility and single gains."""
    env = gym.make(env_id, observation="sets", start_window_s=9000, **SMALL | keywords).unwrapped
    observation, _ = env.reset(seed=3)
    steps = []
    for _ in range(HORIZON):
        sunlit = observation["satellites"][:, env.features["satellites"].index("sunlit")]
        steps.append((env.flat_observation, sunlit, env.scene.visible, env.problem))
        observation, *_ = env.step(IDLE)
    return env, steps


def assert_foretold(steps, name, truth):
    padded = np.vstack([truth, np.zeros((STEPS, N))])
    assert np.ptp(truth) > 0
    for step, (observation, *_) in enumerate(steps):
        shown = observation[name].reshape(N, STEPS)
        np.testing.assert_allclose(shown, padded[step : step + STEPS].T, atol=1e-6)


@pytest.mark.parametrize("visibility", ["instant", "swept"])
@pytest.mark.parametrize("env_id", ["SatSelect-v0", "SatSelectRobust-v0"])
def test_it_shows_the_sunlight_and_the_targets_that_come(env_id, visibility, tmp_path):
    weights = np.arange(1.0, 6.0)
    rows = [f"{lat},{lon},{weight}" for (lat, lon), weight in zip(PLACES, weights, strict=True)]
    (tmp_path / "targets.csv").write_text("\n".join(["lat,lon,weight", *rows]))
    keywords = {"targets": tmp_path / "targets.csv", "visibility": visibility, "alert_notice": 2}
    _, steps = episode(env_id, lookahead=STEPS, target_weight="weight", **keywords)
    assert_foretold(steps, "coming_sunlit", [sunlit for _, sunlit, *_ in steps])
    visible = np.array([sees for _, _, sees, _ in steps])
    whole = visible @ weights / weights.mean()
    part = visible / np.maximum(visible.sum(axis=1, keepdims=True), 1) @ weights / weights.mean()
    assert (part < whole).any()
    assert_foretold(steps, "coming_targets", whole / (whole + 1))
    assert_foretold(steps, "coming_share", part / (part + 1))


def test_coverage_shows_the_area_that_comes():
    _, steps = episode("SatSelectCoverage-v0", lookahead=STEPS, region=(-60, -30, 60, 60))
    areas = [[problem.objective([j]) for j in range(N)] for *_, problem in steps]
    assert_foretold(steps, "coming_area", areas)


def test_the_sets_show_the_same_columns():
    env, _ = episode("SatSelectOps-v0", lookahead=STEPS)
    observation, _ = env.reset(seed=0)
    first = env.features["satellites"].index("coming_targets_0")
    columns = observation["satellites"][:, first : first + STEPS]
    assert columns.any()
    assert (columns.ravel() == env.flat_observation["coming_targets"]).all()
    assert observation in env.observation_space


def test_it_changes_nothing_else_and_a_batch_agrees():
    keywords = SMALL | {"observe_visibility": True, "alert_notice": 2}
    plain = gym.make("SatSelectOps-v0", **keywords)
    ahead = gym.make("SatSelectOps-v0", lookahead=STEPS, **keywords)
    batch = gym.make_vec("SatSelectOps-v0", 2, lookahead=STEPS, **keywords)
    plain.reset(seed=1), ahead.reset(seed=1), batch.reset(seed=0)
    for _ in range(HORIZON):
        usual, longer = (env.step(IDLE + 1)[0] for env in (plain, ahead))
        both = batch.step(np.ones((2, N), np.int8))[0]
        assert longer.keys() - usual.keys() == {"coming_sunlit", "coming_targets", "coming_share"}
        assert all((usual[name] == longer[name]).all() for name in usual)
        assert all((both[name][1] == longer[name]).all() for name in longer)


def test_the_field_takes_no_look_ahead_and_a_huge_one_is_refused():
    with pytest.raises(InputError, match="applies only"):
        gym.make("SatSelectField-v0", lookahead=5)
    with pytest.raises(InputError, match="lookahead included"):
        gym.make("SatSelect-v0", constellation="60:2400/12/1", lookahead=100_000)
