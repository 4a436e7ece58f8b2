"""`Kalman` against mpmath, with priors and noises spread over 21 decades."""

import mpmath
import numpy as np
import pytest
from support import brute_force, subsets

import baselines
from baselines import bounds
from baselines.objectives import Kalman
from satenv import InputError, Problem

pytestmark = pytest.mark.slow

CRITERIA = ["trace", "logdet"]
SENSORS, SIZE = 5, 4


def exact(prior, H, R, criterion):
    """The set function as a table, from the information form in 80 digits."""
    with mpmath.workdps(80):
        prior = mpmath.matrix(prior)
        each = [mpmath.matrix(h).T * mpmath.matrix(h) / r for h, r in zip(H, R, strict=True)]
        table = {}
        for s in subsets(range(len(H))):
            factor = mpmath.eye(SIZE) + prior * sum((each[j] for j in s), mpmath.zeros(SIZE))
            removed = prior - factor**-1 * prior
            trace = sum(removed[i, i] for i in range(SIZE))
            table[frozenset(s)] = float(
                trace if criterion == "trace" else mpmath.log(mpmath.det(factor))
            )
    return lambda s: table[frozenset(s)]


def drawn(rng):
    root = rng.normal(size=(SIZE, SIZE))
    H = [rng.normal(size=(rng.integers(1, 3), SIZE)) for _ in range(SENSORS)]
    H[0] *= rng.random(SIZE) < 0.6
    H[-1] = H[rng.integers(SENSORS)]  # a repeated sensor is where most digits cancel
    return root @ root.T / SIZE + 0.1 * np.eye(SIZE), H, rng.uniform(1, 2, SENSORS)


def check(rng, prior, H, R, criterion):
    f, true = Kalman(prior, H, R, criterion), exact(prior, H, R, criterion)
    for s in subsets(range(SENSORS)):
        assert f(s) == pytest.approx(true(s), rel=1e-8, abs=0)
    costs, everything, whole = rng.uniform(1, 2, SENSORS), np.ones(SENSORS, bool), f(range(SENSORS))
    for found in (baselines.drg(f, costs, whole), baselines.mrg(f, costs, 4)):
        assert found.value == pytest.approx(true(found.indices), rel=1e-8, abs=0)
    for limit in ({"budget": rng.uniform(1, 6)}, {"threshold": rng.uniform(0.3, 0.95) * whole}):
        optimum = brute_force(Problem(true, costs, everything, **limit))
        for oracle in ("fast", "lp", "exact"):
            low, high, _ = bounds.bracket(Problem(f, costs, everything, **limit), oracle)
            assert low * (1 - 1e-8) <= optimum <= high * (1 + 1e-8)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("ratio", [1e-9, 1, 1e8, 1e10, 1e12, 1e13])
def test_a_prior_of_any_size_is_answered(ratio, criterion):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        prior, H, R = drawn(rng)
        check(rng, ratio * prior, H, R, criterion)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_spread_variances_are_right_or_refused(criterion):
    answered = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        prior, H, R = drawn(rng)
        sizes, noises = (
            np.where(rng.random(count) < 0.5, 10.0 ** rng.integers(-9, 13, count), 1)
            for count in (SIZE, SENSORS)
        )
        arguments = prior * np.sqrt(np.outer(sizes, sizes)), H, R * noises, criterion
        try:
            check(rng, *arguments)
            answered += 1
        except InputError as error:
            assert "Double precision" in str(error)  # noqa: PT017
            assert sizes.max() / noises.min() > 1e13
    assert answered >= 20


@pytest.mark.parametrize("ratio", [1e16, 1e30, 1e300])
def test_what_double_precision_cannot_hold_is_refused(ratio):
    with pytest.raises(InputError, match=r"times the noise of sensor 1.*Shrink the prior"):
        Kalman(ratio * np.eye(2), [[0, 0], [1, 1]], 1)


def test_a_diffuse_prior_that_is_nearly_singular_is_refused():
    flat = np.ones((2, 2)) + 1e-13 * np.eye(2)
    assert Kalman(flat, [[1, 0]], 1)([0]) == pytest.approx(1)
    with pytest.raises(InputError, match="nearly singular"):
        Kalman(1e13 * flat, [[1, -1]], 1)
