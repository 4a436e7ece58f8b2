"""Processor instructions that numba has no spelling for, each as Python and as LLVM's code.

Private parts of numba: `cgutils` and the context's view of an array, by which an instruction finds
an array's memory. numba's public API has no vectors and no prefetching.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from satenv.jit.arrays import F1, S2, Word

_BITS = ir.VectorType(ir.IntType(1), 64)
_EACH_BIT = np.uint64(1) << np.arange(64, dtype=np.uint64)


def compiles(python_function: Callable[..., Any]) -> Callable[[Callable[..., Any]], None]:
    """Say what kernels do in place of calling the Python function `python_function`.

    The decorated function takes the arguments' types, and returns a signature and a code generator.
    """

    def register(define: Callable[..., Any]) -> None:
        @functools.wraps(define)
        def signature_for(*kinds: Any) -> Any:
            return define(*kinds)[0]

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return define(*signature.args)[1](context, builder, signature, args)

        type_callable(python_function)(lambda context: signature_for)
        lower_builtin(python_function, numba.types.VarArg(numba.types.Any))(generate)

    return register


def fma(a: float, b: float, c: float) -> float:
    """a × b + c with one rounding, on every processor."""
    a, b, c = float(a), float(b), float(c)
    if not (math.isfinite(a) and math.isfinite(b)):
        return a * b + c
    if not math.isfinite(c):
        return c
    a_top, a_bottom = a.as_integer_ratio()
    b_top, b_bottom = b.as_integer_ratio()
    c_top, c_bottom = c.as_integer_ratio()
    top = a_top * b_top * c_bottom + c_top * a_bottom * b_bottom
    if top == 0:  # integers have no negative zero
        return a * b + c
    try:
        return top / (a_bottom * b_bottom * c_bottom)  # which Python rounds correctly
    except OverflowError:
        return math.inf if top > 0 else -math.inf


@compiles(fma)
def _fma(a: Any, b: Any, c: Any) -> Any:
    return numba.float64(*[numba.float64] * 3), lambda _c, builder, _s, args: builder.fma(*args)


def count_bits(word: Word) -> int:
    """The number of set bits in a word."""
    return int(word).bit_count()


@compiles(count_bits)
def _count_bits(word: Any) -> Any:
    return numba.int64(numba.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


def lowest_bit(word: Word) -> Word:
    """The position of the lowest set bit in a word that is not zero."""
    return np.uint64((int(word) & -int(word)).bit_length() - 1)


@compiles(lowest_bit)
def _lowest_bit(word: Any) -> Any:
    signature = numba.uint64(numba.uint64)
    return signature, lambda _c, builder, _s, args: builder.cttz(args[0], cgutils.true_bit)


def add_where_set(values: F1, first: int, word: Word, amount: float) -> None:
    """Add `amount` to `values[first + b]` for each set bit b. All 64 entries must exist."""
    values[first : first + 64][_EACH_BIT & word != 0] += amount


@compiles(add_where_set)
def _add_where_set(values: Any, first: Any, word: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _block(context, builder, values, args[0], [args[1]])
        old = builder.load(pointer, align=8)
        new = builder.fadd(old, _broadcast(builder, args[3]))
        builder.store(builder.select(builder.bitcast(args[2], _BITS), new, old), pointer, align=8)
        return context.get_dummy_value()

    return numba.none(values, numba.intp, numba.uint64, numba.float64), generate


def inside_caps(caps: S2, first: int, x: float, y: float, z: float) -> tuple[Word, Word]:
    """Two words over the 64 columns of `caps` from `first`, which no kernel may be writing.

    Their bits say whether (x, y, z) · caps[:3] is at least caps[3], and at least caps[4].
    """
    rows = caps[:, first : first + 64]
    product = rows[0] * np.float32(x) + rows[1] * np.float32(y) + rows[2] * np.float32(z)
    return _EACH_BIT[product >= rows[3]].sum(), _EACH_BIT[product >= rows[4]].sum()


@compiles(inside_caps)
def _inside_caps(caps: Any, first: Any, x: Any, y: Any, z: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def row(i: int) -> Any:
            at = [context.get_constant(numba.intp, i), args[1]]
            pointer = _block(context, builder, caps, args[0], at)
            return unchanging(builder, builder.load(pointer, align=4))

        terms = [builder.fmul(row(i), _broadcast(builder, args[2 + i])) for i in range(3)]
        product = builder.fadd(builder.fadd(terms[0], terms[1]), terms[2])
        inside = [builder.fcmp_ordered(">=", product, row(i)) for i in (3, 4)]
        words = [builder.bitcast(flags, ir.IntType(64)) for flags in inside]
        return context.make_tuple(builder, signature.return_type, words)

    return numba.types.UniTuple(numba.uint64, 2)(caps, numba.intp, *[numba.float32] * 3), generate


def prefetch(array: Any) -> None:
    """Start to bring up to the first 8 kB of a contiguous array into the cache."""


@compiles(prefetch)
def _prefetch(array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fields = context.make_array(array)(context, builder, args[0])
        start = builder.bitcast(fields.data, cgutils.voidptr_t)
        size = cgutils.intp_t
        length = builder.mul(fields.nitems, fields.itemsize)
        length = builder.select(builder.icmp_signed("<", length, size(8192)), length, size(8192))
        flags = [cgutils.int32_t(flag) for flag in (0, 2, 1)]  # to read, into L2, as data
        kind = ir.FunctionType(ir.VoidType(), [start.type, *(flag.type for flag in flags)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        with cgutils.for_range_slice(builder, size(0), length, size(64)) as (offset, _):
            builder.call(function, [builder.gep(start, [offset]), *flags])
        return context.get_dummy_value()

    return numba.none(array), generate


def unchanging(builder: Any, load: Any) -> Any:
    """Tell LLVM that no store in a kernel changes what this load reads."""
    load.set_metadata("invariant.load", builder.module.add_metadata([]))
    return load


def _block(context: Any, builder: Any, kind: Any, array: Any, at: list[Any]) -> Any:
    """A pointer to 64 entries of an array, as one vector."""
    fields = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, fields, at)
    lanes = ir.VectorType(context.get_data_type(kind.dtype), 64)
    return builder.bitcast(pointer, lanes.as_pointer())


def _broadcast(builder: Any, value: Any) -> Any:
    """A vector of 64 copies of a value."""
    one = builder.insert_element(ir.VectorType(value.type, 64)(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, 64)(None))
