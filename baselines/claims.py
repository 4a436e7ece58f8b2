"""One run at a time for each output. The system drops the lock of a process that is killed."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from baselines.writing import (
    check_writable,
    drafts_in,
    drafts_of,
    is_stream,
    make_folder,
    name_digest,
    unwritable,
)
from satenv import InputError

_FOLDER_LOCK = ".satenv.lock"
_NO_LOCKING = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # as on some network file systems


@contextmanager
def claim_files(paths: Iterable[Path]) -> Iterator[None]:
    """Keep other runs from these files, and remove the drafts of them that a killed run left."""
    with ExitStack() as stack:
        for path in paths:
            check_writable(path)
            if is_stream(path.expanduser()):
                continue
            target = path.expanduser().resolve()
            stack.enter_context(_locked(target.with_name(f".{name_digest(target)}.lock"), path))
            _remove(drafts_of(target))
        yield


@contextmanager
def claim_folder(folder: Path) -> Iterator[None]:
    """Make a folder, keep other runs from it, and remove the drafts that a killed run left."""
    make_folder(folder)
    with _locked(folder / _FOLDER_LOCK, folder):
        _remove(drafts_in(folder))
        yield


@contextmanager
def _locked(lock_file: Path, output: Path) -> Iterator[None]:
    import filelock

    lock = filelock.FileLock(lock_file, blocking=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{output} is in use by another run. Wait for that run to end, or choose another path."
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKING:
            raise unwritable(output, error) from None
    try:
        yield
    finally:
        # Removed while held, or it might be the next run's. On Windows, `release` removes it.
        _remove([lock_file])
        lock.release()


def _remove(files: Iterable[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()
