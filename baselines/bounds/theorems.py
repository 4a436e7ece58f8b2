"""The guarantees of Kaya et al. (2025), corrected as docs/algorithms.md explains.

Throughout, `w_f` ≥ 1 is the weak-submodularity constant, `mu` the mean of η (the gain per cost
taken, over the best on offer), and `delta` the chance of failure. The full greedy has
`mu` = `delta` = 1.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from baselines.algorithms.functions import most_picks
from baselines.algorithms.runs import checked_number
from satenv import InputError
from satenv.scenario import checked_costs


def mrg_guarantee(
    costs: ArrayLike, budget: float, w_f: float = 1.0, mu: float = 1.0, delta: float = 1.0
) -> float:
    """Theorem 1: with probability 1 − δ, f(S) / f(S*) is at least

        (1 − exp(−(μ − (c_max / B) √(U/2 · log(1/δ))) / w_f)) / (2 w_f²),

    or 0 where that promises nothing.

    >>> round(mrg_guarantee([1, 2, 3], budget=4), 4)
    0.3161
    """
    _check(w_f, mu, delta)
    costs, budget = checked_costs(costs), checked_number(budget, "budget")
    spread = costs.max(initial=0.0) * math.sqrt(most_picks(costs, budget) / 2 * -math.log(delta))
    margin = mu - (0.0 if spread == 0 else spread / budget if budget else math.inf)
    return -math.expm1(-margin / w_f) / (2 * w_f * w_f) if margin > 0 else 0.0


def drg_guarantee(
    largest_gain: float,
    smallest_gain: float,
    iterations: int,
    w_f: float = 1.0,
    mu: float = 1.0,
    delta: float = 1.0,
    squared_costs: float = 0.0,
    optimal_cost: float = 1.0,
) -> float:
    """Theorem 2: with probability 1 − δ, c(S) / c(S*) is at most

        (w_f / μ)(1 + (L − 1) log w_f + log(M / m)) + √(½ log(1/δ) c²(S)) / (μ c(S*)),

    or infinity where that promises nothing. M and m are the largest and the smallest positive
    gain of min(f, A) of any unpicked element at any of the L iterations. `squared_costs` is
    c²(S) = Σ cⱼ². Any lower bound on c(S*) may stand for `optimal_cost`.

    >>> round(drg_guarantee(largest_gain=math.e, smallest_gain=1, iterations=5), 4)
    2.0
    """
    _check(w_f, mu, delta)
    if checked_number(iterations, "iterations") == 0:
        return 1.0 if w_f < math.inf else math.inf
    checked_number(largest_gain, "largest_gain", checked_number(smallest_gain, "smallest_gain"))
    spread = math.sqrt(-math.log(delta) / 2 * checked_number(squared_costs, "squared_costs"))
    free = checked_number(optimal_cost, "optimal_cost") == 0
    if smallest_gain == 0 or mu == 0 or w_f == math.inf or (spread and free):
        return math.inf
    wolsey = 1 + (iterations - 1) * math.log(w_f) + math.log(largest_gain / smallest_gain)
    return w_f / mu * wolsey + (spread / (mu * optimal_cost) if spread else 0.0)


def ssa_alpha(single_values: ArrayLike) -> float:
    """Theorem 3: SSA reaches the max-min optimum of B elements with αB, where

        α = 1 + log maxⱼ Σᵢ fⁱ({j}).

    `single_values` is fⁱ({j}), tasks by elements. The theorem holds for submodular functions with
    whole-number values only; for others use `wssa_alpha`.
    """
    values = np.asarray(single_values, float)
    if values.ndim != 2 or not ((values >= 0) & (values == np.round(values))).all():
        raise InputError(
            "Theorem 3 needs a table of whole numbers fⁱ({j}) that are not negative. "
            "For real-valued functions use wssa_alpha."
        )
    return 1 + math.log(values.sum(axis=0).max(initial=1.0))


def wssa_alpha(
    largest_gain: float,
    smallest_gain: float,
    iterations: int,
    budget: float,
    task_constants: Iterable[float] = (1.0,),
    mu: float = 1.0,
    delta: float = 1.0,
    squared_costs: float = 0.0,
) -> float:
    """Theorem 4: the α from which Random-WSSA is within its tolerance of the max-min optimum.

    It is Theorem 2 on the truncated mean, for one run of DRG; take the largest over the runs.
    A level that is within reach has c(S*) ≤ B, so the budget stands for c(S*).
    """
    w_f = truncated_mean_constant(task_constants)
    return drg_guarantee(
        largest_gain, smallest_gain, iterations, w_f, mu, delta, squared_costs, budget
    )


def wssa_probability(delta: float, rounds: int) -> float:
    """(1 − δ)^P: the chance that Theorem 2 holds in all P runs of DRG."""
    _check(1.0, 1.0, delta)
    return float((1 - delta) ** checked_number(rounds, "rounds"))


def truncated_mean_constant(task_constants: Iterable[float]) -> float:
    """Lemmas 3 and 4: the mean of min(fⁱ, k) has a constant of at most max(1, maxᵢ wᵢ)."""
    return max([1.0, *(checked_number(w, "a task's constant") for w in task_constants)])


def checked_delta(delta: float) -> float:
    if not 0 < checked_number(delta, "delta") <= 1:
        raise InputError(f"delta={delta}: give a probability above 0 and at most 1.")
    return float(delta)


def _check(w_f: float, mu: float, delta: float) -> None:
    checked_number(w_f, "w_f", 1.0)
    checked_delta(delta)
    if checked_number(mu, "mu") > 1:
        raise InputError(f"mu={mu}: a mean of η is at most 1.")
