"""The field task: its keywords, its preset, and how its episodes are made."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from satenv import limits
from satenv.errors import InputError, InputWarning
from satenv.geometry import geodesy
from satenv.geometry.passes import Points
from satenv.inputs.ground.targets import Targets
from satenv.jit import F1, F2, bits, copied, streams
from satenv.tasks.base import sights, spells
from satenv.tasks.base.alerts import AlertKeywords
from satenv.tasks.base.problem import Scene
from satenv.tasks.base.state import Decision, Geometry
from satenv.tasks.base.task import ComingPasses, Score, Setting, Task
from satenv.tasks.field import observation
from satenv.tasks.field.algebra import banded
from satenv.tasks.field.belief import Belief, Dynamics
from satenv.tasks.field.fitting import MODES, field_of
from satenv.tasks.field.footprints import FootprintCache
from satenv.tasks.field.model import edges_of, is_global
from satenv.tasks.field.objective import FieldObjective, new_oracle
from satenv.tasks.field.observation import GainTables
from satenv.tasks.field.outlook import FieldOutlook
from satenv.tasks.field.state import FieldState, Readings, TrackedTargets, columns_of
from satenv.tasks.field.truth import EpisodeSampler, check_length, root_of
from satenv.tasks.field.viewer import FieldViewer
from satenv.tolerances import TINY

_LEAST_NOISE_SHARE = 1e-4  # of the field's variance
_MOST_NOISE_SHARE = 100.0


class FieldKeywords(AlertKeywords):
    """Maps, for the field."""

    file_keywords = ("field",)

    field: Any = None
    """A NetCDF, GRIB or Zarr file, an `xarray.DataArray`, or a model from `satenv.fit_field` or its
    file. With None, it is the shipped model of sea-level pressure."""
    field_variable: str | None = None
    """Which variable to read, where a file has several."""
    modes: int = Field(MODES, ge=1, le=limits.MAX_MODES)
    """How many spatial patterns are fitted, up to 1,000."""


class FieldTask(Task):
    """A low weighted variance at the targets of one Kalman filter for the whole field."""

    name = "field"
    Keywords = FieldKeywords
    presets: ClassVar = {
        "SatSelectField-v0": {
            "constellation": "75:48/8/1",
            "half_angle_deg": 30.0,
            "start_window_s": 27 * 86_400.0,
            "horizon": 72,
            "step_s": 3600.0,
            "terminate_at_horizon": True,
            "measurement_noise": 16.0,
            "budget": 6.0,
            "battery_use": 1.0,
            "battery_recharge": 1 / 30,
            "alert_probability": 0.004,
            "alert_steps": 6,
            "alert_weight": 100.0,
            "alert_notice": 48,
        }
    }
    summaries: ClassVar = {
        "SatSelectField-v0": (
            "Estimate the Earth's sea-level pressure with 48 satellites that have small "
            "batteries. Alerts are announced ahead, so planning pays. The error has a proven "
            "bound."
        ),
    }
    scores = (Score("mse", "MSE", higher_is_better=False),)
    reward_is_error = True
    links_steps = True
    keeps_arrays = True
    offers = ("field_outlook",)
    columns_help = """For the field, `targets` has `estimate`, `uncertainty`, `weight` and
    `next_alert`, as the flat observation does.
    """

    def __init__(self, setting: Setting, keywords: FieldKeywords) -> None:
        super().__init__(setting, keywords)
        per_step = keywords.modes + setting.target_count
        size = setting.satellites * (setting.horizon * per_step + setting.satellites)
        if size > limits.MAX_FIELD_TABLE:
            raise InputError(
                f"An episode would hold {size:,} numbers, past the limit of "
                f"{limits.MAX_FIELD_TABLE:,}. Use fewer satellites, steps, targets or modes."
            )
        self.model, held_out = field_of(keywords.field, keywords.field_variable, keywords.modes)
        self._check_model(is_fitted_here=held_out is not None)
        self._warn_of_noise()
        if held_out:
            check_length(held_out, setting)
        transition, noise = self.model.dynamics(setting.step_s)
        dynamics = Dynamics(banded(transition), noise, banded(root_of(noise)))
        self._sampler = EpisodeSampler(setting, dynamics, self.model.climate, held_out)
        self._footprints = FootprintCache(setting, self.model)
        self._transition_powers = [
            np.linalg.matrix_power(transition, lag) for lag in (0, *observation.LAGS)
        ]
        self.features = observation.features_of(setting)
        self.target_columns = list(observation.TARGET_COLUMNS)
        self.info = {"mse": 0, "squared_error": 0}
        self.viewer = FieldViewer(self.model)

    def _check_model(self, is_fitted_here: bool) -> None:
        keywords = self.keywords
        model = self.model
        targets = self.setting.targets
        if not is_fitted_here and keywords.modes not in (MODES, len(model.family)):
            raise InputError(
                f"modes={keywords.modes}, and this model was fitted with {len(model.family)}. "
                "Leave modes out, or give maps as field to fit another."
            )
        if not is_fitted_here and keywords.field_variable not in (None, model.variable):
            raise InputError(f"This model is of {model.variable!r}. Leave field_variable out.")
        if isinstance(targets, Targets):
            normals = geodesy.normals(targets.latitude_deg, targets.longitude_deg)
            _, inside = model.nearest_cells(normals)
            if not inside.all():
                raise InputError(
                    f"The field has no data at {np.count_nonzero(~inside):,} of the targets, such "
                    f"as {targets.names[inside.argmin()]}. Leave them out, or give a field that "
                    "covers them."
                )

    def _warn_of_noise(self) -> None:
        """A noise out of all proportion to the field was most likely meant for another unit."""
        noise = self.keywords.measurement_noise
        model = self.model
        share = noise / model.variance
        if not _LEAST_NOISE_SHARE <= share <= _MOST_NOISE_SHARE:
            warnings.warn(
                f"measurement_noise={noise:g} is {share:.2g} times the variance of "
                f"{model.variable}, which is {model.variance:.3g}. Give it as a variance, in the "
                f"square of the field's unit ({model.unit or 'not stated'}).",
                InputWarning,
                stacklevel=2,
            )

    def targets(self, key: int) -> Targets:
        """Drawn ones are uniform over the area that has data."""
        model = self.model
        count = self.setting.targets
        if not isinstance(count, int) or is_global(
            model.latitude_deg, model.longitude_deg, model.has_data
        ):
            return super().targets(key)
        draws = np.empty((3, count))
        streams.fill_uniform(key, streams.PLACES, draws.ravel())
        cell_draws, north_draws, east_draws = draws
        cell = np.searchsorted(model.cells.area.cumsum()[:-1], cell_draws)
        row, column = np.nonzero(model.has_data)
        latitude_deg = _coordinates(model.latitude_deg, row[cell] + north_draws).clip(-90, 90)
        longitude_deg = _coordinates(model.longitude_deg, column[cell] + east_draws)
        longitude_deg = (longitude_deg + 180) % 360 - 180
        return Targets(self._drawn_names, latitude_deg, longitude_deg, np.ones(count))

    def new_state(self, decision: Decision, neighbour: FieldState | None) -> None:
        """Each episode makes its own."""

    def draw_episode(self, state: FieldState | None, decision: Decision) -> FieldState:
        key, _, tick = decision.clock.item()
        footprints = self._footprints.over(range(tick, tick + self.setting.horizon + 1))
        belief, readings = self._sampler.episode(
            key, footprints, self.keywords.measurement_noise, self.pace
        )
        tracked = self._tracked_targets(self.targets(key), tick)
        if state is None:
            oracle = new_oracle(decision.available, self.setting.target_count)
        else:
            oracle = state.variance_removed
        gain_tables = self._gain_tables(belief, readings, tracked)
        return FieldState(belief, readings, tracked, oracle, gain_tables)

    def _gain_tables(
        self, belief: Belief, readings: Readings, tracked: TrackedTargets
    ) -> GainTables:
        """At the first covariance P, a look h removes (hᵀ P φ)² / (hᵀ P h + R) from a lagged φ."""
        targets = self.setting.target_count
        rows = readings.rows[:-1].reshape(-1, len(belief.estimate))
        with_modes = rows @ belief.covariance
        innovation_variances = np.einsum("lk,lk->l", with_modes, rows) + readings.noise[:-1].ravel()
        with_targets = with_modes @ tracked.modes[targets : 2 * targets].T
        removed = with_targets**2 / innovation_variances[:, None]
        removed = removed.reshape(self.setting.horizon, -1, targets).transpose(0, 2, 1)
        usual_mse = tracked.usual_weight @ _variances(tracked.modes[:targets], belief.covariance)
        return observation.new_gain_tables(removed, float(usual_mse))

    def _tracked_targets(self, targets: Targets, tick: int) -> TrackedTargets:
        setting = self.setting
        count = len(targets)
        sites = geodesy.Sites(np.zeros((count, 3)), np.zeros((count, 3), np.float32))
        geodesy.locate(targets.latitude_deg, targets.longitude_deg, sites)
        cells, _ = self.model.nearest_cells(sites.normals)
        patterns = self.model.patterns[cells]
        modes = np.vstack([patterns @ power for power in self._transition_powers])
        passes = sights.no_sights()
        if setting.swept:
            points = Points(targets.latitude_deg, targets.longitude_deg)
            passes = sights.episode_sights(setting, points, tick)
        return TrackedTargets(
            modes=modes,
            climate=_variances(patterns, self.model.climate) + TINY,
            usual_weight=np.array(targets.weights, float),
            alert_weight=self.keywords.alert_weight,
            alerts=self.keywords.new_alerts(setting),
            weight=np.zeros(count),
            variance=np.zeros(count),
            sensors=setting.sensors,
            sights=passes,
            sites=sites,
            visible=np.zeros((count, bits.words_for(setting.satellites)), np.uint64),
            columns=columns_of(modes, setting.satellites),
            product=np.zeros(setting.satellites + len(modes)),
        )

    def constants(self, state: FieldState) -> tuple[Any, ...]:
        return (
            state.belief.dynamics,
            state.belief.real,
            state.readings.rows,
            state.readings.noise,
            state.readings.offset,
            state.gain_tables.removed,
        )

    def redraw_unknown(
        self, state: FieldState, decision: Decision, generator: np.random.Generator
    ) -> FieldState:
        """A fork's truth is simulated, even where its parent's is real."""
        belief = state.belief
        draws = generator.standard_normal(len(belief.truth))
        belief.truth[:] = belief.estimate + root_of(belief.covariance) @ draws
        return state._replace(
            belief=belief._replace(real=belief.real[:0].copy()),
            readings=state.readings._replace(offset=state.readings.offset[:0].copy()),
        )

    def objective(
        self, state: FieldState, decision: Decision, geometry: Geometry
    ) -> FieldObjective:
        return FieldObjective(state.variance_removed)

    def field_outlook(self, state: FieldState, decision: Decision) -> Callable[[], FieldOutlook]:
        """`field_outlook()` gives what a planner may know of the steps that are left."""
        return lambda: self.outlook_of(state, decision)

    def outlook_of(
        self, state: FieldState, decision: Decision, hindsight: bool = False
    ) -> FieldOutlook:
        """In hindsight, the weights have every alert that will come."""
        key, step, _ = decision.clock.item()
        tracked = state.tracked
        weights = np.empty((self.setting.horizon - step, len(tracked.weight)))
        observation.fill_weights(
            tracked.alerts, step, tracked.usual_weight, tracked.alert_weight, weights
        )
        if hindsight:
            alerts = copied(tracked.alerts)
            for ahead in range(1, len(weights)):
                spells.advance(alerts, key, streams.ALERTS, step + ahead)
                factors = np.where(alerts.steps_left, tracked.alert_weight, 1)
                weights[ahead] = tracked.usual_weight * factors
        rows = state.readings.rows[step:-1]
        rows.flags.writeable = False
        return FieldOutlook(
            covariance=np.copy(state.belief.covariance),
            transition=np.copy(state.belief.dynamics.transition.matrix),
            process_noise=np.copy(state.belief.dynamics.process_noise),
            rows=rows,
            noise=state.readings.noise[step:-1].copy(),
            targets=tracked.modes[: len(tracked.weight)].copy(),
            weights=weights,
        )

    def coming_passes(
        self, state: FieldState, decision: Decision, geometry_at: Callable[[int], Geometry]
    ) -> Callable[[], ComingPasses]:
        return sights.coming(
            self.setting, state.tracked.sights, state.tracked.sites, decision, geometry_at
        )

    def scene(self, state: FieldState, decision: Decision, geometry: Geometry) -> Scene:
        """A target's `estimate` is one number, and its `prior` is that number's variance."""
        tracked = state.tracked
        return dataclasses.replace(
            super().scene(state, decision, geometry),
            visible=bits.unpack(tracked.visible, self.setting.satellites).T,
            estimate=tracked.modes[: len(tracked.weight)] @ state.belief.estimate[:, None],
            prior=tracked.variance[:, None, None].copy(),
            weights=tracked.weight.copy(),
        )


def _coordinates(centres: F1, indices: F1) -> F1:
    """Those of fractional indices, which count cells from the first one's outer edge."""
    return np.interp(indices, np.arange(len(centres) + 1), edges_of(centres))


def _variances(modes: F2, covariance: F2) -> F1:
    """φᵀ P φ for each row φ of `modes`."""
    return np.einsum("tk,tk->t", modes @ covariance, modes)
