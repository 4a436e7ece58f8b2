"""One episode of the agile environment: its mission, its book, its progress and its images."""

import pickle
from datetime import timedelta
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from satenv.agile import observation, stepping
from satenv.agile.book import Book, new_book
from satenv.agile.problem import AgileProblem, agile_problem
from satenv.agile.progress import Progress, new_progress
from satenv.agile.skies import draw_skies
from satenv.inputs import Targets, time_text
from satenv.inputs.ground.targets import default_name
from satenv.jit import F1, Pinned
from satenv.scenario import Mission
from satenv.tasks.imaging import requests


class Image(NamedTuple):
    """One that was taken, or is under way."""

    satellite: int
    request: int
    start_s: float
    end_s: float
    turn_s: float
    off_nadir_deg: float
    is_clear: bool


class Episode:
    """Kernels take `pinned_book` and `pinned_progress` in the place of the two tuples."""

    def __init__(
        self, problem: AgileProblem, book: Book, progress: Progress, images: list[Image]
    ) -> None:
        self.problem = problem
        self.book = book
        self.progress = progress
        self.images = images
        self.pinned_book: Any = Pinned(book)
        self.pinned_progress: Any = Pinned(progress)
        self.clock = progress.clock[0]
        self._scratch = np.zeros((len(progress.offered), len(observation.OPPORTUNITY_COLUMNS)))

    def __getstate__(self) -> bytes:
        """One block, since joblib or Dask would make separate arrays read-only."""
        return cloudpickle.dumps((self.problem, self.book, self.progress, self.images), protocol=4)

    def __setstate__(self, state: bytes) -> None:
        Episode.__init__(self, *pickle.loads(state))

    def from_its_start(self) -> "Episode":
        """The same, before any request has arrived."""
        return Episode(self.problem, self.book, new_progress(self.book, len(self._scratch)), [])

    def step(self, action: int) -> tuple[float, dict[str, Any]]:
        """Act, and move on to the next decision. Returns the reward and the info."""
        satellite = int(self.clock["satellite"])
        decided_s = float(self.clock["now_s"])
        reward = stepping.act(self.pinned_book, self.pinned_progress, action)
        ends_s = decided_s + stepping.WAIT_S
        cost = 0.0
        if action < self.clock["offered"]:
            self.images.append(self._image(satellite, action, is_clear=reward > 0))
            ends_s = self.images[-1].end_s
            cost = self.book.costs.item(satellite)
        stepping.advance(self.pinned_book, self.pinned_progress)
        info = {"satellite": satellite, "decided_s": decided_s, "ends_s": ends_s, "cost": cost}
        return float(reward), info

    def _image(self, satellite: int, action: int, is_clear: bool) -> Image:
        candidates = self.book.candidates
        image = self.progress.offered.item(action)
        return Image(
            satellite=satellite,
            request=candidates.request.item(image),
            start_s=candidates.start_s.item(candidates.slot.item(image)),
            end_s=candidates.end_s.item(image),
            turn_s=self.progress.turn_s.item(action),
            off_nadir_deg=candidates.off_nadir_deg(image),
            is_clear=bool(is_clear),
        )

    def observation(self) -> dict[str, Any]:
        rows = np.zeros(self._scratch.shape, np.float32)
        satellite = np.empty(len(observation.SATELLITE_COLUMNS), np.float32)
        observation.observe(self.pinned_book, self.pinned_progress, self._scratch, rows, satellite)
        return {"opportunities": rows, "satellite": satellite, "action_mask": self.action_mask()}

    def action_mask(self) -> Any:
        mask = np.zeros(len(self._scratch) + 1, np.int8)
        mask[: self.clock["offered"]] = 1
        mask[-1] = 1
        return mask

    def row_of(self, image: Image) -> dict[str, Any]:
        """As in the schedule of a plan."""
        problem = self.problem
        fleet = problem.mission.constellation
        target = int(problem.requests.target[image.request])

        def time(seconds: float) -> str:
            return time_text(problem.mission.start + timedelta(seconds=seconds), "shortest")

        return {
            "satellite": fleet.names[image.satellite],
            "catalog_number": fleet.catalog_numbers[image.satellite],
            "target": problem.targets.names[target],
            "target_index": target,
            "start": time(image.start_s),
            "end": time(image.end_s),
            "off_nadir_deg": round(image.off_nadir_deg, 2),
            "slew_s": round(image.turn_s, 2),
            "value": float(problem.requests.value[image.request]),
            "cost": float(problem.costs[image.satellite]),
            "clear": image.is_clear,
        }


class Episodes:
    """Draws the episodes of one mission. A user's requests from a fixed start are listed once."""

    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self._keywords = mission.scenario.task_keywords
        self.draws_requests = isinstance(mission.setting.targets, int)
        count = mission.setting.target_count if self.draws_requests else 0
        self._names = tuple(map(default_name, range(count)))
        self._listed: tuple[int, AgileProblem, Book] | None = None  # with its first tick
        self.problem_of(mission, self._drawn(0))  # which checks the keywords

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_listed": None}

    def problem_of(
        self, mission: Mission, drawn: tuple[Targets, tuple[F1, F1]] | None
    ) -> AgileProblem:
        keywords = self._keywords
        return agile_problem(mission, keywords.time_grid_s, keywords.pointing_margin_deg, drawn)

    def draw(self, key: int) -> Episode:
        """At its first decision."""
        tick = self.mission.first_tick(key)
        if self.draws_requests or self._listed is None or self._listed[0] != tick:
            problem = self.problem_of(self.mission.from_tick(tick), self._drawn(key))
            skies = draw_skies(key, problem.requests, self._keywords.clear_sky)
            book = new_book(problem, skies, self._keywords.cloud_notice_s)
            self._listed = None if self.draws_requests else (tick, problem, book)
        else:
            _, problem, book = self._listed
            book = book._replace(skies=draw_skies(key, problem.requests, self._keywords.clear_sky))
        episode = Episode(problem, book, new_progress(book, self._keywords.max_opportunities), [])
        stepping.advance(episode.pinned_book, episode.pinned_progress)
        return episode

    def _drawn(self, key: int) -> tuple[Targets, tuple[F1, F1]] | None:
        if not self.draws_requests:
            return None
        scenario = self.mission.scenario
        windows = requests.draw_windows(key, len(self._names), scenario.horizon, scenario.step_s)
        return requests.draw_targets(key, self._names), windows
