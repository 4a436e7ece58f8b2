"""Bounds on whole episodes, against every action sequence and against dynamic programming."""

import dataclasses
import functools
import itertools

import numpy as np
import pytest
from support import started

from baselines.algorithms.solvers import highs
from baselines.bounds import episode_bound
from baselines.tasks.imaging.schedules import best_schedule, relaxed_bound
from satenv import InputError

pytestmark = pytest.mark.filterwarnings("ignore::satenv.InputWarning")

ID = "SatSelectImaging-v0"
WORLD = {
    "constellation": "60:3/3/1",
    "altitude_km": 12_000,
    "half_angle_deg": 19.0,
    "min_sun_elevation_deg": None,
    "targets": 7,
    "horizon": 4,
    "step_s": 2400.0,
    "budget": 3.0,
    "storage": 1.5,
    "downlink": 0.015,
}
VARIANTS = {
    "storage": {},
    "no downlink": {"storage": 2.0, "downlink": 0.0},
    "the cap binds": {"storage": 1.0, "downlink": 0.02},
    "no storage": {"storage": None, "budget": 1.7},
    "batteries": {"storage": None, "battery_use": 0.6, "battery_recharge": 0.2},
    "both reserves": {"battery_use": 0.5, "battery_recharge": 0.25},
    "outages": {"outage_probability": 0.3, "outage_steps": 2},
    "total budget": {"total_budget": 3.5},
    "revisits": {"revisit_hours": 1.0, "targets": 3},
    "instant": {"visibility": "instant"},
    "no clouds": {"clear_sky": 1.0},
    "overspending": {"over_budget": "allow", "budget": 0.5, "total_budget": 1.0},
    "agile": {"sensors": [{"name": "*", "targets_per_step": 1}]},
}
MASKS = np.array(list(itertools.product([0, 1], repeat=3)), np.int8)


def tiny(seed, **keywords):
    return started(ID, seed, **WORLD | keywords)


def hindsight_of(env):
    return env.task.order_book(env.task_state, env.decision, True), env.outlook(hindsight=True)


def best_return(env, seed):
    """Plays every action from every state that the environment can reach."""
    paths = [()]
    for _ in range(env.scenario.horizon):
        reached = {}
        for path, action in itertools.product(paths, MASKS):
            env.reset(seed=seed)
            total = sum(env.step(one)[1] for one in (*path, action))
            world = env.simulation.world(0)
            state = env.task_state.book.wanted, world.fleet.battery.level, world.fleet.storage.level
            key = (
                *(part.tobytes() for part in state),
                world.tasking.budget_state["total_left"].item(),
            )
            reached[key] = total, (*path, action)
        paths = [path for _, path in reached.values()]
    env.reset(seed=seed)
    return max(total for total, _ in reached.values())


def best_expectation(env):
    """The optimum of policies that know all but the skies, and learn each as they image it."""
    book, outlook = hindsight_of(env)
    allowed = env.scenario.over_budget == "allow"

    @functools.cache
    def value(step, done, levels, left):
        if step == len(outlook.working):
            return 0.0
        best, reserves = 0.0, list(zip(outlook.supplies, map(np.array, levels), strict=True))
        for used in MASKS.astype(bool):
            cost, ready = outlook.costs @ used, outlook.working[step].copy()
            for one, level in reserves:
                ready &= level >= one.use - one.slack
            if (used & ~ready).any() or (cost > min(outlook.budget, left) and not allowed):
                continue
            after = tuple(
                tuple(np.clip(level - one.use * used + one.refill[step], 0, one.capacity))
                for one, level in reserves
            )
            tried = {}
            for j in np.flatnonzero(used):
                looks = np.flatnonzero((book.step == step) & (book.satellite == j))
                looks = [look for look in looks if book.request[look] not in done]
                for look in looks[: book.targets_per_step[j] or None]:
                    tried[book.request[look]] = book.chance[look]
            skies = {book.targets[request]: chance for request, chance in tried.items()}
            mean = 0.0
            for clear in itertools.product([False, True], repeat=len(skies)):
                sky = dict(zip(skies, clear, strict=True))
                chance = np.prod([p if sky[target] else 1 - p for target, p in skies.items()])
                won = [request for request in tried if sky[book.targets[request]]]
                if chance:
                    rest = value(step + 1, done | frozenset(won), after, left - cost)
                    mean += chance * (book.values[won].sum() + rest)
            best = max(best, mean)
        return best

    levels = tuple(tuple(one.level) for one in outlook.supplies)
    return value(0, frozenset(), levels, outlook.total_budget or np.inf)


@pytest.mark.parametrize("name", VARIANTS)
def test_no_action_sequence_passes_the_bounds_and_one_attains_the_exact(name):
    returns = []
    for seed in range(2):
        env = tiny(seed, **VARIANTS[name])
        best, exact = best_return(env, seed), episode_bound(env, "exact")
        assert best <= exact <= episode_bound(env) * (1 + 1e-12)
        assert name == "agile" or exact == pytest.approx(best, rel=1e-6)
        returns.append(best)
    assert max(returns) > 0


