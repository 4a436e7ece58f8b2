"""Small made-up fields."""

import numpy as np
import pytest

import satenv

xr = pytest.importorskip("xarray")


def drifting(latitudes, longitudes, times=360, hours=6, seed=0):
    """Four damped waves that travel east, with a daily cycle and a little noise, in Pa."""
    rng = np.random.default_rng(seed)
    north, east = np.radians(latitudes)[:, None], np.radians(longitudes)
    values, amplitudes = [], rng.normal(size=4) + 0j
    for step in range(times):
        kicks = rng.normal(size=4) + 1j * rng.normal(size=4)
        amplitudes = 0.95 * np.exp(-0.15j) * amplitudes + 0.3 * kicks
        waves = sum(
            a * np.exp(1j * (k + 1) * east) * np.cos((k + 1) * north)
            for k, a in enumerate(amplitudes)
        )
        values.append(400 * waves.real + 200 * np.cos(step * hours / 24 * 2 * np.pi) + 1e5)
    values = np.array(values) + 20 * rng.normal(size=np.shape(values))
    moments = np.datetime64("2025-01-01", "ns") + np.timedelta64(hours, "h") * np.arange(times)
    coords = {"time": moments, "lat": latitudes, "lon": longitudes}
    return xr.DataArray(values, coords, name="msl", attrs={"units": "Pa"})


def globe(**options):
    return drifting(np.arange(-85.0, 90, 10), np.arange(0.0, 360, 15), **options)


def region(**options):
    return drifting(np.arange(10.0, 61, 5), np.arange(140.0, 231, 5), **options)


def fingerprint(data, **options):
    """Figures of a fitted model that do not depend on the order or the signs of its modes."""
    model = satenv.fit_field(data, modes=8, **options)
    return [
        *model.skill.values(),
        *np.sort(np.abs(np.linalg.eigvals(model.rates))),
        model.unresolved.sum(),
    ]
