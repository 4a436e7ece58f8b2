"""Whatever the actions, an episode can be flown, stays below its bound, and leaks nothing."""

import math
from datetime import timedelta

import gymnasium as gym
import numpy as np
import pytest
from agile_support import (
    AGILE,
    SMALL,
    START,
    angle,
    beneath,
    brute_force,
    lines,
    mission,
    played,
    turn_s,
)

import baselines
from baselines.bounds import episode_bound
from baselines.tasks.agile.hindsight import plan_in_hindsight

BATTERY = {"battery_wh": 4, "initial_wh": 3, "charge_w": 40, "idle_w": 3, "imaging_w": 300}
RESERVES = {
    "none": ({}, {}),
    "storage": ({}, {"storage": 3, "downlink": 1.5, "stations": [(20, 20), (-40, 100), (60, -60)]}),
    "battery": (BATTERY | {"slew_w": 60}, {}),
    "budget": ({}, {"total_budget": 9, "costs": [1, 2, 0.5]}),
    "revisits": ({}, {"revisit_hours": 0.2}),
}


def drawn_mission(generator, reserve):
    of_sensor, keywords = RESERVES[reserve]
    sensor = {
        "name": "*",
        "half_angle_deg": generator.uniform(25, 50),
        "slew_rate_deg_s": generator.choice([0.3, 1, 4]),
        "slew_acceleration_deg_s2": generator.uniform(0.1, 2),
        "settle_s": generator.choice([0, 2.5]),
        "image_s": generator.choice([3.3, 10, 25]),
        "min_sun_elevation_deg": generator.choice([-90, 5]),
    }
    return keywords | {
        "constellation": "70:3/3/0",
        "altitude_km": generator.uniform(500, 1500),
        "sensors": [sensor | of_sensor],
        "targets": 1200,
        "hours": 0.8,
        "cloud_notice_s": generator.choice([None, 0, 45]),
        "time_grid_s": generator.choice([4, 7.5]),
        "max_opportunities": int(generator.choice([2, 16])),
    }


@pytest.mark.parametrize("reserve", RESERVES)
@pytest.mark.slow
def test_random_actions_give_a_valid_schedule_below_the_bound(reserve):
    generator = np.random.default_rng(len(reserve))
    images = images_without_limits = 0
    for seed in range(6):
        keywords = drawn_mission(generator, reserve)
        env = gym.make(AGILE, **keywords).unwrapped
        observation, _ = env.reset(seed=seed)
        env.action_space.seed(seed)
        rewards = []
        later_bound = math.inf
        ended = False
        while not ended:
            if len(rewards) == 5:
                later_bound = episode_bound(env)
            mask = observation["action_mask"] if generator.random() < 0.9 else None
            observation, reward, ended, _, _ = env.step(env.action_space.sample(mask))
            assert observation in env.observation_space
            rewards.append(reward)
        verdict = baselines.verify(env)
        assert verdict.violations == []
        assert verdict.value == pytest.approx(sum(rewards))
        assert sum(rewards) <= verdict.bound
        assert sum(rewards[5:]) <= later_bound
        images += len(env.schedule)
        if reserve in ("storage", "battery", "budget"):
            sensor = {
                k: v for k, v in keywords["sensors"][0].items() if k not in RESERVES[reserve][0]
            }
            free = {k: v for k, v in keywords.items() if k not in RESERVES[reserve][1]}
            images_without_limits += len(
                played("random", seed, **free | {"sensors": [sensor]})[0].schedule
            )
    assert images > 20
    assert images_without_limits == 0 or images < 0.8 * images_without_limits


def test_the_verifier_of_an_episode_can_fail():
    env, _ = played("greedy", **SMALL)
    images = env._episode.images
    images[3] = images[3]._replace(start_s=images[3].start_s + 200, end_s=images[3].end_s + 200)
    assert "cone" in {violation.rule for violation in baselines.verify(env).violations}


def scattered(seed, count):
    generator = np.random.default_rng(seed)
    places = [
        beneath(generator.uniform(60, 300)) + generator.uniform(-2, 2, 2) for _ in range(count)
    ]
    return [(*place, {"w": float(generator.integers(1, 9))}) for place in places]


