"""A linear inverse model, fitted to the first two thirds of some maps and judged on the rest."""

import functools
import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from satenv import limits
from satenv.errors import InputError, InputWarning, checked_count
from satenv.geometry import geodesy
from satenv.inputs.files.sources import files_in
from satenv.jit import F1, F2, I1
from satenv.tasks.field.maps import Maps, read_maps
from satenv.tasks.field.model import SHIPPED, FieldModel, cells_of, is_global, is_model_file

MODES = 100
_LAG_H = 24.0  # at a shorter lag, smooth maps make the filter overconfident
_KEPT_IN_A_LAG = 0.02, 0.995  # the least and the most of a mode
_CAPS = 64  # in which the unresolved part is averaged


class HeldOut(NamedTuple):
    """The last third of the maps, less the climate's mean."""

    amplitudes: F2  # (M, r)
    rest: Any  # (M, C) what the modes leave out, in single precision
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
        edits = tuple((one.stat().st_mtime_ns, one.stat().st_size) for one in files_in(path))
        fitted = _from_path(path, edits, variable, modes)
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
def _from_path(path: Path, edits: Any, variable: str | None, modes: int) -> _Fitted:
    if is_model_file(path):
        return _Fitted(FieldModel.load(path), None, [])
    return _from_maps(path, variable, modes)


def _from_maps(source: Any, variable: str | None, modes: int) -> _Fitted:
    maps = read_maps(source, variable)
    return _Fitted(*fit(maps, modes), maps.warnings)


def fit(maps: Maps, modes: int) -> tuple[FieldModel, HeldOut]:
    grid = maps.latitude_deg, maps.longitude_deg, maps.has_data
    latitude_deg, longitude_deg, area = cells_of(*grid)
    count, lag = 2 * len(maps.values) // 3, max(round(_LAG_H / maps.spacing_h), 1)
    pooled = is_global(*grid)
    most = min((count - 3 * lag) // (1 if pooled else 2), len(area) // 2, limits.MAX_MODES)
    if modes > most:
        cure = f"Give modes={most} or fewer, or" if most > 0 else "Give"
        raise InputError(
            f"{len(maps.values):,} maps of {len(area):,} cells are too few for {modes} modes. "
            f"{cure} a longer period or more cells."
        )
    anomalies = _anomalies(maps, count)
    find = functools.partial(_waves, maps.has_data.shape) if pooled else _plain_modes
    patterns, family, partner = find(anomalies[:count], area, modes)
    amplitudes = anomalies @ (area[:, None] * patterns)
    climate, lagged = (
        _covariance(amplitudes[:count], k, family, partner)[:modes, :modes] for k in (0, lag)
    )
    least = max(1e-12 * climate.max(), 1e-20 * np.mean(maps.values[0] ** 2))
    if not climate.diagonal().min() > least:
        raise InputError(f"{maps.variable} varies in fewer than {modes} ways. Give fewer modes.")
    order = np.argsort(family[:modes], kind="stable")
    patterns, amplitudes, family = patterns[:, order], amplitudes[:, order], family[order]
    climate, lagged = climate[np.ix_(order, order)], lagged[np.ix_(order, order)]
    propagator, rates = _stable(np.linalg.solve(climate, lagged.T).T, family)

    rest = anomalies - amplitudes @ patterns.T
    unresolved = np.mean(rest[:count] ** 2, axis=0)
    if pooled:
        unresolved = (
            unresolved.reshape(maps.has_data.shape).mean(axis=1).repeat(len(maps.longitude_deg))
        )
    before, after = amplitudes[count:-lag], amplitudes[count + lag :]
    skill = {
        "resolved": 1 - np.mean(rest[count:] ** 2 @ area) / np.mean(anomalies[count:] ** 2 @ area),
        "forecast_mse": np.mean(np.sum((after - before @ propagator.T) ** 2, axis=1)),
        "persistence_mse": np.mean(np.sum((after - before) ** 2, axis=1)),
    }
    averaging = _averaging(rest[:count], geodesy.normals(latitude_deg, longitude_deg), area)
    model = FieldModel(
        maps.variable, maps.unit, {name: float(value) for name, value in skill.items()}, *grid,
        np.ascontiguousarray(patterns), family, rates / (lag * maps.spacing_h), climate, unresolved,
        averaging,
    )  # fmt: skip
    return model, HeldOut(amplitudes[count:], rest[count:].astype(np.float32), maps.spacing_h)


def _anomalies(maps: Maps, count: int) -> F2:
    """Less each cell's mean for the hour, and for the season if `count` maps span a year."""
    columns = list(np.unique(maps.hour[:count])[:, None] == maps.hour)
    if not np.sum(columns, axis=0).all():  # the maps' hours drift
        columns = [np.ones(len(maps.hour), bool)]
    angle = 2 * np.pi * maps.spacing_h / maps.year_h * np.arange(len(maps.hour))
    if angle[count] >= 0.99 * 2 * np.pi:
        columns += [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
    design = np.array(columns, float).T
    return maps.values - design @ (np.linalg.pinv(design[:count]) @ maps.values[:count])


def _plain_modes(anomalies: F2, area: F1, modes: int) -> tuple[F2, I1, I1]:
    """The leading EOFs. They form one family, and each is its own partner."""
    weighted = anomalies * np.sqrt(area)
    axes = np.linalg.svd(weighted, full_matrices=False)[2][:modes].T
    patterns = (
        axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(modes)]) / np.sqrt(area)[:, None]
    )
    return patterns, np.zeros(modes, np.int64), np.arange(modes)


