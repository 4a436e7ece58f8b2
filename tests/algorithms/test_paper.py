import collections
import itertools
import math

import numpy as np
import pytest
from scipy import stats
from support import additive, brute_force, random_cover, started

from baselines import drg, mrg, random_wssa, top_k
from satenv import InputError, Problem

SAMPLE_SIZES = [None, 1, 9, lambda i: 3 + 2 * i]


class Counted:
    """Hides a compiled objective behind a plain callable, and counts the calls."""

    def __init__(self, f):
        self.f, self.calls = f, 0

    def __call__(self, indices):
        self.calls += 1
        return self.f(indices)


def assert_alike(algorithm, f, *arguments, **keywords):
    several = hasattr(f, "objectives")
    plain = [Counted(task) for task in f.objectives] if several else [Counted(f)]
    compiled = algorithm(f, *arguments, **keywords)
    python = algorithm(plain if several else plain[0], *arguments, **keywords)
    assert compiled.indices == python.indices != []
    assert compiled.value == pytest.approx(python.value) == pytest.approx(f(compiled.indices))
    assert compiled.cost == pytest.approx(arguments[0][compiled.indices].sum())
    assert compiled.evaluations == python.evaluations == sum(one.calls for one in plain)


@pytest.mark.parametrize("sample_size", SAMPLE_SIZES)
@pytest.mark.parametrize(
    "keywords",
    [{}, {"instruments": "mixed"}, {"objective": "coverage"}, {"objective": "robust"}],
    ids=str,
)
def test_compiled_and_python_oracles_give_the_same_run(keywords, sample_size):
    problem = started(steps=2, constellation="60:30/5/1", targets=10, **keywords).problem
    f, costs = problem.objective, problem.costs
    budgeted = random_wssa if hasattr(f, "objectives") else mrg
    assert_alike(budgeted, f, costs, 9, sample_size, seed=1)
    assert_alike(drg, f, costs, 0.8 * f(range(30)), sample_size, seed=1)
    assert_alike(top_k, f, costs, 9)


@pytest.mark.parametrize("objective", ["mse", "coverage"])
def test_lazy_scoring_of_a_large_fleet_changes_nothing(objective):
    problem = started(constellation="60:700/14/1", objective=objective, costs=1).problem
    assert_alike(mrg, problem.objective, problem.costs, 12)


def plain_greedy(f, costs, budget):
    """Algorithm 1 with the full sample, as printed."""
    chosen, candidates = [], list(range(len(costs)))
    while candidates:
        gain = {j: f([*chosen, j]) - f(chosen) for j in candidates}
        best = max(candidates, key=lambda j: gain[j] / costs[j])
        if gain[best] > 0 and costs[[*chosen, best]].sum() <= budget:
            chosen.append(best)
        candidates.remove(best)
    return max([chosen, *([j] for j in range(len(costs)) if costs[j] <= budget)], key=f)


def test_the_algorithms_meet_their_bounds_against_brute_force():
    rng, everyone = np.random.default_rng(0), np.ones(7, bool)
    for _ in range(150):
        f, g, costs, budget = (
            random_cover(rng, 7),
            random_cover(rng, 7),
            rng.uniform(0.5, 3, 7),
            rng.uniform(0, 8),
        )
        best = brute_force(Problem(f, costs, everyone, budget))
        chosen = mrg(f, costs, budget)
        assert chosen.indices == plain_greedy(f, costs, budget)
        assert (1 - 1 / math.e) / 2 * best <= chosen.value <= best
        assert chosen.cost <= budget

        threshold = rng.random() * f(range(7))
        covering = drg(f, costs, threshold, 2, rng)
        assert covering.value >= threshold
        assert (
            covering.cost >= brute_force(Problem(f, costs, everyone, threshold=threshold)) - 1e-12
        )

        optimum = brute_force(Problem([f, g], costs, everyone, budget))
        assert random_wssa([f, g], costs, budget).value <= optimum
        relaxed = random_wssa([f, g], costs, budget, alpha=4)
        assert relaxed.value >= optimum - 1e-3
        assert relaxed.cost <= 4 * budget


def test_samples_are_uniform_and_seeded():
    f, costs = additive([1, 2, 3, 4, 5, 6]), np.ones(6)
    firsts = collections.Counter(drg(f, costs, 6, 3, seed).indices[0] for seed in range(1500))
    best_of_three = [math.comb(j, 2) / math.comb(6, 3) * 1500 for j in range(2, 6)]
    assert stats.chisquare([firsts[j] for j in range(2, 6)], best_of_three).pvalue > 0.01
    orders = collections.Counter(
        tuple(mrg(f, costs[:4], 4, 1, seed).indices) for seed in range(1200)
    )
    assert (
        stats.chisquare([orders[order] for order in itertools.permutations(range(4))]).pvalue > 0.01
    )
    assert mrg(f, costs, 4, 1, 5) == mrg(f, costs, 4, 1, 5)


