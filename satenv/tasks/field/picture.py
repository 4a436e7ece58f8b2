"""The estimated field and its uncertainty, for the map."""

from typing import Any

import numpy as np

from satenv.jit import F1, F2
from satenv.tasks.base.task import Wash
from satenv.tasks.field.belief import Belief
from satenv.tasks.field.model import FieldModel, edges_of


def washes_of(model: FieldModel) -> list[Wash]:
    spread, unit = float(np.sqrt(model.climate.trace())), f" ({model.unit})" * bool(model.unit)
    return [
        Wash(f"estimated anomaly of {model.variable}{unit}", "RdBu_r", -2.5 * spread, 2.5 * spread),
        Wash(f"stripes: its standard error{unit}", "", 0.0, 1.5 * spread),
    ]


def washed(model: FieldModel, belief: Belief, latitude_deg: F1, longitude_deg: F1) -> list[F2]:
    """Both, interpolated to a grid, with NaN where the field has no data."""
    from scipy import ndimage

    variances = np.einsum("ck,ck->c", model.patterns @ belief.covariance, model.patterns)
    west = edges_of(model.longitude_deg)[0]
    rows, columns = (
        _places(model.latitude_deg, latitude_deg),
        _places(model.longitude_deg, (longitude_deg - west) % 360 + west),
    )
    at: Any = np.meshgrid(np.nan_to_num(rows), np.nan_to_num(columns), indexing="ij")
    outside, washes = np.isnan(rows[:, None] + columns), []
    for values in (model.patterns @ belief.estimate, np.sqrt(variances)):
        whole = np.full(model.has_data.shape, np.nan)
        whole[model.has_data] = values
        washes.append(
            np.where(outside, np.nan, ndimage.map_coordinates(whole, at, order=1, mode="nearest"))
        )
    return washes


def _places(centres: F1, wanted: F1) -> F1:
    """In cells from the first one's centre."""
    return np.interp(wanted, edges_of(centres), np.arange(len(centres) + 1) - 0.5, np.nan, np.nan)
