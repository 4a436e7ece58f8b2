"""The policy that solves the LP of what is known, again and again as the episode goes."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.runs import Seed, Selection, limit_of
from baselines.algorithms.solvers import primal_dual
from baselines.policies.base import Policy
from baselines.scheduling.reserves import in_whole_uses
from baselines.tasks.imaging.arrivals import expected_worth, with_sure_requests
from baselines.tasks.imaging.features import require_recording
from baselines.tasks.imaging.schedule_model import Model, model_of
from satenv import Problem
from satenv.engine import Outlook
from satenv.jit import F1, F2, I1
from satenv.tasks.imaging import OrderBook

_FIRST_ROUNDS = 5  # of iterations, when there is no earlier solution to start from
_HIGHEST_CHANCE = 1 - 1e-6  # of a later try, so that the log of its failure is finite


class Tuning(NamedTuple):
    """benchmarks/tuning/tune.py compares settings on training seeds."""

    period: int = 4  # steps between solutions
    iterations: int = 100
    dual_size: float = 1.0  # in mean values of a request
    growth: float = 0.7  # of a known slot's worth, with the requests that arrive before it
    new_slot_worth: float = 1.0  # of a slot that arrivals will open, in mean worths of a use
    price: float = 0.9  # the factor on the duals
    share_weight: float = 0.3  # by which a slot's share in the LP moves the log of its price
    miss_exponent: float = 1.0  # on the chance that the later tries which the LP plans all fail


class _Lookup(NamedTuple):
    """Numbers by whole-numbered keys, in which a missing key has 0."""

    keys: I1 = np.zeros(0, np.int64)
    values: F1 = np.zeros(0)

    def get(self, wanted: I1) -> F1:
        if not len(self.keys):
            return np.zeros(len(wanted))
        order = np.argsort(self.keys, kind="stable")
        at = order[np.minimum(np.searchsorted(self.keys[order], wanted), len(order) - 1)]
        return np.where(self.keys[at] == wanted, self.values[at], 0.0)


class _Solution(NamedTuple):
    """What is kept of one LP, for the steps until the next and as the start of that one."""

    step: int  # of the episode, at which it was solved
    shares: _Lookup  # by the keys of the columns
    duals: _Lookup  # by the keys of the rows
    worth_per_use: float
    prices: F2  # (period, N) of a use
    log_misses: _Lookup  # by `_try_keys`, the log of the chance that all later tries fail


@dataclasses.dataclass
class _Memory:
    """What the planner remembers of one episode."""

    first_step: int
    known_targets: I1
    arrivals: int = 0  # of targets, since the first step
    solution: _Solution | None = None


class Planner(Policy):
    """For imaging, it solves an LP over the known requests every few steps.

    It records where the gain that no later pass would bring is above the LP's price of a use. It
    reads `order_book` and `outlook()`, and so knows no more than an agent may.
    """

    kind = "LP of the known requests, solved again as it goes"
    plans_ahead = True

    def __init__(self, env: Any, *, seed: Seed = None, tuning: Tuning | None = None) -> None:
        super().__init__(env, seed=seed)
        self.tuning = tuning or Tuning()

    def attach(self, env: Any) -> None:
        super().attach(env)
        require_recording(self.scenario, "planner")

    def known_book(self) -> OrderBook:
        """The requests that it plans for."""
        return self.view.order_book

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        book = self.known_book()
        now = self.view.step
        memory = self.memory(lambda: _Memory(now, np.unique(book.targets)))
        picks: list[int] = []
        if problem.available[book.satellite[_current_looks(book)]].any():
            if memory.solution is None or now - memory.solution.step >= self.tuning.period:
                memory.solution = self._solve(memory, book, self.view.outlook(), now)
            picks = self._pick(memory.solution, book, problem, now)
        return self.run(problem).selection_of(picks)

    def _solve(self, memory: _Memory, book: OrderBook, outlook: Outlook, now: int) -> _Solution:
        """Some iterations on the LP of the known and the expected requests, from the last one."""
        tuning = self.tuning
        last = memory.solution
        extra_worth = expected_worth(
            book,
            steps=len(outlook.working),
            now=now,
            rate=_count_arrivals(memory, book, now),
            growth=tuning.growth,
            new_slot_worth=tuning.new_slot_worth * last.worth_per_use if last else 0.0,
        )
        full_book = with_sure_requests(book, extra_worth)
        supplies = [in_whole_uses(supply) for supply in outlook.supplies]
        model = model_of(full_book, outlook._replace(supplies=supplies))
        column_keys = model.column_keys + now
        row_keys = model.row_keys + now

        if last is None:
            shares = np.zeros(len(column_keys))
            duals = np.zeros(len(row_keys))
        else:
            shares = last.shares.get(column_keys)
            duals = last.duals.get(row_keys)
        dual_size = tuning.dual_size * (float(book.values.mean()) or 1.0)
        for _ in range(1 if last else _FIRST_ROUNDS):
            shares, duals = primal_dual.improve(
                model.worth,
                model.matrix,
                model.right,
                start=(shares, duals),
                iterations=tuning.iterations,
                dual_size=dual_size,
            )
        uses = shares[: len(model.step)].sum()
        return _Solution(
            step=now,
            shares=_Lookup(column_keys, shares),
            duals=_Lookup(row_keys, duals),
            worth_per_use=float(model.worth @ shares / max(uses, 1)),
            prices=_prices(model, shares, duals, len(outlook.costs), tuning),
            log_misses=_later_misses(full_book, model, shares, len(book.values), tuning.period),
        )

    def _pick(self, solution: _Solution, book: OrderBook, problem: Problem, now: int) -> list[int]:
        """Greedy in gain less price, where a request counts as far as it would be missed later."""
        looks = _current_looks(book)
        satellite = book.satellite[looks]
        request = book.request[looks]
        ahead = now - solution.step
        keys = _try_keys(book.targets[request], ahead, self.tuning.period)
        missed_later = np.exp(self.tuning.miss_exponent * solution.log_misses.get(keys))
        worth = book.values[request] * book.chance[looks] * missed_later
        most_looks = book.targets_per_step[satellite]
        rank_in_slot = np.arange(len(satellite)) - np.searchsorted(satellite, satellite)
        worth[(most_looks > 0) & (rank_in_slot >= most_looks)] = 0.0

        current = _Looks(satellite, request, worth)
        by_gain = _greedy(problem, current, solution.prices[ahead], divisor=1.0)
        if not by_gain.satellites:
            return []
        by_ratio = _greedy(problem, current, solution.prices[ahead], divisor=problem.costs)
        return max(by_gain, by_ratio).satellites


class _Looks(NamedTuple):
    """Those of the current step."""

    satellite: I1
    request: I1
    worth: F1


class _Picks(NamedTuple):
    net_gain: float
    satellites: list[int]


def _greedy(problem: Problem, looks: _Looks, prices: F1, divisor: F1 | float) -> _Picks:
    """Add the satellite with the best (gain − price) / divisor that fits, while that is above 0."""
    open_worth = looks.worth.copy()
    is_taken = looks.worth > 0  # if its satellite records
    budget_left = limit_of(problem)
    net_gain = 0.0
    satellites: list[int] = []
    while True:
        net_gains = np.bincount(looks.satellite, open_worth, len(prices)) - prices
        net_gains *= problem.available & (problem.costs <= budget_left)
        j = int(np.argmax(net_gains / divisor))
        if net_gains[j] <= 0:
            return _Picks(net_gain, satellites)
        satellites.append(j)
        net_gain += net_gains[j]
        budget_left -= problem.costs[j]
        imaged = looks.request[is_taken & (looks.satellite == j)]
        open_worth[np.isin(looks.request, imaged)] = 0.0


def _current_looks(book: OrderBook) -> slice:
    return slice(np.searchsorted(book.step, 1))


def _count_arrivals(memory: _Memory, book: OrderBook, now: int) -> float:
    """Note the book's new targets, and return the arrivals per step as a share of the book."""
    known_targets = np.union1d(memory.known_targets, book.targets)
    memory.arrivals += len(known_targets) - len(memory.known_targets)
    memory.known_targets = known_targets
    return memory.arrivals / max(now - memory.first_step, 1) / len(book.values)


