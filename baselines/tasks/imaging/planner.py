"""The policy that solves the LP of what is known, again and again as the episode goes."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.runs import Seed, Selection, limit_of
from baselines.algorithms.solvers import primal_dual
from baselines.policies.base import Policy
from baselines.tasks.imaging.features import require_recording
from baselines.tasks.imaging.schedule_model import Model, model_of
from satenv import Problem
from satenv.engine import Outlook, Supply
from satenv.jit import F1, F2, I1
from satenv.tasks.imaging import OrderBook

_SPARE_EVERY = 24  # steps between one satellite's stand-ins for chances that are not yet known
_FIRST_ROUNDS = 5  # of iterations, when there is no earlier solution to start from


class Tuning(NamedTuple):
    """benchmarks/tune_planner.py compares settings on training seeds."""

    period: int = 4  # steps between solutions
    iterations: int = 100
    dual_size: float = 1.0  # in mean values of a request
    growth: float = 0.7  # of a known slot's worth, with the requests that arrive before it
    spare: float = 1.0  # the worth of a stand-in, in mean worths of a planned use
    price: float = 0.9  # the factor on the duals
    trust: float = 0.3  # by which a slot's share in the LP moves its price
    reliance: float = 1.0  # on the later tries that the LP has planned


@dataclasses.dataclass
class _Plan:
    """What the planner remembers of one episode. Steps count from the episode's start."""

    began: int
    seen: I1  # the targets so far
    arrivals: int = 0  # since it began
    made: int = -1  # the step of the last solution
    use_worth: float = 0.0
    model: Model | None = None
    solution: tuple[F1, F1] = (np.zeros(0), np.zeros(0))
    prices: F2 = dataclasses.field(init=False)  # (period, N)
    tries: tuple[I1, F1] = dataclasses.field(init=False)  # codes, and log chances of no later image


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
        plan = self.memory(lambda: _Plan(now, np.unique(book.targets)))
        picks: list[int] = []
        if problem.available[book.satellite[: np.searchsorted(book.step, 1)]].any():
            if plan.model is None or now - plan.made >= self.tuning.period:
                self._solve(plan, book, self.view.outlook(), now)
            picks = self._pick(plan, book, problem, now)
        return self.run(problem).selection_of(picks)

    def _solve(self, plan: _Plan, book: OrderBook, outlook: Outlook, now: int) -> None:
        tuning, seen = self.tuning, np.union1d(plan.seen, book.targets)
        plan.arrivals, plan.seen = plan.arrivals + len(seen) - len(plan.seen), seen
        rate = plan.arrivals / max(now - plan.began, 1) / len(book.values)
        whole = _with_arrivals(book, outlook, now, rate, plan.use_worth, tuning)
        model = model_of(whole, outlook._replace(supplies=list(map(_in_uses, outlook.supplies))))
        model = model._replace(column_keys=model.column_keys + now, row_keys=model.row_keys + now)
        old = plan.model or model._replace(column_keys=seen[:0], row_keys=seen[:0])
        solution = (
            _carried(old.column_keys, plan.solution[0], model.column_keys),
            _carried(old.row_keys, plan.solution[1], model.row_keys),
        )
        size = tuning.dual_size * (float(book.values.mean()) or 1.0)
        for _ in range(1 if plan.model else _FIRST_ROUNDS):
            solution = primal_dual.improve(
                model.worth, model.matrix, model.right, solution, tuning.iterations, size
            )
        plan.model, plan.solution, plan.made = model, solution, now
        shares, duals = solution
        plan.use_worth = float(model.worth @ shares / max(shares[: len(model.step)].sum(), 1))
        plan.prices = _prices(model, shares, duals, len(outlook.costs), tuning)
        plan.tries = _later_misses(whole, model, shares, len(book.values), tuning.period)

    def _pick(self, plan: _Plan, book: OrderBook, problem: Problem, now: int) -> list[int]:
        """Greedy in gain less price, where a request counts as far as it would be missed later."""
        count, ahead = np.searchsorted(book.step, 1), now - plan.made
        satellite, request = book.satellite[:count], book.request[:count]
        codes = book.targets[request] * self.tuning.period + ahead
        missed = np.exp(self.tuning.reliance * _carried(*plan.tries, codes))
        worth = book.values[request] * book.chance[:count] * missed
        most = book.targets_per_step[satellite]
        worth *= (most == 0) | (np.arange(count) - np.searchsorted(satellite, satellite) < most)
        taken, costs = worth > 0, problem.costs

        def greedy(weights: F1 | float) -> tuple[float, list[int]]:
            left, room, total = worth.copy(), limit_of(problem), 0.0
            picks: list[int] = []
            while True:
                net = np.bincount(satellite, left, len(costs)) - plan.prices[ahead]
                net *= problem.available & (costs <= room)
                j = int(np.argmax(net / weights))
                if net[j] <= 0:
                    return total, picks
                picks.append(j)
                total, room = total + net[j], room - costs[j]
                left[np.isin(request, request[taken & (satellite == j)])] = 0.0

        first = greedy(1.0)
        return (max(first, greedy(costs)) if first[1] else first)[1]


