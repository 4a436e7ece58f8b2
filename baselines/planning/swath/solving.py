"""The best schedule that can be found for a mission, as the environment plays it."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.runs import Selection
from baselines.evaluation.players import Entry, Player
from baselines.planning.swath.search import ScheduleSearch, Uses
from baselines.tasks.imaging.planner import Planner
from baselines.tasks.imaging.schedules import best_schedule, relaxed_bound
from satenv import InputError, Problem
from satenv.engine import Outlook
from satenv.env import SatSelectEnv
from satenv.jit import F1, I1
from satenv.scenario import Scenario
from satenv.tasks.imaging import Episode, ImagingTask, OrderBook

TIME_LIMIT_S = 20.0
_MILP_GAP = 1e-6

# For each point of the curve of value against budget.
_CURVE_LIMIT_S = 2.0
_CURVE_GAP = 1e-3
_CURVE_EFFORT = 0.2


class Images(NamedTuple):
    """The requests that a schedule images, in order of step and satellite."""

    step: I1
    satellite: I1
    request: I1  # of the episode
    value: F1  # that it adds, in expectation if there are clouds


class Solution(NamedTuple):
    method: str  # "MILP", or a policy's name
    uses: Uses
    images: Images
    value: float
    bound: float  # on the value of any schedule
    greedy: float  # the value of greedy's schedule


class Solver:
    """Its environment has clear skies. Clouds are one chance for every look, so none is drawn."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.seed = seed
        self.chance: float = scenario.task_keywords.clear_sky
        self._keywords: dict[str, Any] = scenario.keywords() | {
            "clear_sky": 1.0,
            "action_mode": "mask",
            "render_mode": None,
        }
        self.env = SatSelectEnv(**self._keywords)
        self.env.reset(seed=seed)
        task = self.env.task
        assert isinstance(task, ImagingTask)
        self.setting = task.setting
        self.episode: Episode = task.episode(self.env.decision)
        self.outlook: Outlook = self.env.outlook(hindsight=True)
        self._clear_book = task.order_book(self.env.task_state, self.env.decision)
        self.book: OrderBook = dataclasses.replace(
            self._clear_book, chance=self._clear_book.chance * self.chance
        )
        self._requests = np.unique(self.episode.sightings.request)  # those of the book
        self._search = ScheduleSearch(self.book, self.outlook)

    def solve(self, policy: str | None, time_limit_s: float) -> Solution:
        """With no policy: the MILP, and under clouds the planner too, and then a local search."""
        search = self._search
        greedy = self._played("greedy")
        if policy:
            method = policy
            uses = greedy if policy == "greedy" else self._played(policy)
            _, bound = self._solve_milp(time_limit_s)
        else:
            method = "MILP"
            uses, bound = self._solve_milp(time_limit_s)
            if self.chance < 1:
                planned = self._played("planner")
                if search.value(planned) >= search.value(uses):
                    method = "planner"
                    uses = planned
            uses = search.improved(max(uses, greedy, key=search.value), bound)

        uses, images = self.replayed(search.pruned(uses))
        value = float(images.value.sum())
        return Solution(
            method=method,
            uses=uses,
            images=images,
            value=value,
            bound=max(bound, value),
            greedy=search.value(greedy),
        )

    def spent(self, uses: Uses) -> float:
        return float(uses.sum(axis=0) @ self.outlook.costs)

    def at(self, total_budget: float) -> tuple[float, float]:
        """The value of a quickly found schedule under another total budget, and a bound."""
        outlook = self.outlook._replace(total_budget=total_budget)
        best = best_schedule(self.book, outlook, _CURVE_LIMIT_S, _CURVE_GAP)
        search = ScheduleSearch(self.book, outlook)
        uses = search.improved(best.uses, best.bound * (1 - _CURVE_GAP), _CURVE_EFFORT)
        return search.value(uses), best.bound

    def _solve_milp(self, time_limit_s: float) -> tuple[Uses, float]:
        """The MILP's schedule for clear skies, and a bound on any schedule.

        Clouds add no value to any schedule, so the MILP's bound holds under them, and where they
        are rare it is tighter than the LP of the expectation. The two then share the time.
        """
        is_cloudy = self.chance < 1
        limit_s = time_limit_s / 2 if is_cloudy else time_limit_s
        best = best_schedule(self._clear_book, self.outlook, limit_s, _MILP_GAP)
        if is_cloudy:
            return best.uses, min(best.bound, relaxed_bound(self.book, self.outlook, limit_s))
        return best.uses, best.bound

    def _played(self, name: str) -> Uses:
        """What a policy selects. Only the planner can allow for clouds without seeing a sky."""
        policy: str | Callable[[Any], Planner] = name
        if name.lower() == "planner" and self.chance < 1:
            policy = functools.partial(_BlindPlanner, book=self.book, search=self._search)
        player = Player(Entry(name, policy, self.scenario, self._keywords))
        if player.policy.overspends:
            raise InputError(f"The policy {name} ignores the budgets. Choose another for a plan.")
        return np.array([step.info["selected"] for step in player.play(self.seed) if step], bool)

    def replayed(self, uses: Uses) -> tuple[Uses, Images]:
        """The recordings that the environment makes of a schedule, and their images."""
        self.env.reset(seed=self.seed)
        made = np.zeros(uses.shape, bool)
        for step, mask in enumerate(uses):
            *_, info = self.env.step(mask.astype(np.int8))
            made[step] = info["selected"]
        if self.chance < 1:
            return made, self._expected_images(made)
        return made, self._fulfilled_requests()

    def _expected_images(self, uses: Uses) -> Images:
        """Under clouds, every try counts, with what it adds in expectation."""
        gains = self._search.gains(uses)
        looks = np.flatnonzero(~np.isnan(gains))
        return Images(
            step=self.book.step[looks],
            satellite=self.book.satellite[looks],
            request=self._requests[self.book.request[looks]],
            value=gains[looks],
        )

    def _fulfilled_requests(self) -> Images:
        """Those of the episode that the environment has just played."""
        slot = self.env.task_state.book.fulfilled_by  # negative if the request is not fulfilled
        request = np.argsort(slot, kind="stable")[np.count_nonzero(slot < 0) :]
        step, satellite = np.divmod(slot[request], len(self.outlook.costs))
        return Images(step, satellite, request, self.episode.requests.value[request])


class _BlindPlanner(Planner):
    """Never learns whether an image was clear: a request is worth what it has yet to earn."""

    def __init__(self, env: Any, book: OrderBook, search: ScheduleSearch) -> None:
        super().__init__(env)
        self._book = book
        self._search = search
        self._uses = np.zeros((self.scenario.horizon, len(book.targets_per_step)), bool)
        self._unearned = book.values

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        selection = super().select(problem, observation)
        if len(selection.indices):
            book = self._book
            self._uses[self.view.step, selection.indices] = True
            gains = np.nan_to_num(self._search.gains(self._uses))
            earned = np.bincount(book.request, gains, len(book.values))
            self._unearned = np.maximum(book.values - earned, 0)
        return selection

    def known_book(self) -> OrderBook:
        book = self._book
        now = self.view.step
        looks = np.arange(np.searchsorted(book.step, now), len(book.step))
        if book.targets_per_step.any():  # a satellite that must choose takes its first looks
            unearned = self._unearned[book.request[looks]]
            looks = looks[np.lexsort((-unearned, book.satellite[looks], book.step[looks]))]
        return dataclasses.replace(
            book,
            values=self._unearned,
            step=book.step[looks] - now,
            satellite=book.satellite[looks],
            request=book.request[looks],
            chance=book.chance[looks],
        )
