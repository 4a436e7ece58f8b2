"""The paper's algorithms as pure functions of a set function and the elements' costs.

`f` is an objective of the environment, or any callable from a list of indices to a number that
never falls as the list grows. `sample_size` is None for the full greedy, a number, or a function
of the iteration. `available` masks the elements that may be picked.

`lazy` takes old gains for bounds on new ones, which gives the same picks where f is submodular. It
is the default for an objective from a matrix where that is known and saves time. `initial` lists
elements that are already chosen: they begin the result, and their costs count.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from baselines.algorithms import paper
from baselines.algorithms.greedy.sampling import FULL
from baselines.algorithms.runs import (
    Round,
    Run,
    SampleSize,
    Seed,
    Selection,
    checked_number,
    run_from_arguments,
)
from baselines.algorithms.top_k import take_by_rank
from satenv import InputError, Problem
from satenv.tasks import Objective, SetFunction
from satenv.tolerances import spendable, sufficient

TOLERANCE = 1e-3  # of Random-WSSA's bisection


def mrg(
    f: SetFunction,
    costs: ArrayLike,
    budget: float,
    sample_size: SampleSize = None,
    seed: Seed = None,
    *,
    epsilon: float | None = None,
    available: ArrayLike | None = None,
    lazy: bool | None = None,
    initial: Iterable[int] | None = None,
) -> Selection:
    """Modified Randomized Greedy (MRG): find a valuable set within a budget.

    Each iteration draws a random sample of the remaining elements, and adds the one with the best
    gain per cost if it fits. The result is that set or the best single element, whichever is worth
    more. This is Algorithm 1 of Kaya et al. (2025).

    Args:
        f: The set function: an environment's objective, one of `baselines.objectives`, or any
            callable from a list of indices to a float. It must be 0 for the empty list, and never
            fall as elements are added.
        costs: The cost of each element. None may be negative.
        budget: The most that the selection may cost.
        sample_size: How many elements each pick looks at: None for all, a number, or a function
            from the iteration to a number.
        seed: The seed of the sampling, or a numpy generator.
        epsilon: Sets the sample size by the paper's rule, `baselines.bounds.sample_size_for`.
        available: A mask of the elements that may be chosen. By default, all may.
        lazy: Whether to take old gains as bounds on new ones, which saves evaluations. It needs the
            full sample, and if f is submodular the picks stay the same. By default it is on for
            `FacilityLocation`, and for `Kalman` by "logdet".
        initial: Elements that are already chosen. They begin the result, and their costs count.

    Returns:
        A `Selection` with the chosen `indices`, their `value` and their `cost`.

    Example:
        >>> import baselines
        >>> areas = [{1, 2, 3}, {3, 4}, {4, 5, 6}, {1}]
        >>> def covered(indices):
        ...     return len(set().union(*(areas[j] for j in indices)))
        >>> selection = baselines.mrg(covered, costs=[1, 1, 1, 1], budget=2)
        >>> selection.indices, selection.value, selection.cost
        ([0, 2], 6.0, 2.0)
    """
    budget = checked_number(budget, "budget")
    if isinstance(f, Sequence) or (isinstance(f, Objective) and len(f.totals) > 1):
        raise InputError("mrg takes one set function. For the worst of several, use random_wssa.")
    run = run_from_arguments(f, costs, available)
    if epsilon is not None:
        if sample_size is not None:
            raise InputError("Give sample_size or epsilon, not both.")
        sample_size = sample_size_for(run.costs[run.ground], budget, epsilon)
    run.sample(sample_size, seed)
    run.configure(lazy, initial)
    if initial is not None:
        spent = run.costs[run.initial_picks()].sum()
        if spent > spendable(budget):
            raise InputError(
                f"The initial elements cost {spent:g}, over the budget of {budget:g}. Raise the "
                "budget, which includes them."
            )
    return run_mrg(run, budget)


def drg(
    f: SetFunction,
    costs: ArrayLike,
    threshold: float,
    sample_size: SampleSize = None,
    seed: Seed = None,
    *,
    available: ArrayLike | None = None,
    lazy: bool | None = None,
    initial: Iterable[int] | None = None,
) -> Selection:
    """Dual Randomized Greedy (DRG): reach a threshold at a low cost.

    Each iteration draws a random sample of the remaining elements, and adds the one with the best
    gain of min(f, threshold) per cost. On the robust objective it works on the mean of that over
    the tasks. This is Algorithm 2 of Kaya et al. (2025).

    Args:
        f: The set function: an environment's objective, one of `baselines.objectives`, or any
            callable from a list of indices to a float. It must be 0 for the empty list, and never
            fall as elements are added.
        costs: The cost of each element. None may be negative.
        threshold: The value to reach. It is an error if all elements together fall short of it.
        sample_size: How many elements each pick looks at: None for all, a number, or a function
            from the iteration to a number.
        seed: The seed of the sampling, or a numpy generator.
        available: A mask of the elements that may be chosen. By default, all may.
        lazy: Whether to take old gains as bounds on new ones, which saves evaluations. It needs the
            full sample, and if f is submodular the picks stay the same. By default it is on for
            `FacilityLocation`, and for `Kalman` by "logdet".
        initial: Elements that are already chosen. They begin the result, and their costs count.

    Returns:
        A `Selection` with the chosen `indices`, their `value` and their `cost`.

    Example:
        >>> import baselines
        >>> areas = [{1, 2, 3}, {3, 4}, {4, 5, 6}, {1}]
        >>> def covered(indices):
        ...     return len(set().union(*(areas[j] for j in indices)))
        >>> baselines.drg(covered, costs=[1, 1, 4, 1], threshold=4).indices
        [0, 1]
    """
    run = run_from_arguments(f, costs, available)
    threshold = checked_threshold(run, threshold)
    run.sample(sample_size, seed)
    run.configure(lazy, initial)
    return run_drg(run, threshold)


def random_wssa(
    objectives: Sequence[SetFunction] | SetFunction,
    costs: ArrayLike,
    budget: float,
    sample_size: SampleSize = None,
    alpha: float = 1.0,
    tolerance: float = TOLERANCE,
    seed: Seed = None,
    *,
    available: ArrayLike | None = None,
) -> Selection:
    """Randomized Weak Submodular Saturation Algorithm: raise the worst of several functions.

    It bisects on a level, and runs `drg` to see whether all functions can reach that level within
    the budget. With the full sample, it is the Submodular Saturation Algorithm (SSA). A function
    that no element can serve counts as met. This is Algorithm 4 of Kaya et al. (2025).

    Args:
        objectives: A list of set functions, each as for `mrg`, or an environment's robust
            objective.
        costs: The cost of each element. None may be negative.
        budget: The most that the selection may cost, before `alpha`.
        sample_size: How many elements each pick looks at: None for all, a number, or a function
            from the iteration to a number.
        alpha: The factor by which the budget is relaxed. Theorem 4 promises the optimum only from
            `baselines.bounds.wssa_alpha` on.
        tolerance: Where the bisection stops, in the units of the functions. For functions that stay
            below 1, it is a share of the worst function's value on all elements.
        seed: The seed of the sampling, or a numpy generator.
        available: A mask of the elements that may be chosen. By default, all may.

    Returns:
        A `Selection` whose `value` is that of the worst function.

    Example:
        >>> import baselines
        >>> from baselines.objectives import Coverage
        >>> north, south = Coverage([[1, 1], [1, 0], [0, 0]]), Coverage([[0, 0], [0, 0], [1, 1]])
        >>> selection = baselines.random_wssa([north, south], costs=[1, 1, 1], budget=2)
        >>> selection.indices, selection.value
        ([0, 2], 2.0)
    """
    budget = checked_number(budget, "budget") * checked_number(alpha, "alpha", 1.0)
    run = run_from_arguments(objectives, costs, available)
    run.sample(sample_size, seed)
    return run_wssa(run, budget, checked_tolerance(tolerance))


def top_k(
    f: SetFunction, costs: ArrayLike, budget: float, *, available: ArrayLike | None = None
) -> Selection:
    """Rank the elements once by their own value per cost, and take those that fit, in order.

    Unlike greedy, it does not notice that elements overlap.

    Args:
        f: The set function: an environment's objective, one of `baselines.objectives`, or any
            callable from a list of indices to a float. It must be 0 for the empty list, and never
            fall as elements are added.
        costs: The cost of each element. None may be negative.
        budget: The most that the selection may cost.
        available: A mask of the elements that may be chosen. By default, all may.

    Returns:
        A `Selection` with the chosen `indices`, their `value` and their `cost`.

    Example:
        >>> import baselines
        >>> areas = [{1, 2, 3}, {3, 4}, {4, 5, 6}, {1}]
        >>> def covered(indices):
        ...     return len(set().union(*(areas[j] for j in indices)))
        >>> baselines.top_k(covered, costs=[1, 1, 1, 1], budget=3).indices
        [0, 2, 1]
    """
    run = run_from_arguments(f, costs, available)
    return run_top_k(run, checked_number(budget, "budget"), threshold=None)


def most_picks(costs: ArrayLike, budget: float) -> int:
    """The paper's U: how many of the cheapest elements use up the budget.

    Args:
        costs: The cost of each element.
        budget: The budget B.

    Returns:
        That number, or the number of elements if all fit.

    Example:
        >>> from baselines import bounds
        >>> bounds.most_picks([1, 2, 3, 4], budget=6)
        3
    """
    totals = np.sort(np.asarray(costs, float)).cumsum()
    return min(int(np.searchsorted(totals, checked_number(budget, "budget"))) + 1, len(totals))


def sample_size_for(costs: ArrayLike, budget: float, epsilon: float) -> int:
    """The paper's sample size for N elements: (N / U) log(1 / ε), with U from `most_picks`.

    Args:
        costs: The cost of each element.
        budget: The budget B.
        epsilon: ε, between 0 and 1. A smaller one gives a larger sample.

    Returns:
        The sample size, rounded up.

    Example:
        >>> from baselines import bounds
        >>> bounds.sample_size_for([1] * 100, budget=10, epsilon=0.01)
        47
    """
    if not 0 < checked_number(epsilon, "epsilon") < 1:
        raise InputError(f"epsilon={epsilon}: give a number between 0 and 1.")
    elements = np.size(costs)
    if elements == 0:
        return 1
    return math.ceil(elements / most_picks(costs, budget) * -math.log(epsilon))


def meets(value: float, threshold: float) -> bool:
    return threshold < math.inf and value >= sufficient(threshold)


def within_reach(run: Run, problem: Problem) -> bool:
    """Whether any selection is feasible."""
    if problem.threshold is None:
        return True
    return meets(run.ceiling(counted=False), checked_number(problem.threshold, "threshold"))


def bisection_gap(ceiling: float, tolerance: float | None) -> float:
    """Where Random-WSSA stops, in the units of f. None is the same share of f(N) at any scale."""
    unit = ceiling if ceiling != 0 else 1.0
    if tolerance is None:
        return TOLERANCE * unit
    return tolerance * min(unit, 1.0)


def checked_threshold(run: Run, threshold: float | None) -> float:
    """A threshold that the whole ground set meets."""
    threshold = checked_number(threshold, "threshold")
    ceiling = run.ceiling()
    if not meets(ceiling, threshold):
        raise InputError(
            f"The threshold {threshold:.10g} cannot be met: all elements together give "
            f"{ceiling:.10g}. Lower it."
        )
    return threshold


def checked_tolerance(tolerance: float) -> float:
    if not checked_number(tolerance, "tolerance") > 0:
        raise InputError("tolerance=0: the bisection would never end. Give a number above 0.")
    return float(tolerance)


def run_mrg(run: Run, budget: float) -> Selection:
    single, value = run.call(paper.mrg, run.rule, budget)
    selection = run.selection(value=float(value))
    if single >= 0:
        selection.indices = [*run.initial_picks(), single]
        selection.cost = float(run.costs[selection.indices].sum())
    return selection


def run_drg(run: Run, threshold: float, reachable: bool = True) -> Selection:
    if not run.call(paper.drg_kernel, run.rule, threshold, math.inf) and reachable:
        raise InputError(
            "No single element adds anything, yet the threshold is not met, so the set function "
            "is not weakly submodular and DRG does not apply."
        )
    return run.selection(threshold)


def run_wssa(run: Run, budget: float, tolerance: float | None = None) -> Selection:
    ceiling = run.ceiling()
    record = paper.new_rounds(len(run.costs))
    gap = bisection_gap(ceiling, tolerance)
    count, best, value = run.call(paper.random_wssa, run.rule, budget, ceiling, gap, record)
    levels = record.levels[:count].tolist()
    rounds = [
        Round(level, picks[:size].tolist())
        for level, size, picks in zip(levels, record.counts, record.picks, strict=False)
    ]
    indices = rounds[best].picks.copy() if best >= 0 else []
    return Selection(
        indices=indices,
        value=float(value),
        cost=float(run.costs[indices].sum()),
        evaluations=run.search.state["evaluations"].item(),
        rounds=rounds,
        sampled=run.rule != FULL,
    )


def run_greedy(run: Run, problem: Problem) -> Selection:
    """Whichever of the three algorithms suits the problem.

    Under a threshold that is out of reach, DRG runs until nothing adds to the truncated function.
    """
    if problem.budget is None:
        threshold = checked_number(problem.threshold, "threshold")
        return run_drg(run, threshold, meets(run.ceiling(), threshold))
    if run.tasks > 1:
        return run_wssa(run, problem.budget)
    return run_mrg(run, problem.budget)


def greedy_or_all(run: Run, problem: Problem) -> Selection:
    """The full greedy, or the whole ground set where only that is known to be feasible.

    DRG stalls short of a threshold within reach if gains grow from nothing.
    """
    if problem.budget is not None:
        return run_greedy(run, problem)
    threshold = checked_number(problem.threshold, "threshold")
    reachable = meets(run.ceiling(), threshold)
    if run.call(paper.drg_kernel, FULL, threshold, math.inf) or not reachable:
        return run.selection(threshold)
    return run.selection_of(np.flatnonzero(run.ground).tolist())


def run_top_k(
    run: Run, budget: float | None, threshold: float | None, shuffle: bool = False
) -> Selection:
    limit = math.inf if budget is None else spendable(budget)
    level = math.inf if threshold is None else float(threshold)
    is_met = run.call(take_by_rank, limit, level, shuffle, False)
    if threshold is not None and not is_met:  # it is out of reach, so take only what helps
        run.call(take_by_rank, limit, level, shuffle, True)
    return run.selection()
