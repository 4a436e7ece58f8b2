"""Kernels as plain Python, under NUMBA_DISABLE_JIT=1, with the results that they have compiled.

Python raises where a kernel gives an infinity or a NaN, and rounds a power differently. So a
function's divisions, powers and calls of `math` are sent to `arithmetic`. Its file and its line
numbers stay, for debuggers and coverage tools.
"""

import ast
import contextvars
import copy
import functools
import inspect
import linecache
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

import numba
import numpy as np

from satenv.jit import arithmetic

ENABLED = bool(numba.config.DISABLE_JIT)
_ARITHMETIC = "_kernel_arithmetic"  # the module's name among a function's globals
_OPERATORS = {ast.Div: "divide", ast.FloorDiv: "floor_divide", ast.Mod: "modulo", ast.Pow: "power"}
_IN_KERNEL = contextvars.ContextVar("in_kernel", default=False)


def as_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like a compiled one, it takes pinned tuples, never warns, and returns Python's numbers."""
    use_kernel_arithmetic(function)

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if _IN_KERNEL.get():
            return function(*arguments, **keywords)
        return contextvars.copy_context().run(_enter, function, arguments, keywords)

    vars(call)["py_func"] = function
    return call


def _enter(function: Callable[..., Any], arguments: Any, keywords: dict[str, Any]) -> Any:
    _IN_KERNEL.set(True)
    keywords = {name: _unboxed(value) for name, value in keywords.items()}
    with np.errstate(all="ignore"):
        return _boxed(function(*map(_unboxed, arguments), **keywords))


def _unboxed(value: Any) -> Any:
    return value.unpinned() if hasattr(value, "unpinned") else value


def _boxed(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_boxed, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value


def use_kernel_arithmetic(function: Any) -> None:
    """Change a function in place. One whose source cannot be found keeps Python's arithmetic."""
    old = function.__code__
    source = "".join(linecache.getlines(old.co_filename, function.__globals__))
    new = _rewritten(old.co_filename, source).get((old.co_qualname, old.co_firstlineno))
    if new is not None and new.co_freevars == old.co_freevars:
        function.__globals__[_ARITHMETIC] = arithmetic
        function.__code__ = new


@functools.cache
def _rewritten(filename: str, source: str) -> dict[tuple[str, int], CodeType]:
    tree = ast.fix_missing_locations(_Rewriter().visit(ast.parse(source)))
    module = compile(tree, filename, "exec", dont_inherit=True)
    return {(code.co_qualname, code.co_firstlineno): code for code in _nested(module)}


def _nested(code: CodeType) -> Iterator[CodeType]:
    for inner in filter(inspect.iscode, code.co_consts):
        yield inner
        yield from _nested(inner)


class _Rewriter(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        literal = not any(isinstance(part, ast.Name) for part in ast.walk(node))
        self.generic_visit(node)
        if literal or type(node.op) not in _OPERATORS:  # Python folds literals for numba too
            return node
        return ast.copy_location(_call(_OPERATORS[type(node.op)], node.left, node.right), node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if type(node.op) not in _OPERATORS:
            return node
        old = copy.copy(node.target)
        old.ctx = ast.Load()
        new = _call(_OPERATORS[type(node.op)], old, node.value)
        return ast.copy_location(ast.Assign([node.target], new), node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        match node.func:
            case ast.Attribute(ast.Name("math"), name) if name in arithmetic.MAY_RAISE:
                return ast.copy_location(
                    _call("without_raising", ast.Constant(name), *node.args), node
                )
        return node


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    function = ast.Attribute(ast.Name(_ARITHMETIC, ast.Load()), name, ast.Load())
    return ast.Call(function, list(arguments), [])
