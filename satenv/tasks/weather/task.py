"""The MSE task, and the base of every task that has weather at its targets."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from satenv.geometry.geodesy import Sites, locate
from satenv.geometry.passes import Points
from satenv.jit import F1, F3, bits, implements
from satenv.tasks.base import sights
from satenv.tasks.base.problem import Scene
from satenv.tasks.base.state import Decision, Edges, Geometry, Row, State
from satenv.tasks.base.task import ComingPasses, Feature, Score, Setting, Task
from satenv.tasks.weather import atmosphere, instruments, look_ahead, lorenz, mse, ukf
from satenv.tasks.weather.atmosphere import (
    MSE_INFO,
    SQUARED_ERROR_INFO,
    Atmosphere,
    CompiledEstimator,
    WeatherState,
)
from satenv.tasks.weather.keywords import WeatherKeywords
from satenv.tasks.weather.objective import MseObjective, MseOracle, new_oracle
from satenv.tasks.weather.viewer import MseViewer, WeatherViewer

_PRESET = {"budget": 25.0, "constellation": "60:240/12/1", "half_angle_deg": 60.0, "horizon": 100}
_MSE = Score("mse", "MSE", higher_is_better=False)
_SQUARED_ERROR = Score("squared_error", "squared error", higher_is_better=False)


class WeatherTask(Task):
    """A task whose state has the field `atmosphere`."""

    Keywords = WeatherKeywords
    coming_arrays: ClassVar[tuple[str, ...]] = ("coming_sunlit", "coming_targets", "coming_share")
    breakdown = "The weather left the range of the Lorenz model. Lower process_noise."
    columns_help = """Of `targets`, for weather:

    - `estimate_x`, `estimate_y`, `estimate_z`: the flat `estimate`.
    - `alert_left`: the steps left of an alert over `alert_steps`, or minus `next_alert` where one
      is announced.
    """

    def __init__(self, setting: Setting, keywords: WeatherKeywords) -> None:
        super().__init__(setting, keywords)
        self.compiled = keywords.estimator == "compiled"
        targets = setting.target_count
        self.features = dict.fromkeys(("target_position", "estimate"), Feature(3 * targets, -1.0))
        self.features |= dict.fromkeys(("uncertainty", "weight", "viewers"), Feature(targets))
        if keywords.alert_notice:
            self.features["next_alert"] = Feature(targets)
        if keywords.lookahead:
            look_ahead.check_size(setting, keywords.lookahead)
            window = Feature(setting.satellites * keywords.lookahead, of="satellites")
            self.features |= dict.fromkeys(self.coming_arrays, window)
        if setting.observe_visibility:
            self.features["visibility"] = Feature(setting.satellites * targets)
        self.target_columns = list(atmosphere.COLUMNS)
        self.info = {"mse": 0, "squared_error": 0}
        self.viewer = WeatherViewer(keywords)
        self.function_of_target = np.zeros(targets, np.int64)
        self._information = self._fixed_information()

    def varied(self, keywords: WeatherKeywords) -> Self:
        variant = super().varied(keywords)
        variant._information = variant._fixed_information()
        return variant

    def _fixed_information(self) -> F3 | None:
        return instruments.fixed_information(
            self.keywords.instruments, self.keywords.measurement_noise, self.setting.satellites
        )

    def new_atmosphere(self, neighbour: WeatherState | None) -> Atmosphere:
        """A blank one, which shares the scratch space of a `neighbour`."""
        setting = self.setting
        keywords = self.keywords
        targets = setting.target_count
        words = bits.words_for(setting.satellites)
        lorenz_time = keywords.kappa * setting.step_s
        weather = lorenz.new_weather(targets, lorenz_time, keywords.process_noise)
        if neighbour is None:
            selected_bits = np.zeros(words, np.uint64)
            summed_information = np.zeros((targets, 3, 3))
        else:
            shared = neighbour.atmosphere
            weather = weather._replace(noise=shared.weather.noise, lanes=shared.weather.lanes)
            selected_bits = shared.selected_bits
            summed_information = shared.summed_information
        information = self._information
        if information is None:  # each episode draws it
            information = np.zeros((setting.satellites, 3, 3))
        looks = mse.Looks(
            visible=np.zeros((targets, words), np.uint64),
            prior=weather.covariance,
            weight=np.ones(targets),
            task=self.function_of_target,
            information=information,
        )
        return Atmosphere(
            weather=weather,
            estimator=self._new_estimator(weather),
            sensors=setting.sensors,
            sights=sights.no_sights(),
            sites=Sites(np.zeros((targets, 3)), np.zeros((targets, 3), np.float32)),
            looks=looks,
            base_weight=np.ones(targets),
            alerts=keywords.new_alerts(setting),
            alert_weight=keywords.alert_weight,
            look_ahead=look_ahead.new_look_ahead(
                setting, len(self.coming_arrays), keywords.lookahead
            ),
            selected_bits=selected_bits,
            summed_information=summed_information,
        )

    def _new_estimator(self, weather: lorenz.Weather) -> Any:
        """Any `Estimator`, though `Atmosphere` must name the compiled one for its kernels."""
        if self.keywords.estimator == "compiled":
            return CompiledEstimator(weather)
        from satenv.tasks.weather.filterpy_ukf import FilterpyEstimator  # a slow import

        return FilterpyEstimator(weather, self.setting.step_s, self.keywords.dynamics)

    def draw_episode(self, state: WeatherState, decision: Decision) -> WeatherState:
        key, _, tick = decision.clock.item()
        targets = self.targets(key)
        locate(targets.latitude_deg, targets.longitude_deg, state.atmosphere.sites)
        state.atmosphere.base_weight[:] = targets.weights
        if self._information is None:
            state.atmosphere.looks.information[:] = instruments.mixed_information(
                key, self.keywords.measurement_noise, self.setting.satellites
            )
        if not self.setting.swept:
            return state
        points = Points(targets.latitude_deg, targets.longitude_deg)
        passes = sights.episode_sights(self.setting, points, tick)
        return state._replace(atmosphere=state.atmosphere._replace(sights=passes))

    def prepare_look_ahead(
        self, state: WeatherState, decision: Decision, geometry_at: Callable[[int], Geometry]
    ) -> None:
        if not self.keywords.lookahead:
            return
        first_tick = decision.clock["tick"].item()
        passes = self.coming_passes(state, decision, geometry_at)()
        in_view = look_ahead.targets_in_view(self.setting, passes, state.atmosphere.base_weight)
        tables = state.atmosphere.look_ahead.tables
        for step in range(self.setting.horizon):
            of_geometry = self.coming_of_geometry(geometry_at(first_tick + step))
            tables[: len(of_geometry), :, step] = of_geometry
        tables[-len(in_view) :] = in_view

    def coming_of_geometry(self, geometry: Geometry) -> list[Any]:
        """One step of each of `coming_arrays` but the last two, which depend on the targets."""
        return [geometry.sunlit & ~geometry.failed]

    def redraw_unknown(
        self, state: WeatherState, decision: Decision, generator: np.random.Generator
    ) -> WeatherState:
        weather = state.atmosphere.weather
        bound = atmosphere.STATE_SCALE if self.keywords.dynamics is None else np.inf
        draws = generator.standard_normal(3 * len(weather.truth))
        ukf.draw_truth(weather.estimate, weather.covariance, draws, bound, weather.truth)
        return state

    def coming_passes(
        self, state: WeatherState, decision: Decision, geometry_at: Callable[[int], Geometry]
    ) -> Callable[[], ComingPasses]:
        return sights.coming(
            self.setting, state.atmosphere.sights, state.atmosphere.sites, decision, geometry_at
        )

    def variance_removed(self, state: WeatherState, decision: Decision) -> MseObjective:
        """A snapshot of the MSE objective over all targets, whatever the task's own objective."""
        looks = state.atmosphere.looks._replace(task=np.zeros_like(self.function_of_target))
        return MseObjective(new_oracle(looks, decision.available, np.ones(1))).snapshot()

    def scene(self, state: WeatherState, decision: Decision, geometry: Geometry) -> Scene:
        looks = state.atmosphere.looks
        weather = state.atmosphere.weather
        return dataclasses.replace(
            super().scene(state, decision, geometry),
            visible=bits.unpack(looks.visible, self.setting.satellites).T,
            estimate=weather.estimate.copy(),
            prior=weather.covariance.copy(),
            weights=looks.weight.copy(),
        )


