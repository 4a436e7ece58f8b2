"""The guarantees of Kaya et al. (2025), corrected as docs/background/algorithms.md explains.

Throughout, `w_f` ≥ 1 is the weak-submodularity constant, `mu` the mean of η (the gain per cost
taken, over the best on offer), and `delta` the chance of failure. The full greedy has
`mu` = `delta` = 1.
"""

from __future__ import annotations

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
    """Theorem 1: the share of the optimum that MRG reaches with probability 1 − δ.

    With U from `most_picks`, it is
    `(1 − exp(−(μ − (c_max / B) √(U/2 · log(1/δ))) / w_f)) / (2 w_f²)`.

    Args:
        costs: The cost of each element.
        budget: The budget B.
        w_f: The weak-submodularity constant, which is 1 for a submodular function.
        mu: μ, the mean of each pick's gain per cost over the best on offer. It is 1 for the full
            greedy.
        delta: δ, the chance that the guarantee fails. Give 1 for the full greedy, which draws
            nothing.

    Returns:
        That share, or 0 where the theorem promises nothing. For the full greedy on a submodular
        function, it is ½ (1 − 1/e).

    Example:
        >>> from baselines import bounds
        >>> round(bounds.mrg_guarantee([1, 2, 3], budget=4), 4)
        0.3161
    """
    w_f, mu, delta = _checked(w_f, mu, delta)
    costs = checked_costs(costs)
    budget = checked_number(budget, "budget")
    # Azuma's inequality bounds how far the picks' η can fall below μ.
    deviation = costs.max(initial=0.0) * math.sqrt(most_picks(costs, budget) / 2 * -math.log(delta))
    if deviation == 0:
        margin = mu
    elif budget == 0:
        return 0.0
    else:
        margin = mu - deviation / budget
    if not margin > 0:
        return 0.0
    return -math.expm1(-margin / w_f) / (2 * w_f * w_f)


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
    """Theorem 2: the multiple of the least cost that DRG keeps within, with probability 1 − δ.

    It is `(w_f / μ)(1 + (L − 1) log w_f + log(M / m)) + √(½ log(1/δ) c²(S)) / (μ c(S*))`.

    Args:
        largest_gain: M, the largest gain of min(f, A) of any unpicked element at any iteration.
        smallest_gain: m, the smallest such gain above 0.
        iterations: L, the number of picks.
        w_f: The weak-submodularity constant, which is 1 for a submodular function.
        mu: μ, the mean of each pick's gain per cost over the best on offer. It is 1 for the full
            greedy.
        delta: δ, the chance that the guarantee fails. Give 1 for the full greedy, which draws
            nothing.
        squared_costs: c²(S), the sum of the squares of the picks' costs.
        optimal_cost: `c(S*)`, or any lower bound on it.

    Returns:
        That multiple, or infinity where the theorem promises nothing. For the full greedy on a
        submodular function, it is Wolsey's 1 + log(M / m).

    Example:
        >>> from baselines import bounds
        >>> round(bounds.drg_guarantee(largest_gain=10, smallest_gain=1, iterations=5), 4)
        3.3026
    """
    w_f, mu, delta = _checked(w_f, mu, delta)
    if checked_number(iterations, "iterations") == 0:
        return 1.0 if w_f < math.inf else math.inf
    smallest_gain = checked_number(smallest_gain, "smallest_gain")
    largest_gain = checked_number(largest_gain, "largest_gain", smallest_gain)
    deviation = math.sqrt(-math.log(delta) / 2 * checked_number(squared_costs, "squared_costs"))
    optimal_cost = checked_number(optimal_cost, "optimal_cost")
    if smallest_gain == 0 or mu == 0 or w_f == math.inf:
        return math.inf
    wolsey = 1 + (float(iterations) - 1) * math.log(w_f) + math.log(largest_gain / smallest_gain)
    if deviation == 0:
        return w_f / mu * wolsey
    if optimal_cost == 0:
        return math.inf
    return w_f / mu * wolsey + deviation / (mu * optimal_cost)


def ssa_alpha(single_values: ArrayLike) -> float:
    """Theorem 3: the factor α on a budget of B elements at which SSA reaches the max-min optimum.

    The theorem holds only for submodular functions with whole-number values. For others, use
    `wssa_alpha`.

    Args:
        single_values: fⁱ({j}), with a row for each task and a column for each element.

    Returns:
        α = 1 + log maxⱼ Σᵢ fⁱ({j}).

    Example:
        >>> from baselines import bounds
        >>> round(bounds.ssa_alpha([[2, 1], [1, 0]]), 4)
        2.0986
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

    It is Theorem 2 on the truncated mean of the tasks. A level that is within reach costs at most
    B, so the budget stands for the optimal cost.

    Args:
        largest_gain: M, the largest gain of min(f, A) of any unpicked element at any iteration.
        smallest_gain: m, the smallest such gain above 0.
        iterations: L, the number of picks.
        budget: The budget B.
        task_constants: Each task's weak-submodularity constant.
        mu: μ, the mean of each pick's gain per cost over the best on offer. It is 1 for the full
            greedy.
        delta: δ, the chance that the guarantee fails. Give 1 for the full greedy, which draws
            nothing.
        squared_costs: c²(S), the sum of the squares of the picks' costs.

    Returns:
        The α for one run of DRG. Take the largest over the runs of the bisection.

    Example:
        >>> from baselines import bounds
        >>> round(bounds.wssa_alpha(0.5, 0.05, iterations=8, budget=10), 4)
        3.3026
    """
    return drg_guarantee(
        largest_gain=largest_gain,
        smallest_gain=smallest_gain,
        iterations=iterations,
        w_f=truncated_mean_constant(task_constants),
        mu=mu,
        delta=delta,
        squared_costs=squared_costs,
        optimal_cost=budget,
    )


def wssa_probability(delta: float, rounds: int) -> float:
    """The chance that Theorem 2 holds in all of Random-WSSA's runs of DRG.

    Args:
        delta: δ, the chance of failure in one run.
        rounds: P, the number of runs.

    Returns:
        (1 − δ) to the power of P.

    Example:
        >>> from baselines import bounds
        >>> round(bounds.wssa_probability(0.05, rounds=10), 3)
        0.599
    """
    return float((1 - checked_delta(delta)) ** checked_number(rounds, "rounds"))


def truncated_mean_constant(task_constants: Iterable[float]) -> float:
    """Lemmas 3 and 4: a weak-submodularity constant for the mean of min(fⁱ, k) over the tasks.

    Args:
        task_constants: Each task's own constant wᵢ.

    Returns:
        max(1, maxᵢ wᵢ).

    Example:
        >>> from baselines import bounds
        >>> bounds.truncated_mean_constant([1, 2.5])
        2.5
    """
    return max([1.0, *(checked_number(w, "a task's constant") for w in task_constants)])


def checked_delta(delta: float) -> float:
    if not 0 < checked_number(delta, "delta") <= 1:
        raise InputError(f"delta={delta}: give a probability above 0 and at most 1.")
    return float(delta)


def _checked(w_f: float, mu: float, delta: float) -> tuple[float, float, float]:
    if checked_number(mu, "mu") > 1:
        raise InputError(f"mu={mu}: a mean of η is at most 1.")
    return checked_number(w_f, "w_f", 1.0), float(mu), checked_delta(delta)
