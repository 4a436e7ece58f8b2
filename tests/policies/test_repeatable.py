"""`paced` on coverage, the robust task and a user's function."""

import gymnasium as gym
import numpy as np
import pytest
from support import play, started

import baselines
from baselines.algorithms.runs import run_from_problem
from baselines.tasks.batteries.repeatable import Pace, best_repeatable, even_pace
from satenv import Problem

COVERAGE, ROBUST = "SatSelectCoverage-v0", "SatSelectRobust-v0"
WIDE_CONES = {"constellation": "80:66/6/2", "half_angle_deg": 60}
SMALL_FLEET = {
    "constellation": "55:24/3/0",
    "altitude_km": 20000,
    "half_angle_deg": 80,
    "horizon": 7,
    "budget": 100,
    "grid_deg": 10,
}


def targets_seen(scene):
    return lambda indices: float(scene.visible[indices].any(axis=0).sum())


@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        (ROBUST, {"battery_use": 1}),
        (ROBUST, {"battery_use": 1, "budget": 40}),
        (ROBUST, WIDE_CONES | {"budget": 20, "battery_use": 0.15, "battery_recharge": 0.02}),
        (ROBUST, {"total_budget": 80, "horizon": 20}),
        (ROBUST, SMALL_FLEET | {"total_budget": 40}),
        (COVERAGE, SMALL_FLEET | {"battery_use": 1}),
        (COVERAGE, {"budget": 5, "battery_use": 0.3, "region": (0, 40, 15, 55)}),
        ("SatSelect-v0", SMALL_FLEET | {"objective": targets_seen, "total_budget": 12}),
    ],
    ids=[
        "battery",
        "large budget",
        "drain",
        "total",
        "small fleet",
        "coverage",
        "region",
        "function",
    ],
)
def test_paced_is_within_three_percent_of_the_better_simple_rule(env_id, keywords):
    results = baselines.evaluate(
        env_id, ["paced", "greedy", "capped"], 8, 40_000, over_budget="raise", **keywords
    )
    score = {row["policy"]: row["score"] for row in results.summary}
    assert score["paced"] > 0.97 * max(score["greedy"], score["capped"])


def chosen(function, costs, budget, cost=np.inf, uses=np.inf):
    pace = Pace(cost, uses, np.ones(len(costs)))
    problem = Problem(function, np.array(costs, float), np.ones(len(costs), bool), budget)
    return best_repeatable(run_from_problem(problem), problem, pace)


@pytest.mark.parametrize("pace", [{"cost": 2}, {"uses": 2}], ids=str)
@pytest.mark.parametrize(
    "values", [[0, 10, 15, 18, 20, 21], [0, 1, 2, 9, 10, 11], [0, 1, 4, 9, 16, 25]], ids=str
)
def test_the_size_is_the_one_that_earns_most_when_repeated(values, pace):
    """Sixty uses over thirty steps, in selections of one size."""
    earned = {size: values[size] * min(30, 60 // size) for size in range(1, 6)}
    selection = chosen(lambda indices: values[len(indices)], [1] * 5, 5, **pace)
    assert len(selection.indices) == max(earned, key=earned.get)


@pytest.mark.parametrize(("budget", "expected"), [(6, [2]), (4, [1])])
def test_a_scarce_use_goes_to_the_largest_gain_that_the_budget_allows(budget, expected):
    calls = []

    def worth(indices):
        calls.append(indices)
        return sum([3, 4, 5][j] for j in indices) ** 0.5

    selection = chosen(worth, [1, 1, 5], budget, uses=1)
    assert selection.indices == expected
    assert selection.evaluations == len(calls)


def test_the_pace_counts_the_uses_that_the_fleet_can_make():
    env = started(COVERAGE, **SMALL_FLEET | {"battery_use": 0.4, "battery_recharge": 0.1})
    pace = even_pace(env.outlook(), env.problem.available)
    uses = 0
    for _ in range(7):
        uses += env.problem.available.sum()
        env.step(env.problem.available.astype(np.int8))
    assert pace.uses == pytest.approx(uses / 7)


@pytest.mark.parametrize("env_id", [COVERAGE, ROBUST])
def test_with_enough_for_every_step_it_is_greedy(env_id):
    env = gym.make(env_id, **SMALL_FLEET | {"total_budget": 700, "battery_use": 0.1})
    paced, greedy = (play(env, baselines.make_policy(name, env))[0] for name in ("paced", "greedy"))
    assert paced == greedy


@pytest.mark.parametrize("env_id", [COVERAGE, ROBUST])
@pytest.mark.parametrize(
    "keywords",
    [
        {"budget": 0},
        {"total_budget": 0},
        {"total_budget": 0, "costs": 0},
        {"costs": 0},
        {"outage_probability": 1},
        {"horizon": 1},
        {"half_angle_deg": 0.01, "region": (0, 40, 15, 55)},
        {"action_mode": "sequential", "region": (0, 40, 15, 55)},
        {"observation": "sets", "region": (0, 40, 15, 55)},
        {"storage": 2, "stations": [(78, 15)]},
    ],
    ids=lambda keywords: ",".join(keywords),
)
def test_the_edges_of_the_keywords_give_feasible_play(env_id, keywords):
    keywords = SMALL_FLEET | {"battery_use": 1} | keywords
    (row,) = baselines.evaluate(env_id, "paced", 1, over_budget="raise", **keywords).summary
    assert row["feasible"] == 1
