"""Writing files so that a failure never damages what was there."""

import csv
import errno
import hashlib
import itertools
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from satenv import InputError
from satenv.inputs import FilePath

_FORMULA_STARTS = ("=", "+", "-", "@")
_QUOTED_MARKS = ',"\r\n'
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT)
_DIGEST_DIGITS = 16
_HEX_DIGITS = "[0-9a-f]" * _DIGEST_DIGITS  # as a glob


def check_writable(path: FilePath) -> None:
    """Raise now, before a long run, if `atomic_write(path)` would have nowhere to write."""
    try:
        target = Path(path).expanduser()
        if target.is_dir() or str(path).endswith(("/", os.sep)):
            raise IsADirectoryError(errno.EISDIR, "it is a folder, not a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "the file is read-only")
        if not is_stream(target):
            folder = target.resolve().parent
            if not folder.is_dir():
                raise FileNotFoundError(errno.ENOENT, f"the folder {folder} does not exist")
            # Not `tempfile`, which on Windows retries a refusal almost without end.
            draft = _new_draft(target.resolve())
            draft.touch(exist_ok=False)
            draft.unlink(missing_ok=True)
    except (OSError, ValueError, RuntimeError) as error:
        raise unwritable(path, error) from None


class _ReadsFiles(Protocol):
    def files(self) -> list[Path]: ...


def protect_inputs(outputs: list[Path], scenarios: Sequence[_ReadsFiles]) -> None:
    """Refuse to write over a file that the run reads."""
    inputs = {path.resolve() for scenario in scenarios for path in scenario.files()}
    for path in outputs:
        if path.expanduser().resolve() in inputs:
            raise InputError(f"{path} is an input of this run. Write the output elsewhere.")


def make_folder(path: FilePath) -> None:
    """Make a folder for output, unless it exists."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


@contextmanager
def atomic_write(path: FilePath, mode: str = "w") -> Iterator[IO[Any]]:
    """Open a file that takes the place of `path` only if the block ends without an exception.

    `mode` is "w" (UTF-8, line ends as written) or "wb". A file that is replaced keeps its
    permissions, and a link keeps pointing to it. A pipe or a device is written directly.
    """
    check_writable(path)
    target = Path(path).expanduser()
    options: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    if is_stream(target):
        with target.open(mode, **options) as stream:
            yield stream
        return
    target = target.resolve()
    draft = _new_draft(target)
    try:
        with draft.open(mode, **options) as stream:
            yield stream
        with draft.open("rb+") as written:  # opened again, as the block may have closed it
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename not in (None, str(draft), str(target)):
            raise  # about some other file that the block used
        raise unwritable(path, error) from error
    finally:
        draft.unlink(missing_ok=True)


def name_digest(target: Path) -> str:
    """Stands for a file's name in the names of its drafts and its lock, however long it is."""
    name = os.fsencode(os.path.normcase(target.name))
    return hashlib.sha256(name).hexdigest()[:_DIGEST_DIGITS]


def _new_draft(target: Path) -> Path:
    return target.with_name(f".{name_digest(target)}{uuid.uuid4().hex[:_DIGEST_DIGITS]}.tmp")


def drafts_of(target: Path) -> list[Path]:
    """The files that `atomic_write(target)` is writing, or left when it was killed."""
    return list(target.parent.glob(f".{name_digest(target)}{_HEX_DIGITS}.tmp"))


def drafts_in(folder: Path) -> list[Path]:
    """The same for every file of a folder."""
    return list(folder.glob(f".{_HEX_DIGITS}{_HEX_DIGITS}.tmp"))


def write_csv(path: FilePath, rows: Sequence[Mapping[str, Any]]) -> None:
    with atomic_write(path) as stream:
        write_rows(stream, rows)


def write_rows(
    stream: IO[str], rows: Sequence[Mapping[str, Any]], first: Sequence[str] = ()
) -> None:
    """Write rows as CSV, with the columns `first`, then other keys in order of appearance.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    columns = list(dict.fromkeys(itertools.chain(first, *rows)))
    writer = csv.writer(stream)
    writer.writerow(map(_without_formula, columns))
    writer.writerows([_without_formula(row.get(column)) for column in columns] for row in rows)


def write_columns(
    stream: IO[str], header: Sequence[str], blocks: Iterable[Sequence[NDArray[Any]]]
) -> None:
    """Write a long table as `write_rows` would, from blocks that have an array for each column."""
    csv.writer(stream).writerow(map(_without_formula, header))
    for block in blocks:  # joined here, since the csv module's scan of every character is slow
        rows = map(",".join, zip(*map(_fields, block), strict=True))
        stream.write("\r\n".join([*rows, ""]))


def _fields(column: NDArray[Any]) -> Iterable[str]:
    """A column's cells as CSV text. Each distinct value is formatted once."""
    cells = column.tolist()
    if column.dtype.kind == "U":
        first_characters = column.astype("U1")
        if np.char.isalnum(first_characters).all() and not _needs_quotes("".join(cells)):
            return iter(cells)
    text_of = {cell: _field(cell) for cell in set(cells)}
    return map(text_of.__getitem__, cells)


def _field(cell: object) -> str:
    if not isinstance(cell, str):
        return str(cell)
    text = str(_without_formula(cell))
    if not _needs_quotes(text):
        return text
    escaped = text.replace('"', '""')
    return f'"{escaped}"'


def _needs_quotes(text: str) -> bool:
    return any(mark in text for mark in _QUOTED_MARKS)


def _without_formula(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def is_stream(target: Path) -> bool:
    return target.exists() and not target.is_file()


def is_disk_full(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in _NO_SPACE


def unwritable(path: FilePath, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    cure = "Free some space, and run it again." if is_disk_full(error) else "Choose another path."
    return InputError(f"{path}: cannot be written ({cause}). {cure}")
