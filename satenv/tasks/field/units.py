"""The unit of some maps, checked against their values, as xarray keeps it through arithmetic."""

import re
from typing import NamedTuple

import numpy as np

from satenv.jit import F2

# Spelt as `_spelling` leaves them.
_PASCALS = {"pa", "pascal", "pascals", "nm-2", "n/m2", "kgm-1s-2", "kg/m/s2", "kg/(ms2)"}
_HECTOPASCALS = {"hpa", "hectopascal", "hectopascals", "mb", "mbar", "millibar", "millibars"}
_KELVINS = {"k", "kelvin", "kelvins", "degk", "degreek", "degreesk"}
_CELSIUS = {"c", "°c", "celsius", "degc", "degreec", "degreesc", "degreecelsius", "degreescelsius"}

_SURFACE_PRESSURE_HPA = 450.0, 1150.0  # from the Tibetan Plateau to beyond any anticyclone
_AIR_CELSIUS = -100.0, 70.0
_ZERO_CELSIUS_K = 273.15
_LARGEST_MEAN_ANOMALY_K = 3.0


class Conversion(NamedTuple):
    """The values times `scale` are in `unit`."""

    scale: float
    unit: str
    warnings: list[str]


def conversion_of(variable: str, unit: str, values: F2) -> Conversion:
    """Pascals become hectopascals, and other units are kept."""
    spelling = _spelling(unit)
    low, high = float(values.min()), float(values.max())

    def lie_within(bounds: tuple[float, float], scale: float = 1.0, offset: float = 0.0) -> bool:
        return bounds[0] <= low * scale + offset and high * scale + offset <= bounds[1]

    def contradiction(finding: str) -> list[str]:
        return [
            f"{variable} says that it is in {unit}, but its values, from {low:g} to {high:g}, "
            f"{finding}. xarray keeps a unit through arithmetic. State the right one with "
            "array.assign_attrs(units=...)."
        ]

    if spelling in _PASCALS:
        if lie_within(_SURFACE_PRESSURE_HPA):
            return Conversion(1.0, "hPa", contradiction("are read as hPa"))
        return Conversion(0.01, "hPa", [])
    if spelling in _HECTOPASCALS and lie_within(_SURFACE_PRESSURE_HPA, scale=0.01):
        return Conversion(0.01, "hPa", contradiction("are read as Pa"))
    if spelling in _CELSIUS and lie_within(_AIR_CELSIUS, offset=-_ZERO_CELSIUS_K):
        return Conversion(1.0, unit, contradiction("look like kelvins"))
    if spelling in _KELVINS and lie_within(_AIR_CELSIUS):
        is_anomaly = np.abs(values.mean(axis=0)).mean() < _LARGEST_MEAN_ANOMALY_K
        if not is_anomaly:
            return Conversion(1.0, unit, contradiction("look like degrees Celsius"))
    return Conversion(1.0, unit, [])


def _spelling(unit: str) -> str:
    """So that "N m**-2", "N.m^-2" and "N m⁻²" are all "nm-2"."""
    plain = unit.lower().translate(str.maketrans("⁻¹²", "-12"))
    return re.sub(r"[\s_.·*^]", "", plain)
