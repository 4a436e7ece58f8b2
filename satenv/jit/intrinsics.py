"""Processor instructions that numba has no Python spelling for. Only kernels can call them."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

_BITS = ir.VectorType(ir.IntType(1), 64)


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c with one rounding, on every processor."""
    return numba.float64(*[numba.float64] * 3), lambda _c, builder, _s, args: builder.fma(*args)


@intrinsic
def count_bits(typing_context: Any, word: Any) -> Any:
    """The number of set bits in a word."""
    return numba.int64(numba.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(typing_context: Any, word: Any) -> Any:
    """The position of the lowest set bit in a word that is not zero."""
    signature = numba.uint64(numba.uint64)
    return signature, lambda _c, builder, _s, args: builder.cttz(args[0], cgutils.true_bit)


@intrinsic
def add_where_set(typing_context: Any, values: Any, first: Any, word: Any, amount: Any) -> Any:
    """Add `amount` to `values[first + b]` for each set bit b. All 64 entries must exist."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _block(context, builder, values, args[0], [args[1]])
        old = builder.load(pointer, align=8)
        new = builder.fadd(old, _spread(builder, args[3]))
        builder.store(builder.select(builder.bitcast(args[2], _BITS), new, old), pointer, align=8)
        return context.get_dummy_value()

    return numba.none(values, numba.intp, numba.uint64, numba.float64), generate


@intrinsic
def inside_caps(typing_context: Any, caps: Any, first: Any, x: Any, y: Any, z: Any) -> Any:
    """Two words over the 64 columns of `caps` from `first`, which no kernel may be writing.

    Their bits say whether (x, y, z) · caps[:3] is at least caps[3], and at least caps[4].
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def row(i: int) -> Any:
            at = [context.get_constant(numba.intp, i), args[1]]
            pointer = _block(context, builder, caps, args[0], at)
            return unchanging(builder, builder.load(pointer, align=4))

        terms = [builder.fmul(row(i), _spread(builder, args[2 + i])) for i in range(3)]
        product = builder.fadd(builder.fadd(terms[0], terms[1]), terms[2])
        inside = [builder.fcmp_ordered(">=", product, row(i)) for i in (3, 4)]
        words = [builder.bitcast(flags, ir.IntType(64)) for flags in inside]
        return context.make_tuple(builder, signature.return_type, words)

    return numba.types.UniTuple(numba.uint64, 2)(caps, numba.intp, *[numba.float32] * 3), generate


def prefetch(array: Any) -> None:
    """Start to bring up to the first 8 kB of a contiguous array into the cache."""


@type_callable(prefetch)
def _type_prefetch(context: Any) -> Any:
    return lambda array: numba.none


@lower_builtin(prefetch, numba.types.Array)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    fields = context.make_array(signature.args[0])(context, builder, args[0])
    start, size = builder.bitcast(fields.data, cgutils.voidptr_t), cgutils.intp_t
    length = builder.mul(fields.nitems, fields.itemsize)
    length = builder.select(builder.icmp_signed("<", length, size(8192)), length, size(8192))
    flags = [cgutils.int32_t(flag) for flag in (0, 2, 1)]  # to read, into L2, as data
    kind = ir.FunctionType(ir.VoidType(), [start.type, *(flag.type for flag in flags)])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    with cgutils.for_range_slice(builder, size(0), length, size(64)) as (offset, _):
        builder.call(function, [builder.gep(start, [offset]), *flags])
    return context.get_dummy_value()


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


def _spread(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, 64)(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, 64)(None))
