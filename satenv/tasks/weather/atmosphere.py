"""The weather at the targets, their filters, and who sees them: a part of several tasks' states."""

from abc import abstractmethod
from typing import NamedTuple, Protocol, Self

import numpy as np

from satenv.geometry.geodesy import Sites
from satenv.geometry.visibility import Sensors
from satenv.jit import (
    F1,
    F3,
    U1,
    U2,
    bits,
    count_bits,
    implements,
    inlined,
    interface,
    kernel,
    matrices,
    prefetch,
    streams,
)
from satenv.tasks.base import sights, spells
from satenv.tasks.base.sights import Sights
from satenv.tasks.base.state import Decision, Edges, Geometry, Row, logarithmic
from satenv.tasks.weather import look_ahead, lorenz, mse, ukf
from satenv.tasks.weather.look_ahead import LookAhead
from satenv.tolerances import TINY

# Of a target in the observation as sets. The flat observation has the same, T numbers to a column,
# but with `next_alert` or nothing in place of the last.
COLUMNS = (
    "x",
    "y",
    "z",
    "estimate_x",
    "estimate_y",
    "estimate_z",
    "uncertainty",
    "weight",
    "viewers",
    "alert_left",
)
_ESTIMATE = COLUMNS.index("estimate_x")
_UNCERTAINTY = COLUMNS.index("uncertainty")
_WEIGHT = COLUMNS.index("weight")
_VIEWERS = COLUMNS.index("viewers")
_ALERT = COLUMNS.index("alert_left")
MSE_INFO, SQUARED_ERROR_INFO = range(2)  # where a task's info has the results of `measure`
_DIVERGED = 1e80  # a size of state or variance from which the objective would overflow
STATE_SCALE = 60.0  # the attractor lies within this distance of the origin


@interface
class Estimator(Protocol):
    """Runs the truth and the filters of a `Weather`."""

    @abstractmethod
    def forecast(self) -> None:
        """Advance the truth, without its noise, and the belief."""

    @abstractmethod
    def assimilate(self, information: F3) -> None:
        """Measure each target with its summed information (T, 3, 3)."""


@implements(Estimator)
class CompiledEstimator(NamedTuple):
    weather: lorenz.Weather

    def forecast(self) -> None:
        weather = self.weather
        lorenz.flow(weather.truth, weather.lanes, weather.substep, weather.substeps)
        ukf.predict(weather)

    def assimilate(self, information: F3) -> None:
        ukf.update(self.weather, information)


class Atmosphere(NamedTuple):
    """T targets under N satellites."""

    weather: lorenz.Weather
    estimator: CompiledEstimator  # or filterpy's, in a task that is not compiled
    sensors: Sensors
    sights: Sights  # empty unless visibility is swept
    sites: Sites
    looks: mse.Looks  # its prior is the weather's covariance
    base_weight: F1  # (T,) without alerts
    alerts: spells.Spells
    alert_weight: float
    look_ahead: LookAhead
    selected_bits: U1  # (W,) scratch
    summed_information: F3  # (T, 3, 3) scratch


class WeatherState(Protocol):
    """The state of any task that has weather at its targets."""

    @property
    def atmosphere(self) -> Atmosphere: ...

    def _replace(self, *, atmosphere: Atmosphere) -> Self: ...


@inlined
def advance(atmosphere: Atmosphere, decision: Decision) -> None:
    """Predict to the new decision, and weigh the targets by their alerts."""
    clock = decision.clock[0]
    alerts = atmosphere.alerts
    if clock["step"] == 0:
        lorenz.draw_weather(atmosphere.weather, clock["key"])
    atmosphere.estimator.forecast()
    lorenz.disturb(atmosphere.weather)
    if alerts.probability > 0:
        spells.advance(alerts, clock["key"], streams.ALERTS, clock["step"])
    for t in range(len(alerts.steps_left)):
        factor = atmosphere.alert_weight if alerts.steps_left[t] else 1.0
        atmosphere.looks.weight[t] = factor * atmosphere.base_weight[t]


@inlined
def find_visible(atmosphere: Atmosphere, decision: Decision, geometry: Geometry) -> None:
    """Work out which available satellite sees which target."""
    visible = atmosphere.looks.visible
    sights.mark(
        atmosphere.sensors, atmosphere.sights, atmosphere.sites, decision, geometry, visible
    )