def test_what_does_not_fit_still_takes_its_place_in_the_sample():
    """The dear element is worthless. In a third of the pairs it stands beside the worse one."""
    f, costs = additive([1, 2, 0]), [1, 1, 50]
    picks = [mrg(f, costs, 1, 2, seed).rounds[0].picks[0] for seed in range(600)]
    assert stats.binomtest(picks.count(0), 600, 1 / 3).pvalue > 0.01


def test_a_schedule_is_asked_only_about_iterations_that_happen():
    assert len(mrg(additive([1] * 9), np.ones(9), 3, lambda i: 9 / (3 - i), seed=0).indices) == 3


def test_epsilon_gives_the_papers_sample_size():
    problem = started(costs=1).problem
    size = math.ceil(240 / 25 * math.log(10))
    assert mrg(problem.objective, problem.costs, 25, epsilon=0.1, seed=0) == mrg(
        problem.objective, problem.costs, 25, size, 0
    )


def test_top_k_ignores_overlap():
    twins = lambda indices: 5.0 * bool({0, 1} & set(indices)) + 4.0 * (2 in indices)  # noqa: E731
    assert top_k(twins, [1, 1, 1], 2).indices == [0, 1]
    assert mrg(twins, [1, 1, 1], 2).indices == [0, 2]


class TestCorrections:
    def test_bisection_takes_the_midpoint(self):
        assert random_wssa([additive([1] * 10)], np.ones(10), 8).value == 8

    def test_the_tolerance_suits_normalised_tasks(self):
        problem = started("SatSelectRobust-v0").problem
        arguments = problem.objective.objectives, problem.costs, 10
        assert random_wssa(*arguments, tolerance=1 / 6).indices == []
        assert random_wssa(*arguments).value > 0.06

    def test_the_tolerance_shrinks_with_small_functions(self):
        assert len(random_wssa([additive([1e-5] * 5)], np.ones(5), 3).indices) == 3

    def test_the_best_single_element_must_fit(self):
        assert mrg(additive([1, 9, 100]), [0.1, 1, 5], 1).indices == [1]

    def test_drg_ranks_by_the_truncated_gain(self):
        assert drg(additive([100, 1]), [10, 1], 1).indices == [1]

    def test_drg_refuses_a_threshold_out_of_reach_and_forgives_rounding(self):
        with pytest.raises(InputError, match="cannot be met"):
            drg(additive([1, 1]), [1, 1], 2.1)
        assert drg(additive([0.1, 0.7, 0]), [1, 1, 1], 0.8).indices == [1, 0]

    @pytest.mark.parametrize("sample_size", [None, 1])
    def test_free_elements_are_taken_and_useless_ones_are_not(self, sample_size):
        f, costs = additive([1, 0, 0, 2]), [0, 0, 1, 1]
        assert mrg(f, costs, 0, sample_size, 0).indices == [0]
        assert sorted(mrg(f, costs, 9, sample_size, 0).indices) == [0, 3]
        assert sorted(drg(f, costs, 3, sample_size, 0).indices) == [0, 3]

    def test_a_task_that_nothing_serves_counts_as_met(self):
        assert random_wssa([additive([0, 0]), additive([1, 2])], [1, 1], 1).value == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mrg(len, [1], -1), "budget=-1"),
        (lambda: mrg(len, [1], math.nan), "budget=nan"),
        (lambda: mrg(len, [-1], 1), "not negative"),
        (lambda: mrg(len, [1, 1], 1, 0), "at least one"),
        (lambda: mrg(len, [1, 1], 1, 1, epsilon=0.1), "not both"),
        (lambda: mrg(len, [1, 1], 1, 1, seed=-1), "seed"),
        (lambda: mrg(lambda s: math.nan, [1], 1), "finite"),
        (lambda: mrg(5, [1], 1), "no set function"),
        (lambda: mrg(started().problem.objective, [1], 1), "240 elements"),
        (lambda: mrg([len, len], [1], 1), "random_wssa"),
        (lambda: drg(lambda s: float(len(s) == 2), [1, 1], 1), "not weakly submodular"),
        (lambda: random_wssa([lambda s: len(s) - 9], [1], 1), "negative"),
        (lambda: random_wssa([len], [1], 1, alpha=0.5), "alpha"),
        (lambda: random_wssa([len], [1], 1, tolerance=0), "tolerance"),
    ],
)
def test_bad_arguments_name_their_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
