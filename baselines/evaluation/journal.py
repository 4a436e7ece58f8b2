"""Finished episodes on disk as they come, one JSON line each, so that a sweep can resume."""

import hashlib
import json
from pathlib import Path
from typing import Any

import satenv
from baselines.evaluation.episodes import Entry
from baselines.policies.agents import shipped_file
from baselines.policies.names import is_path, saved_file
from baselines.policies.normalisation import statistics_file
from satenv import InputError
from satenv.inputs import FilePath, check_writable

_HEADER = b'{"format": "satenv-journal", "format_version": 1}\n'


def fingerprint(entry: Entry) -> str:
    """What an entry's results depend on, files included. A policy object has only its name."""
    files = entry.scenario.files()
    if isinstance(entry.policy, str) and is_path(entry.policy):
        saved = saved_file(entry.policy)
        files += filter(None, (saved, statistics_file(saved)))
    if entry.policy == "ppo":
        files.append(shipped_file(entry.scenario))
    known_as = entry.policy if isinstance(entry.policy, str) else None
    description = [satenv.__version__, entry.name, known_as, entry.scenario.as_json(), entry.check]
    digest = hashlib.sha256(json.dumps(description).encode())
    for path in files:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:20]


class Journal:
    """`records` holds what an earlier run saved. With no path, nothing is saved."""

    def __init__(self, path: FilePath | None) -> None:
        self._path = None if path is None else Path(path).expanduser()
        self.records: dict[str, dict[str, Any]] = {}
        if self._path is None:
            return
        check_writable(self._path)
        content = self._path.read_bytes() if self._path.exists() else b""
        if content and not content.startswith(_HEADER):
            raise InputError(f"{path} exists and is not a journal of episodes. Give another path.")
        for line in content.splitlines()[1:]:
            try:
                key, record = json.loads(line)
            except (TypeError, ValueError):
                continue  # cut short by a crash; that episode runs again
            self.records[key] = record
        if not content.endswith(b"\n"):
            self._append(b"\n" if content else _HEADER)

    def add(self, key: str, record: dict[str, Any]) -> None:
        self.records[key] = record
        if self._path is not None:
            self._append(json.dumps([key, record]).encode() + b"\n")

    def _append(self, line: bytes) -> None:
        assert self._path is not None
        with self._path.open("ab") as file:
            file.write(line)


def discard_journal(path: Path, episodes: int) -> None:
    """Delete the journal of a finished run, unless it holds the episodes of another run too."""
    if len(Journal(path).records) <= episodes:
        path.unlink()
