"""A linear inverse model, fitted to the first two thirds of some maps and judged on the rest."""

import functools
import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv import limits
from satenv.errors import InputError, InputWarning, checked_count
from satenv.geometry import geodesy
from satenv.inputs.files.sources import files_in
from satenv.jit import F1, F2, I1
from satenv.tasks.field.maps import Maps, read_maps
from satenv.tasks.field.model import SHIPPED, Cells, FieldModel, cells_of, is_global, is_model_file
from satenv.tasks.field.modes import lagged_covariance, plain_modes, wave_modes
from satenv.tolerances import TINY

MODES = 100
_LAG_H = 24.0  # at a shorter lag, smooth maps make the filter overconfident
_KEPT_IN_A_LAG = 0.02, 0.995  # the least and the most of a mode
# The unresolved part is averaged in caps about so many centres, of so many sizes, on so many maps.
_CAP_CENTRES = 64
_CAP_SIZES = 12
_CAP_MAPS = 200
# A mode's variance is rounding below these shares of the largest one, and of the maps' mean square.
_LEAST_SHARE_OF_VARIANCE = 1e-12
_LEAST_SHARE_OF_SQUARE = 1e-20


class HeldOut(NamedTuple):
    """The last third of the maps, less the climate's mean."""

    amplitudes: F2  # (M, r)
    residuals: NDArray[np.float32]  # (M, C) what the modes leave out
    spacing_h: float


class _Fitted(NamedTuple):
    model: FieldModel
    held_out: HeldOut | None
    warnings: list[str]  # about the maps


def fit_field(data: Any, variable: str | None = None, modes: int = MODES) -> FieldModel:
    """Fit a linear model of a field to the first two thirds of its maps.

    It needs the `field` extra.

    Args:
        data: A NetCDF, GRIB or Zarr file, or an `xarray.DataArray`, over time, latitude and
            longitude.
        variable: Which variable to read, where a file has several.
        modes: How many spatial patterns the state has.

    Returns:
        A `FieldModel`. Its `save(path)` writes a file for the keyword `field`, and its `skill` is
        measured on the last third of the maps.

    Example:
        >>> import numpy as np, xarray as xr
        >>> import satenv
        >>> days, degrees = np.arange(120), np.arange(0.0, 50, 5)
        >>> wave = np.cos(days[:, None, None] / 2 - degrees[:, None] / 20 - degrees / 10)
        >>> noise = np.random.default_rng(0).normal(0, 0.1, wave.shape)
        >>> axes = {"time": np.datetime64("2025-01-01") + days, "lat": degrees, "lon": degrees}
        >>> model = satenv.fit_field(xr.DataArray(wave + noise, axes, name="wave"), modes=2)
        >>> model.skill["forecast_mse"] < model.skill["persistence_mse"]
        True
    """
    model, held_out = field_of(data, variable, checked_count(modes, "modes", 1))
    if held_out is None:
        raise InputError(f"{data!r:.80} holds no maps to fit. Give a NetCDF, GRIB or Zarr file.")
    return model


def field_of(source: Any, variable: str | None, modes: int) -> tuple[FieldModel, HeldOut | None]:
    """The model of the keyword `field`, with the real truth if it was given as maps."""
    if isinstance(source, FieldModel):
        return source, None
    if isinstance(source, str) and "://" in source:
        raise InputError(
            f"{source} is an address, and none is opened. Download it, and give its path."
        )
    if source is None or isinstance(source, str | os.PathLike):
        path = SHIPPED if source is None else Path(source).expanduser().absolute()
        if not path.exists():
            raise InputError(f"There is no field at {path}. Check the path.")
        versions = tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files_in(path))
        fitted = _from_path(path, versions, variable, modes)
    else:
        fitted = _from_maps(source, variable, modes)
    for message in fitted.warnings:
        warnings.warn(message, InputWarning, stacklevel=3)
    model, held_out = fitted.model, fitted.held_out
    if held_out and model.skill["forecast_mse"] >= model.skill["persistence_mse"]:
        warnings.warn(
            f"The model of {model.variable} does not beat persistence: a day's forecast has an "
            f"MSE of {model.skill['forecast_mse']:.3g}, against "
            f"{model.skill['persistence_mse']:.3g}. Use fewer modes, a longer period or a wider "
            "area.",
            InputWarning,
            stacklevel=3,
        )
    return model, held_out


