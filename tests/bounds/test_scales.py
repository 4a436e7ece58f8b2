"""Brackets and verdicts against brute force, with everything scaled and spread over 21 decades."""

import dataclasses

import numpy as np
import pytest
from support import TINY, additive, brute_force, started, tabulated

import baselines
from baselines import bounds, make_policy
from baselines.algorithms.solvers import exact
from satenv import Problem

pytestmark = pytest.mark.slow

SEEDS = [*range(20), 162]  # the last gives a robust optimum of 3e-18, which HiGHS rounds to 0
SCALES = [(1e-9, 1e12), (1e12, 1e-9)]


def spread(rng, count):
    """Numbers from 1 to 2, of which none, one, some or all are moved to from 1e-9 to 1e12."""
    moved = rng.permutation(count) < rng.choice([0, 1, count // 3, count])
    return rng.uniform(1, 2, count) * np.where(moved, 10.0 ** rng.integers(-9, 13, count), 1)


def constrained(rng, f, costs, constraint):
    """Half of the constraints lie right on some set's cost or value."""
    everything = np.ones(len(costs), bool)
    some = np.flatnonzero(rng.random(len(costs)) < rng.uniform(0.2, 0.9)).tolist()
    share = rng.choice([1.0, rng.uniform(0.3, 1)])
    if constraint == "budget":
        return Problem(f, costs, everything, budget=share * costs[some].sum())
    value = min(task(some) for task in (f if isinstance(f, list) else [f]))
    return Problem(f, costs, everything, threshold=share * value)


def rescaled(problem, f, cost_scale, value_scale):
    budget, threshold = problem.budget, problem.threshold
    return Problem(
        f,
        problem.costs * cost_scale,
        problem.available,
        None if budget is None else budget * cost_scale,
        None if threshold is None else threshold * value_scale,
    )


def reweighted(f, factors):
    """A built-in objective with its targets' weights multiplied."""
    if not hasattr(f.template, "looks"):  # coverage has no weights
        return f
    looks = f.template.looks
    template = f.template._replace(looks=looks._replace(weight=looks.weight * factors))
    if len(f.totals) > 1:
        template = template._replace(totals=np.empty_like(f.totals))
        type(f)(template).oracle().assess(f.available, template.totals)
    return type(f)(template)


def check(rng, problem, twins, closes=True):
    """`twins` are the same problem in other units, each with the factor on its optimum."""
    optimum, f = brute_force(problem), problem.objective
    chosen = np.flatnonzero(rng.random(len(problem.costs)) < rng.random()).tolist()
    value = min(
        [task(chosen) for task in f if task(list(range(len(problem.costs)))) > 0] or [0]
        if isinstance(f, list)
        else [f(chosen)]
    )
    for oracle in ("fast", "lp", "exact"):
        found = bounds.certify(problem, chosen, oracle=oracle)
        assert found.optimum_low * (1 - 1e-9) <= optimum <= found.optimum_high * (1 + 1e-9)
        if oracle == "exact" and closes:
            assert found.optimum_high - found.optimum_low <= 1e-6 * optimum
        if found.verdict in ("holds", "violated") and found.alpha is None:
            met = (
                problem.costs[chosen].sum() <= found.guarantee * optimum * (1 + 1e-9)
                if problem.budget is None
                else value >= found.guarantee * optimum * (1 - 1e-9)
            )
            assert met == (found.verdict == "holds")
        for twin, unit in twins:
            other = bounds.certify(twin, chosen, oracle=oracle)
            assert other.verdict == found.verdict
            assert (other.optimum_low / unit, other.optimum_high / unit) == pytest.approx(
                (found.optimum_low, found.optimum_high), rel=1e-5, abs=1e-6 * optimum
            )


@pytest.mark.parametrize("constraint", ["budget", "threshold"])
@pytest.mark.parametrize(
    ("objective", "instruments"),
    [("mse", "full"), ("coverage", "full"), ("robust", "full"), ("mse", "mixed")],
)
def test_built_in_objectives_at_any_scale(objective, instruments, constraint, monkeypatch):
    if instruments == "full":  # as on a large problem, the MILP alone must close the bracket
        monkeypatch.setattr(exact, "MOST_ENUMERATED", 0)
    env = started(objective=objective, instruments=instruments, tasks=2, grid_deg=10, **TINY)
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        env.reset(seed=seed)
        f = env.problem.objective
        f = reweighted(f, spread(rng, TINY["targets"]))
        problem, twins = constrained(rng, f, spread(rng, 8), constraint), []
        for cost_scale, weight_scale in SCALES:
            value_scale = weight_scale if objective == "mse" else 1.0
            twin = rescaled(problem, reweighted(f, weight_scale), cost_scale, value_scale)
            twins.append((twin, value_scale if constraint == "budget" else cost_scale))
        check(rng, problem, twins)


def spread_task(rng):
    """Weighted cover, plus at times a part whose gains grow."""
    covers, weights = rng.random((5, 8)) < 0.3, spread(rng, 8)
    growing = spread(rng, 1).item() * (rng.random() < 0.3)
    return tabulated(
        lambda s: float(weights[covers[s].any(axis=0)].sum() + growing * len(s) ** 1.5), 5
    )


@pytest.mark.parametrize("constraint", ["budget", "threshold"])
@pytest.mark.parametrize("count", [1, 2])
def test_callables_at_any_scale(count, constraint):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        tasks = [spread_task(rng) for _ in range(count)]
        problem, twins = constrained(rng, tasks, spread(rng, 5), constraint), []
        for cost_scale, value_scale in SCALES:
            scaled = [lambda s, f=f, scale=value_scale: scale * f(s) for f in tasks]
            twin = rescaled(problem, scaled, cost_scale, value_scale)
            twins.append((twin, value_scale if constraint == "budget" else cost_scale))
        check(rng, problem, twins)


def test_one_dear_satellite_does_not_hide_the_cheapest_selection():
    env = started(min_fraction=0.7, **TINY | {"constellation": "60:12/4/1"})
    for seed in range(8):
        env.reset(seed=seed)
        problem = env.problem
        problem.costs[seed] = 1e9
        optimum, (low, high, _) = brute_force(problem), bounds.bracket(problem, "exact")
        assert (low, high) == pytest.approx((optimum, optimum))
        assert make_policy("optimal", env).select(problem, {}).cost == pytest.approx(optimum)


@pytest.mark.parametrize("scale", [1e-9, 1e-4, 1, 1e12])
def test_the_empty_set_is_not_forgiven_on_small_tasks(scale):
    tasks = [additive([scale, 0]), additive([0, scale])]
    problem = Problem(tasks, np.ones(2), np.ones(2, bool), budget=2)
    assert bounds.certify(problem, [], alpha=8).verdict == "violated"
    own = baselines.random_wssa(tasks, problem.costs, 2, alpha=8)
    assert bounds.certify(problem, own, alpha=8, tolerance=1e-3).verdict == "holds"


def test_a_tolerance_that_exceeds_the_optimum_promises_nothing():
    tasks = [additive([1, 0, 1e9]), additive([0, 1, 1e9])]
    problem = Problem(tasks, np.array([1, 1, 1e9]), np.ones(3, bool), budget=2)
    assert bounds.certify(problem, [], oracle="exact", alpha=100).verdict == "vacuous"


def test_a_large_element_does_not_hide_that_small_gains_grow():
    def f(s):
        return 1e12 * (3 in s) + 1e-9 * (2 in s) + 1e-3 * (0 in s and 1 in s)

    problem = Problem(f, np.array([1, 1, 1, 9.0]), np.ones(4, bool), budget=2)
    assert bounds.bracket(problem).high >= 1e-3


@pytest.mark.parametrize("keywords", [{"budget": 10}, {"min_fraction": 0.7}], ids=str)
def test_exact_without_time_is_still_as_good_as_polished(keywords):
    env = started(**keywords)
    for seed in range(4):
        env.reset(seed=seed)
        problem = dataclasses.replace(env.problem)
        polished = make_policy("polished", env).select(problem, {})
        best = bounds.bracket(problem, "exact", time_limit_s=0).best
        assert best.value >= polished.value if problem.budget else best.cost <= polished.cost
