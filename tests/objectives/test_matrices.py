"""The objectives from matrices, against plain numpy and brute force."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import linalg, optimize, sparse
from support import brute_force, subsets

import baselines
from baselines import bounds
from baselines.algorithms import runs
from baselines.algorithms.solvers import exact, milp
from baselines.objectives import Coverage, FacilityLocation, Kalman
from satenv import InputError, Problem

KINDS = ["coverage", "dense", "sparse", "trace", "logdet"]


def pair(kind, rng, elements):
    """An objective, and the same function in plain numpy."""
    if kind == "coverage":
        covers, weights = rng.random((elements, 30)) < 0.2, rng.random(30)
        return Coverage(covers, weights), lambda s: float(weights[covers[s].any(axis=0)].sum())
    if kind in ("dense", "sparse"):
        near = rng.random((elements, 11)) * (rng.random((elements, 11)) < 0.6)
        f = FacilityLocation(near if kind == "dense" else sparse.coo_array(near))
        return f, lambda s: float(near[s].max(axis=0, initial=0).sum())
    root = rng.normal(size=(4, 4))
    prior = root @ root.T + 0.1 * np.eye(4)
    H = [rng.normal(size=(rng.integers(1, 3), 4)) for _ in range(elements)]
    R = [np.eye(len(h)) * rng.uniform(1, 9) + 0.5 for h in H]

    def plain(s):
        if not s:
            return 0.0
        h, r = np.vstack([H[j] for j in s]), linalg.block_diag(*[R[j] for j in s])
        after = prior - prior @ h.T @ np.linalg.solve(h @ prior @ h.T + r, h @ prior)
        size = np.trace if kind == "trace" else lambda p: np.linalg.slogdet(p)[1]
        return float(size(prior) - size(after))

    return Kalman(prior, H, R, kind), plain


def posed(f, whole, rng, elements, budgeted):
    costs, share = rng.uniform(0.5, 2, elements), rng.uniform(0.2, 0.9)
    limit = {"budget": share * costs.sum() / 2} if budgeted else {"threshold": share * whole}
    return Problem(f, costs, np.ones(elements, bool), **limit)


@pytest.mark.parametrize("kind", KINDS)
def test_values_match_numpy_and_survive_pickling(kind):
    f, plain = pair(kind, np.random.default_rng(0), 6)
    again = pickle.loads(pickle.dumps(f))
    for s in subsets(range(6)):
        assert f(s) == again(s) == pytest.approx(plain(s), abs=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("keywords", [{}, {"sample_size": 4, "seed": 1}, {"initial": [7, 2]}])
def test_picks_are_those_of_the_plain_function(kind, keywords):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        (f, plain), costs = pair(kind, rng, 20), rng.uniform(0.5, 2, 20)
        for algorithm, limit in ((baselines.mrg, 7), (baselines.drg, 0.9 * plain([*range(20)]))):
            ours, theirs = (algorithm(g, costs, limit, **keywords) for g in (f, plain))
            assert ours.indices == theirs.indices
            assert ours.value == pytest.approx(plain(ours.indices))
            assert ours.cost == pytest.approx(costs[ours.indices].sum())


@pytest.mark.parametrize("kind", ["coverage", "dense", "logdet"])
def test_laziness_saves_evaluations_and_changes_no_pick(kind):
    rng = np.random.default_rng(1)
    for f in pair(kind, rng, 60):
        eager, lazy = (baselines.mrg(f, np.ones(60), 6, lazy=lazy) for lazy in (False, True))
        assert lazy.indices == eager.indices
        assert lazy.evaluations < eager.evaluations


def test_laziness_is_the_default_only_where_gains_never_rise():
    for kind, lazy in (("logdet", True), ("trace", False)):
        f, _ = pair(kind, np.random.default_rng(2), 30)
        assert baselines.mrg(f, np.ones(30), 5) == baselines.mrg(f, np.ones(30), 5, lazy=lazy)


def test_initial_elements_come_first_and_count_against_the_budget():
    f = Coverage(np.eye(4), [1, 100, 8, 1.5])
    found = baselines.mrg(f, [2, 4, 3, 0.5], 5, initial=[0])  # 1 no longer fits, and 2 beats 3
    assert (found.indices, found.value, found.cost) == ([0, 2], 9, 5)
    with pytest.raises(InputError, match="over the budget"):
        baselines.mrg(f, [2, 4, 3, 0.5], 5, initial=[0, 1])
    with pytest.raises(InputError, match="not available"):
        baselines.drg(f, np.ones(4), 1, available=[False, True, True, True], initial=[0])
    with pytest.raises(InputError, match="full greedy"):
        baselines.mrg(f, np.ones(4), 2, 1, lazy=True)


@pytest.mark.parametrize("budgeted", [True, False])
@pytest.mark.parametrize("kinds", [*KINDS, "coverage dense", "sparse trace"])
def test_brackets_hold_the_optimum(kinds, budgeted):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        fs, plains = map(list, zip(*(pair(kind, rng, 7) for kind in kinds.split()), strict=True))
        problem = posed(fs, min(f(range(7)) for f in fs), rng, 7, budgeted)
        optimum = brute_force(dataclasses.replace(problem, objective=plains))
        for oracle in ("fast", "lp", "exact"):
            low, high, best = bounds.bracket(problem, oracle)
            assert low - 1e-9 <= optimum <= high + 1e-9
        assert (low, high) == pytest.approx((optimum, optimum), rel=1e-5)
        merit = best.value if budgeted else best.cost
        assert merit == pytest.approx(optimum)


@pytest.mark.parametrize("kind", ["trace", "logdet"])
def test_tangents_touch_the_function_and_lie_above_it(kind):
    rng = np.random.default_rng(3)
    f, plain = pair(kind, rng, 6)
    assert f.tangents(np.array([1.0, 0, 0, 1, 0, 0]))[0] == pytest.approx(plain([0, 3]))
    shares = rng.random(6)
    (value,), (slopes,) = f.tangents(shares)
    nudged = [f.tangents(shares + 1e-6 * step)[0][0] for step in np.eye(6)]
    assert (np.array(nudged) - value) / 1e-6 == pytest.approx(slopes, rel=1e-3)
    assert all(plain(s) <= value - slopes @ shares + slopes[s].sum() for s in subsets(range(6)))


def test_they_serve_as_the_tasks_of_random_wssa():
    rng = np.random.default_rng(4)
    fs, plains = zip(*(pair(kind, rng, 15) for kind in KINDS), strict=True)
    ours, theirs = (baselines.random_wssa(list(g), np.ones(15), 4, 6, seed=0) for g in (fs, plains))
    assert ours.indices == theirs.indices
    assert ours.value == pytest.approx(min(f(ours.indices) for f in plains))


@pytest.mark.parametrize("budgeted", [True, False])
def test_polish_is_feasible_and_never_worse(budgeted):
    gains = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        f, plain = pair("coverage", rng, 14)
        problem = posed(f, f(range(14)), rng, 14, budgeted)
        start = [] if budgeted else [*range(14)]
        found = baselines.polish(problem, start)
        value, cost = plain(found.indices), problem.costs[found.indices].sum()
        assert (found.value, found.cost) == pytest.approx((value, cost))
        if budgeted:
            assert cost <= problem.budget
        else:
            assert value >= problem.threshold
            assert all(f(set(found.indices) - {j}) < problem.threshold for j in found.indices)
        gains.append(value if budgeted else problem.costs.sum() - cost)
    assert min(gains) > 0
    with pytest.raises(InputError, match="feasible"):
        baselines.polish(problem, [*range(14)] if budgeted else [])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: FacilityLocation([[1, 2], [np.nan, 0]]), r"similarity\[1, 0\] is nan"),
        (lambda: FacilityLocation(sparse.csr_array([[0, 0], [1, -2]])), r"\[1, 1\] is -2"),
        (lambda: FacilityLocation([1, 2]), "shape"),
        (lambda: FacilityLocation([[1], [1, 2]]), "rows of one length"),
        (lambda: FacilityLocation([[1j]]), "real numbers"),
        (lambda: Coverage([[1, 0.5]]), r"matrix\[0, 1\] is 0.5"),
        (lambda: Coverage([[1, 0]], [1]), "2 items"),
        (lambda: Coverage([[1, 0]], [1, -1]), r"weights\[1\] is -1"),
        (lambda: Kalman([[1, 2], [2, 1]], [[1, 0]], 1), r"positive definite.*prior\[1, 1\]"),
        (lambda: Kalman([[1, 0.5], [0, 1]], [[1, 0]], 1), r"prior\[0, 1\].*symmetric"),
        (lambda: Kalman(np.eye(2), [[1, 0], [1]], 1), r"H\[1\] has 1 columns"),
        (lambda: Kalman(np.eye(2), np.eye(2), [1, 0]), r"R\[1\] is not positive definite"),
        (lambda: Kalman(np.eye(2), np.eye(2), [1]), "2 sensors"),
        (lambda: Kalman(np.eye(2), np.eye(2), 1, "logdt"), "logdet"),
        (lambda: baselines.mrg(np.eye(2), [1, 1], 1), "baselines.objectives"),
        (lambda: baselines.mrg(Coverage(np.eye(2)), [1], 1), "2 elements"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_coverage_keeps_small_gains_beside_large_weights():
    f = Coverage([[1, 0, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 0]], [1e12, 1e-9, 2e-9, 1])
    assert baselines.mrg(f, np.ones(4), 4).indices == [0, 2, 1]


@pytest.mark.parametrize("budgeted", [True, False])
@pytest.mark.parametrize("oracle", ["lp", "exact"])
def test_a_task_that_nothing_can_serve_counts_as_met(oracle, budgeted):
    rng = np.random.default_rng(0)
    f, _ = pair("coverage", rng, 20)
    alone = posed(f, f(range(20)), rng, 20, budgeted)
    alone.available[3] = False
    idle = [Coverage(np.zeros((20, 2))), Coverage(np.eye(20)[:, [3]])]
    optimum = bounds.bracket(alone, "exact")
    for tasks in ([idle[0], f], [f, *idle]):
        low, high, _ = bounds.bracket(dataclasses.replace(alone, objective=tasks), oracle)
        assert low <= optimum.high
        assert high >= optimum.low
        assert oracle == "lp" or (low, high) == pytest.approx(optimum[:2], rel=1e-6)


def medians(count):
    places = np.random.default_rng(1).random((count, 2))
    f = FacilityLocation(2 - np.linalg.norm(places[:, None] - places, axis=2))
    return Problem(f, np.ones(count), np.ones(count, bool), budget=10)


def test_exact_is_never_below_rounded_even_if_branching_finds_nothing(monkeypatch):
    monkeypatch.setattr(milp.Programme, "solve", lambda *_: (None, None))
    problem = medians(60)
    greedy = baselines.mrg(problem.objective, problem.costs, problem.budget)
    polished = baselines.polish(problem, greedy)
    rounded = exact.rounded(runs.run_from_problem(problem), problem, polished)
    assert bounds.bracket(problem, "exact", 600).low >= rounded.value > polished.value


def test_a_model_that_there_is_no_time_to_load_is_not_handed_to_the_solver(monkeypatch):
    for name in ("linprog", "milp"):
        monkeypatch.setattr(optimize, name, lambda *_, **__: pytest.fail("HiGHS was called"))
    low, high, _ = bounds.bracket(medians(700), "exact", time_limit_s=2)
    assert 0 < low < high < 1.2 * low