@functools.lru_cache(maxsize=2)
def _from_path(
    path: Path, versions: tuple[tuple[int, int], ...], variable: str | None, modes: int
) -> _Fitted:
    """`versions` is only a key of the cache, so that a file that has changed is read again."""
    if is_model_file(path):
        return _Fitted(FieldModel.load(path), None, [])
    return _from_maps(path, variable, modes)


def _from_maps(source: Any, variable: str | None, modes: int) -> _Fitted:
    maps = read_maps(source, variable)
    return _Fitted(*fit(maps, modes), maps.warnings)


def fit(maps: Maps, modes: int) -> tuple[FieldModel, HeldOut]:
    """Fit a linear inverse model, dx/dt = L x + noise, to the amplitudes x of the leading EOFs.

    With C(τ) the covariance of x at the lag τ, the propagator is G = C(τ) C(0)⁻¹, and L is
    log(G) / τ.
    """
    cells = cells_of(maps.latitude_deg, maps.longitude_deg, maps.has_data)
    uses_waves = is_global(maps.latitude_deg, maps.longitude_deg, maps.has_data)
    training = 2 * len(maps.values) // 3  # how many maps are fitted
    lag = max(round(_LAG_H / maps.spacing_h), 1)
    _check_modes(maps, modes, training - 3 * lag, uses_waves)

    anomalies = _anomalies(maps, training)
    if uses_waves:
        basis = wave_modes(maps.has_data.shape, anomalies[:training], cells.area, modes)
    else:
        basis = plain_modes(anomalies[:training], cells.area, modes)
    amplitudes = anomalies @ (cells.area[:, None] * basis.patterns)
    climate = lagged_covariance(amplitudes[:training], 0, basis)[:modes, :modes]
    lagged = lagged_covariance(amplitudes[:training], lag, basis)[:modes, :modes]
    _check_rank(maps, climate)

    by_family = np.argsort(basis.family[:modes], kind="stable")
    patterns = basis.patterns[:, by_family]
    family = basis.family[by_family]
    amplitudes = amplitudes[:, by_family]
    climate = climate[np.ix_(by_family, by_family)]
    lagged = lagged[np.ix_(by_family, by_family)]
    propagator, logarithm = _stable(np.linalg.solve(climate, lagged.T).T, family)

    residuals = anomalies - amplitudes @ patterns.T
    unresolved = np.mean(residuals[:training] ** 2, axis=0)
    if uses_waves:  # it is then the same at every longitude
        by_latitude = unresolved.reshape(maps.has_data.shape).mean(axis=1)
        unresolved = by_latitude.repeat(len(maps.longitude_deg))
    skill = {"resolved": _resolved_share(anomalies[training:], residuals[training:], cells.area)}
    skill |= _forecast_errors(amplitudes[training:], propagator, lag)
    model = FieldModel(
        variable=maps.variable,
        unit=maps.unit,
        skill=skill,
        latitude_deg=maps.latitude_deg,
        longitude_deg=maps.longitude_deg,
        has_data=maps.has_data,
        patterns=np.ascontiguousarray(patterns),
        family=family,
        rates=logarithm / (lag * maps.spacing_h),
        climate=climate,
        unresolved=unresolved,
        averaging=_averaging(residuals[:training], cells),
    )
    held_out = HeldOut(
        amplitudes[training:], residuals[training:].astype(np.float32), maps.spacing_h
    )
    return model, held_out


