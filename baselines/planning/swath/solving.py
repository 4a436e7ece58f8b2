"""The best schedule that can be found for a mission, as the environment plays it."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from baselines.evaluation.players import Entry, Player
from baselines.planning.swath.search import ScheduleSearch, Uses
from baselines.tasks.imaging.planner import Planner
from baselines.tasks.imaging.schedules import best_schedule, relaxed_bound
from satenv import InputError
from satenv.engine import Outlook
from satenv.env import SatSelectEnv
from satenv.jit import F1, I1
from satenv.scenario import Scenario
from satenv.tasks.imaging import Episode, ImagingTask, OrderBook

TIME_LIMIT_S = 20.0
_CLOSE_ENOUGH = 1e-6
_CURVE_LIMIT_S, _CURVE_GAP, _CURVE_EFFORT = 2.0, 1e-3, 0.2  # for each point


class Images(NamedTuple):
    """The requests that a schedule images, in order of step and satellite."""

    step: I1
    satellite: I1
    request: I1  # of the episode
    value: F1  # that it adds, in expectation if there are clouds


class Solution(NamedTuple):
    method: str
    uses: Uses
    images: Images
    value: float
    bound: float
    greedy: float


class Solver:
    """Its environment has clear skies. Clouds are one chance for every look, so none is drawn."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.seed = scenario, seed
        self.chance: float = scenario.task_keywords.clear_sky
        self._keywords: dict[str, Any] = scenario.keywords() | {
            "clear_sky": 1.0,
            "action_mode": "mask",
            "render_mode": None,
        }
        self.env = SatSelectEnv(**self._keywords)
        self.env.reset(seed=seed)
        assert isinstance(self.env.task, ImagingTask)
        self.setting = self.env.task.setting
        self.episode: Episode = self.env.task.episode(self.env.decision)
        self.outlook: Outlook = self.env.outlook(hindsight=True)
        clear = self._clear = self.env.task.order_book(self.env.task_state, self.env.decision)
        self.book: OrderBook = dataclasses.replace(clear, chance=clear.chance * self.chance)
        self._requests = np.unique(self.episode.sightings.request)  # those of the book
        self._search = ScheduleSearch(self.book, self.outlook)

    def solve(self, policy: str | None, time_limit_s: float) -> Solution:
        """With no policy: the MILP, and under clouds the planner too, and then a local search.

        The MILP is that of clear skies. Clouds add no value to any schedule, so its bound holds
        under them, and where they are rare it is tighter than the LP of the expectation.
        """
        search, cloudy = self._search, self.chance < 1
        method = policy or ("planner" if cloudy else "MILP")
        played = self._played(method) if policy or cloudy else None
        greedy = played if played is not None and method == "greedy" else self._played("greedy")
        limit_s = time_limit_s / (1 + cloudy)
        best = best_schedule(self._clear, self.outlook, limit_s, _CLOSE_ENOUGH)
        uses, bound = best.uses if played is None else played, best.bound
        if cloudy:
            bound = min(bound, relaxed_bound(self.book, self.outlook, limit_s))
        if policy is None:
            if search.value(best.uses) > search.value(uses):
                uses, method = best.uses, "MILP"
            uses = search.improved(max(uses, greedy, key=search.value), bound)
        uses, images = self.replayed(search.pruned(uses))
        value = float(images.value.sum())
        return Solution(method, uses, images, value, max(bound, value), search.value(greedy))

    def spent(self, uses: Uses) -> float:
        return float(uses.sum(axis=0) @ self.outlook.costs)

    def at(self, total_budget: float) -> tuple[float, float]:
        outlook = self.outlook._replace(total_budget=total_budget)
        best = best_schedule(self.book, outlook, _CURVE_LIMIT_S, _CURVE_GAP)
        search = ScheduleSearch(self.book, outlook)
        uses = search.improved(best.uses, best.bound * (1 - _CURVE_GAP), _CURVE_EFFORT)
        return search.value(uses), best.bound

    def _played(self, name: str) -> Uses:
        """What a policy selects. Only the planner can allow for clouds without seeing a sky."""
        policy: str | Callable[[Any], Planner] = name
        if name.lower() == "planner" and self.chance < 1:
            policy = lambda env: _BlindPlanner(env, self.book, self._search)  # noqa: E731
        player = Player(Entry(name, policy, self.scenario, self._keywords))
        if player.policy.overspends:
            raise InputError(f"The policy {name} ignores the budgets. Choose another for a plan.")
        return np.array([one.info["selected"] for one in player.play(self.seed) if one], bool)

    def replayed(self, uses: Uses) -> tuple[Uses, Images]:
        """The recordings that the environment makes of a schedule, and their images."""
        self.env.reset(seed=self.seed)
        made = np.array([self.env.step(row.astype(np.int8))[4]["selected"] for row in uses], bool)
        if self.chance < 1:
            gains, book = self._search.gains(made), self.book
            looks = np.flatnonzero(~np.isnan(gains))
            request = self._requests[book.request[looks]]
            return made, Images(book.step[looks], book.satellite[looks], request, gains[looks])
        slot = self.env.task_state.book.fulfilled_by
        request = np.argsort(slot, kind="stable")[np.count_nonzero(slot < 0) :]
        step, satellite = np.divmod(slot[request], uses.shape[1])
        return made, Images(step, satellite, request, self.episode.requests.value[request])


def budget_curve(
    solution: Any,
    spent: float,
    total: float | None,
    costs: F1,
    at: Callable[[float], tuple[float, float]],
) -> list[tuple[float, float, float]]:
    """Total budgets round the plan's, each with the value of a schedule and with a bound."""
    if spent == 0:
        return []
    binds = total is not None and spent + costs.max() > total
    own = total if binds and total is not None else spent
    shares = (0.25, 0.5, 1.0, 1.5, 2.0) if binds else (0.1, 0.25, 0.5, 0.75, 1.0)
    whole = bool((costs % 1 == 0).all())
    budgets = {own if s == 1 else float(np.ceil(s * own)) if whole else s * own for s in shares}
    points = [(0.0, 0.0, 0.0)] if costs.min() > 0 else []
    for budget in sorted(budgets):
        value, bound = (solution.value, solution.bound) if budget == own else at(budget)
        value = max([value, *(point[1] for point in points)])  # a cheaper schedule still fits
        points.append((budget, value, max(value, bound)))
    return points


class _BlindPlanner(Planner):
    """Never learns whether an image was clear: a request is worth what it may still be owed."""

    def __init__(self, env: Any, book: OrderBook, search: ScheduleSearch) -> None:
        super().__init__(env)
        self._book, self._search = book, search
        self._made = np.zeros((self.scenario.horizon, len(book.targets_per_step)), bool)
        self._owed = book.values

    def select(self, problem: Any, observation: dict[str, Any]) -> Any:
        selection = super().select(problem, observation)
        if len(selection.indices):
            self._made[self.view.step, selection.indices] = True
            gains, book = np.nan_to_num(self._search.gains(self._made)), self._book
            earned = np.bincount(book.request, gains, len(book.values))
            self._owed = np.maximum(book.values - earned, 0)
        return selection

    def known_book(self) -> OrderBook:
        book = self._book
        now = self.view.step
        looks = np.arange(np.searchsorted(book.step, now), len(book.step))
        if book.targets_per_step.any():
            owed = self._owed[book.request[looks]]
            looks = looks[np.lexsort((-owed, book.satellite[looks], book.step[looks]))]
        return dataclasses.replace(
            book,
            values=self._owed,
            step=book.step[looks] - now,
            satellite=book.satellite[looks],
            request=book.request[looks],
            chance=book.chance[looks],
        )
