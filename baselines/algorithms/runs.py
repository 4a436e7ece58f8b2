"""What the pure functions share: their result, their argument checks, and their set-up."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from baselines.algorithms.greedy.sampling import FULL, SampleRule
from baselines.algorithms.greedy.search import NO_PRICES, Search, new_search
from baselines.objectives.base import MatrixObjective, Stack
from satenv import InputError, Problem
from satenv.errors import as_number, checked_count, refuse_masked
from satenv.jit import B1, F1, Pinned, python_of
from satenv.scenario import checked_costs
from satenv.tasks import CallableOracle, Objective, Oracle, SetFunction, as_mask, worst
from satenv.tolerances import spendable, sufficient

SampleSize = int | Callable[[int], int] | None
Seed = int | np.random.Generator | None
_LARGEST_SAMPLE = 2.0**62  # which a kernel can take as a whole number


class Round(NamedTuple):
    """One run of the greedy loop, as the bound check replays it."""

    level: float  # at which gains were truncated
    picks: list[int]


@dataclass(slots=True)
class Selection:
    """What an algorithm chose.

    Attributes:
        indices: The elements, in the order in which they were chosen.
        value: Their value, f(S).
        cost: Their total cost.
        evaluations: How often a set function was called, counting one call for each task. Within
            one run of the greedy loop, no gain is asked for twice at the same set, and the full
            greedy does not ask about what no longer fits. An objective that keeps its gains up to
            date is counted as if it were called.
        rounds: The record of each run of the greedy loop, which `baselines.bounds.certify` replays.
        sampled: Whether the picks came from random samples.

    Example:
        >>> import baselines
        >>> areas = [{1, 2, 3}, {3, 4}, {4, 5, 6}, {1}]
        >>> def covered(indices):
        ...     return len(set().union(*(areas[j] for j in indices)))
        >>> baselines.mrg(covered, costs=[1, 1, 1, 1], budget=1)
        Selection(indices=[0], value=3.0, cost=1.0, evaluations=5)
    """

    indices: list[int]
    value: float
    cost: float
    evaluations: int
    rounds: list[Round] = field(default_factory=list, repr=False, compare=False)
    sampled: bool = field(default=False, repr=False, compare=False)


class Run:
    """An oracle and a search over checked arguments."""

    def __init__(
        self, f: Objective | list[SetFunction], costs: F1, ground: B1, prices: F1 = NO_PRICES
    ) -> None:
        self.objective = f if isinstance(f, Objective) else None  # None for Python's functions
        self.oracle: Oracle
        if isinstance(f, Objective):
            self.oracle = f.oracle()
        else:
            self.oracle = CallableOracle(f, len(costs))
        self.costs = costs
        self.ground = ground
        self.search = new_search(costs, ground, prices)
        if isinstance(f, MatrixObjective) and len(prices) == 0:  # the lazy greedy takes no prices
            self.search.state["lazy"] = f.lazy and self.oracle.is_submodular()
        self.rule: SampleRule = FULL
        self._pins: tuple[Pinned[Oracle], Pinned[Search]] | None = None

    @property
    def tasks(self) -> int:
        """How many set functions there are. The objective is the worst of them."""
        return len(self.oracle.values)

    def sample(self, sample_size: SampleSize, seed: Seed) -> None:
        """Look at a sample of the candidates in each iteration."""
        self.rule = FULL
        if callable(sample_size):
            self.rule = lambda i: checked_size(sample_size(i), f"sample_size({i})")
        elif sample_size is not None:
            size = checked_size(sample_size, "sample_size")
            self.rule = size if size < np.count_nonzero(self.ground) else FULL
        if self.rule != FULL:
            self.seed(seed)
        elif seed is not None:
            generator_of(seed)  # a bad seed is refused even where nothing is drawn

    def configure(self, lazy: bool | None, initial: Iterable[int] | None) -> None:
        """`lazy` is None for the objective's default. Call it after `sample`."""
        if lazy is None and initial is None:
            return
        state = self.search.state[0]
        if lazy not in (None, True, False):
            raise InputError(f"lazy={lazy!r}: give True, False, or None for the default.")
        if lazy and self.rule != FULL:
            raise InputError("lazy=True is a form of the full greedy. Leave it or the sample out.")
        if lazy is not None:
            state["lazy"] = lazy
        if initial is not None:
            indices = list(initial)
            as_mask(indices, len(self.costs))  # which refuses a bad index
            indices = list(dict.fromkeys(indices))
            if not self.ground[indices].all():
                raise InputError(f"initial={indices!r:.80} has an element that is not available.")
            self.search.picks[: len(indices)] = indices
            state["initial_count"] = len(indices)

    def initial_picks(self) -> list[int]:
        """The elements that were chosen beforehand."""
        return self.search.picks[: self.search.state["initial_count"].item()].tolist()

    def seed(self, seed: Seed) -> None:
        state = self.search.state[0]
        state["key"] = generator_of(seed).bit_generator.random_raw() >> 1  # to fit a signed word
        state["draws"] = 0

    def call(self, algorithm: Any, *arguments: Any) -> Any:
        """Run a kernel compiled, or its Python original if it has Python objects to call."""
        if not isinstance(self.oracle, tuple) or callable(self.rule):
            return python_of(algorithm)(self.oracle, self.search, *arguments)
        if self._pins is None:
            self._pins = Pinned(self.oracle), Pinned(self.search)
        return algorithm(*self._pins, *arguments)

    def assess(self, selected: B1) -> F1:
        """Each task's value for a mask."""
        values = np.empty(len(self.oracle.values))
        self.oracle.assess(selected, values)
        self.search.state["evaluations"] += len(values)
        return values

    def selection_of(self, indices: list[int]) -> Selection:
        """Any list of elements, with its value and cost."""
        value = worst(self.assess(as_mask(indices, len(self.costs))), self.oracle.totals)
        indices = list(dict.fromkeys(indices))
        evaluations = self.search.state["evaluations"].item()
        return Selection(indices, float(value), float(self.costs[indices].sum()), evaluations)

    def ceiling(self, counted: bool = True) -> float:
        """f of the whole ground set. From here on, a callable that it cannot serve counts as met.

        Asking again for a value that the algorithm already has need not be `counted`.
        """
        values = self.assess(self.ground)
        if not counted:
            self.search.state["evaluations"] -= len(values)
        if not isinstance(self.oracle, tuple):
            if values.min() < 0:
                raise InputError(
                    f"A set function gives {values.min():g} for all elements, and none may be "
                    "negative. Subtract its value for the empty list."
                )
            self.oracle.totals[values <= 0] = 0.0
        return float(worst(values, self.oracle.totals))

    def selection(self, level: float = math.inf, value: float | None = None) -> Selection:
        """What the search has picked."""
        count, spent, evaluations, initial_count, *_ = self.search.state.item()
        picks = self.search.picks[:count].tolist()
        if value is None:
            value = float(worst(self.oracle.values, self.oracle.totals))
        # No theorem covers a run that starts from elements that were chosen beforehand.
        rounds = [] if initial_count else [Round(level, picks.copy())]
        return Selection(picks, value, spent, evaluations, rounds, self.rule != FULL)


