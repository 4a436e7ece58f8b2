"""The best schedule for an order book, and proven bounds on its value."""

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.algorithms.solvers import highs, primal_dual
from baselines.scheduling.limits import limits_of
from baselines.scheduling.rounding import rounded
from baselines.tasks.imaging.schedule_model import Model, chances_of, model_of
from satenv.engine import Outlook
from satenv.jit import B1, F1
from satenv.tasks.imaging import OrderBook

_LARGEST_WORTH = 1e4  # as HiGHS sees it. Each column can earn on its own, so the optimum is large
_TOLERANCE = 1e-6  # HiGHS's widest, in the same units
_ROUNDING = 1 + 1e-12  # of the model's coefficients, and of a return's sum
_LEAST_GAP = 1e-9  # a rounded schedule that is this near its bound needs no MILP
_NEGLIGIBLE_SHARE = 1e-4
_FALLBACK_ROUNDS = 8  # of the first-order method, when HiGHS runs out of time
_FALLBACK_ITERATIONS = 250  # in each round
_SOLVED_OR_OUT_OF_TIME = (0, 1)  # the statuses of scipy's `milp` that come with a true bound


class Schedule(NamedTuple):
    """A feasible schedule for S steps and N satellites. No other is worth more than `bound`."""

    uses: NDArray[np.bool_]  # (S, N)
    looks: B1  # (L,) those of the book that it takes; an agile satellite's are of its own choice
    value: float  # in expectation, unless the book has the sky
    bound: float


def relaxed_bound(book: OrderBook, outlook: Outlook, time_limit_s: float = 60.0) -> float:
    """The LP's optimum, from its duals. It holds for policies that react to the sky as well."""
    _, bound = _solve_lp(model_of(book, outlook), time_limit_s)
    return bound


def best_schedule(
    book: OrderBook, outlook: Outlook, time_limit_s: float = 60.0, gap: float = 0.0
) -> Schedule:
    """The MILP's schedule, within a relative `gap` of its bound unless the time runs out.

    The bound is on schedules that are fixed in advance, which in hindsight is on every policy.
    """
    deadline = time.monotonic() + time_limit_s
    model = model_of(book, outlook)
    relaxed, bound = _solve_lp(model, time_limit_s / 2)
    best = _schedule_of(book, outlook, model, relaxed)
    remaining_s = deadline - time.monotonic()
    if best.value < bound * (1 - max(gap, _LEAST_GAP)) and remaining_s > 0:
        solution, milp_bound = _solve_milp(model, remaining_s, gap)
        bound = min(bound, milp_bound)
        if solution is not None:
            candidate = _schedule_of(book, outlook, model, solution)
            if candidate.value >= best.value:
                best = candidate
    return best._replace(bound=max(bound, best.value))


def _solve_lp(model: Model, time_limit_s: float) -> tuple[F1, float]:
    """A solution, and the bound of weak duality."""
    if not model.worth.any():
        return np.zeros(len(model.worth)), 0.0
    unit = model.worth.max() / _LARGEST_WORTH
    worth = model.worth / unit
    solved = highs.lp(-worth, model.matrix, model.right, time_limit_s)
    if solved is None:
        solved = np.zeros(len(worth)), np.zeros(len(model.right))
        dual_size = worth[worth > 0].mean()
        for _ in range(_FALLBACK_ROUNDS):
            solved = primal_dual.improve(
                worth, model.matrix, model.right, solved, _FALLBACK_ITERATIONS, dual_size
            )
    solution, duals = solved
    bound = min(-highs.dual_bound(-worth, model.matrix, model.right, duals).value, worth.sum())
    return solution, float(bound * unit * _ROUNDING)


def _solve_milp(model: Model, time_limit_s: float, gap: float) -> tuple[F1 | None, float]:
    """The best solution found, if any, and HiGHS's bound widened by its tolerance."""
    unit = model.worth.max() / _LARGEST_WORTH
    columns = len(model.worth)
    result = highs.milp(
        -model.worth / unit,
        model.matrix,
        model.right,
        time_limit_s,
        gap,
        integrality=np.arange(columns) < model.binary_columns,
        bounds=(0, 1),
    )
    if result is None:
        return None, math.inf
    if result.status not in _SOLVED_OR_OUT_OF_TIME or result.mip_dual_bound is None:
        return result.x, math.inf
    return result.x, float((_TOLERANCE * (columns + 1) - result.mip_dual_bound) * unit)


def _schedule_of(book: OrderBook, outlook: Outlook, model: Model, solution: F1) -> Schedule:
    """Round a solution of the model. The schedule has no bound yet."""
    shares = solution[: len(model.step)]
    scores = np.zeros(outlook.working.shape)
    scores[model.step, model.satellite] = np.where(shares > _NEGLIGIBLE_SHARE, shares, 0.0)
    uses = rounded(limits_of(outlook), scores) > 0
    taken = _looks_taken(book, model, solution, uses)
    return Schedule(uses, taken, _expected_value(book, taken), bound=math.inf)


def _looks_taken(book: OrderBook, model: Model, solution: F1, uses: NDArray[np.bool_]) -> B1:
    """The looks of the slots in use. One that must choose takes those with the largest shares."""
    satellites = uses.shape[1]
    slot = (book.step * satellites + book.satellite)[model.looks]
    by_share = model.looks[np.lexsort((-solution[model.column_of_look], slot))]
    rank_in_slot = np.arange(len(slot)) - np.searchsorted(slot, slot)
    most_looks = book.targets_per_step[slot % satellites]
    taken = np.zeros(len(book.step), bool)
    taken[by_share] = uses.ravel()[slot] & ((most_looks == 0) | (rank_in_slot < most_looks))
    return taken


def _expected_value(book: OrderBook, taken: B1) -> float:
    """Σ value × (1 − Π (1 − chance)), over the requests and their tries."""
    try_of_look = (book.step * len(book.values) + book.request)[taken]
    _, tries = np.unique(try_of_look, return_index=True)
    with np.errstate(divide="ignore"):
        log_misses = np.log1p(-chances_of(book)[taken][tries])
    log_all_miss = np.bincount(book.request[taken][tries], log_misses, len(book.values))
    return float(book.values @ -np.expm1(log_all_miss))
