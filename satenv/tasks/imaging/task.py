"""The imaging task: its keywords, its preset, and how its episodes are made."""

import dataclasses
import warnings
from collections.abc import Callable
from datetime import timedelta
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from satenv import limits
from satenv.errors import InputError, InputWarning
from satenv.geometry import geodesy
from satenv.geometry.passes import Points
from satenv.inputs.ground.targets import Targets
from satenv.jit import F1, F2, S2
from satenv.tasks.base.problem import Scene
from satenv.tasks.base.state import Decision, Geometry
from satenv.tasks.base.task import ComingPasses, Feature, Keywords, Score, Setting, Task
from satenv.tasks.imaging import book, clouds, forks, observation, requests
from satenv.tasks.imaging.book import new_book
from satenv.tasks.imaging.looks import Episode, chances, find_sightings, looks_of
from satenv.tasks.imaging.objective import ImagingObjective, new_oracle
from satenv.tasks.imaging.order_book import OrderBook
from satenv.tasks.imaging.state import ImagingState
from satenv.tasks.imaging.viewer import ImagingViewer

STATIONS = {
    "Svalbard": [78.2, 15.4],
    "Troll": [-72.0, 2.5],
    "Fairbanks": [64.8, -147.5],
    "Punta Arenas": [-52.9, -70.9],
}


class ImagingKeywords(Keywords):
    """Requests and clouds, for imaging."""

    variable_keywords = ("clear_sky",)
    space_keywords = ("lookahead",)

    clear_sky: float = Field(clouds.USUAL_CLEAR_SKY, gt=0, le=1)
    """The mean m of the chances of a clear sky, which are drawn from Beta(1.7 m, 1.7 (1 − m)). With
    1, there are no clouds."""
    revisit_hours: float | None = Field(None, gt=0)
    """Asks for a new image of each target in every period of this length, from its release to its
    deadline. All those requests arrive with the first."""
    announced: bool = False
    """Makes every request known from the start, though it still opens only at its release."""
    lookahead: int = Field(240, ge=1, le=100_000)
    """How many steps the observation looks ahead, the current one included."""