def _prices(model: Model, shares: F1, duals: F1, satellites: int, tuning: Tuning) -> F2:
    """(period, N): what a use costs later steps, by the duals of the rows that steps share.

    It is less for a slot that the LP uses, and more for one that it does not. A slot that the model
    lacks costs as its satellite's next.
    """
    shared_duals = np.zeros(len(duals))
    shared_duals[model.shared_rows] = duals[model.shared_rows]
    slot_prices = tuning.price * (shared_duals @ model.matrix)[: len(model.step)]
    prices = np.zeros((tuning.period, satellites))
    for ahead in range(tuning.period):
        first = np.searchsorted(model.step, ahead)
        satellite, next_slot = np.unique(model.satellite[first:], return_index=True)
        next_slot += first
        shift = tuning.share_weight * (1 - 2 * shares[next_slot])
        shift[model.step[next_slot] != ahead] = 0.0
        prices[ahead, satellite] = slot_prices[next_slot] * np.exp(shift)
    return prices


def _try_keys(target: I1, ahead: I1 | int, period: int) -> I1:
    """A number for each target at each step of a period."""
    return target * period + ahead


def _later_misses(book: OrderBook, model: Model, shares: F1, requests: int, period: int) -> _Lookup:
    """For the looks of the coming period, the log of the chance that all later tries fail.

    Only the book's first `requests` count, since the rest stand for arrivals.
    """
    is_real = book.request[model.looks] < requests
    looks = model.looks[is_real]
    request = book.request[looks]
    step = book.step[looks]
    chance = book.chance[looks] * shares[model.column_of_look[is_real]]
    log_miss = np.log1p(-np.minimum(chance, _HIGHEST_CHANCE))
    after_step: F2 = np.array(
        [np.bincount(request, log_miss * (step > ahead), requests) for ahead in range(period)]
    )
    soon = np.flatnonzero(step < period)
    keys = _try_keys(book.targets[request[soon]], step[soon], period)
    return _Lookup(keys, after_step[step[soon], request[soon]])
