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
from satenv.jit import F1, F2, I1, S2
from satenv.tasks.base.problem import Scene
from satenv.tasks.base.state import Decision, Geometry
from satenv.tasks.base.task import ComingPasses, Feature, Keywords, Score, Setting, Task
from satenv.tasks.imaging import clouds, forks, observation, requests
from satenv.tasks.imaging.book import fill_reach, new_book, pending_targets
from satenv.tasks.imaging.looks import Episode, chances, find_sightings, looks_of
from satenv.tasks.imaging.objective import ImagingObjective, entries_of, new_oracle
from satenv.tasks.imaging.order_book import OrderBook
from satenv.tasks.imaging.state import VALUE, ImagingState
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
    """There it is how many steps of coming gains and contacts the observation shows."""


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
    scores = (Score("return", "return", higher_is_better=True),)
    links_steps = True
    has_windows = True
    takes_agile_satellites = True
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
        # The tasks that are `varied` from this one share these two.
        self._latest_episode: dict[tuple[int, int], Episode] = {}
        self._warned: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest_episode": {}}

    def varied(self, keywords: ImagingKeywords) -> Self:
        variant = super().varied(keywords)
        variant._latest_episode = self._latest_episode
        return variant

    def targets(self, key: int) -> Targets:
        if isinstance(self.setting.targets, Targets):
            return self.setting.targets
        return requests.draw_targets(key, self._drawn_names)

    def episode(self, decision: Decision) -> Episode:
        """The latest is kept, since with the user's targets it often comes again."""
        _, step, tick = decision.clock.item()
        first_tick = tick - step
        are_drawn = isinstance(self.setting.targets, int)
        key = decision.origin.item() if are_drawn else 0  # the user's are the same for any key
        if (key, first_tick) not in self._latest_episode:
            self._latest_episode.clear()
            self._latest_episode[key, first_tick] = self._episode(key, first_tick)
        return self._latest_episode[key, first_tick]

    def _episode(self, key: int, first_tick: int) -> Episode:
        setting = self.setting
        targets = self.targets(key)
        first_s = first_tick * setting.step_s
        if isinstance(setting.targets, int):
            windows = requests.draw_windows(key, len(targets), setting.horizon, setting.step_s)
        else:
            windows = requests.given_windows(targets, setting.start + timedelta(seconds=first_s))
        all_requests = self._requests(targets.weights, windows)
        points = Points(targets.latitude_deg, targets.longitude_deg)
        passes, sightings = find_sightings(setting, points, first_s, all_requests)
        return Episode(targets, all_requests, passes, first_s, sightings)

    def _requests(self, values: F1, windows: tuple[F1, F1]) -> requests.Requests:
        hours = self.keywords.revisit_hours
        span_s = self.setting.horizon * self.setting.step_s
        revisit_s = None if hours is None else 3600 * hours
        return requests.requests_of(values, windows, span_s, revisit_s, self.keywords.announced)

    def new_state(self, decision: Decision, neighbour: ImagingState | None) -> None:
        """Each episode has a state of its own size, so there is none before the first."""

    def draw_episode(self, state: ImagingState | None, decision: Decision) -> ImagingState:
        setting = self.setting
        key, _, tick = decision.clock.item()
        episode = self.episode(decision)
        looks = looks_of(
            setting,
            episode.passes,
            episode.sightings,
            episode.requests,
            key=key,
            mean=self.keywords.clear_sky,
        )
        if not len(looks.slot) and not self._warned:
            self._warned.add("never seen")
            warnings.warn(_never_seen(setting, episode), InputWarning, stacklevel=2)
        contact = np.zeros((setting.satellites, self._steps), np.float32)
        contact[:, : setting.horizon] = setting.contacts.shares(tick, setting.horizon).T
        book = new_book(setting, episode.requests, looks, self._steps)
        targets = episode.targets
        target_table = np.array([targets.latitude_deg, targets.longitude_deg, targets.weights])
        return ImagingState(
            book=book,
            expected_value=new_oracle(decision.available, len(book.look_of_item)),
            contact=contact,
            lookahead=self.keywords.lookahead,
            target_table=target_table,
            places=self._places(target_table),
            step_s=setting.step_s,
            horizon=setting.horizon,
        )

    def _places(self, target_table: F2) -> S2:
        if not self.setting.observe_sets:
            return np.zeros((0, 3), np.float32)
        latitude_deg, longitude_deg, _ = target_table
        return geodesy.normals(latitude_deg, longitude_deg).astype(np.float32)

    def constants(self, state: ImagingState) -> tuple[Any, ...]:
        book = state.book
        return book.requests, book.looks, book.arrival, book.by_arrival, state.contact

    def redraw_unknown(
        self, state: ImagingState, decision: Decision, generator: np.random.Generator
    ) -> ImagingState:
        """Nothing is known of a file's later rows, so in a fork they never arrive."""
        step = decision.clock["step"].item()
        pending = pending_targets(state.book, step)
        if not len(pending):
            return state
        if isinstance(self.setting.targets, int):
            arrivals = self._draw_arrivals(state, decision, pending, generator)
        else:
            arrivals = None
            state.target_table[:, pending] = 0.0
        book = forks.rebuilt(self.setting, state.book, step, arrivals)

        # The new oracle has room for the new looks, and keeps the picks so far.
        old_oracle = state.expected_value
        oracle = new_oracle(decision.available, len(book.look_of_item))
        fill_reach(book, step, decision.available, oracle.reach)
        items = book.totals["items"].item()
        oracle.covered[:items] = old_oracle.covered[:items]
        oracle = oracle._replace(gains=old_oracle.gains, values=old_oracle.values)
        places = self._places(state.target_table)
        return state._replace(book=book, expected_value=oracle, places=places)

    def _draw_arrivals(
        self, state: ImagingState, decision: Decision, pending: I1, generator: np.random.Generator
    ) -> forks.Arrivals:
        """Draw the `pending` targets of the state afresh, and return their requests."""
        setting = self.setting
        key, step, _ = decision.clock.item()
        table = state.target_table
        proxies, windows = forks.redraw_targets(setting, table, pending, step, generator)
        drawn = self._requests(table[VALUE, pending], windows)
        slot, request = forks.looks_at_proxies(setting, self.episode(decision), proxies, drawn)
        drawn = drawn._replace(target=pending[drawn.target])
        chance = chances(setting, drawn, slot, request, key, self.keywords.clear_sky)
        return forks.Arrivals(drawn, slot, request, chance)

    def present_targets(self, state: ImagingState, decision: Decision) -> Targets:
        targets = self.setting.targets
        latitude_deg, longitude_deg, values = state.target_table.copy()
        if isinstance(targets, Targets):
            return dataclasses.replace(
                targets, latitude_deg=latitude_deg, longitude_deg=longitude_deg, weights=values
            )
        return Targets(self._drawn_names, latitude_deg, longitude_deg, values)

    def known_targets(self, state: ImagingState, decision: Decision) -> Targets:
        pending = pending_targets(state.book, decision.clock["step"].item())
        return self.present_targets(state, decision).with_blanks(pending)

    def objective(
        self, state: ImagingState, decision: Decision, geometry: Geometry
    ) -> ImagingObjective:
        return ImagingObjective(state.expected_value)

    def order_book(
        self, state: ImagingState, decision: Decision, hindsight: bool = False
    ) -> OrderBook:
        """The open requests with their coming looks: those that have arrived, or all of them."""
        book = state.book
        looks = book.looks
        satellites = self.setting.satellites
        key, now, _ = decision.clock.item()
        is_listed = book.fulfilled_by < 0 if hindsight else book.wanted
        first_look = looks.slot_start[now * satellites]
        coming = first_look + np.flatnonzero(is_listed[looks.request[first_look:]])
        step, satellite = np.divmod(looks.slot[coming], satellites)
        listed, request = np.unique(looks.request[coming], return_inverse=True)
        targets = book.requests.target[listed]
        chance = looks.chance[coming]
        clear = None
        if hindsight:
            clear = np.empty(len(coming), bool)
            clouds.fill_skies(key, targets[request], step, chance, clear)
        return OrderBook(
            values=book.requests.value[listed],
            targets=targets,
            step=step - now,
            satellite=satellite,
            request=request,
            chance=chance,
            targets_per_step=book.targets_per_step.copy(),
            clear=clear,
        )

    def coming_passes(
        self, state: ImagingState, decision: Decision, geometry_at: Callable[[int], Geometry]
    ) -> Callable[[], ComingPasses]:
        """The looks of the order book."""
        present_state = state._replace(book=state.book._replace(wanted=state.book.wanted.copy()))
        present_decision = decision._replace(clock=decision.clock.copy())

        def passes() -> ComingPasses:
            book = self.order_book(present_state, present_decision)
            return ComingPasses(book.step, book.satellite, book.targets[book.request])

        return passes

    def scene(self, state: ImagingState, decision: Decision, geometry: Geometry) -> Scene:
        """`visible` has the open requests in reach, and `weights` their expected values."""
        book = state.book
        reach = state.expected_value.reach
        items = book.totals["items"].item()
        target_of_item = book.requests.target[book.looks.request[book.look_of_item[:items]]]
        targets = self.setting.target_count
        satellite, item = entries_of(reach)
        visible = np.zeros((self.setting.satellites, targets), bool)
        visible[satellite, target_of_item[item]] = True
        weights = np.bincount(target_of_item, reach.expected_value[:items], targets).astype(float)
        scene = super().scene(state, decision, geometry)
        return dataclasses.replace(scene, visible=visible, weights=weights)


def _never_seen(setting: Setting, episode: Episode) -> str:
    """The warning for an episode with no looks."""
    span_s = setting.horizon * setting.step_s
    is_ever_open = (episode.requests.release_s < span_s) & (episode.requests.deadline_s > 0)
    if not is_ever_open.any():
        start = setting.start + timedelta(seconds=episode.first_s)
        cause = f"every window lies outside its {span_s / 3600:g} h from {start:%Y-%m-%d %H:%M} UTC"
        cure = "Set start, start_window_s and horizon to cover the releases and deadlines"
    elif len(episode.passes.point):
        cause = "no pass falls in a step while one is open"
        cure = "Check the windows and the start"
        if setting.sensors.need_daylight and not setting.swept:
            cause += " and in daylight"
            cure += ", or lower min_sun_elevation_deg"
    else:
        cause = "no satellite passes over one"
        cure = "Widen the cone, or lengthen the episode"
        if setting.sensors.need_daylight:
            cause += " in daylight"
            cure += ", or lower min_sun_elevation_deg"
    return f"The fleet never sees a request in this episode: {cause}. {cure}."
