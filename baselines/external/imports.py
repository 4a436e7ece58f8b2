"""A user's objects by name, as in package.module:name."""

import importlib
import inspect
import sys
import threading
import traceback
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from satenv import InputError
from satenv.errors import suggestion

_IMPORTING = threading.RLock()
_sources: dict[Path, bytes] = {}  # of each module, as it was last imported


def has_import_form(text: str) -> bool:
    module, _, name = text.partition(":")
    return all(part.isidentifier() for part in (*module.split("."), *name.split(".")))


class ImportPath(str):
    """The text, with the working folder in which it was given, since a worker may have another."""

    folder: str

    @classmethod
    def of(cls, text: str) -> "ImportPath":
        if isinstance(text, cls):
            return text
        path = cls(text)
        path.folder = str(Path.cwd())
        return path

    def load(self) -> Any:
        module = self._module()
        _, _, name = self.partition(":")
        try:
            return reduce(getattr, name.split("."), module)
        except AttributeError:
            public = [member for member in dir(module) if not member.startswith("_")]
            where = getattr(module, "__file__", None) or module.__name__
            raise InputError(
                f"{self}: {where} has no {name!r}. {suggestion(name, public)}"
            ) from None

    def files(self) -> list[Path]:
        """The module's file, and that of the module which it takes the object from."""
        modules = self._module(), inspect.getmodule(self.load())
        files = [_file_of(module) for module in modules]
        return [file for file in dict.fromkeys(files) if file is not None]

    def _module(self) -> ModuleType:
        name = self.partition(":")[0]
        with _IMPORTING:
            if self.folder not in sys.path:
                sys.path.append(self.folder)  # for good, as the module may import more later
            importlib.invalidate_caches()
            try:
                return _up_to_date(importlib.import_module(name))
            except (Exception, SystemExit) as error:  # a user's module may raise anything
                raise InputError(self._failure(name, error)) from error

    def _failure(self, name: str, error: BaseException) -> str:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            if name.endswith(".py"):
                cure = "Leave out the .py."
            else:
                cure = "Install it, or run from the folder that holds it."
            return (
                f"{self}: there is no module {error.name!r}, installed or in {self.folder}. {cure}"
            )
        where = ""
        for frame in traceback.extract_tb(error.__traceback__):
            if frame.name == "<module>":  # the innermost counts
                where = f" at {frame.filename}, line {frame.lineno}"
        return (
            f"{self}: importing {name} raised {type(error).__name__} ({error}){where}. "
            f"Make `python -c 'import {name}'` work first."
        )


def _file_of(module: ModuleType | None) -> Path | None:
    name = getattr(module, "__file__", None)
    return Path(name) if name and Path(name).is_file() else None


def _up_to_date(module: ModuleType) -> ModuleType:
    """Run an edited module again, or a journal would file the old code's episodes under the new."""
    file = _file_of(module)
    if file is None or module.__name__ == "__main__":
        return module
    source = file.read_bytes()
    if _sources.setdefault(file, source) != source:
        if cached := getattr(module.__spec__, "cached", None):
            Path(cached).unlink(missing_ok=True)  # which is dated to the second only
        module = importlib.reload(module)
        _sources[file] = source
    return module
