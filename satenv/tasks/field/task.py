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
from satenv.jit import F2, bits, copied, streams
from satenv.tasks.base import sights, spells
from satenv.tasks.base.alerts import AlertKeywords
from satenv.tasks.base.problem import Scene
from satenv.tasks.base.state import Decision, Geometry
from satenv.tasks.base.task import ComingPasses, Score, Setting, Task
from satenv.tasks.field import observation
from satenv.tasks.field.algebra import banded
from satenv.tasks.field.belief import Dynamics
from satenv.tasks.field.fitting import MODES, field_of
from satenv.tasks.field.footprints import Surveyor
from satenv.tasks.field.model import edges_of, is_global
from satenv.tasks.field.objective import FieldObjective, new_oracle
from satenv.tasks.field.outlook import FieldOutlook
from satenv.tasks.field.state import FieldState, Watch, columns_of
from satenv.tasks.field.truth import Truth, check_length, root_of
from satenv.tasks.field.viewer import FieldViewer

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
    scores = (Score("mse", "MSE", False),)
    reward_is_error = links_steps = keeps_arrays = True
    offers = ("field_outlook",)
    columns_help = """For the field, `targets` has `estimate`, `uncertainty`, `weight` and
    `next_alert`, as the flat observation does.
    """

    def __init__(self, setting: Setting, keywords: FieldKeywords) -> None:
        super().__init__(setting, keywords)
        size = setting.satellites * (
            setting.horizon * (keywords.modes + setting.target_count) + setting.satellites
        )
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
        self._truth = Truth(setting, dynamics, self.model.climate, held_out)
        self._surveyor = Surveyor(setting, self.model)
        self._lagged = [np.linalg.matrix_power(transition, lag) for lag in (0, *observation.LAGS)]
        self.features = observation.features_of(setting)
        self.target_columns = list(observation.TARGET_COLUMNS)
        self.info = {"mse": 0, "squared_error": 0}
        self.viewer = FieldViewer(self.model)

    def _check_model(self, is_fitted_here: bool) -> None:
        keywords, model, given = self.keywords, self.model, self.setting.targets
        if not is_fitted_here and keywords.modes not in (MODES, len(model.family)):
            raise InputError(
                f"modes={keywords.modes}, and this model was fitted with {len(model.family)}. "
                "Leave modes out, or give maps as field to fit another."
            )
        if not is_fitted_here and keywords.field_variable not in (None, model.variable):
            raise InputError(f"This model is of {model.variable!r}. Leave field_variable out.")
        if isinstance(given, Targets):
            inside = model.nearest_cells(geodesy.normals(given.latitude_deg, given.longitude_deg))[
                1
            ]
            if not inside.all():
                raise InputError(
                    f"The field has no data at {np.count_nonzero(~inside):,} of the targets, such "
                    f"as {given.names[inside.argmin()]}. Leave them out, or give a field that "
                    "covers them."
                )

    def _warn_of_noise(self) -> None:
        """A noise out of all proportion to the field was most likely meant for another unit."""
        noise, model = self.keywords.measurement_noise, self.model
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
        model, count = self.model, self.setting.targets
        grid = model.latitude_deg, model.longitude_deg, model.has_data
        if not isinstance(count, int) or is_global(*grid):
            return super().targets(key)
        draws = np.empty((3, count))
        streams.fill_uniform(key, streams.PLACES, draws.ravel())
        cell = np.searchsorted(model.cells[2].cumsum()[:-1], draws[0])
        latitude_deg, longitude_deg = (
            np.interp(index[cell] + share, np.arange(len(axis) + 1), edges_of(axis))
            for axis, index, share in zip(grid[:2], np.nonzero(grid[2]), draws[1:], strict=True)
        )
        places = latitude_deg.clip(-90, 90), (longitude_deg + 180) % 360 - 180
        return Targets(self._drawn_names, *places, np.ones(count))

    def new_state(self, decision: Decision, neighbour: Any) -> None:
        """Each episode makes its own."""

    def draw_episode(self, state: Any, decision: Decision) -> FieldState:
        setting, (key, _, tick) = self.setting, decision.clock.item()
        footprints = self._surveyor.over(range(tick, tick + setting.horizon + 1))
        belief, readings = self._truth.episode(
            key, footprints, self.keywords.measurement_noise, self.pace
        )
        watch, targets = self._watch(self.targets(key), tick), setting.target_count
        rows = readings.rows[:-1].reshape(-1, len(belief.estimate))
        spread = rows @ belief.covariance
        innovations = np.einsum("lk,lk->l", spread, rows) + readings.noise[:-1].ravel()
        removed = (spread @ watch.modes[targets : 2 * targets].T) ** 2 / innovations[:, None]
        removed = removed.reshape(setting.horizon, -1, targets).transpose(0, 2, 1)
        prospects = observation.new_prospects(setting)._replace(
            removed=np.ascontiguousarray(removed, np.float32)
        )
        usual = watch.usual_weight @ _variances(watch.modes[:targets], belief.covariance)
        prospects.usual_mse[0] = max(usual, 1e-300)
        oracle = (
            new_oracle(decision.available, targets) if state is None else state.variance_removed
        )
        return FieldState(belief, readings, watch, oracle, prospects)

    def _watch(self, targets: Targets, tick: int) -> Watch:
        setting, count = self.setting, len(targets)
        sites = geodesy.Sites(np.zeros((count, 3)), np.zeros((count, 3), np.float32))
        geodesy.locate(targets.latitude_deg, targets.longitude_deg, sites)
        own = self.model.patterns[self.model.nearest_cells(sites.normals)[0]]
        modes, passes = np.vstack([own @ power for power in self._lagged]), sights.no_sights()
        if setting.swept:
            points = Points(targets.latitude_deg, targets.longitude_deg)
            passes = sights.episode_sights(setting, points, tick)
        return Watch(
            modes=modes,
            climate=_variances(own, self.model.climate) + 1e-300,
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
            *state.readings[:3],
            state.prospects.removed,
        )

    def redraw_unknown(
        self, state: FieldState, decision: Decision, generator: np.random.Generator
    ) -> FieldState:
        """A fork's truth is simulated, even where its parent's is real."""
        own, readings = state.belief, state.readings
        own.truth[:] = own.estimate + root_of(own.covariance) @ generator.standard_normal(
            len(own.truth)
        )
        readings = readings._replace(offset=readings.offset[:0].copy())
        return state._replace(belief=own._replace(real=own.real[:0].copy()), readings=readings)

    def objective(self, state: Any, decision: Decision, geometry: Geometry) -> FieldObjective:
        return FieldObjective(state.variance_removed)

    def field_outlook(self, state: FieldState, decision: Decision) -> Callable[[], FieldOutlook]:
        """`field_outlook()` gives what a planner may know of the steps that are left."""
        return lambda: self.outlook_of(state, decision)

    def outlook_of(
        self, state: FieldState, decision: Decision, hindsight: bool = False
    ) -> FieldOutlook:
        """In hindsight, the weights have every alert that will come."""
        (key, step, _), watch, dynamics = decision.clock.item(), state.watch, state.belief.dynamics
        weights = np.empty((self.setting.horizon - step, len(watch.weight)))
        observation.fill_weights(
            watch.alerts, step, watch.usual_weight, watch.alert_weight, weights
        )
        alerts = copied(watch.alerts)
        for ahead in range(1, len(weights) if hindsight else 0):
            spells.advance(alerts, key, streams.ALERTS, step + ahead)
            weights[ahead] = watch.usual_weight * np.where(alerts.steps_left, watch.alert_weight, 1)
        rows = state.readings.rows[step:-1]
        rows.flags.writeable = False
        matrices = state.belief.covariance, dynamics.transition.matrix, dynamics.process_noise
        covariance, transition, process_noise = map(np.copy, matrices)
        noise, targets = (
            state.readings.noise[step:-1].copy(),
            watch.modes[: len(watch.weight)].copy(),
        )
        return FieldOutlook(covariance, transition, process_noise, rows, noise, targets, weights)

    def coming_passes(
        self, state: FieldState, decision: Decision, geometry_at: Callable[[int], Geometry]
    ) -> Callable[[], ComingPasses]:
        return sights.coming(
            self.setting, state.watch.sights, state.watch.sites, decision, geometry_at
        )

    def scene(self, state: FieldState, decision: Decision, geometry: Geometry) -> Scene:
        """A target's `estimate` is one number, and its `prior` is that number's variance."""
        watch = state.watch
        return dataclasses.replace(
            super().scene(state, decision, geometry),
            visible=bits.unpack(watch.visible, self.setting.satellites).T,
            estimate=watch.modes[: len(watch.weight)] @ state.belief.estimate[:, None],
            prior=watch.variance[:, None, None].copy(),
            weights=watch.weight.copy(),
        )


def _variances(modes: F2, covariance: F2) -> Any:
    return np.einsum("tk,tk->t", modes @ covariance, modes)
