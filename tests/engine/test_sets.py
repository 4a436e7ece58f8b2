"""observation="sets", against the flat observation and against references of its own."""

import os
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from skyfield.api import EarthSatellite, load
from skyfield.framelib import itrs
from support import BUSY_BOOK, IDS, IMAGING, MODES, play, sees, started

import baselines
import satenv
from satenv import InputError, InputWarning

COVERAGE, ROBUST, OPS = "SatSelectCoverage-v0", "SatSelectRobust-v0", "SatSelectOps-v0"


def small(env_id, **keywords):
    fleet = {"constellation": "60:24/4/1", "horizon": 12, "outage_probability": 0.05}
    fleet |= {"half_angle_deg": 45, "alert_probability": 0.1, "grid_deg": 5}
    if env_id in ("SatSelect-v0", OPS, "SatSelectField-v0"):
        del fleet["grid_deg"]
    own = BUSY_BOOK | {"outage_probability": 0.02} if env_id == IMAGING else fleet
    return own | {"observation": "sets"} | keywords


def columns(env, key):
    return dict(zip(env.features[key], env.observation[key].T, strict=True))


def links(env):
    """The edges as a (satellites, targets) matrix. None may repeat, or follow the padding."""
    observation = env.observation
    edges = observation["edges"]
    count = (edges[:, 0] >= 0).sum()
    matrix = np.zeros((len(observation["satellites"]), len(observation["targets"])), bool)
    matrix[tuple(edges[:count].T)] = True
    assert (edges[count:] == -1).all()
    assert matrix.sum() == count
    return matrix


def same(one, other):
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, tuple) or getattr(one, "dtype", None) == np.dtype(object):
        return all(same(a, b) for a, b in zip(one, other, strict=True))
    return one is other is None or data_equivalence(one, other, exact=True)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", IDS)
def test_sets_show_what_the_flat_observation_does(env_id, mode):
    env = started(env_id, **small(env_id, action_mode=mode))
    twin = started(env_id, **small(env_id, action_mode=mode, observation="flat"))
    for _ in range(11):
        action = env.action_space.sample()
        (observation, *results), (flat, *expected) = env.step(action), twin.step(action)
        assert same((*results, env.flat_observation), (*expected, flat))
        assert observation in env.observation_space
        assert not observation.keys() & {*results[-1], *env.info_names, "selected", "committed"}
        assert (observation["action_mask"] == twin.action_masks()).all()
        own, overall = columns(env, "satellites"), columns(env, "overall")
        for name in ("cost", "available", "selected", "charge"):
            assert (own[name] == flat[name]).all()
        assert (np.concatenate([own[axis] for axis in "xyz"]) == flat["position"]).all()
        gains = [column for name, column in own.items() if name.startswith("gain")]
        assert (np.concatenate(gains) == flat["gain"]).all()
        for name in ("remaining", "room", "potential", "time"):
            assert overall[name] == flat[name]
        assert overall["edges_cut"] == 0
        if env_id == IMAGING:
            assert (own["coming_gain_3"] == flat["coming_gain"].reshape(8, -1)[:, 3]).all()
            assert (own["storage"] == flat["storage"]).all()
        if env_id != COVERAGE:
            visible = twin.scene.visible
            assert (links(env)[:, : visible.shape[1]] == visible).all()
        if env_id == "SatSelectField-v0":
            names = "target_position", "estimate", "uncertainty", "weight", "next_alert"
            assert (observation["targets"].T.ravel() == np.hstack([flat[k] for k in names])).all()
        elif env_id not in (COVERAGE, IMAGING):
            shown = observation["targets"][:25]
            names = "target_position", "estimate", "uncertainty", "weight", "viewers"
            assert (shown[:, :9].T.ravel() == np.concatenate([flat[k] for k in names])).all()
            np.testing.assert_allclose(60 * shown[:, 3:6], twin.scene.estimate, atol=1e-4)


def test_velocity_is_skyfields_in_the_earth_fixed_frame():
    env, timescale = started(steps=7, **small("SatSelect-v0")), load.timescale()
    now, own = timescale.from_datetime(env.time), columns(env, "satellites")
    expected = [
        EarthSatellite.from_satrec(s, timescale).at(now).frame_xyz_and_velocity(itrs)[1].km_per_s
        for s in env.constellation.satrecs()
    ]
    shown = np.column_stack([own[f"velocity_{axis}"] for axis in "xyz"])
    np.testing.assert_allclose(12 * shown, expected, atol=1e-4)


def test_sunlit_satellites_are_those_that_recharge():
    env = started(OPS, steps=1, **small(OPS, budget=99, outage_probability=0))
    env.step(np.ones(24))
    before = columns(env, "satellites")
    env.step(np.zeros(24))
    assert ((columns(env, "satellites")["charge"] > before["charge"]) == before["sunlit"]).all()
    assert 0 < before["sunlit"].sum() < 24


