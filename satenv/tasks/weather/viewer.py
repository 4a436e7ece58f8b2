"""The weather on the map: each target's variance, and its alerts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from satenv.tasks.base.state import Decision
from satenv.tasks.base.viewer import Layer, Marks, Viewer
from satenv.tasks.weather.atmosphere import WeatherState
from satenv.tasks.weather.keywords import WeatherKeywords

_VARIANCE = Layer("target's forecast variance", "s", scale=(0.3, 1000))
_ALERT = Layer("alert", "o", "#D55E00", size=5, hollow=True)
_VARIANCE_FLOOR = 1e-12  # keeps a variance of 0 on the logarithmic scale


class WeatherViewer(Viewer):
    """For any task with weather at its targets."""

    def __init__(self, keywords: WeatherKeywords) -> None:
        self.layers = [_VARIANCE, _ALERT] if keywords.alert_probability else [_VARIANCE]

    def marks(self, state: WeatherState, decision: Decision) -> list[Marks]:
        atmosphere = state.atmosphere
        places = atmosphere.sites.normals
        variances = np.einsum("tii->t", atmosphere.weather.covariance) + _VARIANCE_FLOOR
        marks: dict[Layer, Marks] = {
            _VARIANCE: (places, variances),
            _ALERT: (places[atmosphere.alerts.steps_left > 0], None),
        }
        return [marks[layer] for layer in self.layers]

    def caption(self, state: WeatherState, info: Mapping[str, Any]) -> list[str]:
        phrases = [self.headline(info)] if info else []
        alerts = state.atmosphere.alerts
        if alerts.probability:
            phrases.append(f"alerts {np.count_nonzero(alerts.steps_left)}")
        return phrases

    def headline(self, info: Mapping[str, Any]) -> str:
        """An interval's result, for the caption."""
        return f"value {info['value']:.4g}"


class MseViewer(WeatherViewer):
    """For the MSE task."""

    def headline(self, info: Mapping[str, Any]) -> str:
        return f"MSE {info['mse']:,.1f}"
