"""What certificates say when a theorem's assumptions fail."""

import math

import numpy as np
import pytest
from support import additive, started

import baselines
from baselines import bounds
from satenv import InputError, Problem


def unit_costs(f, elements, **constraint):
    return Problem(f, np.ones(elements), np.ones(elements, bool), **constraint)


def both(indices):
    return float(0 in indices and 1 in indices)


@pytest.mark.parametrize("offset", [1000, -1, 1e-6])
def test_a_function_that_is_not_zero_on_the_empty_set_is_refused(offset):
    problem = unit_costs(lambda s: len(s) + offset, 5, budget=2)
    for check in (bounds.bracket, lambda problem: bounds.certify(problem, [])):
        with pytest.raises(InputError, match="for the empty list"):
            check(problem)


@pytest.mark.parametrize("oracle", ["fast", "lp", "exact"])
@pytest.mark.parametrize("constraint", [{"budget": 4}, {"threshold": 0.1}], ids=str)
def test_mutual_information_is_refused_whatever_is_declared(constraint, oracle):
    places = np.arange(14)
    covariance = np.exp(-abs(places[:, None] - places) / 3)

    def information(s):
        parts = s, np.setdiff1d(places, s), places
        inside, outside, whole = (np.linalg.slogdet(covariance[np.ix_(p, p)])[1] for p in parts)
        return (inside + outside - whole) / 2

    with pytest.raises(InputError, match="never falls"):
        bounds.certify(unit_costs(information, 14, **constraint), [3], oracle=oracle, w_f=1)


@pytest.mark.parametrize("constraint", [{"budget": 3}, {"threshold": 1}], ids=str)
@pytest.mark.parametrize("f", [both, lambda s: len(s) ** 2 / 4])
def test_gains_that_outgrow_a_declared_constant_are_refused(f, constraint):
    with pytest.raises(InputError, match="w_f=1 is too small"):
        bounds.bracket(unit_costs(f, 20, **constraint), w_f=1)


def test_a_built_in_objective_is_held_to_a_declared_constant_too():
    assert bounds.certify(started().problem, [], w_f=1).verdict == "violated"
    with pytest.raises(InputError, match="w_f=1 is too small"):
        bounds.bracket(started(instruments="mixed", steps=3).problem, w_f=1)


def test_a_selection_above_the_upper_bound_is_refused():
    def f(s):  # the growth lies off greedy's path
        return additive([1, 1] + [2] * 18)(s) + 5 * (sorted(s) == [0, 1])

    with pytest.raises(InputError, match="above the bound"):
        bounds.certify(unit_costs(f, 20, budget=2), [0, 1], w_f=1)


@pytest.mark.parametrize("oracle", ["fast", "lp", "exact"])
def test_an_infinite_constant_promises_nothing_and_still_has_a_bracket(oracle):
    threshold = unit_costs(both, 4, threshold=1)
    low, high, _ = bounds.bracket(threshold, oracle)
    assert low <= 2 <= high
    assert oracle != "exact" or (low, high) == pytest.approx((2, 2))
    for problem, chosen in [
        (threshold, [0, 1, 2]),
        (unit_costs(both, 4, threshold=0), [0]),
        (unit_costs(both, 4, budget=2), []),
        (unit_costs([both, both], 4, budget=2), []),
    ]:
        certificate = bounds.certify(problem, chosen, oracle=oracle)
        assert (certificate.verdict, certificate.w_f) == ("vacuous", math.inf)


def test_a_guarantee_of_next_to_nothing_is_vacuous():
    certificate = bounds.certify(unit_costs(len, 5, budget=2), [0, 1], w_f=2300)
    assert certificate.guarantee == pytest.approx(4e-11, rel=0.1)
    assert certificate.verdict == "vacuous"


def test_theorem_2_can_fail_in_most_runs_without_any_drift():
    problem = Problem(len, np.repeat([1.0, 100.0], [32, 8]), np.ones(40, bool), threshold=30)
    found = [
        bounds.certify(problem, baselines.drg(len, problem.costs, 30, 1, seed), 0.05, w_f=1)
        for seed in range(60)
    ]
    assert sum(certificate.verdict == "violated" for certificate in found) > 55
    assert bounds.drift(certificate.eta[0] for certificate in found).p_value > 0.05
