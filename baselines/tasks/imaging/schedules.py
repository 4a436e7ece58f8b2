"""The best schedule for an order book, and proven bounds on its value."""

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.algorithms.solvers import highs, primal_dual
from baselines.scheduling.reserves import deficits
from baselines.tasks.imaging.schedule_model import Model, chances_of, model_of
from satenv.engine import Outlook
from satenv.jit import B1, F1
from satenv.tasks.imaging import OrderBook
from satenv.tolerances import spendable

_LARGEST = 1e4  # worth, as HiGHS sees it. Each column can earn on its own, so the optimum is large
_TOLERANCE = 1e-6  # HiGHS's widest, in the same units
_ROUNDING = 1 + 1e-12  # of the model's coefficients, and of a return's sum
_ROUNDS, _ITERATIONS = 8, 250  # of the first-order method, when HiGHS runs out of time


class Schedule(NamedTuple):
    """A feasible schedule for S steps and N satellites. No other is worth more than `bound`."""

    uses: NDArray[np.bool_]  # (S, N)
    looks: B1  # (L,) those of the book that it takes; an agile satellite's are of its own choice
    value: float  # in expectation, unless the book has the sky
    bound: float


def relaxed_bound(book: OrderBook, outlook: Outlook, time_limit_s: float = 60.0) -> float:
    """The LP's optimum, from its duals. It holds for policies that react to the sky as well."""
    return _relax(model_of(book, outlook), time_limit_s)[1]


def best_schedule(
    book: OrderBook, outlook: Outlook, time_limit_s: float = 60.0, gap: float = 0.0
) -> Schedule:
    """The MILP's schedule, within a relative `gap` of its bound unless the time runs out.

    The bound is on schedules that are fixed in advance, which in hindsight is on every policy.
    """
    deadline = time.monotonic() + time_limit_s
    model = model_of(book, outlook)
    relaxed, bound = _relax(model, time_limit_s / 2)
    best = _rounded(book, outlook, model, relaxed)
    if best.value < bound * (1 - max(gap, 1e-9)) and (left := deadline - time.monotonic()) > 0:
        solution, proven = _branch(model, left, gap)
        bound = min(bound, proven)
        if solution is not None:
            found = _rounded(book, outlook, model, solution)
            best = found if found.value >= best.value else best
    return best._replace(bound=max(bound, best.value))


def _relax(model: Model, time_limit_s: float) -> tuple[F1, float]:
    if not model.worth.any():
        return np.zeros(len(model.worth)), 0.0
    unit = model.worth.max() / _LARGEST
    worth, matrix, right = model.worth / unit, model.matrix, model.right
    solved = highs.lp(-worth, matrix, right, time_limit_s)
    if solved is None:
        solved = np.zeros(len(worth)), np.zeros(len(right))
        for _ in range(_ROUNDS):
            size = worth[worth > 0].mean()
            solved = primal_dual.improve(worth, matrix, right, solved, _ITERATIONS, size)
    bound = min(-highs.dual_bound(-worth, matrix, right, solved[1]).value, worth.sum())
    return solved[0], float(bound * unit * _ROUNDING)


def _branch(model: Model, time_limit_s: float, gap: float) -> tuple[F1 | None, float]:
    unit, columns = model.worth.max() / _LARGEST, len(model.worth)
    result = highs.milp(
        -model.worth / unit,
        model.matrix,
        model.right,
        time_limit_s,
        gap,
        integrality=np.arange(columns) < model.choices,
        bounds=(0, 1),
    )
    if result is None:
        return None, math.inf
    if result.status not in (0, 1) or result.mip_dual_bound is None:
        return result.x, math.inf
    return result.x, float((_TOLERANCE * (columns + 1) - result.mip_dual_bound) * unit)


def _rounded(book: OrderBook, outlook: Outlook, model: Model, solution: F1) -> Schedule:
    """Take each slot that still fits, from the most used down. No tolerance of HiGHS survives."""
    uses, spent = np.zeros(outlook.working.shape, bool), np.zeros(len(outlook.working))
    budget = spendable(outlook.budget or 0.0)
    left = math.inf if outlook.total_budget is None else spendable(outlook.total_budget)
    shares = solution[: len(model.step)]
    for slot in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > 1e-4)]:
        step, j = model.step[slot], model.satellite[slot]
        cost = outlook.costs[j]
        if spent[step] + cost <= budget and cost <= left:
            uses[step, j] = True
            uses[step, j] = all(
                deficits(one, uses[:, j], j)[uses[:, j]].max() + one.use <= one.capacity + one.slack
                for one in outlook.supplies
            )
            if uses[step, j]:
                spent[step], left = spent[step] + cost, left - cost

    slot = (book.step * len(outlook.costs) + book.satellite)[model.looks]
    order = np.lexsort((-solution[model.column_of_look], slot))
    looks, most = model.looks[order], book.targets_per_step[slot % len(outlook.costs)]
    rank = np.arange(len(slot)) - np.searchsorted(slot, slot)
    taken = np.zeros(len(book.step), bool)
    taken[looks] = uses.ravel()[slot] & ((most == 0) | (rank < most))
    return Schedule(uses, taken, _value(book, taken), math.inf)


def _value(book: OrderBook, taken: B1) -> float:
    _, tries = np.unique((book.step * len(book.values) + book.request)[taken], return_index=True)
    with np.errstate(divide="ignore"):
        logs = np.log1p(-chances_of(book)[taken][tries])
    missed = np.bincount(book.request[taken][tries], logs, len(book.values))
    return float(book.values @ -np.expm1(missed))