@pytest.mark.parametrize("seed", range(3))
def test_the_opportunities_and_their_times_are_those_of_skyfield(seed, tmp_path):
    places = scattered(seed, 12)
    env = gym.make(AGILE, clear_sky=1, max_opportunities=5, **mission(tmp_path, places)).unwrapped
    env.reset(seed=0)
    starts = np.arange(0, 351, 5.0)
    views = [(lines(place, starts), lines(place, starts + 10)) for place in places]
    preview_s = turn_s(180) + 100

    def offered(now_s, last_sight, done):
        """(start, request, when its turn begins, its last sight), the first five."""
        found = []
        for request, ((first, nadir), (last, later)) in enumerate(views):
            in_cone = np.maximum(angle(first, nadir), angle(last, later)) <= 29.98
            for k in np.flatnonzero(in_cone & (starts <= now_s + preview_s)):
                away = nadir[k] if last_sight is None else last_sight
                begins_s = starts[k] - turn_s(angle(away, first[k]) + 0.02)
                if begins_s >= now_s and request not in done:
                    found.append((starts[k], request, begins_s, last[k]))
                    break
        return sorted(found, key=lambda one: one[:2])[:5]

    generator = np.random.default_rng(seed)
    now_s, last_sight, done = 0.0, None, set()
    ended = False
    while not ended:
        while not any(one[2] - now_s <= 15 for one in offered(now_s, last_sight, done)):
            now_s += 10
            assert now_s < 360
        wanted = offered(now_s, last_sight, done)
        assert env.time_s == now_s
        shown = env.opportunities
        assert list(zip(shown.start_s, shown.request, strict=True)) == [one[:2] for one in wanted]
        action = generator.integers(len(wanted) + 1)
        ended = env.step(action)[2]
        if action < len(wanted):
            start_s, request, _, last_sight = wanted[action]
            now_s = start_s + 10
            done.add(request)
        else:
            now_s += 10
    assert len(done) > 2
    later = np.arange(now_s, 360, 10)
    assert not any(one[2] - t <= 15 for t in later for one in offered(t, last_sight, done))


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_and_the_planner_against_brute_force(seed, tmp_path):
    places = scattered(seed, 5)
    keywords = mission(tmp_path, places, {"slew_rate_deg_s": 1}, clear_sky=1, time_grid_s=10)
    best = brute_force(places, 10, 10, 5, v=1, settle=3)
    env, earned = played("planner", **keywords)
    assert 0.85 * best <= earned <= best <= baselines.verify(env).bound


def test_the_bound_allows_for_a_turn_that_follows_a_cloudy_target(tmp_path):
    """So slow a satellite gets from the first target to the third only by imaging the second."""
    places = []
    for k in range(3):
        release = START + timedelta(seconds=130 + 15 * k)
        window = {"release": release, "deadline": release + timedelta(seconds=10)}
        places.append((*beneath(160 + 5 * k), window))
    slow = {"slew_rate_deg_s": 0.25, "slew_acceleration_deg_s2": 5, "settle_s": 0}
    keywords = mission(tmp_path, places, slow, cloud_notice_s=0, announced=True)
    env = gym.make(AGILE, **keywords).unwrapped
    needed_the_cloudy = 0
    for seed in range(25):
        env.reset(seed=seed)
        hindsight = env.hindsight()
        bound = episode_bound(env)
        earned = sum(env.step(0)[1] for _ in places)
        assert earned <= bound
        needed_the_cloudy += earned > plan_in_hindsight(hindsight.where(hindsight.chance > 0)).bound
    assert needed_the_cloudy


def test_a_cloudy_image_leaves_its_request_open_from_its_end_but_not_in_that_sky():
    keywords = SMALL | {"constellation": "60:6/1/0", "altitude_km": 3000, "cloud_notice_s": 0}
    env = gym.make(AGILE, **keywords | {"targets": 60, "hours": 2}).unwrapped
    env.reset(seed=0)
    latest = {}  # for each request, its latest image's block, end and outcome
    repeats = 0
    ended = False
    while not ended:
        offered = env.opportunities
        assert (offered.chance < 1).all()
        for request, start_s in zip(offered.request, offered.start_s, strict=True):
            if request in latest:
                block, end_s, was_clear = latest[request]
                assert (was_clear, env.time_s >= end_s, start_s // 600 > block) == (
                    False,
                    True,
                    True,
                )
        repeats += offered.request[0] in latest
        _, reward, ended, _, info = env.step(0)
        latest[offered.request[0]] = offered.start_s[0] // 600, info["ends_s"], reward > 0
    assert repeats > 3


