"""The field on the map: its estimate and that estimate's error, under the targets and alerts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from satenv.jit import F1, F2
from satenv.tasks.base.state import Decision
from satenv.tasks.base.viewer import Layer, Marks, Raster, Viewer
from satenv.tasks.field.model import FieldModel, edges_of
from satenv.tasks.field.state import FieldState

# The ends of the colour bars, in the climate's standard deviations.
_LARGEST_ANOMALY = 2.5
_LARGEST_ERROR = 1.5


class FieldViewer(Viewer):
    """For the field task."""

    layers = (
        Layer("target", "s", "#000000", size=0.4),
        Layer("coming alert", "o", "#009E73", size=4, hollow=True),
        Layer("alert", "o", "#CC00CC", size=7, hollow=True),
    )

    def __init__(self, model: FieldModel) -> None:
        self._model = model
        deviation = float(np.sqrt(model.climate.trace()))
        unit = f" ({model.unit})" if model.unit else ""
        anomaly = Raster(
            label=f"estimated anomaly of {model.variable}{unit}",
            colours="RdBu_r",
            low=-_LARGEST_ANOMALY * deviation,
            high=_LARGEST_ANOMALY * deviation,
        )
        error = Raster(
            label=f"stripes: its standard error{unit}",
            colours="",
            low=0.0,
            high=_LARGEST_ERROR * deviation,
        )
        self.rasters = anomaly, error

    def marks(self, state: FieldState, decision: Decision) -> list[Marks]:
        places = state.tracked.sites.normals
        is_announced = state.tracked.alerts.begins.any(axis=0)
        is_alerted = state.tracked.alerts.steps_left > 0
        return [(places, None), (places[is_announced], None), (places[is_alerted], None)]

    def raster_values(self, state: FieldState, latitude_deg: F1, longitude_deg: F1) -> list[F2]:
        patterns = self._model.patterns
        anomalies = patterns @ state.belief.estimate
        variances = np.einsum("ck,ck->c", patterns @ state.belief.covariance, patterns)
        return [
            self._interpolated(anomalies, latitude_deg, longitude_deg),
            self._interpolated(np.sqrt(variances), latitude_deg, longitude_deg),
        ]

    def caption(self, state: FieldState, info: Mapping[str, Any]) -> list[str]:
        return [f"MSE {info['mse']:,.1f}"] if info else []

    def _interpolated(self, values: F1, latitude_deg: F1, longitude_deg: F1) -> F2:
        """The cells' values (C,) on a grid, bilinearly, with NaN where the field has no data."""
        from scipy import ndimage

        model = self._model
        west = edges_of(model.longitude_deg)[0]
        rows = _fractional_indices(model.latitude_deg, latitude_deg)
        columns = _fractional_indices(model.longitude_deg, (longitude_deg - west) % 360 + west)
        indices = np.meshgrid(np.nan_to_num(rows), np.nan_to_num(columns), indexing="ij")
        on_model_grid = np.full(model.has_data.shape, np.nan)
        on_model_grid[model.has_data] = values
        interpolated = ndimage.map_coordinates(on_model_grid, indices, order=1, mode="nearest")
        is_outside = np.isnan(rows[:, None] + columns)
        return np.where(is_outside, np.nan, interpolated)


def _fractional_indices(centres: F1, coordinates: F1) -> F1:
    """In cells from the first one's centre, and NaN beyond the outer edges."""
    edge_indices = np.arange(len(centres) + 1) - 0.5
    return np.interp(coordinates, edges_of(centres), edge_indices, left=np.nan, right=np.nan)
