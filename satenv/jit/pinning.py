"""Named tuples that kernels reach by reference.

numba passes a tuple by value, and one of sixty arrays then costs more than a whole step, and
most of the time spent compiling. A `Pinned` tuple is converted once. Kernels read its fields
through a pointer, and an array of such addresses stands for a batch.

Private parts of numba: a template that types any attribute, and the layout of tuples and arrays in
memory. The public `structref` needs reference counting, and its fields cannot be marked unchanging.
"""

import functools
import weakref
from typing import Any, Generic, TypeVar, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from satenv.jit import plain, sources
from satenv.jit.arrays import U1
from satenv.jit.intrinsics import compiles, unchanging
from satenv.jit.kernels import kernel

_Value = TypeVar("_Value")
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}


class Pinned(Generic[_Value]):
    """A named tuple that a kernel takes in its place, or finds at `address` while this lives.

    The tuple's annotations must give the exact types of its fields, as `satenv.jit.arrays` does.
    Without `compiled` it may be any object, which only plain Python can find.
    """

    __slots__ = ("__weakref__", "_compiled", "_memory", "_numba_type_", "address", "value")

    def __init__(self, value: _Value, compiled: bool = True) -> None:
        self.value = value
        self.address = id(self)
        self._compiled = compiled
        if compiled and not plain.ENABLED:
            cls: type = type(value)
            self._numba_type_, words = _description(cls)
            self._memory = np.empty(words, np.uint64)
            self.address = _write(self._memory, value)
        _BY_ADDRESS[self.address] = self

    def unpinned(self) -> _Value:
        """What a kernel sees in its place."""
        return self.value

    def __reduce__(self) -> tuple[Any, ...]:
        return Pinned, (self.value, self._compiled)


_BY_ADDRESS: "weakref.WeakValueDictionary[int, Pinned[Any]]" = weakref.WeakValueDictionary()


def pinned_at(address: int, like: type[_Value] | Pinned[_Value]) -> _Value:
    """What is pinned at an address. `like` is its class, or a pinned tuple of that class."""
    return _BY_ADDRESS[address].value


@compiles(pinned_at)
def _pinned_at(address: Any, like: Any) -> Any:
    signature = _description(like.instance_class)[0](numba.int64, like)
    return signature, lambda _c, builder, _s, args: builder.inttoptr(args[0], cgutils.voidptr_t)


class PinnedType(numba.types.Type):
    """numba's type for a pointer to a named tuple. A field that is a tuple is a pointer too."""

    def __init__(self, target: Any) -> None:
        self.target = target
        self.instance_class = target.instance_class
        code = sources.digest(str(target), sources.fingerprint(self.instance_class))
        super().__init__(f"{self.instance_class.__name__}_{code[:10]}")

    @property
    def key(self) -> Any:
        """Two classes of one name, as a notebook makes them, are two types."""
        return self.target

    def field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return PinnedType(kind) if isinstance(kind, numba.types.BaseNamedTuple) else kind


extending.register_model(PinnedType)(extending.models.OpaqueModel)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = PinnedType

    def generic_resolve(self, reference: PinnedType, name: str) -> Any:
        return reference.field(name) if name in reference.target.fields else None


@extending.lower_getattr_generic(PinnedType)
def _read_field(context: Any, builder: Any, reference: PinnedType, value: Any, name: str) -> Any:
    whole = builder.bitcast(value, context.get_value_type(reference.target).as_pointer())
    pointer = cgutils.gep_inbounds(builder, whole, 0, reference.target.fields.index(name))
    if isinstance(reference.field(name), PinnedType):
        return builder.bitcast(pointer, cgutils.voidptr_t)
    return _load_constant(builder, pointer, context.get_value_type(reference.field(name)))


def _load_constant(builder: Any, pointer: Any, kind: Any) -> Any:
    """Load piece by piece, each marked as never changing, so that loops still vectorise."""
    if not isinstance(kind, ir.Aggregate):
        return unchanging(builder, builder.load(pointer))
    value = kind(ir.Undefined)
    for i, part in enumerate(kind.elements):
        piece = _load_constant(builder, cgutils.gep_inbounds(builder, pointer, 0, i), part)
        value = builder.insert_value(value, piece, i)
    return value


@extending.unbox(PinnedType)
def _unbox(reference: PinnedType, pinned: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(pinned, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return extending.NativeValue(pointer)


@extending.intrinsic
def _store(typing_context: Any, address: Any, value: Any) -> Any:
    if value != _compiled_type(value.instance_class):
        raise numba.TypingError(f"{value} differs from its annotations")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], args[1].type.as_pointer()))
        return args[0]

    return numba.int64(numba.int64, value), generate


@kernel
def _write(memory: U1, value: Any) -> int:
    return _store(memory.ctypes.data, value)


@functools.cache
def _description(cls: type) -> tuple[PinnedType, int]:
    """A class's type, and its size in words."""
    return PinnedType(_compiled_type(cls)), _words(_compiled_type(cls))


def _compiled_type(annotation: Any) -> Any:
    if hasattr(annotation, "__metadata__"):
        return annotation.__metadata__[0]
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    fields = get_type_hints(annotation, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_compiled_type(f) for f in fields], annotation)


def _words(kind: Any) -> int:
    """An upper bound on a value's size. An array is five words, with its shape and strides."""
    if isinstance(kind, numba.types.BaseTuple):
        return sum(_words(field) for field in kind)
    return 5 + 2 * kind.ndim if isinstance(kind, numba.types.Array) else 1