def _carried(keys: I1, values: F1, wanted: I1) -> F1:
    """The value of each wanted key, or 0."""
    if not len(keys):
        return np.zeros(len(wanted))
    order = np.argsort(keys, kind="stable")
    at = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[at] == wanted, values[at], 0.0)


def _in_uses(supply: Supply) -> Supply:
    """The reserve refilled by whole uses, so that the LP does not spend what will be left over."""
    totals = np.cumsum(np.vstack([supply.level + supply.slack, supply.refill]), axis=0)
    uses = np.floor(totals / supply.use)
    capacity = float(np.floor((supply.capacity + supply.slack) / supply.use))
    return Supply(supply.name, uses[0], capacity, 1.0, np.diff(uses, axis=0))


def _with_arrivals(
    book: OrderBook, outlook: Outlook, now: int, rate: float, use_worth: float, tuning: Tuning
) -> OrderBook:
    """The book with a sure request for each slot that arrivals are expected to enrich.

    `rate` is that of the arrivals so far, as a share of the book in each step. They fall where the
    known requests are, and they also open slots that have nothing yet.
    """
    steps, satellites = outlook.working.shape
    slot = book.step * satellites + book.satellite
    crowd = np.bincount(slot, minlength=steps * satellites).reshape(steps, satellites)
    ahead = np.arange(steps)[:, None]
    arrived = rate * ahead / (1 + rate * ahead)
    turn, phase = np.divmod(now + ahead + 7 * np.arange(satellites), _SPARE_EVERY)
    spread = 2 * ((turn * 0.618 + np.arange(satellites) * 0.382) % 1)  # evenly over (0, 2)
    extra = tuning.growth * crowd * book.values.mean() * book.chance.mean()
    extra = arrived * (extra + tuning.spare * use_worth * spread * (phase == 0))
    agile = book.targets_per_step > 0
    extra *= ~agile | (crowd < book.targets_per_step)
    added = np.flatnonzero(extra)
    order = np.argsort(np.concatenate([slot, added]), kind="stable")
    step, satellite = np.divmod(np.concatenate([slot, added])[order], satellites)
    return OrderBook(
        np.concatenate([book.values, extra.ravel()[added]]),
        np.concatenate([book.targets, np.zeros_like(added)]),
        step,
        satellite,
        np.concatenate([book.request, len(book.values) + np.arange(len(added))])[order],
        np.concatenate([book.chance, np.ones(len(added))])[order],
        book.targets_per_step,
    )


def _prices(model: Model, shares: F1, duals: F1, satellites: int, tuning: Tuning) -> F2:
    """What a use costs later steps. A slot that the model lacks costs as its satellite's next."""
    slots, shared = len(model.step), np.zeros(len(duals))
    shared[model.shared_rows] = duals[model.shared_rows]
    dual = tuning.price * (shared @ model.matrix)[:slots]
    prices = np.zeros((tuning.period, satellites))
    for ahead, row in enumerate(prices):
        first = np.searchsorted(model.step, ahead)
        owners, at = np.unique(model.satellite[first:], return_index=True)
        at += first
        row[owners] = dual[at] * np.exp(
            tuning.trust * (1 - 2 * shares[at]) * (model.step[at] == ahead)
        )
    return prices


def _later_misses(
    book: OrderBook, model: Model, shares: F1, requests: int, period: int
) -> tuple[I1, F1]:
    """For the looks of the coming steps, the log of the chance that all later tries fail."""
    real = book.request[model.looks] < requests
    looks, share = model.looks[real], shares[model.column_of_look[real]]
    request, step = book.request[looks], book.step[looks]
    logs = np.log1p(-np.minimum(book.chance[looks] * share, 1 - 1e-6))
    soon = np.flatnonzero(step < period)
    later: F2 = np.array([np.bincount(request, logs * (step > k), requests) for k in range(period)])
    return book.targets[request[soon]] * period + step[soon], later[step[soon], request[soon]]