class ImagingTask(Task):
    """A large value of requests fulfilled over the episode."""

    name = "imaging"
    Keywords = ImagingKeywords
    presets: ClassVar = {
        "SatSelectImaging-v0": {
            "constellation": "star:97.4:24/4/1",
            "altitude_km": 500.0,
            "half_angle_deg": 30.0,
            "visibility": "swept",
            "min_sun_elevation_deg": 10.0,
            "horizon": 720,
            "terminate_at_horizon": True,
            "start": "2026-03-20T00:00:00Z",
            "start_window_s": 86_340.0,  # every minute of the day
            "budget": 4.0,
            "targets": 2000,
            "storage": 8.0,
            "stations": list(STATIONS.values()),
        }
    }
    summaries: ClassVar = {
        "SatSelectImaging-v0": (
            "Image 2,000 requests with values and deadlines, using 24 satellites under clouds. "
            "Storage is scarce, so a policy must save it for the best requests. The return has a "
            "proven bound."
        ),
    }
    scores = (Score("return", "return", True),)
    links_steps = has_windows = takes_agile_satellites = True
    offers = ("order_book",)
    columns_help = """For imaging, a row of `targets` describes the target's earliest request that
    has arrived and is neither fulfilled nor expired, or is all zeros. An edge is a request that the
    satellite would image now.

    - `value`: v / (v + the mean value of the requests that have arrived).
    - `open`: 1 if the request is released by the end of this step.
    - `time_left`: the time to its deadline or to the horizon, whichever is first, as a share of
      the episode.
    - `clear_chance`: the chance of a clear sky if the target has an edge, and otherwise 0.
    """

    def __init__(self, setting: Setting, keywords: ImagingKeywords) -> None:
        super().__init__(setting, keywords)
        self._steps = setting.horizon + keywords.lookahead
        if setting.satellites * self._steps > limits.MAX_SLOTS:
            raise InputError(
                f"{setting.satellites:,} satellites over {self._steps:,} steps, lookahead "
                f"included, are past the limit of {limits.MAX_SLOTS:,}. Use fewer of either."
            )
        if isinstance(setting.targets, Targets) and setting.targets.windows:
            setting.targets.windows.check(setting.start)
        self.features: dict[str, Feature] = observation.features_of(setting, keywords.lookahead)
        self.target_columns = list(observation.TARGET_COLUMNS)
        self.info = {"earned": 0, "fulfilled": 0}
        self.viewer = ImagingViewer()
        self._latest: dict[tuple[int, int], Episode] = {}  # shared with `varied` tasks
        self._warned: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": {}}

    def varied(self, keywords: ImagingKeywords) -> Self:
        twin = super().varied(keywords)
        twin._latest = self._latest
        return twin

    def targets(self, key: int) -> Targets:
        given = self.setting.targets
        return (
            given if isinstance(given, Targets) else requests.draw_targets(key, self._drawn_names)
        )

    def episode(self, decision: Decision) -> Episode:
        """The latest is kept, since with the user's targets it often comes again."""
        key, (_, step, tick) = decision.origin.item(), decision.clock.item()
        which = key if isinstance(self.setting.targets, int) else 0, tick - step
        if which not in self._latest:
            self._latest.clear()
            self._latest[which] = self._episode(*which)
        return self._latest[which]

    def _episode(self, key: int, first_tick: int) -> Episode:
        setting, targets = self.setting, self.targets(key)
        first_s = first_tick * setting.step_s
        if isinstance(setting.targets, int):
            windows = requests.draw_windows(key, len(targets), setting.horizon, setting.step_s)
        else:
            windows = requests.given_windows(targets, setting.start + timedelta(seconds=first_s))
        wanted = self._requests(targets.weights, windows)
        points = Points(targets.latitude_deg, targets.longitude_deg)
        passes, sightings = find_sightings(setting, points, first_s, wanted)
        return Episode(targets, wanted, passes, first_s, sightings)

    def _requests(self, values: F1, windows: tuple[F1, F1]) -> requests.Requests:
        hours, span_s = self.keywords.revisit_hours, self.setting.horizon * self.setting.step_s
        revisit_s = None if hours is None else 3600 * hours
        return requests.requests_of(values, windows, span_s, revisit_s, self.keywords.announced)

    def new_state(self, decision: Decision, neighbour: Any) -> None:
        """Each episode has a state of its own size, so there is none before the first."""

    def draw_episode(self, state: Any, decision: Decision) -> ImagingState:
        setting, (key, _, tick) = self.setting, decision.clock.item()
        episode = self.episode(decision)
        _, wanted, passes, _, sightings = episode
        looks = looks_of(setting, passes, sightings, wanted, key, self.keywords.clear_sky)
        if not len(looks.slot) and not self._warned:
            self._warned.add("never seen")
            warnings.warn(_never_seen(setting, episode), InputWarning, stacklevel=2)
        contact = np.zeros((setting.satellites, self._steps), np.float32)
        contact[:, : setting.horizon] = setting.contacts.shares(tick, setting.horizon).T
        own = new_book(setting, wanted, looks, self._steps)
        oracle = new_oracle(decision.available, len(own.look_of_item))
        targets, lookahead = episode.targets, self.keywords.lookahead
        ground = np.array([targets.latitude_deg, targets.longitude_deg, targets.weights])
        shown = ground, self._places(ground), setting.step_s, setting.horizon
        return ImagingState(own, oracle, contact, lookahead, *shown)

    def _places(self, ground: F2) -> S2:
        latitude_deg, longitude_deg, _ = ground if self.setting.observe_sets else ground[:, :0]
        return geodesy.normals(latitude_deg, longitude_deg).astype(np.float32)

    def constants(self, state: ImagingState) -> tuple[Any, ...]:
        own = state.book
        return own.requests, own.looks, own.arrival, own.by_arrival, state.contact

    def redraw_unknown(
        self, state: ImagingState, decision: Decision, generator: np.random.Generator
    ) -> ImagingState:
        """Nothing is known of a file's later rows, so in a fork they never arrive."""
        setting, (key, step, _), old = self.setting, decision.clock.item(), state.book
        pending, added = book.pending_targets(old, step), []
        if not len(pending):
            return state
        if isinstance(setting.targets, int):
            twins, windows = forks.guess_arrivals(setting, state.ground, pending, step, generator)
            new = self._requests(state.ground[2, pending], windows)
            looks = forks.looks_at_twins(setting, self.episode(decision), twins, new)
            new = new._replace(target=pending[new.target])
            added.append(
                (new, (*looks, chances(setting, new, *looks, key, self.keywords.clear_sky)))
            )
        else:
            state.ground[:, pending] = 0.0
        own = forks.rebuilt(setting, old, step, *added)
        oracle = new_oracle(decision.available, len(own.look_of_item))
        book.gather(own, step, decision.available, oracle.reach)
        picked, items = state.expected_value, own.totals["items"].item()
        oracle.covered[:items] = picked.covered[:items]
        oracle = oracle._replace(gains=picked.gains, values=picked.values)
        return state._replace(book=own, expected_value=oracle, places=self._places(state.ground))

    def present_targets(self, state: ImagingState, decision: Decision) -> Targets:
        given = self.setting.targets
        latitude_deg, longitude_deg, values = state.ground.copy()
        if isinstance(given, Targets):
            return dataclasses.replace(
                given, latitude_deg=latitude_deg, longitude_deg=longitude_deg, weights=values
            )
        return Targets(self._drawn_names, latitude_deg, longitude_deg, values)

    def known_targets(self, state: ImagingState, decision: Decision) -> Targets:
        pending = book.pending_targets(state.book, decision.clock["step"].item())
        return self.present_targets(state, decision).with_blanks(pending)

    def objective(self, state: Any, decision: Decision, geometry: Geometry) -> ImagingObjective:
        return ImagingObjective(state.expected_value)

    def order_book(
        self, state: ImagingState, decision: Decision, hindsight: bool = False
    ) -> OrderBook:
        """The open requests with their coming looks: those that have arrived, or all of them."""
        own, looks, satellites = state.book, state.book.looks, self.setting.satellites
        key, now, _ = decision.clock.item()
        known = own.fulfilled_by < 0 if hindsight else own.wanted
        first = looks.slot_start[now * satellites]
        kept = first + np.flatnonzero(known[looks.request[first:]])
        step, satellite = np.divmod(looks.slot[kept], satellites)
        chosen, request = np.unique(looks.request[kept], return_inverse=True)
        targets, chance, clear = own.requests.target[chosen], looks.chance[kept], None
        if hindsight:
            clear = np.empty(len(kept), bool)
            clouds.fill_skies(key, targets[request], step, chance, clear)
        values, agility = own.requests.value[chosen], own.targets_per_step.copy()
        return OrderBook(values, targets, step - now, satellite, request, chance, agility, clear)

    def coming_passes(
        self, state: ImagingState, decision: Decision, geometry_at: Callable[[int], Geometry]
    ) -> Callable[[], ComingPasses]:
        """The looks of the order book."""
        known = state._replace(book=state.book._replace(wanted=state.book.wanted.copy()))
        then = decision._replace(clock=decision.clock.copy())

        def passes() -> ComingPasses:
            own = self.order_book(known, then)
            return ComingPasses(own.step, own.satellite, own.targets[own.request])

        return passes

    def scene(self, state: ImagingState, decision: Decision, geometry: Geometry) -> Scene:
        """`visible` has the open requests in reach, and `weights` their expected values."""
        own, (start, item, worth) = state.book, state.expected_value.reach
        items, count = own.totals["items"].item(), self.setting.target_count
        target = own.requests.target[own.looks.request[own.look_of_item[:items]]]
        visible = np.zeros((len(start) - 1, count), bool)
        visible[np.repeat(np.arange(len(visible)), np.diff(start)), target[item[: start[-1]]]] = (
            True
        )
        weights = np.bincount(target, worth[:items], count).astype(float)
        scene = super().scene(state, decision, geometry)
        return dataclasses.replace(scene, visible=visible, weights=weights)


def _never_seen(setting: Setting, episode: Episode) -> str:
    cause, cure = "no satellite passes over one", "Widen the cone, or lengthen the episode"
    wanted, span_s = episode.requests, setting.horizon * setting.step_s
    if not ((wanted.release_s < span_s) & (wanted.deadline_s > 0)).any():
        start = setting.start + timedelta(seconds=episode.first_s)
        cause = f"every window lies outside its {span_s / 3600:g} h from {start:%Y-%m-%d %H:%M} UTC"
        cure = "Set start, start_window_s and horizon to cover the releases and deadlines"
    elif len(episode.passes.point):
        cause, cure = "no pass falls in a step while one is open", "Check the windows and the start"
        if setting.sensors.need_daylight and not setting.swept:
            cause, cure = f"{cause} and in daylight", f"{cure}, or lower min_sun_elevation_deg"
    elif setting.sensors.need_daylight:
        cause, cure = f"{cause} in daylight", f"{cure}, or lower min_sun_elevation_deg"
    return f"The fleet never sees a request in this episode: {cause}. {cure}."
