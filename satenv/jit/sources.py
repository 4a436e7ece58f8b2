"""Digests of all that a kernel's machine code depends on, to name it in the cache."""

import ast
import contextlib
import enum
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, get_type_hints

import numpy as np

PACKAGES = ("satenv", "baselines")
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names} - {"__main__"}
_CONSTANTS = int | float | complex | str | bytes | slice | np.dtype | None


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@functools.cache
def compiler_digest() -> str:
    """Of the code in this folder that extends numba, without its docstrings and comments."""
    trees = []
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        source = path.read_bytes()
        if b"\nimport numba" in source or b"\nfrom numba" in source:
            trees.append(ast.dump(_without_docstrings(ast.parse(source))))
    return digest(*trees)


def _without_docstrings(module: ast.Module) -> ast.Module:
    definitions: list[ast.AST] = [module, *module.body]
    for statement in module.body:
        if isinstance(statement, ast.ClassDef):
            definitions += statement.body
    for node in definitions:
        if not isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            continue
        if ast.get_docstring(node):
            del node.body[0]
    return module


def fingerprint(*things: Any) -> str:
    """Of functions and classes: their bytecode, and the values of the names that it reads.

    Those values count in the same way, however deep. So a constant counts even if it comes from
    another file or the command line, and a docstring or a line number does not. A function from
    outside the two packages also counts with its source file, which holds its decorator's options.
    """
    description = _Description()
    description.add(things, ())
    return digest(*description.parts)


class _Description:
    """A flat list of constants that changes whenever a value, or anything that it reads, does."""

    def __init__(self) -> None:
        self.parts: list[object] = []
        self._visited: set[object] = set()

    def add(self, value: Any, names: tuple[str, ...]) -> None:
        """`names` are those that the code uses, and so the attributes that it may read."""
        if isinstance(value, np.ndarray | np.generic):
            content = hashlib.sha256(value.tobytes()).digest()
            self.parts.append((str(value.dtype), value.shape, content))
        elif isinstance(value, enum.Enum):
            self.add(value.value, names)
        elif isinstance(value, _CONSTANTS):
            self.parts.append(value)
        elif isinstance(value, frozenset):
            self.parts.append(sorted(map(repr, value)))
        elif isinstance(value, tuple):
            self.parts.append(len(value))
            if type(value) is not tuple:
                self.add(type(value), names)
            for part in value:
                self.add(part, names)
        elif isinstance(value, CodeType):
            self._add_code(value, value.co_consts)
        elif isinstance(value, ModuleType):
            self._add_module(value, names)
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, FunctionType):
            self._add_function(value)
        else:  # a decorated function, a library's function, or something that no kernel can hold
            self.parts.append((type(value).__name__, getattr(value, "__name__", None)))
            if callable(value):
                self.add(getattr(value, "__wrapped__", None), names)

    def _is_new(self, module_name: str, key: object) -> bool:
        """Whether something must be looked into. A library counts by its version instead."""
        if _package(module_name) in _LIBRARIES or key in self._visited:
            return False
        self._visited.add(key)
        return True

    def _add_module(self, module: ModuleType, names: tuple[str, ...]) -> None:
        self.parts.append(module.__name__)
        if self._is_new(module.__name__, (module, names)):
            self._add_names(vars(module), names)

    def _add_class(self, cls: type) -> None:
        self.parts.append((cls.__module__, cls.__qualname__))
        if not issubclass(cls, tuple | enum.Enum) or not self._is_new(cls.__module__, cls):
            return
        self.parts.append(getattr(cls, "_fields", None))
        for annotation in _annotations(cls):  # they give the layout of a pinned tuple
            self.add(annotation if isinstance(annotation, type) else repr(annotation), ())
        members = {name: getattr(cls, name, None) for name in dir(cls) if name[0] != "_"}
        self._add_names(members, tuple(members))

    def _add_function(self, function: FunctionType) -> None:
        self.parts.append((function.__module__, function.__qualname__))
        if not self._is_new(function.__module__, function):
            return
        if _package(function.__module__) not in PACKAGES:
            with contextlib.suppress(OSError):
                source = Path(inspect.getfile(function)).read_bytes()
                self.parts.append(hashlib.sha256(source).digest())
        constants = function.__code__.co_consts
        if constants and constants[0] == function.__doc__:
            constants = constants[1:]
        self._add_code(function.__code__, constants)
        names = tuple(_names(function.__code__))
        self.add(function.__defaults__, names)
        self.add(tuple((function.__kwdefaults__ or {}).items()), names)
        self._add_names(function.__globals__, names)
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet assigned
                self.add(cell.cell_contents, names)

    def _add_code(self, code: CodeType, constants: tuple[Any, ...]) -> None:
        self.parts.append((code.co_code, code.co_names, code.co_varnames, code.co_argcount))
        self.add(constants, ())

    def _add_names(self, namespace: dict[str, Any], names: tuple[str, ...]) -> None:
        for name in names:
            if name in namespace:
                self.parts.append(name)
                self.add(namespace[name], names)


def _package(module_name: str | None) -> str:
    return str(module_name).partition(".")[0]


@functools.cache
def _annotations(cls: type) -> tuple[Any, ...]:
    try:
        return tuple(get_type_hints(cls, include_extras=True).values())
    except NameError:  # a name that only a type checker imports, so the class is never pinned
        return ()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
