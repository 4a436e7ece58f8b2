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
from satenv.tasks.weather import lorenz, mse, ukf

COLUMNS = (
    *("x", "y", "z", "estimate_x", "estimate_y", "estimate_z"),
    *("uncertainty", "weight", "viewers", "alert_left"),
)  # of a target in the observation as sets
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
    looks: mse.Viewers  # its prior is the weather's covariance
    base_weight: F1  # (T,) without alerts
    alerts: spells.Spells
    alert_weight: float
    selected_bits: U1  # (W,) scratch
    gathered: F3  # (T, 3, 3) scratch


class WeatherState(Protocol):
    """The state of any task that has weather at its targets."""

    @property
    def atmosphere(self) -> Atmosphere: ...

    def _replace(self, *, atmosphere: Atmosphere) -> Self: ...


@inlined
def advance(atmosphere: Atmosphere, decision: Decision) -> None:
    """Predict to the new decision, and weigh the targets by their alerts."""
    clock, alerts = decision.clock[0], atmosphere.alerts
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
def look(atmosphere: Atmosphere, decision: Decision, geometry: Geometry) -> None:
    """Work out which available satellite sees which target."""
    own, visible = atmosphere, atmosphere.looks.visible
    sights.mark(own.sensors, own.sights, own.sites, decision, geometry, visible)


@inlined
def measure(atmosphere: Atmosphere, decision: Decision) -> tuple[float, float]:
    """Update the filters with the selection's looks. Returns the MSE and the realised error."""
    clock = decision.clock[0]
    bits.pack(decision.selected, atmosphere.selected_bits)
    mse.gather(atmosphere.looks, atmosphere.selected_bits, atmosphere.gathered)
    streams.fill_normal(clock["key"], streams.NOISE, clock["step"], atmosphere.weather.noise)
    atmosphere.estimator.assimilate(atmosphere.gathered)
    return ukf.errors(atmosphere.weather, atmosphere.looks.weight)


@inlined
def observe(atmosphere: Atmosphere, decision: Decision, row: Row) -> None:
    """The belief, never the truth."""
    heaviest = 1e-300
    for weight in atmosphere.base_weight:
        heaviest = max(heaviest, weight)
    if atmosphere.alerts.probability > 0:
        heaviest *= atmosphere.alert_weight
    satellites = len(decision.available)
    _show_targets(atmosphere.sites, atmosphere.weather, atmosphere.looks, heaviest, satellites, row)
    alerts, visible = atmosphere.alerts, atmosphere.looks.visible
    targets, has_notice = len(visible), len(alerts.begins) > 0
    for t in range(targets if has_notice else 0):
        row[9 * targets + t] = spells.nearness(alerts, decision.clock[0]["step"], t)
    sights.show_matrix(visible, row[(9 + has_notice) * targets :])


@kernel
def _show_targets(
    sites: Sites,
    weather: lorenz.Weather,
    looks: mse.Viewers,
    heaviest: float,
    satellites: int,
    row: Row,
) -> None:
    targets = len(sites.normals)
    for t in range(targets):
        for axis in range(3):
            row[axis * targets + t] = sites.normals[t, axis]
            state = weather.estimate[t, axis] * (1 / STATE_SCALE)
            row[(3 + axis) * targets + t] = min(max(state, -1.0), 1.0)
        row[6 * targets + t] = logarithmic(matrices.trace(matrices.read(looks.prior, t)))
        row[7 * targets + t] = looks.weight[t] * (1 / heaviest)
        viewers = 0
        for word in looks.visible[t]:
            viewers += count_bits(word)
        row[8 * targets + t] = viewers * (1 / satellites)


@kernel
def describe(
    visible: U2, alerts: spells.Spells, observed: Row, columns: int, rows: Row, edges: Edges
) -> int:
    """A row of `columns` for each target, with COLUMNS first, and an edge for each look."""
    targets = len(visible)
    for t in range(targets):
        for column in range(columns):
            shown = column < len(COLUMNS) - 1
            rows[t * columns + column] = observed[column * targets + t] if shown else 0.0
        coming = -observed[9 * targets + t] if len(alerts.begins) else 0.0
        left = alerts.steps_left[t] * (1 / alerts.steps)
        rows[t * columns + len(COLUMNS) - 1] = left if left > 0 else np.float64(coming)
    return sights.list_edges(visible, edges)


@inlined
def warm(atmosphere: Atmosphere) -> None:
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
    truth, size = atmosphere.weather.truth, 0.0
    for t in range(len(truth)):
        variance = matrices.trace(matrices.read(atmosphere.weather.covariance, t))
        size += abs(variance) + abs(truth[t, 0] + truth[t, 1] + truth[t, 2])
    return not size < 1e80
