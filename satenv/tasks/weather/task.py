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
from satenv.tasks.weather import atmosphere, instruments, lorenz, mse, ukf
from satenv.tasks.weather.atmosphere import Atmosphere, CompiledEstimator
from satenv.tasks.weather.keywords import WeatherKeywords
from satenv.tasks.weather.objective import MseObjective, MseOracle, new_oracle
from satenv.tasks.weather.viewer import MseViewer, WeatherViewer

_PRESET = {"budget": 25.0, "constellation": "60:240/12/1", "half_angle_deg": 60.0, "horizon": 100}


class WeatherTask(Task):
    """A task whose state has the field `atmosphere`."""

    Keywords = WeatherKeywords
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
        if setting.observe_visibility:
            self.features["visibility"] = Feature(setting.satellites * targets)
        self.target_columns = list(atmosphere.COLUMNS)
        self.info = {"mse": 0, "squared_error": 0}
        self.viewer = WeatherViewer(keywords)
        self.function_of_target = np.zeros(targets, np.int64)
        self._information = self._fixed_information()

    def varied(self, keywords: WeatherKeywords) -> Self:
        twin = super().varied(keywords)
        twin._information = twin._fixed_information()
        return twin

    def _fixed_information(self) -> F3 | None:
        keywords, satellites = self.keywords, self.setting.satellites
        return instruments.fixed_information(
            keywords.instruments, keywords.measurement_noise, satellites
        )

    def new_atmosphere(self, neighbour: Any) -> Atmosphere:
        setting, keywords = self.setting, self.keywords
        satellites, targets = setting.satellites, setting.target_count
        lorenz_time, words = keywords.kappa * setting.step_s, bits.words_for(satellites)
        weather = lorenz.new_weather(targets, lorenz_time, keywords.process_noise)
        scratch = np.zeros(words, np.uint64), np.zeros((targets, 3, 3))
        if neighbour is not None:
            shared = neighbour.atmosphere
            weather = weather._replace(noise=shared.weather.noise, lanes=shared.weather.lanes)
            scratch = shared.selected_bits, shared.gathered
        estimator: Any = CompiledEstimator(weather)
        if keywords.estimator == "filterpy":
            from satenv.tasks.weather.filterpy_ukf import FilterpyEstimator  # a slow import

            estimator = FilterpyEstimator(weather, setting.step_s, keywords.dynamics)
        looks = mse.Viewers(
            visible=np.zeros((targets, words), np.uint64),
            prior=weather.covariance,
            weight=np.ones(targets),
            task=self.function_of_target,
            information=np.zeros((satellites, 3, 3))
            if self._information is None
            else self._information,
        )
        return Atmosphere(
            weather,
            estimator,
            setting.sensors,
            sights.no_sights(),
            Sites(np.zeros((targets, 3)), np.zeros((targets, 3), np.float32)),
            looks,
            np.ones(targets),
            keywords.new_alerts(setting),
            keywords.alert_weight,
            *scratch,
        )

    def draw_episode(self, state: Any, decision: Decision) -> Any:
        key, own = decision.clock["key"].item(), state.atmosphere
        targets = self.targets(key)
        locate(targets.latitude_deg, targets.longitude_deg, own.sites)
        own.base_weight[:] = targets.weights
        if self._information is None:
            noise, satellites = self.keywords.measurement_noise, self.setting.satellites
            own.looks.information[:] = instruments.mixed_information(key, noise, satellites)
        if not self.setting.swept:
            return state
        points = Points(targets.latitude_deg, targets.longitude_deg)
        passes = sights.episode_sights(self.setting, points, decision.clock["tick"].item())
        return state._replace(atmosphere=own._replace(sights=passes))

    def redraw_unknown(self, state: Any, decision: Decision, generator: np.random.Generator) -> Any:
        weather = state.atmosphere.weather
        bound = atmosphere.STATE_SCALE if self.keywords.dynamics is None else np.inf
        belief, draws = (
            (weather.estimate, weather.covariance),
            generator.standard_normal(3 * len(weather.truth)),
        )
        ukf.draw_truth(*belief, draws, bound, weather.truth)
        return state

    def coming_passes(
        self, state: Any, decision: Decision, geometry_at: Callable[[int], Geometry]
    ) -> Callable[[], ComingPasses]:
        own = state.atmosphere
        return sights.coming(self.setting, own.sights, own.sites, decision, geometry_at)

    def variance_removed(self, state: Any, decision: Decision) -> MseObjective:
        """A snapshot of the MSE objective over all targets, whatever the task's own objective."""
        looks = state.atmosphere.looks._replace(task=np.zeros_like(self.function_of_target))
        return MseObjective(new_oracle(looks, decision.available, np.ones(1))).snapshot()

    def scene(self, state: Any, decision: Decision, geometry: Geometry) -> Scene:
        looks, weather = state.atmosphere.looks, state.atmosphere.weather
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
        atmosphere.look(self.atmosphere, decision, geometry)

    def oracle(self, decision: Decision, geometry: Geometry) -> MseOracle:
        return self.variance

    def observe(self, decision: Decision, row: Row) -> None:
        atmosphere.observe(self.atmosphere, decision, row)

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        own, columns = self.atmosphere, len(atmosphere.COLUMNS)
        return atmosphere.describe(own.looks.visible, own.alerts, observed, columns, targets, edges)

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        """The reward is the error, not f: an agent earns more of f by letting the error grow."""
        info[0], info[1] = atmosphere.measure(self.atmosphere, decision)
        return -info[1] if self.rewards_realised else -info[0]

    def prefetch(self) -> None:
        atmosphere.warm(self.atmosphere)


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
    scores = (Score("mse", "MSE", False), Score("squared_error", "squared error", False))
    reward_is_error = True
    keeps_arrays = True

    def __init__(self, setting: Setting, keywords: WeatherKeywords) -> None:
        super().__init__(setting, keywords)
        self.viewer = MseViewer(keywords)

    @classmethod
    def score(cls, keywords: WeatherKeywords) -> Score:
        return cls.scores[keywords.reward == "squared_error"]

    def new_state(self, decision: Decision, neighbour: MseState | None) -> MseState:
        own = self.new_atmosphere(neighbour)
        oracle = new_oracle(own.looks, decision.available, np.ones(1))
        if neighbour is not None and not self.setting.picks_span_calls:
            oracle = neighbour.variance._replace(looks=own.looks, available=decision.available)
        return MseState(own, oracle, self.keywords.reward == "squared_error")

    def objective(self, state: MseState, decision: Decision, geometry: Geometry) -> MseObjective:
        return MseObjective(state.variance)