def test_outages_and_alerts_count_down():
    env = started(OPS, **small(OPS, horizon=40, outage_steps=4, alert_steps=5))
    before, seen = {"outage_left": 0, "alert_left": 0}, set()
    for _ in range(39):
        env.step(np.zeros(24))
        own = columns(env, "satellites") | columns(env, "targets")
        assert ((own["outage_left"] > 0) == (own["available"] == 0)).all()
        assert ((own["alert_left"] > 0) == (env.scene.weights == 10)).all()
        for name, steps in (("outage_left", 4), ("alert_left", 5)):
            left = np.round(own[name] * steps, 4)
            assert ((left == steps) | (left == np.maximum(before[name] - 1, 0))).all()
            before[name] = left
            seen |= {(name, value) for value in left.tolist()}
    assert len(seen) == 5 + 6


@pytest.mark.parametrize("env_id", [COVERAGE, ROBUST])
def test_blocks_sum_their_cells(env_id):
    env = started(env_id, **small(env_id, action_mode="sequential"))
    for _ in range(4):
        env.step(24)
    picks = np.flatnonzero(env.problem.available)[:3]
    for pick in picks:
        env.step(pick)
    centres = np.meshgrid(np.arange(-87.5, 90, 5), np.arange(-177.5, 180, 5), indexing="ij")
    latitude, longitude = (axis.ravel() for axis in centres)
    block = ((latitude + 90) // 10 * 36 + (longitude + 180) // 10).astype(int)
    seen = sees(env.positions_km, latitude, longitude, 45) & env.problem.available[:, None]
    own = {name: column[-648:] for name, column in columns(env, "targets").items()}
    assert not env.problem.available.all()
    assert (links(env)[:, -648:] == [np.bincount(block, row) > 0 for row in seen]).all()
    cell_area = np.cos(np.radians(latitude))
    area = np.bincount(block, cell_area)
    covered = np.bincount(block, cell_area * seen[picks].any(axis=0)) / area
    assert covered.max() > 0
    np.testing.assert_allclose(own["covered"], covered, atol=1e-3)
    np.testing.assert_allclose(own["area"], area / area.max(), atol=0.02)
    east = np.degrees(np.arctan2(own["y"], own["x"]))
    np.testing.assert_allclose(east, np.bincount(block, longitude) / 4, atol=1e-3)
    north = np.degrees(np.arcsin(own["z"]))
    np.testing.assert_allclose(north, np.bincount(block, latitude) / 4, atol=0.1)


@pytest.mark.parametrize("env_id", IDS)
def test_the_presets_have_room_for_their_edges(env_id):
    env = started(env_id, observation="sets")
    for _ in range(20):
        observation = env.step(np.zeros(env.action_space.shape))[0]
        assert observation["overall"][-1] == 0


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", IDS)
def test_both_checkers_accept_sets(env_id, mode):
    env = gym.make(env_id, **small(env_id, action_mode=mode))
    check_env(env.unwrapped, skip_render_check=True)
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*unconventional shape")  # it would like only vectors
        checker.check_env(env)


@pytest.mark.parametrize("autoreset", AutoresetMode)
@pytest.mark.parametrize("mode", ["mask", "sequential"])
@pytest.mark.parametrize("env_id", IDS)
def test_the_vector_environment_equals_single_ones(env_id, mode, autoreset):
    keywords = small(env_id, action_mode=mode, horizon=3, start_window_s=600)
    ours = gym.make_vec(env_id, 3, autoreset_mode=autoreset, **keywords)
    theirs = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": autoreset}, **keywords)
    assert ours.observation_space == theirs.observation_space
    assert same(ours.reset(seed=7), theirs.reset(seed=7))
    ours.action_space.seed(0)
    episodes = 0
    for i in range(30):
        actions = ours.action_space.sample()
        step = ours.step(actions)
        assert same(step, theirs.step(actions))
        ended = step[2] | step[3]
        episodes += ended.sum()
        chosen = ended & (autoreset is AutoresetMode.DISABLED) | [False, i == 1, False]
        if chosen.any():
            assert same(*(env.reset(options={"reset_mask": chosen}) for env in (ours, theirs)))
    assert episodes


@pytest.mark.parametrize("env_id", IDS)
def test_a_pickle_goes_on_alike(env_id):
    env = started(env_id, steps=3, **small(env_id, action_mode="sequential"))
    twin = pickle.loads(pickle.dumps(env))
    assert same(env.observation, twin.observation)
    for _ in range(8):
        action = env.action_space.sample()
        assert same(env.step(action), twin.step(action))


def test_a_users_objective_has_the_weathers_sets():
    def count_targets(scene):
        return lambda indices: float(scene.visible[indices].any(axis=0).sum())

    env = started(steps=3, **small("SatSelect-v0", objective=count_targets))
    twin = started(steps=3, **small("SatSelect-v0"))
    assert env.observation in env.observation_space
    assert all(same(env.observation[key], twin.observation[key]) for key in ("targets", "edges"))
    counts = links(env).sum(axis=1) / links(env).any(axis=0).sum()
    np.testing.assert_allclose(columns(env, "satellites")["gain"], counts, rtol=1e-6)


@pytest.mark.parametrize("env_id", IDS)
def test_cut_edges_are_flagged_and_warn_once(env_id):
    whole = started(env_id, **small(env_id))
    with pytest.warns(InputWarning, match="Raise max_edges") as caught:
        env = started(env_id, **small(env_id, max_edges=1))
    assert len(caught) == 1
    for _ in range(5):
        assert (env.observation["edges"] == whole.observation["edges"][:1]).all()
        assert columns(env, "overall")["edges_cut"] == (links(whole).sum() > 1)
        assert same(env.observation["targets"], whole.observation["targets"])
        for one in (env, whole):
            one.step(np.zeros(one.action_space.shape))


def test_bad_keywords_and_missing_features_are_explained():
    for keywords in ({"observation": "set"}, {"observation": "sets", "max_edges": 0}):
        with pytest.raises(InputError, match=list(keywords)[-1]):
            started(**keywords)
    with pytest.raises(AttributeError, match='observation="sets"'):
        _ = started().features


def test_imaging_targets_are_the_order_books():
    env = started(IMAGING, steps=9, **small(IMAGING))
    own, book, reached = columns(env, "targets"), env.order_book, links(env).any(axis=0)
    values, shares = env.targets.weights[book.targets], own["value"][book.targets]
    mean_value = np.expm1(16 * columns(env, "overall")["mean_value"])
    np.testing.assert_allclose(shares, values / (values + mean_value), rtol=1e-5)
    sines = np.sin(np.radians(env.targets.latitude_deg))
    np.testing.assert_allclose(own["z"][book.targets], sines[book.targets], atol=1e-6)
    assert reached.any()
    assert own["open"][reached].all()
    np.testing.assert_allclose(own["time_left"][book.targets], 41 / 50)
    np.testing.assert_allclose(own["clear_chance"] * env.targets.weights, env.scene.weights, 1e-6)
    assert not env.observation["targets"][env.task_state.book.fulfilled_by >= 0].any()


@pytest.mark.parametrize("keywords", [{}, {"revisit_hours": 0.3}], ids=str)
def test_nothing_depends_on_a_request_before_it_arrives(tmp_path, keywords):
    def with_late_orders(seed):
        """Every other order is released after half an hour, and only those depend on the seed."""
        low, high, path = (-60, -180, 0, 0, 1), (60, 180, 9, 0.4, 2), tmp_path / "orders.csv"
        rows = np.random.default_rng(0).uniform(low, high, (120, 5))
        late = np.random.default_rng(seed).uniform(low, high, (60, 5))
        rows[::2] = late * (1, 1, 10.0**seed, 1, 1) + (0, 0, 0, 0.5, 0)
        rows[0, 3] = 0.5
        header = "lat,lon,value,release_h,deadline_h"
        np.savetxt(path, rows, "%.5f", ",", header=header, comments="")
        targets = satenv.load_targets(path, weight="value")
        return started(IMAGING, **small(IMAGING, targets=targets, **keywords))

    one, other = with_late_orders(1), with_late_orders(6)
    for _ in range(30):
        assert same(one.observation, other.observation)
        action = one.action_space.sample()
        assert one.step(action)[1] == other.step(action)[1]
    assert not same(one.observation["targets"], other.observation["targets"])


@pytest.mark.parametrize(
    ("env_id", "name"),
    [*((env_id, "greedy") for env_id in IDS), (OPS, "random"), (OPS, "paced"), (IMAGING, "priced")],
)
def test_built_in_policies_earn_the_same(env_id, name):
    envs = [gym.make(env_id, **small(env_id, observation=kind)) for kind in ("flat", "sets")]
    flat, sets = (play(env, baselines.make_policy(name, env, 0))[0] for env in envs)
    assert flat == sets != 0


@pytest.mark.slow
def test_plain_python_gives_the_same_bits():
    script = f"""
import hashlib, gymnasium as gym, numpy as np
env = gym.make("satenv:{ROBUST}", constellation="60:8/4/1", targets=5, grid_deg=5, horizon=2,
    half_angle_deg=45, observation="sets", action_mode="sequential").unwrapped
env.reset(seed=0)
fork = env.fork(1)
seen = [fork.step(action) for action in (0, 1, 8, 2)]
print(hashlib.sha256(b"".join(a.tobytes() for s in seen for a in s[0].values())).hexdigest())
print(seen[2][-1]["squared_error"].hex())
"""
    compiled, plain = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": flag}
        )
        for flag in "01"
    )
    assert compiled == plain != b""
