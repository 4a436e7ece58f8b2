"""Numbers and matrices as users hold them: lists, arrays, sparse matrices and data frames."""

import numbers
from typing import Any

import numpy as np

from satenv import InputError
from satenv.errors import refuse_masked


def real_array(values: Any, name: str) -> Any:
    """As floats in a new array, or in CSR if sparse. A missing entry becomes NaN."""
    from scipy import sparse

    refuse_masked(values, name)
    try:
        if sparse.issparse(values):
            matrix = values if values.ndim == 2 else values.reshape(1, -1)
            matrix = sparse.csr_array(
                matrix, dtype=bool if values.dtype == bool else None, copy=True
            )
            matrix.sum_duplicates()  # before they are floats, since True and True is True
            return matrix.astype(np.float64, casting="same_kind")
        array = np.asarray(values)
        if array.dtype == object:  # as from columns of nullable or mixed types
            array = np.reshape([_real(entry) for entry in array.flat], array.shape)
        return array.astype(np.float64, "C", "same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers, in rows of one length.") from None


def _real(entry: Any) -> float:
    if entry is None or type(entry).__name__ == "NAType":
        return np.nan
    if not isinstance(entry, numbers.Number | np.bool_):
        raise TypeError
    return float(entry)  # type: ignore[arg-type]


def dense(array: Any) -> Any:
    return array if isinstance(array, np.ndarray) else array.toarray()


def checked_matrix(matrix: Any, name: str, least: float = -np.inf) -> Any:
    """A dense or sparse matrix as floats in an array or CSR, with finite entries from `least`."""
    result = real_array(matrix, name)
    if result.ndim != 2 or 0 in result.shape:
        raise InputError(
            f"{name} has the shape {result.shape}. Give a matrix with rows and columns."
        )
    check_entries(result, name, least)
    return result


def check_entries(array: Any, name: str, least: float = -np.inf) -> None:
    """Name the first entry that is not finite, or is below `least`."""
    values = array if isinstance(array, np.ndarray) else array.data
    if values.size and not (np.isfinite(values.sum()) and values.min() >= least):
        at = int(np.argmax(~(np.isfinite(values) & (values >= least))))
        place = np.unravel_index(at, array.shape)
        if values is not array:
            place = np.searchsorted(array.indptr, at, "right") - 1, array.indices[at]
        wanted = "finite" if least == -np.inf else f"finite and at least {least:g}"
        where = ", ".join(map(str, place))
        raise InputError(f"{name}[{where}] is {values.flat[at]:g}. Every entry must be {wanted}.")
