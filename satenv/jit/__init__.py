"""All that touches numba, and the small helpers of kernels. No other folder imports numba."""

from satenv.jit import bits, matrices, ranking, streams
from satenv.jit.arrays import (
    B1,
    F1,
    F2,
    F3,
    I1,
    I2,
    J1,
    S1,
    S2,
    S3,
    U1,
    U2,
    aligned_zeros,
    copied,
    duplicate,
    expanded,
    record_array,
    writable,
)
from satenv.jit.cache import on_first_compilation
from satenv.jit.interfaces import implements, interface
from satenv.jit.intrinsics import add_where_set, count_bits, fma, inside_caps, lowest_bit, prefetch
from satenv.jit.kernels import inlined, kernel, python_of
from satenv.jit.pinning import Pinned, pinned_at

__all__ = [
    "B1",
    "F1",
    "F2",
    "F3",
    "I1",
    "I2",
    "J1",
    "S1",
    "S2",
    "S3",
    "U1",
    "U2",
    "Pinned",
    "add_where_set",
    "aligned_zeros",
    "bits",
    "copied",
    "count_bits",
    "duplicate",
    "expanded",
    "fma",
    "implements",
    "inlined",
    "inside_caps",
    "interface",
    "kernel",
    "lowest_bit",
    "matrices",
    "on_first_compilation",
    "pinned_at",
    "prefetch",
    "python_of",
    "ranking",
    "record_array",
    "streams",
    "writable",
]
