"""The decorators of kernels.

Kernels never allocate: the caller passes every array, scratch space included. That lets numba
drop reference counting, which would otherwise cost more than the physics, and release the GIL.
Nothing uses fast-math, so that a seed gives the same chaotic weather on every processor.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from satenv.jit import plain
from satenv.jit.compiler import CalleeType, Kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function for calls from Python and from other kernels, and cache it on disk."""
    return cast(_Function, plain.as_kernel(function) if plain.ENABLED else Kernel(function))


def python_of(compiled: _Function) -> _Function:
    """The Python function that a kernel was compiled from."""
    return getattr(compiled, "py_func", compiled)


def inlined(function: _Function) -> _Function:
    """A function that is compiled into the kernels that call it, and is plain Python otherwise.

    So one loop can serve both the built-in objectives and a user's Python objects.
    """
    if plain.ENABLED:
        plain.use_kernel_arithmetic(function)
    else:
        vars(function)["_numba_type_"] = CalleeType(function, inline=True)
    return function
