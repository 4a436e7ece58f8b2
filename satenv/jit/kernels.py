"""How kernels are compiled and cached.

Kernels never allocate: the caller passes every array, scratch space included. That lets numba
drop reference counting, which would otherwise cost more than the physics, and release the GIL.
Nothing uses fast-math, so that a seed gives the same chaotic weather on every processor.
"""

import contextlib
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_COMPILED_CODE = re.compile(
    rb"^@(kernel|inlined|source_inlined|interface)|numba|NamedTuple", re.MULTILINE
)
OPTIONS = {"_nrt": False, "error_model": "numpy"}


def kernel(function: _Function, owner: object = None) -> _Function:
    """Compile a function for calls from Python and from other kernels.

    Its code is cached on disk with that of its package, or of the package of the class `owner`.
    """
    folder = _cache_folder((owner or function).__module__.partition(".")[0])
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        options = {"cache": bool(folder), "nogil": True, "no_cfunc_wrapper": True, **OPTIONS}
        return numba.njit(function, **options)
    finally:
        numba.config.CACHE_DIR = previous


def python_of(compiled: _Function) -> _Function:
    """The Python function that a kernel was compiled from."""
    return getattr(compiled, "py_func", compiled)


def inlined(function: _Function) -> _Function:
    """A function that is compiled into the kernels that call it, and is plain Python otherwise.

    So one loop can serve both the built-in objectives and a user's Python objects.
    """
    return register_jitable(forceinline=True, **OPTIONS)(function)


def source_inlined(function: _Function) -> _Function:
    """As `inlined`, but pasted in before compiling, for a function with much code beneath it.

    numba optimises all that code again for each function above it, unless that is pasted in too.
    """
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)  # as njit sets them
    return inlined(function)


@functools.cache
def _cache_folder(package: str) -> str:
    """A writable folder named after the source of all kernels, or "" if there is none.

    numba notices a change to a kernel's own file only, and would keep stale code for its callers.
    """
    roots = [Path(__file__).parent, Path(str(sys.modules[package].__file__)).parent]
    sources = (path.read_bytes() for root in roots for path in sorted(root.rglob("*.py")))
    compiled = b"".join(text for text in sources if _COMPILED_CODE.search(text))
    version, install = (hashlib.sha256(x).hexdigest()[:12] for x in (compiled, bytes(roots[1])))
    for base in _cache_places(roots[1]):
        folder = base / f"{package}-kernels-{install}" / version
        with contextlib.suppress(OSError):
            if not folder.exists():
                shutil.rmtree(folder.parent, ignore_errors=True)  # code of older sources
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return ""


def _cache_places(root: Path) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield root / "__pycache__"
    with contextlib.suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    with contextlib.suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir()) / f"satenv-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # the cache holds code
            yield private
