"""Thresholds that no selection meets, as when batteries are flat."""

import dataclasses

import numpy as np
import pytest
from support import additive, started

import baselines
from baselines import BoundCheck, bounds, make_policy
from baselines.algorithms.greedy.local_search import completion
from baselines.algorithms.runs import run_sharing_arrays
from satenv import InputError, Problem

NAMES = ["greedy", "drg", "drg:3", "polished", "rounded", "optimal", "topk", "random"]


def starved(objective):
    """A problem whose satellites fall short; for the robust one, a task has none at all."""
    env = started(objective=objective, min_fraction=0.9)
    problem = env.problem
    if objective == "robust":
        problem.available &= problem.objective.objectives[0].visible.sum(axis=1) == 0
        problem.threshold = 0.5
    else:
        problem.threshold = 1.5 * problem.objective(range(240))
    return env, problem


def truncated(problem, indices):
    tasks = getattr(problem.objective, "objectives", [problem.objective])
    return sum(min(f(indices), problem.threshold) for f in tasks)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("objective", ["mse", "coverage", "robust", "callable"])
def test_policies_take_all_that_helps_and_nothing_else(objective, name):
    env, problem = starved("mse" if objective == "callable" else objective)
    if objective == "callable":
        problem = Problem(additive([1, 0, 2, 0, 3]), np.ones(5), np.arange(5) < 4, threshold=5)
    picks = make_policy(name, env, seed=0).select(problem, {}).indices
    values = [truncated(problem, picks[:count]) for count in range(len(picks) + 1)]
    assert problem.available[picks].all()
    assert (np.diff(values) > 0).all()
    assert values[-1] == pytest.approx(truncated(problem, np.flatnonzero(problem.available)))
    assert np.isfinite(completion(run_sharing_arrays(problem), problem, np.zeros(0, np.int64)))


@pytest.mark.parametrize(
    "name", ["greedy", "wssa:3", "polished", "rounded", "optimal", "topk", "random"]
)
def test_a_task_without_satellites_makes_the_optimum_of_a_budget_zero(name):
    env, problem = started("SatSelectRobust-v0"), starved("robust")[1]
    problem.budget, problem.threshold = 10.0, None
    selection = make_policy(name, env, seed=0).select(problem, {})
    certificate = bounds.certify(problem, selection, oracle="exact")
    assert selection.value == certificate.optimum_high == 0
    assert certificate.verdict in ("holds", "vacuous")


@pytest.mark.parametrize("oracle", ["fast", "lp", "exact"])
@pytest.mark.parametrize("objective", ["mse", "coverage", "robust"])
def test_the_check_says_infeasible_and_does_not_raise(objective, oracle, monkeypatch):
    env, problem = starved(objective)
    checked = BoundCheck(env, oracle=oracle, strict=True)
    monkeypatch.setattr(type(env), "problem", property(lambda _: dataclasses.replace(problem)))
    bound = checked.step(np.ones(240, np.int8))[4]["bound"]
    assert (bound["verdict"], bound["optimum_low"]) == ("infeasible", np.inf)
    numbers = [x for x in (*bound.values(), *checked.totals().values()) if not isinstance(x, str)]
    assert not np.isnan(numbers).any()


def test_the_pure_functions_still_refuse():
    _, problem = starved("coverage")
    with pytest.raises(InputError, match="cannot be met"):
        baselines.drg(problem.objective, problem.costs, problem.threshold)
    with pytest.raises(InputError, match="cannot be met"):
        bounds.bracket(problem)
