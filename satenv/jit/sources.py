"""Digests of all that a kernel's machine code depends on, to name it in the cache."""

import contextlib
import enum
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

PACKAGES = ("satenv", "baselines")
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names} - {"__main__"}


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def package_of(thing: Any) -> str:
    name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return str(name).partition(".")[0]


def root_of(package: str) -> Path:
    return Path(str(sys.modules[package].__file__)).parent


@functools.cache
def package_digest(package: str) -> str:
    """Of every source file, since a kernel may bake in a constant from any of them."""
    hashed = hashlib.sha256(b"" if package == "satenv" else package_digest("satenv").encode())
    for path in sorted(root_of(package).rglob("*.py")):
        with contextlib.suppress(OSError):  # such as an editor's lock, a link to nowhere
            hashed.update(path.read_bytes())
    return hashed.hexdigest()


def fingerprint(*things: Any) -> str:
    """Of functions and classes. Those of the two packages stand for their package's source.

    Any other counts with its source file, its bytecode, and the values of the names that it reads,
    however deep. So a constant counts even if it comes from another file or the command line.
    """
    return digest(*_describe(things, (), set()))


def _describe(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[object]:
    """`names` are those that the code uses, and so the attributes that it may read of a module."""
    value = getattr(value, "py_func", value) if callable(value) else value
    if isinstance(value, np.ndarray | np.generic):
        yield str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, enum.Enum):
        yield from _describe(value.value, names, seen)
    elif isinstance(value, int | float | complex | str | bytes | slice | np.dtype | None):
        yield value
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, tuple):
        yield len(value)
        for part in (type(value), *value):
            yield from _describe(part, names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, type | ModuleType) or inspect.isfunction(value):
        package = package_of(value)
        yield getattr(value, "__module__", ""), getattr(value, "__qualname__", value.__name__)
        visit = value, names if isinstance(value, ModuleType) else ()
        if package in PACKAGES:
            yield package_digest(package)
        elif package not in _LIBRARIES and visit not in seen:
            seen.add(visit)
            yield from _describe_foreign(value, names, seen)
    else:  # a library's function, or something that no kernel can hold
        yield type(value).__name__, getattr(value, "__name__", None)


def _describe_foreign(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[object]:
    with contextlib.suppress(OSError, TypeError):
        yield hashlib.sha256(Path(inspect.getfile(value)).read_bytes()).digest()
    if isinstance(value, ModuleType):
        parts = [vars(value).get(name) for name in names]
    elif isinstance(value, type):
        yield getattr(value, "_fields", None)
        public = [name for name in dir(value) if not name.startswith("_")]
        parts = [getattr(value, name, None) for name in public]
    else:
        names = tuple(_names(value.__code__))
        parts = [value.__code__, value.__defaults__, *map(value.__globals__.get, names)]
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet assigned
                parts.append(cell.cell_contents)
    yield from _describe(tuple(parts), names, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
