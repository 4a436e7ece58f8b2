"""What targets need of an agile image: how long it takes, and which kind of sensor."""

from typing import NamedTuple

import numpy as np

from satenv.errors import InputError
from satenv.inputs.files.numbers import is_missing, parse_decimal
from satenv.inputs.files.tables import key
from satenv.inputs.ground.records import Records
from satenv.jit import F1, I1

DURATION = "duration_s"
SENSOR = "sensor_type"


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
    role_of_key = {key(role): role for role in (DURATION, SENSOR)}
    role_of_column = {
        column: role_of_key[key(label)]
        for column, label in enumerate(records.labels)
        if key(label) in role_of_key and column not in taken
    }
    if not role_of_column:
        return None, set()
    seconds = np.full(len(records.places), np.nan)
    sensor_types = np.full(len(records.places), "", object)
    fault = ""
    if len(set(role_of_column.values())) < len(role_of_column):
        fault = f"{records.source}: two columns give {DURATION}, or {SENSOR}. Keep one."
    for column, role in role_of_column.items():
        for i, cell in enumerate(records.texts(column)):
            if is_missing(cell):
                continue
            if role == SENSOR:
                sensor_types[i] = cell.strip().lower()
                continue
            try:
                seconds[i] = _seconds(cell)
            except (ValueError, InputError):
                cure = f"{cell!r:.40} is no duration. Give seconds above 0, or a blank."
                fault = fault or str(records.fault(i, column, cure))
    roles = {records.labels[column]: role for column, role in role_of_column.items()}
    return Needs(seconds, sensor_types, roles, fault), set(role_of_column)


def _seconds(cell: str) -> float:
    value = parse_decimal(cell)
    if not 0 < value <= 1e9:
        raise ValueError(cell)
    return value
