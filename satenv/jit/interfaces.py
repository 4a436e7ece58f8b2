"""Interfaces for kernels: a `Protocol` whose methods they can call on any named tuple.

The method is chosen while compiling, from the tuple's class, so a call costs nothing. The same
code runs as plain Python on any other object that has the methods.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import extending

from satenv.jit import plain
from satenv.jit.compiler import OPTIONS, CalleeCompiler
from satenv.jit.pinning import PinnedType

_Class = TypeVar("_Class", bound=type)


def interface(protocol: _Class) -> _Class:
    """Let kernels call a protocol's methods. No two protocols may share a method's name."""
    for method in _methods(protocol).values():
        _dispatch_on_class(method)
    return protocol


def implements(protocol: Any) -> Callable[[_Class], _Class]:
    """Check that a class has a protocol's abstract methods, and give it the others that it lacks.

    A named tuple cannot inherit them.
    """

    def complete(cls: _Class) -> _Class:
        for name, method in _methods(protocol).items():
            if not inspect.isfunction(getattr(cls, name, None)):
                if getattr(method, "__isabstractmethod__", False) or hasattr(cls, name):
                    raise TypeError(
                        f"{cls.__name__} must define the method {name} of {protocol.__name__}."
                    )
                setattr(cls, name, method)
            if plain.ENABLED:
                plain.use_kernel_arithmetic(getattr(cls, name))
        return cls

    return complete


def _methods(protocol: type) -> dict[str, Callable[..., Any]]:
    members = vars(protocol).items()
    return {name: m for name, m in members if inspect.isfunction(m) and not name.startswith("_")}


def _dispatch_on_class(declared: Callable[..., Any]) -> None:
    @functools.wraps(declared, updated=())  # for the signature, but not for being abstract
    def resolve(self: Any, *arguments: Any) -> Callable[..., Any] | None:
        return getattr(self.instance_class, declared.__name__, None)

    options = {"forceinline": True, "pipeline_class": CalleeCompiler, **OPTIONS}
    for holder in (numba.types.BaseNamedTuple, PinnedType):
        extending.overload_method(holder, declared.__name__, jit_options=options, strict=False)(
            resolve
        )
