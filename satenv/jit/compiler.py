"""Compiling a tree of kernels as one unit.

Left to itself, numba optimises every function, makes machine code for it, and does both again
inside each function above it. Here a callee is only translated to LLVM's language. The kernel that
Python calls links in all that lies beneath it, and is optimised once.

Private parts of numba: its dispatcher, its compiler's state and its code library. No public option
puts off optimising, and with public options alone the first step takes over twice as long.
"""

import secrets
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba import extending
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from satenv.jit.cache import DiskCache

# `_nrt` is private. Without it every use of an array counts references, which costs more than the
# physics.
OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Unoptimised(JITCodeLibrary):
    """A callee's code, fit only to be linked into its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(Compiler):
    """numba's pipeline, with symbols that differ between processes.

    numba counts functions from 1, so two closures that were cached apart could share a symbol.
    """

    def _compile_bytecode(self) -> Any:
        self.state.func_id.unique_id = secrets.randbits(48)
        return super()._compile_bytecode()


class CalleeCompiler(_Compiler):
    """numba's pipeline, without optimisation, machine code or a wrapper for Python."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.library = _Unoptimised(state.targetctx.codegen(), function.__qualname__)
        state.flags.no_compile = state.flags.no_cpython_wrapper = True
        result = super().compile_extra(function)
        name = object().__sizeof__  # numba knows code by a built-in function, which is never called
        state.targetctx.insert_user_function(name, result.fndesc, [result.library])
        return result._replace(entry_point=name)


class _Callee(CPUDispatcher):
    """A function as kernels call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile once for all whole numbers and booleans, and not again for each constant."""
        constants = numba.types.IntegerLiteral, numba.types.BooleanLiteral
        plain = [arg.literal_type if isinstance(arg, constants) else arg for arg in args]
        return super().get_call_template(plain, kws)


class CalleeType(numba.types.Dispatcher):
    """numba's type for a function that kernels call. Unlike its base it can be pickled."""

    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        options = {"forceinline": inline, **OPTIONS}
        self._callee = _Callee(function, {}, options, CalleeCompiler)
        super().__init__(self._callee)

    def __reduce__(self) -> tuple[Any, ...]:
        return CalleeType, (self._callee.py_func, self._callee.targetoptions["forceinline"])


extending.register_model(CalleeType)(extending.models.OpaqueModel)


class Kernel(CPUDispatcher):
    """A function as Python calls it. Other kernels see a callee in its place."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, {}, {"nogil": True, "forceinline": False, **OPTIONS}, _Compiler)
        self._cache = DiskCache(function)
        self._as_callee: CalleeType | None = None

    def add_overload(self, result: Any) -> None:
        """Give the callees their links to Python, without which a `print` in one would hang."""
        for environment in result._find_referenced_environments():
            result.library.codegen.set_env(environment.env_name, environment)
        super().add_overload(result)

    @property
    def _numba_type_(self) -> CalleeType:
        if self._as_callee is None:
            self._as_callee = CalleeType(self.py_func, inline=False)
        return self._as_callee

    def __reduce__(self) -> str | tuple[Any, ...]:
        module = self.py_func.__module__
        name = self.py_func.__qualname__
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is self:
            return name
        return Kernel, (self.py_func,)