def test_the_sky_is_known_within_the_notice_and_clear_as_often_as_forecast():
    env = gym.make(AGILE, **SMALL | {"cloud_notice_s": 40, "hours": 4}).unwrapped
    env.reset(seed=0)
    chances, outcomes = [], []
    ended = False
    while not ended:
        offered = env.opportunities
        is_known = offered.start_s - env.time_s <= 40
        assert ((offered.chance == 1) == is_known).all()
        _, reward, ended, _, _ = env.step(len(is_known) - 1)
        assert reward > 0 or not is_known[-1]
        if not is_known[-1]:
            chances.append(offered.chance[-1])
            outcomes.append(reward > 0)
    chances = np.array(chances)
    deviation = math.sqrt((chances * (1 - chances)).sum())
    assert len(chances) > 50
    assert abs(sum(outcomes) - chances.sum()) < 4 * deviation


def everything_shown(env, observation):
    remainder = env.remainder
    arrays = [*observation.values(), *env.opportunities, *env.preview[2:9], env.preview.supply]
    arrays += [remainder.candidates.request, remainder.candidates.end_s, remainder.chance]
    return env.time_s, env.satellite, [np.asarray(array).tobytes() for array in arrays]


@pytest.mark.parametrize("reserves", [{}, {"total_budget": 8}])
def test_nothing_depends_on_a_request_before_it_arrives(reserves, tmp_path):
    def history(later_rows):
        early = [(*place[:2], place[2] | {"release": START}) for place in scattered(0, 15)]
        release = {"release": START + timedelta(seconds=200)}
        late = [(lat, lon, {"w": 1000 * more["w"]} | release) for lat, lon, more in later_rows]
        env = gym.make(AGILE, **mission(tmp_path, early + late), **reserves).unwrapped
        observation, _ = env.reset(seed=0)
        before, after = [], []
        ended = False
        while not ended:
            (before if env.time_s < 200 else after).append(everything_shown(env, observation))
            observation, _, ended, _, _ = env.step(0)
        return before, after

    first, second = history(scattered(1, 5)), history(scattered(2, 30))
    assert len(first[0]) > 2
    assert first[0] == second[0]
    assert first[1] != second[1]


@pytest.mark.parametrize("notice_s", [None, 0, 45])
@pytest.mark.parametrize(
    "more", [{}, {"announced": True}, {"revisit_hours": 0.3, "total_budget": 60}]
)
def test_a_fork_has_the_same_decision_and_another_future(notice_s, more):
    """A fork changes all that is not known, so this is also a test for leaks."""
    env = gym.make(AGILE, cloud_notice_s=notice_s, **SMALL | more).unwrapped
    env.reset(seed=0)

    def future(of):
        steps = [of.step(0)]
        while not steps[-1][2]:
            steps.append(of.step(0))
        return [step[1] for step in steps]

    def shown(of):
        arrays = [*of.observation.values(), *of.opportunities[1:], *of.preview[3:9]]
        return of.time_s, of.schedule, [array.tobytes() for array in arrays]

    for step in range(12):
        if step % 4 == 0:
            assert shown(env.fork(step)) == shown(env.fork(1).fork(2)) == shown(env)
        env.step(0)
    forks = [env.fork(seed) for seed in (0, 0, 1)]
    same, again, other = map(future, forks)
    assert same == again != other != future(env) != same
    assert baselines.verify(forks[0]).valid


def test_in_a_fork_a_files_later_requests_never_arrive(tmp_path):
    release = {"release": START + timedelta(seconds=200)}
    places = [(*beneath(100), {"release": START}), (*beneath(300), release)]
    env = gym.make(AGILE, clear_sky=1, **mission(tmp_path, places)).unwrapped
    env.reset(seed=0)
    assert env.fork(0).step(0)[2]
    assert not env.step(0)[2]