def _check_modes(maps: Maps, modes: int, usable_maps: int, uses_waves: bool) -> None:
    """Each mode needs two cells, and two maps or for a wave one."""
    count, cells = maps.values.shape
    maps_per_mode = 1 if uses_waves else 2
    most = min(usable_maps // maps_per_mode, cells // 2, limits.MAX_MODES)
    if modes > most:
        cure = f"Give modes={most} or fewer, or" if most > 0 else "Give"
        raise InputError(
            f"{count:,} maps of {cells:,} cells are too few for {modes} modes. "
            f"{cure} a longer period or more cells."
        )


def _check_rank(maps: Maps, climate: F2) -> None:
    rounding = max(
        _LEAST_SHARE_OF_VARIANCE * climate.max(),
        _LEAST_SHARE_OF_SQUARE * np.mean(maps.values[0] ** 2),
    )
    if not climate.diagonal().min() > rounding:
        raise InputError(
            f"{maps.variable} varies in fewer than {len(climate)} ways. Give fewer modes."
        )


def _resolved_share(anomalies: F2, residuals: F2, area: F1) -> float:
    """The share of some maps' variance that the modes explain."""
    return float(1 - np.mean(residuals**2 @ area) / np.mean(anomalies**2 @ area))


def _forecast_errors(amplitudes: F2, propagator: F2, lag: int) -> dict[str, float]:
    """The MSE of the model's forecast for one lag, and that of forecasting no change."""
    before = amplitudes[:-lag]
    after = amplitudes[lag:]
    return {
        "forecast_mse": float(np.mean(np.sum((after - before @ propagator.T) ** 2, axis=1))),
        "persistence_mse": float(np.mean(np.sum((after - before) ** 2, axis=1))),
    }


def _anomalies(maps: Maps, training: int) -> F2:
    """Less each cell's mean for the hour, and for the season if the `training` maps span a year.

    Those are fitted by least squares, the season as an annual and a half-yearly harmonic.
    """
    regressors = list(np.unique(maps.hour[:training])[:, None] == maps.hour)
    if not np.any(regressors, axis=0).all():  # the maps' hours drift
        regressors = [np.ones(len(maps.hour), bool)]
    year_angle = 2 * np.pi * maps.spacing_h / maps.year_h * np.arange(len(maps.hour))
    spans_a_year = year_angle[training] >= 0.99 * 2 * np.pi
    if spans_a_year:
        for harmonic in (1, 2):
            regressors += [np.cos(harmonic * year_angle), np.sin(harmonic * year_angle)]
    design = np.array(regressors, float).T
    coefficients = np.linalg.pinv(design[:training]) @ maps.values[:training]
    return maps.values - design @ coefficients


def _stable(propagator: NDArray[np.floating], family: I1) -> tuple[F2, F2]:
    """The propagator with every mode made to decay, and its real logarithm."""
    stable, logarithm = np.zeros((2, *propagator.shape))
    for number in np.unique(family):
        block = np.ix_(family == number, family == number)
        values, vectors = np.linalg.eig(propagator[block])
        angles = np.where(values.imag == 0, 0.0, np.angle(values))  # a real mode cannot change sign
        logs = np.log(np.clip(np.abs(values), *_KEPT_IN_A_LAG)) + 1j * angles
        inverse = np.linalg.inv(vectors)
        stable[block] = (vectors * np.exp(logs) @ inverse).real
        logarithm[block] = (vectors * logs @ inverse).real
    return stable, logarithm


def _averaging(residuals: F2, cells: Cells) -> F2:
    """What share of the unresolved variance is left in a mean over caps of growing area.

    Returns (2, n): the caps' shares of the whole area, and the shares of the variance.
    """
    area = cells.area
    normals = geodesy.normals(cells.latitude_deg, cells.longitude_deg)
    sizes = np.unique(np.geomspace(1, len(area), _CAP_SIZES).astype(int))  # in cells
    area_shares, variance_of_means, mean_variance = np.zeros((3, len(sizes)))
    sample = residuals[:: len(residuals) // _CAP_MAPS + 1]
    for centre in np.random.default_rng(0).choice(len(area), _CAP_CENTRES, p=area):
        outwards = np.argsort(-normals @ normals[centre])
        cap_areas = area[outwards].cumsum()[sizes - 1]
        weighted = sample[:, outwards] * area[outwards]
        cap_means = weighted.cumsum(axis=1)[:, sizes - 1] / cap_areas
        variance_of_means += np.mean(cap_means**2, axis=0)
        weighted_variances = np.mean(weighted * sample[:, outwards], axis=0)
        mean_variance += weighted_variances.cumsum()[sizes - 1] / cap_areas
        area_shares += cap_areas / _CAP_CENTRES
    return np.array([area_shares, variance_of_means / np.maximum(mean_variance, TINY)])