@inlined
def measure(atmosphere: Atmosphere, decision: Decision) -> tuple[float, float]:
    """Update the filters with the selection's looks. Returns the MSE and the realised error."""
    clock = decision.clock[0]
    bits.pack(decision.selected, atmosphere.selected_bits)
    mse.sum_information(atmosphere.looks, atmosphere.selected_bits, atmosphere.summed_information)
    streams.fill_normal(clock["key"], streams.NOISE, clock["step"], atmosphere.weather.noise)
    atmosphere.estimator.assimilate(atmosphere.summed_information)
    return ukf.errors(atmosphere.weather, atmosphere.looks.weight)


@inlined
def observe(atmosphere: Atmosphere, decision: Decision, row: Row) -> None:
    """The belief, never the truth."""
    largest_weight = TINY
    for weight in atmosphere.base_weight:
        largest_weight = max(largest_weight, weight)
    if atmosphere.alerts.probability > 0:
        largest_weight *= atmosphere.alert_weight
    satellites = len(decision.available)
    _show_targets(
        atmosphere.sites, atmosphere.weather, atmosphere.looks, largest_weight, satellites, row
    )
    targets = len(atmosphere.looks.visible)
    end = _ALERT * targets
    has_notice = len(atmosphere.alerts.begins) > 0
    if has_notice:
        for t in range(targets):
            row[end + t] = spells.nearness(atmosphere.alerts, decision.clock[0]["step"], t)
        end += targets
    if atmosphere.look_ahead.steps:
        end += look_ahead.show(atmosphere.look_ahead, decision.clock[0]["step"], row[end:])
    sights.show_matrix(atmosphere.looks.visible, row[end:])


@kernel
def _show_targets(
    sites: Sites,
    weather: lorenz.Weather,
    looks: mse.Looks,
    largest_weight: float,
    satellites: int,
    row: Row,
) -> None:
    targets = len(sites.normals)
    for t in range(targets):
        for axis in range(3):
            row[axis * targets + t] = sites.normals[t, axis]
            state = weather.estimate[t, axis] * (1 / STATE_SCALE)
            row[(_ESTIMATE + axis) * targets + t] = min(max(state, -1.0), 1.0)
        row[_UNCERTAINTY * targets + t] = logarithmic(matrices.trace(matrices.read(looks.prior, t)))
        row[_WEIGHT * targets + t] = looks.weight[t] * (1 / largest_weight)
        viewers = 0
        for word in looks.visible[t]:
            viewers += count_bits(word)
        row[_VIEWERS * targets + t] = viewers * (1 / satellites)


@kernel
def describe(
    visible: U2, alerts: spells.Spells, observed: Row, columns: int, rows: Row, edges: Edges
) -> int:
    """A row of `columns` for each target, with COLUMNS first, and an edge for each look."""
    targets = len(visible)
    for t in range(targets):
        for column in range(columns):
            rows[t * columns + column] = observed[column * targets + t] if column < _ALERT else 0.0
        announced = -observed[_ALERT * targets + t] if len(alerts.begins) else 0.0
        alert_left = alerts.steps_left[t] * (1 / alerts.steps)
        rows[t * columns + _ALERT] = alert_left if alert_left > 0 else np.float64(announced)
    return sights.list_edges(visible, edges)


@inlined
def prefetch_arrays(atmosphere: Atmosphere) -> None:
    """Prefetch what the next step will read."""
    weather = atmosphere.weather
    for array in (weather.truth, weather.estimate, atmosphere.sites.normals):
        prefetch(array)
    prefetch(atmosphere.base_weight)
    prefetch(atmosphere.looks.weight)
    prefetch(weather.covariance)
    prefetch(atmosphere.sites.directions)
    prefetch(atmosphere.looks.visible)


@inlined
def has_diverged(atmosphere: Atmosphere) -> bool:
    """Whether the truth or a variance is NaN, or so large that the objective would overflow."""
    truth = atmosphere.weather.truth
    size = 0.0
    for t in range(len(truth)):
        variance = matrices.trace(matrices.read(atmosphere.weather.covariance, t))
        size += abs(variance) + abs(truth[t, 0] + truth[t, 1] + truth[t, 2])
    return not size < _DIVERGED
