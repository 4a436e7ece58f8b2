"""The bounds by planes and by count, and the rounded LP, against brute force on the tasks."""

import dataclasses

import numpy as np
import pytest
from support import brute_force, started

from baselines import bounds, make_policy
from baselines.algorithms.functions import greedy_or_all
from baselines.algorithms.runs import run_from_problem
from baselines.algorithms.solvers import milp
from baselines.algorithms.solvers.frank_wolfe import tangent_bound

FEW = {"constellation": "60:8/4/1", "altitude_km": 9000, "half_angle_deg": 60}


def small_problems(env_id, **keywords):
    """Eight satellites whose views overlap, under each constraint."""
    for seed in range(5):
        problem = started(env_id, seed, seed, **FEW, **keywords).problem
        yield dataclasses.replace(problem, budget=2.0 + seed, threshold=None)
        threshold = (0.5 + 0.1 * seed) * problem.objective(range(8))
        yield dataclasses.replace(problem, budget=None, threshold=threshold)


def assert_on_the_far_side(problem, bound):
    optimum = brute_force(problem)
    assert 0 < bound <= optimum if problem.budget is None else optimum <= bound


def test_tangents_bound_the_mse_of_mixed_instruments():
    for problem in small_problems("SatSelect-v0", instruments="mixed"):
        run, f = run_from_problem(problem), problem.objective
        assert f.tangents(np.eye(8)[[1, 4]].sum(axis=0))[0] == pytest.approx(f([1, 4]))
        (bound,) = tangent_bound(run, f, problem, greedy_or_all(run, problem), iterations=200)
        assert_on_the_far_side(problem, bound)


def test_the_count_of_picks_bounds_the_worst_task():
    tightened = 0
    for problem in small_problems("SatSelectRobust-v0"):
        if problem.budget is not None:
            programme = milp.Programme(run_from_problem(problem), problem.objective, problem, 1.0)
            relaxed, (split,) = programme.relaxed_bound(10), programme.bound_by_count(10)
            assert brute_force(problem) <= min(split, bounds.bracket(problem, "lp").high)
            tightened += split < 0.999 * relaxed
    assert tightened


@pytest.mark.parametrize(
    ("env_id", "keywords", "oracle", "widest"),
    [
        ("SatSelect-v0", {"instruments": "mixed"}, "lp", 0.01),
        ("SatSelect-v0", {"instruments": "mixed"}, "fast", 0.02),
        ("SatSelectCoverage-v0", {}, "fast", 0.05),
    ],
)
def test_brackets_are_narrow_at_full_size(env_id, keywords, oracle, widest):
    low, high, _ = bounds.bracket(started(env_id, 0, 3, **keywords).problem, oracle)
    assert high / low - 1 < widest


@pytest.mark.parametrize("env_id", ["SatSelect-v0", "SatSelectCoverage-v0", "SatSelectRobust-v0"])
def test_rounded_is_feasible_and_never_worse_than_polished(env_id):
    env = started(env_id)
    problem, merits = env.problem, []
    for name in ("polished", "rounded"):
        chosen = np.flatnonzero(make_policy(name, env).predict(env.observation)[0])
        value, cost = problem.objective(chosen), problem.costs[chosen].sum()
        assert cost <= problem.budget if problem.budget else value >= problem.threshold
        merits.append(value if problem.budget else -cost)
    assert merits[1] >= merits[0]