def run_from_arguments(
    f: SetFunction | Sequence[SetFunction], costs: ArrayLike, available: ArrayLike | None = None
) -> Run:
    """A run on a set function, or on the tasks of a list of them or of a robust objective."""
    checked = checked_costs(costs)
    functions = _as_objective(f)
    if isinstance(functions, Objective):
        ground = functions.available
        if len(ground) != len(checked):
            raise InputError(
                f"costs has {len(checked)} entries, and the objective has {len(ground)} elements."
            )
    else:
        ground = np.ones(len(checked), bool)
    if available is not None:
        refuse_masked(available, "available")
        mask = np.asarray(available)
        if mask.shape != ground.shape or mask.dtype != bool:
            raise InputError(f"available must be {len(ground)} booleans, one for each cost.")
        ground = ground & mask
    return Run(functions, checked, ground)


def run_from_problem(problem: Problem) -> Run:
    """A run on a problem that a user may have built."""
    if (problem.budget is None) == (problem.threshold is None):
        raise InputError("A problem has a budget or a threshold, and the other is None.")
    return run_from_arguments(problem.objective, problem.costs, problem.available)


def limit_of(problem: Problem) -> float:
    """The most that a selection may cost."""
    return math.inf if problem.budget is None else spendable(problem.budget)


def is_feasible(problem: Problem, value: float, cost: float) -> bool:
    if problem.budget is not None:
        return cost <= spendable(problem.budget)
    return value >= sufficient(problem.threshold or 0.0)


