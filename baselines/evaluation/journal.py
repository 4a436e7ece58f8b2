"""Finished episodes on disk as they come, one JSON line each, so that a sweep can resume."""

import hashlib
import json
from pathlib import Path
from typing import Any

from baselines.agents.files import shipped_file
from baselines.evaluation.compatibility import defaults_of
from baselines.evaluation.corrections import valid_since
from baselines.evaluation.episodes import EpisodeRecord
from baselines.evaluation.players import Entry, is_built_in
from baselines.evaluation.policy_names import is_import_path, is_path, saved_file
from baselines.external.imports import ImportPath
from baselines.external.normalisation import statistics_file
from baselines.writing import check_writable, unwritable
from satenv import InputError
from satenv.inputs import FilePath
from satenv.scenario import Scenario, jsonable

_HEADER = b'{"format": "satenv-journal", "format_version": 1}\n'
_FINGERPRINT_DIGITS = 20

# The keywords of 0.1.0 in its order, which its digests depend on. Later ones do not belong here.
_FIRST_KEYWORDS = (
    "objective", "budget", "min_fraction", "tasks", "reward", "action_mode", "over_budget",
    "observe_visibility", "render_mode", "horizon", "terminate_at_horizon", "step_s", "start",
    "start_window_s", "constellation", "altitude_km", "name_filter", "skip_bad_records",
    "half_angle_deg", "min_elevation_deg", "costs", "cost_columns", "instruments", "targets",
    "target_columns", "target_weight", "encoding", "grid_deg", "region", "kappa", "process_noise",
    "measurement_noise", "estimator", "dynamics", "battery_use", "battery_recharge",
    "outage_probability", "outage_steps", "alert_probability", "alert_steps", "alert_weight",
)  # fmt: skip


def fingerprint(entry: Entry) -> str:
    """What an entry's results depend on, files included. A policy object has only its name."""
    is_users = not is_built_in(entry.policy)
    wrappers = entry.wrappers if is_users else ()
    description = [
        valid_since(entry),
        entry.name,
        entry.policy if isinstance(entry.policy, str) else None,
        _keywords(entry.scenario),
        entry.check,
        *map(jsonable, wrappers),
    ]
    if entry.fair and is_users:
        description.append("fair")
    if entry.run is not None:
        description.append({"run": entry.run})

    files = entry.scenario.files() + _policy_files(entry)
    for wrapper in wrappers:
        if isinstance(wrapper, ImportPath):
            files += wrapper.files()

    digest = hashlib.sha256(json.dumps(description).encode())
    for path in files:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:_FINGERPRINT_DIGITS]


def _policy_files(entry: Entry) -> list[Path]:
    if not isinstance(entry.policy, str):
        return []
    if entry.policy == "ppo":
        return [shipped_file(entry.scenario)]
    if is_import_path(entry.policy):
        return ImportPath.of(entry.policy).files()
    if is_path(entry.policy):
        saved = saved_file(entry.policy)
        statistics = statistics_file(saved)
        return [saved] if statistics is None else [saved, statistics]
    return []


def _keywords(scenario: Scenario) -> dict[str, Any]:
    """Those of 0.1.0, and then each later one that is not at its default."""
    values = scenario.as_json()
    defaults = defaults_of(scenario)
    first = {name: values.pop(name) for name in _FIRST_KEYWORDS if name in values}
    later = [name for name in values if name not in defaults or values[name] != defaults[name]]
    return first | {name: values[name] for name in sorted(later)}


class Journal:
    """`records` holds what an earlier run saved. With no path, nothing is saved."""

    def __init__(self, path: FilePath | None) -> None:
        self._path = None if path is None else Path(path).expanduser()
        self.records: dict[str, EpisodeRecord] = {}
        if self._path is None:
            return
        check_writable(self._path)
        content = self._path.read_bytes() if self._path.is_file() else b""
        if _HEADER.startswith(content):  # new, or cut short within its header
            self._append(_HEADER[len(content) :])
            return
        if not content.startswith(_HEADER):
            raise InputError(f"{path} exists and is not a journal of episodes. Give another path.")
        for line in content.splitlines()[1:]:
            try:
                key, record = json.loads(line)
            except (TypeError, ValueError):
                continue  # cut short by a crash; that episode runs again
            self.records[key] = record
        if not content.endswith(b"\n"):
            self._append(b"\n")

    def add(self, key: str, record: EpisodeRecord) -> None:
        self.records[key] = record
        if self._path is not None:
            self._append(json.dumps([key, record]).encode() + b"\n")

    def _append(self, line: bytes) -> None:
        assert self._path is not None
        try:
            with self._path.open("ab") as file:
                file.write(line)
        except OSError as error:
            raise unwritable(self._path, error) from None


def discard_journal(path: Path, episodes: int) -> None:
    """Delete the journal of a finished run, unless it holds the episodes of another run too."""
    if len(Journal(path).records) <= episodes:
        path.unlink()
