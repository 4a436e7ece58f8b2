"""The array types that kernels take, and helpers for named tuples of such arrays."""

import copy
import math
from collections.abc import Container
from typing import Annotated, Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

# Element type and number of dimensions. All are C-contiguous.
F1 = Annotated[NDArray[np.float64], numba.float64[::1]]
F2 = Annotated[NDArray[np.float64], numba.float64[:, ::1]]
F3 = Annotated[NDArray[np.float64], numba.float64[:, :, ::1]]
S1 = Annotated[NDArray[np.float32], numba.float32[::1]]
S2 = Annotated[NDArray[np.float32], numba.float32[:, ::1]]
I1 = Annotated[NDArray[np.int64], numba.int64[::1]]
I2 = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
S3 = Annotated[NDArray[np.float32], numba.float32[:, :, ::1]]
J1 = Annotated[NDArray[np.uint32], numba.uint32[::1]]
U1 = Annotated[NDArray[np.uint64], numba.uint64[::1]]
U2 = Annotated[NDArray[np.uint64], numba.uint64[:, ::1]]
B1 = Annotated[NDArray[np.bool_], numba.boolean[::1]]
Word = Any  # one uint64

_Value = TypeVar("_Value")
_CACHE_LINE = 64  # bytes


def record_array(dtype: np.dtype[np.void]) -> Any:
    """For annotating an array of records: `Annotated[NDArray[np.void], record_array(dtype)]`."""
    return numba.from_dtype(dtype)[::1]


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector of a hot loop straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(dtype).reshape(shape)


def copied(value: _Value, shared: Container[str] = ()) -> _Value:
    """A named tuple with copies of its arrays, however deep, but for the `shared` fields."""
    whole: Any = value
    if isinstance(whole, np.ndarray):
        return whole.copy()  # type: ignore[return-value]
    if not isinstance(whole, tuple):
        return value
    parts = list(whole)
    for i, name in enumerate(whole._fields):  # type: ignore[attr-defined]
        if name not in shared:
            parts[i] = copied(parts[i])
    return tuple.__new__(type(whole), parts)  # type: ignore[return-value]


def writable(value: Any) -> Any:
    """A named tuple with its read-only arrays copied. To numba they are of another type."""
    if isinstance(value, np.ndarray):
        return np.require(value, requirements=["C", "A", "W", "E"])
    return value._make(map(writable, value)) if hasattr(value, "_make") else value


def duplicate(value: Any, memo: dict[int, Any]) -> Any:
    """As `copy.deepcopy`, so one array under two names stays one, but quick on named tuples."""
    if type(value) is np.ndarray:
        array = memo.get(id(value))
        if array is None:
            array = memo[id(value)] = value.copy()
        return array
    if isinstance(value, tuple):
        if id(value) in memo:
            return memo[id(value)]
        return tuple.__new__(type(value), [duplicate(part, memo) for part in value])
    if isinstance(value, int | float):
        return value
    return copy.deepcopy(value, memo)


def expanded(first: I1, counts: I1) -> tuple[I1, I1]:
    """The ranges first[i] : first[i] + counts[i], end to end: each entry's i, and its value."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first + counts - np.cumsum(counts))[owner]
