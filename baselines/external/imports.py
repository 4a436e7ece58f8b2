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
        reference = cls(text)
        reference.folder = str(Path.cwd())
        return reference

    def load(self) -> Any:
        module, name = self._module(), self.partition(":")[2]
        try:
            return reduce(getattr, name.split("."), module)
        except AttributeError:
            public = [one for one in dir(module) if not one.startswith("_")]
            where = getattr(module, "__file__", None) or module.__name__
            raise InputError(
                f"{self}: {where} has no {name!r}. {suggestion(name, public)}"
            ) from None

    def files(self) -> list[Path]:
        """The module's file, and that of the module which it takes the object from."""
        modules = self._module(), inspect.getmodule(self.load())
        return list(dict.fromkeys(filter(None, map(_file_of, modules))))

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
            cure = "Install it, or run from the folder that holds it."
            cure = "Leave out the .py." if name.endswith(".py") else cure
            return (
                f"{self}: there is no module {error.name!r}, installed or in {self.folder}. {cure}"
            )
        frames = traceback.extract_tb(error.__traceback__)
        lines = [
            f" at {one.filename}, line {one.lineno}" for one in frames if one.name == "<module>"
        ]
        return (
            f"{self}: importing {name} raised {type(error).__name__} ({error})"
            f"{lines[-1] if lines else ''}. Make `python -c 'import {name}'` work first."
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