@pytest.mark.parametrize("name", VARIANTS)
def test_no_adaptive_policy_passes_the_expected_bound(name):
    envs = [tiny(seed, **{"targets": 4} | VARIANTS[name]) for seed in range(2)]
    optima, bounds = np.array([(best_expectation(e), episode_bound(e, "expected")) for e in envs]).T
    assert (optima <= bounds).all()
    assert bounds.sum() < 1.5 * optima.sum()


def test_satellites_at_one_step_share_one_sky():
    keywords = {"constellation": "60:12/3/1", "horizon": 1, "storage": None, "budget": 100.0}
    env = tiny(0, **keywords)
    book, _ = hindsight_of(env)
    assert np.bincount(book.request).max() > 1
    assert episode_bound(env, "expected") == pytest.approx(
        book.values @ (np.bincount(book.request, book.chance) / np.bincount(book.request))
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("powers", [(-9, -9), (12, 12), (-9, 12)])
def test_the_bounds_hold_at_any_scale(seed, powers, tmp_path):
    generator = np.random.default_rng(seed)
    values, costs = (10 ** generator.uniform(*powers, count) for count in (5, 3))
    places = generator.uniform([-60, -180], [60, 180], (5, 2))
    path, rows = tmp_path / "targets.csv", np.column_stack([places, values])
    np.savetxt(path, rows, delimiter=",", header="lat,lon,value", comments="")
    env = tiny(
        seed,
        targets=path,
        target_weight="value",
        costs=costs.tolist(),
        budget=1.5 * np.median(costs),
        total_budget=2.5 * np.median(costs),
        horizon=3,
    )
    best = best_return(env, seed)
    assert best <= episode_bound(env, "exact") <= best * (1 + 1e-5)
    assert best <= episode_bound(env) <= 2 * best
    assert best_expectation(env) <= episode_bound(env, "expected")


def test_a_failed_satellite_earns_nothing():
    book, outlook = hindsight_of(tiny(0))
    working = outlook.working & (np.arange(4) < 2)[:, None] & [True, False, True]
    schedule = best_schedule(book, outlook._replace(working=working))
    assert not (schedule.uses & ~working).any()
    assert schedule.bound < best_schedule(book, outlook).value


@pytest.mark.parametrize("time_limit_s", [1e-6, 20.0])
def test_a_schedule_earns_its_value_in_the_environment(time_limit_s):
    env = started(ID, 3, targets=400, horizon=240, storage=2.0, battery_use=0.3, total_budget=40.0)
    schedule = best_schedule(*hindsight_of(env), time_limit_s)
    steps = [env.step(uses.astype(np.int8)) for uses in schedule.uses]
    assert not any(step[4]["dropped"] for step in steps)
    assert sum(step[1] for step in steps) == pytest.approx(schedule.value)
    assert schedule.value <= schedule.bound < 1.15 * schedule.value


def test_an_agile_schedule_names_the_looks_that_it_takes():
    sensors = [{"name": "*", "half_angle_deg": 30, "targets_per_step": 2}]
    book, outlook = hindsight_of(started(ID, 3, horizon=60, sensors=sensors))
    schedule = best_schedule(book, outlook)
    step, satellite = book.step[schedule.looks], book.satellite[schedule.looks]
    assert schedule.uses[step, satellite].all()
    assert np.bincount(step * 24 + satellite).max() == 2
    earned = book.values[np.unique(book.request[schedule.looks & book.clear])].sum()
    assert [schedule.value, schedule.bound] == pytest.approx([earned, earned], rel=1e-5)


def test_a_bound_is_still_true_when_highs_gives_up(monkeypatch):
    book, outlook = hindsight_of(started(ID, 1, targets=500, horizon=240, storage=2.0))
    book = dataclasses.replace(book, clear=None)
    solved = relaxed_bound(book, outlook)
    monkeypatch.setattr(highs, "lp", lambda *_: None)
    assert solved * (1 - 1e-7) <= relaxed_bound(book, outlook) < 1.01 * solved


def test_in_mid_episode_the_rest_is_bounded():
    env = tiny(0)
    schedule = best_schedule(*hindsight_of(env))
    left = schedule.value
    for uses in schedule.uses:
        left -= env.step(uses.astype(np.int8))[1]
        assert episode_bound(env, "exact") == pytest.approx(left, abs=1e-6)


@pytest.mark.parametrize(
    ("env_id", "keywords", "arguments", "words"),
    [
        ("SatSelect-v0", {}, {}, "is known for the objective 'mse'"),
        (ID, WORLD | {"budget": None, "min_fraction": 0.5}, {}, "min_fraction"),
        (ID, WORLD, {"kind": "hindsite"}, "hindsight"),
        (ID, WORLD, {"time_limit_s": 0}, "time_limit_s"),
    ],
)
def test_what_is_not_modelled_is_refused(env_id, keywords, arguments, words):
    with pytest.raises(InputError, match=words):
        episode_bound(started(env_id, **keywords), **arguments)


def test_a_half_made_selection_is_refused():
    env = tiny(0, action_mode="sequential", budget=10.0)
    env.step(0)
    with pytest.raises(InputError, match="picks are made"):
        episode_bound(env)