def better(problem: Problem, best: Selection, other: Selection) -> Selection:
    """`other` if it is feasible and beats `best`."""
    beats = other.cost < best.cost if problem.budget is None else other.value > best.value
    return other if beats and is_feasible(problem, other.value, other.cost) else best


def without_rounds(chosen: Selection) -> Selection:
    """For a run on a changed problem, whose rounds a check of the real one must not replay."""
    return Selection(chosen.indices, chosen.value, chosen.cost, chosen.evaluations)


def run_sharing_arrays(problem: Problem, prices: F1 = NO_PRICES) -> Run:
    """A run on a problem. It shares arrays that kernels can take, and checks and copies others."""
    f = problem.objective
    costs = problem.costs
    ground = problem.available
    if not (callable(f) and _suits_kernels(costs, np.float64) and _suits_kernels(ground, np.bool_)):
        checked = run_from_arguments(f, costs, ground)
        return Run(_as_objective(f), checked.costs, checked.ground, prices)
    return Run(f if isinstance(f, Objective) else [f], costs, ground, prices)


def _suits_kernels(array: Any, dtype: type) -> bool:
    """Whether this is a plain array of that type: contiguous, aligned and writable."""
    return type(array) is np.ndarray and array.dtype == dtype and array.flags.carray


def _as_objective(f: SetFunction | Sequence[SetFunction]) -> Objective | list[SetFunction]:
    """One compiled objective for all the tasks where there is one, and else a list of them."""
    if isinstance(f, Objective):
        return f
    functions = list(f) if isinstance(f, Sequence) else [f]
    if not functions or not all(map(callable, functions)):
        raise InputError(
            f"{f!r:.80} is no set function. Give a callable from a list of indices to a number, or "
            "make one from a matrix with baselines.objectives."
        )
    matrices = [task for task in functions if isinstance(task, MatrixObjective)]
    if len(matrices) == len(functions):
        return matrices[0] if len(matrices) == 1 else Stack(matrices)
    robust: Any = getattr(functions[0], "whole", None)  # the objective that this is a task of
    if functions == getattr(robust, "objectives", None):
        return cast(Objective, robust)
    return functions


def checked_number(value: Any, name: str, least: float = 0.0) -> float:
    """A real number of at least `least`, infinity included."""
    if not as_number(value) >= least:
        raise InputError(f"{name}={value!r}: give a number that is at least {least:g}.")
    return float(value)


def checked_size(size: Any, name: str) -> int:
    """A sample size, rounded up."""
    if not as_number(size) > 0:
        raise InputError(
            f"{name} is {size!r}. A sample holds at least one element; None takes all."
        )
    return math.ceil(min(float(size), _LARGEST_SAMPLE))


def generator_of(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    if np.isscalar(seed) or getattr(seed, "shape", None) == ():
        seed = checked_count(seed, "seed", 0)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed={seed!r}: give a whole number that is not negative, or None."
        ) from None
