import itertools
import math

import numpy as np
import pytest
from support import TINY, additive, random_cover, random_design, started, subsets

from baselines import bounds, drg, mrg, random_wssa
from baselines.algorithms.runs import run_from_arguments
from baselines.bounds.replay import replay
from satenv import InputError, Problem


def test_theorem_1():
    assert bounds.mrg_guarantee([1, 2, 3], 4) == pytest.approx((1 - 1 / math.e) / 2)
    margin = 0.9 - 2 / 25 * math.sqrt(25 / 2 * math.log(20))
    costs = [1] * 99 + [2]
    assert bounds.mrg_guarantee(costs, 25, 2, 0.9, 0.05) == pytest.approx(
        (1 - math.exp(-margin / 2)) / 8
    )
    empty_at = math.exp(-2 / 25 * (0.9 * 25 / 2) ** 2)
    assert bounds.mrg_guarantee(costs, 25, 1, 0.9, empty_at * 0.99) == 0
    assert bounds.mrg_guarantee(costs, 25, 1, 0.9, empty_at * 1.01) > 0


def test_u():
    assert [bounds.most_picks([3, 1, 2], budget) for budget in (0.5, 1, 3, 3.5, 99)] == [
        1,
        1,
        2,
        3,
        3,
    ]


def test_theorem_2():
    assert bounds.drg_guarantee(8, 2, 5) == pytest.approx(1 + math.log(4))  # Wolsey's
    expected = 2 / 0.5 * (1 + 4 * math.log(2) + math.log(4)) + math.sqrt(math.log(10) / 2 * 9) / (
        0.5 * 3
    )
    assert bounds.drg_guarantee(8, 2, 5, 2, 0.5, 0.1, 9, 3) == pytest.approx(expected)
    assert bounds.drg_guarantee(8, 0, 5) == math.inf


def test_theorems_3_and_4():
    assert bounds.ssa_alpha([[1, 2], [3, 5]]) == pytest.approx(1 + math.log(7))
    with pytest.raises(InputError, match="whole numbers"):
        bounds.ssa_alpha([[0.1], [0.1]])
    assert bounds.wssa_alpha(8, 2, 5, 3, [1.5, 2], 0.5, 0.1, 9) == bounds.drg_guarantee(
        8, 2, 5, 2, 0.5, 0.1, 9, 3
    )
    assert bounds.wssa_probability(0.05, 10) == pytest.approx(0.95**10)


def test_theorem_4_counts_truncated_gains():
    """With the paper's m, α would be 1.01, at which SSA finds 1 where 1.01 is possible."""
    tasks, costs = [additive([1, 1.01])] * 2, np.array([1, 1.02])
    problem = Problem(tasks, costs, np.ones(2, bool), budget=1.02)
    assert (
        bounds.certify(problem, random_wssa(tasks, costs, 1.02, alpha=1.01), alpha=1.01).verdict
        == "vacuous"
    )
    assert (
        bounds.certify(problem, random_wssa(tasks, costs, 1.02, alpha=12), alpha=12).verdict
        == "holds"
    )


def test_m_is_the_least_gain_of_any_unpicked_element():
    f, costs = additive([4, 2, 0.5, 0]), np.ones(4)
    (greedy_round,) = drg(f, costs, 6).rounds
    replayed = replay(run_from_arguments(f, costs), greedy_round, math.inf)
    assert (replayed.largest_gain, replayed.smallest_gain) == (4, 0.5)


def test_eta_is_the_gain_per_cost_taken_over_the_best_on_offer():
    problem = started(constellation="60:30/5/1").problem
    f, costs = problem.objective, problem.costs
    selection = mrg(f, costs, 25, 3, seed=0)
    expected = []
    for i, pick in enumerate(selection.indices):
        before = selection.indices[:i]
        fitting = [j for j in range(30) if j not in before and costs[[*before, j]].sum() <= 25]
        ratios = {j: (f([*before, j]) - f(before)) / costs[j] for j in fitting}
        expected.append(ratios[pick] / max(ratios.values()))
    certificate = bounds.certify(problem, selection)
    np.testing.assert_allclose(certificate.eta[0], expected)
    assert certificate.mu == pytest.approx(np.mean(expected))
    assert certificate.mu < 1


@pytest.mark.parametrize("runs", [1, 30])
def test_drift_is_found_only_where_there_is_some(runs):
    noise = np.random.default_rng(0).uniform(0.6, 0.8, (runs, 40))
    assert bounds.drift(noise).p_value > 0.05
    rising = bounds.drift(noise + 0.005 * np.arange(40))
    assert rising.p_value < 0.001
    assert rising.slope == pytest.approx(0.005, rel=0.3)


def test_the_exact_constant_is_its_definition():
    rng = np.random.default_rng(1)
    for _ in range(10):
        f = random_design(rng, 5)
        pairs = [(s, t) for t in subsets(range(5)) for s in subsets(t)]
        ratios = [
            (f([*t, j]) - f(t)) / (f([*s, j]) - f(s)) for s, t in pairs for j in {*range(5)} - {*t}
        ]
        assert bounds.exact_constant(f, 5) == pytest.approx(max(ratios))
        assert 1 <= bounds.estimate_constant(f, 5) <= max(ratios) * (1 + 1e-9)
    assert bounds.exact_constant(random_cover(rng, 6), 6) == 1
    assert bounds.exact_constant(lambda s: float(len(s) == 2), 2) == math.inf
    assert bounds.estimate_constant(lambda s: len(s) ** 2, 40) > 10
    with pytest.raises(InputError, match="never falls"):
        bounds.exact_constant(lambda s: -len(s), 2)


def test_a_truncated_mean_is_no_worse_than_its_worst_task():
    rng = np.random.default_rng(2)
    for _ in range(150):
        tasks, level = [random_design(rng, 5) for _ in range(3)], rng.uniform(0, 4)
        bound = bounds.truncated_mean_constant(bounds.exact_constant(f, 5) for f in tasks)
        mean = lambda s, tasks=tasks, level=level: sum(min(f(s), level) for f in tasks) / 3  # noqa: E731
        assert bounds.exact_constant(mean, 5) <= bound * (1 + 1e-6)


def test_the_built_in_constants_bound_the_exact_ones():
    exact = []
    for seed, instruments in itertools.product(range(12), ["full", "mixed"]):
        f = started(seed=seed, steps=seed % 4, instruments=instruments, **TINY).problem.objective
        exact.append(bounds.exact_constant(f, 8))
        assert exact[-1] <= f.submodularity_bound() < math.inf
    assert set(exact[::2]) == {1}
    assert max(exact[1::2]) > 1.5
