"""What targets need of an agile image: how long it takes, and which kind of sensor."""

from typing import NamedTuple

import numpy as np

from satenv.errors import InputError
from satenv.inputs.files.numbers import is_missing, parse_decimal
from satenv.inputs.files.tables import key
from satenv.inputs.ground.records import Records
from satenv.jit import F1, I1

DURATION, SENSOR = "duration_s", "sensor_type"


class Needs(NamedTuple):
    """For each target. A fault in them is raised only by a plan that uses them."""

    duration_s: F1  # NaN for a blank
    sensor_type: np.ndarray  # in lower case, or ""
    roles: dict[str, str]  # of the file's labels
    fault: str = ""

    def at(self, rows: I1) -> "Needs":
        return self._replace(duration_s=self.duration_s[rows], sensor_type=self.sensor_type[rows])


def read_needs(records: Records, taken: set[int]) -> tuple[Needs | None, set[int]]:
    """The needs, if the file has either column, and those columns."""
    names = {key(role): role for role in (DURATION, SENSOR)}
    found = {
        at: names[key(label)]
        for at, label in enumerate(records.labels)
        if key(label) in names and at not in taken
    }
    if not found:
        return None, set()
    count, fault = len(records.places), ""
    seconds, kinds = np.full(count, np.nan), np.full(count, "", object)
    if len(set(found.values())) < len(found):
        fault = f"{records.source}: two columns give {DURATION}, or {SENSOR}. Keep one."
    for at, role in found.items():
        for i, cell in enumerate(records.texts(at)):
            if is_missing(cell):
                continue
            if role == SENSOR:
                kinds[i] = cell.strip().lower()
                continue
            try:
                seconds[i] = _seconds(cell)
            except (ValueError, InputError):
                cure = f"{cell!r:.40} is no duration. Give seconds above 0, or a blank."
                fault = fault or str(records.fault(i, at, cure))
    roles = {records.labels[at]: role for at, role in found.items()}
    return Needs(seconds, kinds, roles, fault), set(found)


def _seconds(cell: str) -> float:
    if not 0 < (value := parse_decimal(cell)) <= 1e9:
        raise ValueError(cell)
    return value