def _waves(shape: tuple[int, ...], anomalies: F2, area: F1, modes: int) -> tuple[F2, I1, I1]:
    """The leading EOFs of the maps under all rotations in longitude, of which each is one wave.

    A wave's family is its wavenumber, and its partner is the same wave a quarter of its length on.
    There may be one more than `modes`, to complete a pair.
    """
    roots = np.sqrt(area.reshape(shape).sum(axis=1))
    spectra = np.fft.rfft(anomalies.reshape(-1, *shape), axis=2) * roots[:, None]
    found = []
    for number in range((shape[1] + 1) // 2):
        own = spectra[:, :, number] if number else spectra[:, :, 0].real
        variances, profiles = np.linalg.eigh(own.T @ own.conj())
        found += [
            (variance, number, profile)
            for variance, profile in zip(variances, profiles.T, strict=True)
        ]
    patterns: list[Any] = []
    family: list[int] = []
    partner: list[int] = []
    for _, number, profile in sorted(found, key=lambda one: -one[0]):
        if len(patterns) < modes:
            peak = profile[np.abs(profile).argmax()]
            turns = np.exp(2j * np.pi * number * np.arange(shape[1]) / shape[1])
            wave = np.outer(profile * abs(peak) / peak / roots, turns).ravel()
            pair = [np.sqrt(2) * wave.real, np.sqrt(2) * wave.imag] if number else [wave.real]
            partner += range(len(patterns), len(patterns) + len(pair))[::-1]
            patterns, family = patterns + pair, family + [number] * len(pair)
    return np.column_stack(patterns), np.array(family), np.array(partner)


def _covariance(amplitudes: F2, lag: int, family: I1, partner: I1) -> F2:
    """E[x(t + lag) x(t)ᵀ], as a mean over all rotations where the modes are waves."""
    plain = amplitudes[lag:].T @ amplitudes[: len(amplitudes) - lag] / (len(amplitudes) - lag)
    signs = np.where(partner < np.arange(len(partner)), -1, 1)
    turned = plain[np.ix_(partner, partner)] * np.outer(signs, signs)
    return (plain + turned) / 2 * (family[:, None] == family)


def _stable(propagator: Any, family: I1) -> tuple[F2, F2]:
    """The propagator with every mode made to decay, and its real logarithm."""
    stable, logarithm = np.zeros((2, *propagator.shape))
    for own in np.unique(family):
        block = np.ix_(family == own, family == own)
        values, vectors = np.linalg.eig(propagator[block])
        angles = np.where(values.imag == 0, 0.0, np.angle(values))  # a real mode cannot change sign
        logs = np.log(np.clip(np.abs(values), *_KEPT_IN_A_LAG)) + 1j * angles
        inverse = np.linalg.inv(vectors)
        stable[block], logarithm[block] = (
            (vectors * x @ inverse).real for x in (np.exp(logs), logs)
        )
    return stable, logarithm


def _averaging(rest: F2, ups: F2, area: F1) -> F2:
    """What share of the unresolved variance is left in a mean over caps of growing area."""
    sizes = np.unique(np.geomspace(1, len(area), 12).astype(int))
    shares, kept, whole = np.zeros((3, len(sizes)))
    rest = rest[:: len(rest) // 200 + 1]
    for centre in np.random.default_rng(0).choice(len(area), _CAPS, p=area):
        order = np.argsort(-ups @ ups[centre])
        totals, weighted = area[order].cumsum()[sizes - 1], rest[:, order] * area[order]
        kept += np.mean((weighted.cumsum(axis=1)[:, sizes - 1] / totals) ** 2, axis=0)
        whole += np.mean(weighted * rest[:, order], axis=0).cumsum()[sizes - 1] / totals
        shares += totals / _CAPS
    return np.array([shares, kept / np.maximum(whole, 1e-300)])
