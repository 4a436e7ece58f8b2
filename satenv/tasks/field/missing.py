"""The values of some maps that are not data, beyond those that xarray masks."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError
from satenv.jit import F2

# What netCDF puts where nothing was written. Its conventions assume none for bytes.
_FLOAT_FILL = 9.969e36
_INTEGER_FILLS = {"int16": -32_767, "uint16": 65_535, "int32": 1 - 2**31, "uint32": 2**32 - 1}
_NEAR_SHARE = 0.2  # of the default fill value, within which a value counts as near to it
_FEWEST_MARKERS = 8  # equal values that are no single extreme event


class Packing(NamedTuple):
    """How the values were stored: each is `scale` times a number of type `dtype`, plus `offset`."""

    dtype: np.dtype[Any]
    scale: float
    offset: float

    @classmethod
    def of(cls, array: Any) -> Self:
        encoding = array.encoding
        dtype = np.dtype(encoding.get("dtype", array.dtype))
        if str(encoding.get("_Unsigned")).lower() == "true" and dtype.kind == "i":
            dtype = np.dtype(f"u{dtype.itemsize}")
        scale = np.asarray(encoding.get("scale_factor", 1.0), float).item()
        offset = np.asarray(encoding.get("add_offset", 0.0), float).item()
        return cls(dtype, scale, offset)

    @property
    def rounding(self) -> float:
        """How far packing may move a value."""
        return abs(self.scale) / 2 if self.dtype.kind in "iu" else 0.0

    def unpacked(self, number: float) -> float:
        return float(number) * self.scale + self.offset

    def equals(self, values: NDArray[Any], number: float) -> NDArray[np.bool_]:
        """Which values were stored as this number."""
        return np.abs(values - self.unpacked(number)) <= self.rounding


class Masked(NamedTuple):
    values: NDArray[Any]  # with NaN for whatever is not data
    causes: list[str]  # of the values that were masked, for an error about gaps
    warnings: list[str]


def masked(array: Any) -> Masked:
    """Without netCDF's default fill value, and without the values outside the valid range."""
    values = array.values
    causes: list[str] = []
    warnings: list[str] = []
    is_fill = _is_default_fill(array)
    if is_fill.any():
        values = np.where(is_fill, np.nan, values)
        causes.append(
            f"Values of {array.values[is_fill][0]:g} are missing: that is netCDF's default fill "
            "value, which stands where nothing was written. Mask them first, with array.where."
        )
    low, high = _valid_range(array)
    is_outside = (values < low) | (values > high)
    if not is_outside.any():
        return Masked(values, causes, warnings)
    stated = f"its valid range, {low:g} to {high:g}"
    is_inside = (values >= low) & (values <= high)
    if len(np.unique(values[is_outside])) > len(np.unique(values[is_inside])):
        warnings.append(
            f"Most values of {array.name} lie outside {stated}, so that range is ignored. xarray "
            "keeps it through arithmetic. Correct or delete valid_range, valid_min and valid_max "
            "in array.attrs."
        )
    else:
        values = np.where(is_outside, np.nan, values)
        causes.append(
            f"Values of {array.name} outside {stated}, are missing. Mask them first, with "
            "array.where."
        )
    return Masked(values, causes, warnings)


def _is_default_fill(array: Any) -> NDArray[np.bool_]:
    values = array.values
    packing = Packing.of(array)
    fill = _INTEGER_FILLS.get(packing.dtype.name)
    if fill is None or array.encoding.get("_FillValue") is not None:
        return np.abs(values, dtype=float) >= _FLOAT_FILL
    is_fill = packing.equals(values, fill)
    # Packing that uses every integer gives that number to an extreme, with more values near it.
    is_near = np.abs(values - packing.unpacked(fill)) < _NEAR_SHARE * abs(fill * packing.scale)
    is_extreme = np.count_nonzero(is_near & ~is_fill) >= np.count_nonzero(is_fill)
    return np.zeros_like(is_fill) if is_extreme else is_fill


def _valid_range(array: Any) -> tuple[float, float]:
    """In the values' unit. CF states it in packed numbers, and some files in unpacked ones."""
    packing = Packing.of(array)
    stated: Any = np.ravel(array.attrs.get("valid_range", ()))
    if len(stated) != 2:
        stated = array.attrs.get("valid_min"), array.attrs.get("valid_max")
    bounds = [-np.inf, np.inf]
    for side, attribute in enumerate(stated):
        bound = np.ravel(attribute)
        if bound.dtype.kind not in "iuf" or bound.size != 1:
            continue
        if bound.dtype.kind == "i" and packing.dtype == f"u{bound.dtype.itemsize}":
            bound = bound.astype(packing.dtype)  # a classic file has no unsigned types
        if _is_packed(bound, packing):
            unpacked_side = side if packing.scale > 0 else 1 - side  # a negative scale swaps them
            bounds[unpacked_side] = packing.unpacked(bound.item())
        else:
            bounds[side] = float(bound.item())
    low, high = bounds
    return low - packing.rounding, high + packing.rounding


def _is_packed(bound: NDArray[Any], packing: Packing) -> bool:
    if packing.dtype.kind == "f":
        return bool(bound.dtype == packing.dtype)
    return bound.dtype.kind in "iu" and bool(bound.astype(packing.dtype) == bound)


def cells_with_data(values: Any, moments: NDArray[Any], causes: list[str]) -> NDArray[np.bool_]:
    """Which cells of the maps (M, latitudes, longitudes) have data. They must at all times."""
    present = np.isfinite(values)
    has_data = present.any(axis=0)
    if not has_data.any():
        raise InputError(
            " ".join(["every value is missing.", *causes, "Choose another variable or area."])
        )
    incomplete = np.flatnonzero((present != has_data).any(axis=(1, 2)))
    if len(incomplete):
        fault = (
            f"{len(incomplete):,} maps have gaps in cells that others fill, the first at "
            f"{str(moments[incomplete[0]])[:16]}."
        )
        cure = (
            "Fill the gaps in xarray with interpolate_na, or blank those cells at all times with "
            "array.where(array.notnull().all('time'))."
        )
        raise InputError(" ".join([fault, *causes, cure]))
    return has_data


def check_markers(values: F2) -> list[str]:
    """Refuse a repeated number that is further from all others than they are from each other.

    It marks missing data, though no attribute says so. If it fills the same cells at all times,
    the fit is sound elsewhere, and a warning is returned.
    """
    warnings = []
    for marker in (values.min(), values.max()):
        is_marker = values == marker
        if not _FEWEST_MARKERS <= np.count_nonzero(is_marker) < values.size:
            continue
        low = values.min(where=~is_marker, initial=np.inf)
        high = values.max(where=~is_marker, initial=-np.inf)
        if not 0 < high - low < max(low - marker, marker - high):
            continue
        fault = (
            f"{np.count_nonzero(is_marker):,} values are exactly {marker:g}, and all others lie "
            f"between {low:g} and {high:g}. If they stand for missing data, mask them in xarray "
            "with array.where."
        )
        if (is_marker != is_marker[0]).any():
            raise InputError(
                f"{fault} If their file was cut short or has lost a chunk, copy or download it "
                "again."
            )
        warnings.append(fault)
    return warnings