@implements(State)
class MseState(NamedTuple):
    atmosphere: Atmosphere
    variance: MseOracle
    rewards_realised: bool

    def advance(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.advance(self.atmosphere, decision)

    def has_broken_down(self) -> bool:
        return atmosphere.has_diverged(self.atmosphere)

    def pose(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.find_visible(self.atmosphere, decision, geometry)

    def oracle(self, decision: Decision, geometry: Geometry) -> MseOracle:
        return self.variance

    def observe(self, decision: Decision, row: Row) -> None:
        atmosphere.observe(self.atmosphere, decision, row)

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        visible = self.atmosphere.looks.visible
        alerts = self.atmosphere.alerts
        columns = len(atmosphere.COLUMNS)
        return atmosphere.describe(visible, alerts, observed, columns, targets, edges)

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        """The reward is the error, not f: an agent earns more of f by letting the error grow."""
        info[MSE_INFO], info[SQUARED_ERROR_INFO] = atmosphere.measure(self.atmosphere, decision)
        return -info[SQUARED_ERROR_INFO] if self.rewards_realised else -info[MSE_INFO]

    def prefetch(self) -> None:
        atmosphere.prefetch_arrays(self.atmosphere)


class MseTask(WeatherTask):
    """A low mean squared error of the filters."""

    name = "mse"
    presets: ClassVar = {
        "SatSelect-v0": _PRESET,
        "SatSelectOps-v0": {
            **_PRESET,
            "battery_use": 0.25,
            "outage_probability": 0.001,
            "alert_probability": 0.004,
            "terminate_at_horizon": True,
        },
    }
    summaries: ClassVar = {
        "SatSelect-v0": (
            "Estimate chaotic weather at 25 targets with 240 satellites, under a budget for each "
            "step. The reward is minus the Kalman filters' mean squared error (MSE). Greedy is "
            "nearly optimal."
        ),
        "SatSelectOps-v0": (
            "Estimate the same weather with batteries, outages and alerts. Greedy empties the "
            "batteries, so a policy must pace itself."
        ),
    }
    scores = (_MSE, _SQUARED_ERROR)
    reward_is_error = True
    keeps_arrays = True

    def __init__(self, setting: Setting, keywords: WeatherKeywords) -> None:
        super().__init__(setting, keywords)
        self.viewer = MseViewer(keywords)

    @classmethod
    def score(cls, keywords: WeatherKeywords) -> Score:
        return _SQUARED_ERROR if keywords.reward == "squared_error" else _MSE

    def new_state(self, decision: Decision, neighbour: MseState | None) -> MseState:
        blank = self.new_atmosphere(neighbour)
        if neighbour is None or self.setting.picks_span_calls:
            oracle = new_oracle(blank.looks, decision.available, totals=np.ones(1))
        else:
            oracle = neighbour.variance._replace(looks=blank.looks, available=decision.available)
        return MseState(blank, oracle, rewards_realised=self.keywords.reward == "squared_error")

    def objective(self, state: MseState, decision: Decision, geometry: Geometry) -> MseObjective:
        return MseObjective(state.variance)
