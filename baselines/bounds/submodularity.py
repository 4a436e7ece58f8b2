"""The weak-submodularity constant: the largest fⱼ(T) / fⱼ(S) for S ⊆ T ∌ j, and at least 1."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from baselines.algorithms.runs import Run, Seed, checked_number, generator_of
from baselines.algorithms.solvers.exact import MOST_ENUMERATED
from baselines.bounds.theorems import truncated_mean_constant
from satenv import InputError
from satenv.errors import checked_count
from satenv.tasks import CallableOracle, SetFunction

_ENUMERATED_UNASKED = 12
_ROUNDING = 1e-12  # a gain below this share of the value that it leads to counts as none
_FALL_OF_VALUE = 1e-9
_FALL_OF_LARGEST = 1e-14
FALLS = "The theorems and the brackets need a set function that never falls."


class Constant(NamedTuple):
    """`kind` is "exact", "upper bound", "declared" (by the user), or "estimate" (a lower bound)."""

    value: float
    kind: str

    @property
    def proven(self) -> float:
        """What a certificate may rely on."""
        return math.inf if self.kind == "estimate" else self.value


def exact_constant(f: SetFunction, elements: int) -> float:
    """The weak-submodularity constant w_f, by enumeration.

    It is the largest factor by which an element's gain can grow as the set grows.

    Args:
        f: A set function, from a list of indices to a float.
        elements: The number of elements, at most 16.

    Returns:
        w_f, which is 1 for a submodular function, and infinite if a gain grows from nothing.

    Example:
        >>> from baselines import bounds
        >>> bounds.exact_constant(lambda indices: len(indices) ** 2, elements=3)
        5.0
    """
    elements = checked_count(elements, "elements", 0)
    if elements > MOST_ENUMERATED:
        raise InputError(
            f"Enumeration takes up to {MOST_ENUMERATED} elements, not {elements}. "
            "Use estimate_constant."
        )
    subsets = ([j for j in range(elements) if code >> j & 1] for code in range(2**elements))
    table = np.array([f(subset) for subset in subsets], float).reshape([2] * elements)
    largest = np.abs(table).max()
    constant = 1.0
    for element in range(elements):  # the table has an axis for each, to leave it out or take it
        gains = np.diff(table, axis=element)
        least_on_subsets = gains
        for other in range(elements):
            least_on_subsets = np.minimum.accumulate(least_on_subsets, axis=other)
        values_after = table.take([1], element)
        constant = max(constant, _largest_ratio(gains, least_on_subsets, values_after, largest))
    return constant


def estimate_constant(f: SetFunction, elements: int, samples: int = 100, seed: Seed = 0) -> float:
    """Estimate the weak-submodularity constant w_f from random pairs of nested sets.

    Args:
        f: A set function, from a list of indices to a float.
        elements: The number of elements.
        samples: How many pairs to try.
        seed: The seed of those draws.

    Returns:
        A lower bound on w_f, which certifies nothing.

    Example:
        >>> from baselines import bounds
        >>> 1 < bounds.estimate_constant(lambda indices: len(indices) ** 2, elements=30) <= 59
        True
    """
    elements = checked_count(elements, "elements", 0)
    samples = checked_count(samples, "samples", 0)
    generator = generator_of(seed)
    if elements < 2:
        return 1.0
    rows = []
    for _ in range(samples):
        j, *others = generator.permutation(elements).tolist()
        # The sizes are uniform in their logarithm, since gains change most among small sets.
        smaller_size, larger_size = np.sort(np.floor(elements ** generator.random(2)).astype(int))
        smaller = others[: smaller_size - 1]
        larger = others[:larger_size]
        rows.append([f([*smaller]), f([*smaller, j]), f([*larger]), f([*larger, j])])
    table = np.array(rows, float).reshape(-1, 4)
    of_smaller, of_smaller_with_j, of_larger, of_larger_with_j = table.T
    return _largest_ratio(
        later=of_larger_with_j - of_larger,
        earlier=of_smaller_with_j - of_smaller,
        after=of_larger_with_j,
        largest=np.abs(table).max(initial=0.0),
    )


def fall_allowed(value: ArrayLike, largest: ArrayLike) -> np.ndarray:
    """How far rounding may take a function down from a value, given its largest value."""
    return np.asarray(_FALL_OF_VALUE * np.abs(value) + _FALL_OF_LARGEST * np.abs(largest))


def _largest_ratio(
    later: np.ndarray, earlier: np.ndarray, after: np.ndarray, largest: float
) -> float:
    """Of a gain at a set to the gain at a subset. `after` has the values that the first lead to."""
    if not (np.minimum(later, earlier) >= -fall_allowed(after, largest)).all():
        raise InputError(
            f"The set function falls, or is not finite, when an element is added. {FALLS}"
        )
    floor = _ROUNDING * np.abs(after)
    grown = later > earlier + floor
    if (grown & (earlier <= floor)).any():
        return math.inf
    return float((later[grown] / earlier[grown]).max(initial=1.0))


def constant_of(run: Run, declared: float | None = None) -> Constant:
    """The best that is known about the constant of a run's tasks, and of their truncated mean."""
    if declared is not None:
        return Constant(checked_number(declared, "w_f", 1.0), "declared")
    if run.objective is not None:
        bound = run.objective.submodularity_bound()
        return Constant(bound, "exact" if bound == 1 else "upper bound")
    assert isinstance(run.oracle, CallableOracle)
    ground = np.flatnonzero(run.ground).tolist()
    tasks = [_restricted(f, ground) for f in run.oracle.functions]
    if len(ground) <= _ENUMERATED_UNASKED:
        constants = [exact_constant(f, len(ground)) for f in tasks]
        return Constant(truncated_mean_constant(constants), "exact")
    estimates = [estimate_constant(f, len(ground)) for f in tasks]
    return Constant(truncated_mean_constant(estimates), "estimate")


def _restricted(f: SetFunction, ground: list[int]) -> SetFunction:
    """A function of positions in the ground set."""
    return lambda positions: f([ground[i] for i in positions])
