"""Named tuples that kernels reach by address.

Handing a kernel a tuple of forty arrays costs more than a whole step. A `Pinned` tuple is
converted once; after that an integer stands for it, and an array of integers for a batch.
"""

import functools
from typing import Any, Generic, TypeVar, get_type_hints

import numba
import numpy as np
from numba.extending import intrinsic

from satenv.compiled import U1, kernel

_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}


class Pinned(Generic[_Tuple]):
    """A named tuple with an `address` that is valid for as long as this object lives."""

    def __init__(self, value: _Tuple) -> None:
        if numba.typeof(value) != _compiled_type(type(value)):
            raise TypeError(f"{numba.typeof(value)} differs from its annotations")
        self.value = value
        self._memory = np.empty(_words(_compiled_type(type(value))), np.uint64)
        self.address: int = self._memory.ctypes.data
        _write(self._memory, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pinned, (self.value,)


@intrinsic
def pinned_at(typing_context: Any, address: Any, cls: Any) -> Any:
    """In a kernel, the tuple of class `cls` that is pinned at an address."""
    result = _compiled_type(cls.instance_class)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], context.get_value_type(result).as_pointer()))

    return result(numba.int64, cls), generate


@intrinsic
def _store(typing_context: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], args[1].type.as_pointer()))
        return context.get_dummy_value()

    return numba.none(numba.int64, value), generate


@kernel
def _write(memory: U1, value: tuple[Any, ...]) -> None:
    _store(memory.ctypes.data, value)


@functools.cache
def _compiled_type(annotation: Any) -> Any:
    if hasattr(annotation, "__metadata__"):
        return annotation.__metadata__[0]
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    fields = get_type_hints(annotation, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_compiled_type(f) for f in fields], annotation)


@functools.cache
def _words(compiled_type: Any) -> int:
    """An upper bound on a value's size. An array is five words, with its shape and strides."""
    if isinstance(compiled_type, numba.types.BaseTuple):
        return sum(_words(field) for field in compiled_type)
    return 5 + 2 * compiled_type.ndim if isinstance(compiled_type, numba.types.Array) else 1
