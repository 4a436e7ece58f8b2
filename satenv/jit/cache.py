"""The kernels' machine code on disk: one file for each kernel, signature and processor.

There is no index, and a file appears by an atomic rename, so processes need no lock.

Private parts of numba: the interface of a dispatcher's cache, and the packing of compiled code.
numba's own cache watches only the kernel's own file, so it would serve stale code. It also keeps
all signatures in one index, which processes race to write and a vanished class makes unreadable.
"""

import contextlib
import functools
import hashlib
import io
import os
import pickle
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cloudpickle
import llvmlite
import numba
import numpy as np
from numba.core.compiler import CompileResult

from satenv.jit import sources

NOTICE = "satenv: compiling kernels. This takes some seconds, and later runs reuse them."
_CHECKSUM_BYTES = 32
_UNUSED_S = 30 * 24 * 3600  # a file that was not read for so long is removed
_WAITING: list[Callable[[], None]] = []  # for a kernel that is missing from the cache


class DiskCache:
    """The files of one kernel. A file that is missing or damaged is compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        sources.compiler_digest()  # now, while the files are those that were imported

    @property
    def cache_path(self) -> Path | None:
        return _folder()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context)
        if path is not None:
            with contextlib.suppress(OSError, ImportError, AttributeError, pickle.PickleError):
                data = path.read_bytes()
                checksum = data[:_CHECKSUM_BYTES]
                payload = data[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(payload).digest():
                    _mark_as_used(path)
                    return CompileResult._rebuild(context, *_loads(payload, _classes(signature)))
        _announce()
        while _WAITING:
            _WAITING.pop()()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.target_context)
        if path is None or result.library.has_dynamic_globals:  # addresses in this process
            return
        _remove_unused_files(path.parent)
        payload = _dumps(result._reduce(), _classes(signature))
        draft = _draft_in(path.parent)
        with contextlib.suppress(OSError):  # the disk is full, or another process has the file open
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        """Nothing is ever stale, since a file's name says all that it was compiled from."""

    def _path(self, signature: Any, context: Any) -> Path | None:
        if self.cache_path is None:
            return None
        config = numba.config
        name = sources.digest(
            sources.fingerprint(self._function, *_classes(signature)),
            (str(signature), sources.compiler_digest()),
            (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__),
            (context.codegen().magic_tuple(), int(config.OPT), config.BOUNDSCHECK),
        )
        return self.cache_path / f"{name[:20]}.nbc"


@contextlib.contextmanager
def on_first_compilation(callback: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `callback` just before the first kernel is compiled, if any is."""
    _WAITING.append(callback)
    try:
        yield
    finally:
        if callback in _WAITING:
            _WAITING.remove(callback)


@functools.cache
def _announce() -> None:
    if sys.stderr is not None:
        with contextlib.suppress(OSError, ValueError):  # a closed stream
            print(NOTICE, file=sys.stderr, flush=True)


def _classes(kinds: Any) -> list[type]:
    """The classes of the named tuples among numba's types, pinned or not, however deep."""
    classes = []
    for kind in kinds:
        unpinned = getattr(kind, "target", kind)
        if hasattr(unpinned, "instance_class"):
            classes.append(unpinned.instance_class)
        if isinstance(unpinned, numba.types.BaseTuple):
            classes += _classes(unpinned)
    return classes


def _dumps(value: Any, classes: list[type]) -> bytes:
    """A signature's classes are stored by position, so that they need not be importable."""
    positions = {id(cls): at for at, cls in enumerate(classes)}
    file = io.BytesIO()

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            return positions.get(id(part))

    Pickler(file).dump(value)
    return file.getvalue()


def _loads(payload: bytes, classes: list[type]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, at: int) -> type:
            return classes[at]

    return Unpickler(io.BytesIO(payload)).load()


def _mark_as_used(path: Path) -> None:
    with contextlib.suppress(OSError):  # another user's file
        os.utime(path)


@functools.cache
def _remove_unused_files(folder: Path) -> None:
    """Once in a process. A changed kernel leaves its old file, which nothing reads any more."""
    for path in folder.glob("*"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > _UNUSED_S:
                path.unlink()


@functools.cache
def _folder() -> Path | None:
    """The first place that can be written."""
    for base in _places():
        folder = base / "satenv-kernels"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = _draft_in(folder)  # on Windows, `tempfile` would retry a refusal without end
            probe.touch()
            probe.unlink()
            return folder
    return None


def _draft_in(folder: Path) -> Path:
    return folder / f"{uuid.uuid4().hex[:20]}.tmp"


def _places() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).parents[1] / "__pycache__"
    with contextlib.suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    with contextlib.suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir()) / f"satenv-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # the cache holds code
            yield private
