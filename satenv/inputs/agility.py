"""How each satellite turns, and what that takes from its battery: more columns of the sensors."""

import math
import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from satenv.errors import InputError, InputWarning
from satenv.geometry.constellation import Constellation
from satenv.inputs.files.numbers import is_missing, parse_decimal
from satenv.inputs.files.tables import key
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.satellite_keys import satellite_label
from satenv.inputs.sensor_rows import AGILE, read_sensor_rows
from satenv.jit import F1

_RATE = "slew_rate_deg_s"
_POSITIVE = (_RATE, "slew_acceleration_deg_s2", "image_s", "battery_wh")
_OF_BATTERY = ("initial_wh", "charge_w", "idle_w", "imaging_w", "slew_w")
_MEANT_FOR_AGILITY = re.compile(
    "slew|settl|accel|batter|charge|power|^(idle|imag|initial)|duration"
)
_MEANT_FOR_SLEWS = re.compile("slew|settl")


class Agility(NamedTuple):
    """A row for each of N satellites."""

    slew_rate_deg_s: F1
    slew_acceleration_deg_s2: F1  # infinite where it is instant
    settle_s: F1
    image_s: F1  # NaN where it is not given
    sensor_type: tuple[str, ...]  # in lower case, or ""
    battery_wh: F1  # infinite where there is no limit
    initial_wh: F1
    charge_w: F1
    idle_w: F1
    imaging_w: F1
    slew_w: F1


def load_agility(source: Any, constellation: Constellation, encoding: str | None) -> Agility | None:
    """None unless the table of sensors gives slew rates."""
    if source is None:
        return None
    name, rows = read_sensor_rows(source, constellation, encoding)
    roles = {key(role): role for role in AGILE}
    labels = list(dict.fromkeys(label for row in rows for label, _ in row.others))
    rates = (cell for row in rows for label, cell in row.others if key(label) == key(_RATE))
    if all(map(is_missing, rates)):
        unread = [quoted(label) for label in labels if _MEANT_FOR_SLEWS.search(key(label))]
        if unread:
            warnings.warn(
                f"{name}: {listed(unread)} went unread. To plan with slews, give {_RATE}.",
                InputWarning,
                stacklevel=2,
            )
        return None
    for label in labels:
        if key(label) not in roles and _MEANT_FOR_AGILITY.search(key(label)):
            raise InputError(
                f"{name}: the meaning or unit of the column {quoted(label)} is not one that is "
                f"read. Give it as one of {', '.join(AGILE)}, or delete it."
            )
    by_satellite: dict[int, dict[str, Any]] = {}
    for row in rows:
        where = f"{name}, {row.place}"
        cells = [(roles[key(label)], cell) for label, cell in row.others if key(label) in roles]
        if len(dict(cells)) < len(cells):
            raise InputError(f"{name}: two columns give the same thing. Keep one.")
        values = {role: _value(role, cell, where) for role, cell in cells if not is_missing(cell)}
        _check(values, where, satellite_label(constellation, row.satellites[0]))
        for j in row.satellites:
            if by_satellite.setdefault(j, values) != values:
                raise InputError(
                    f"{where}: an earlier row gives {satellite_label(constellation, j)} other "
                    "values. Make the rows agree, or let only one of them match it."
                )
    return _table([by_satellite[j] for j in range(len(constellation))])


def _value(role: str, cell: Any, where: str) -> str | float:
    if role == "sensor_type":
        return str(cell).strip().lower()
    try:
        value = parse_decimal(cell)
    except ValueError as error:
        raise InputError(f"{where}: for {role}, the value {error}. Write a plain number.") from None
    if not 0 <= value <= 1e9 or (value == 0 and role in _POSITIVE):
        least = "above 0" if role in _POSITIVE else "from 0"
        raise InputError(f"{where}: {role} is {value:g}. Give a number {least}, up to a billion.")
    return value


def _check(values: dict[str, Any], where: str, satellite: str) -> None:
    if _RATE not in values:
        raise InputError(
            f"{where}: {satellite} has no {_RATE}, and others have. Give all satellites one, or "
            "plan the two kinds apart with name_filter."
        )
    of_battery = [role for role in _OF_BATTERY if role in values]
    if of_battery and "battery_wh" not in values:
        raise InputError(
            f"{where}: it gives {of_battery[0]} and no battery_wh. Give both, or neither."
        )
    if values.get("initial_wh", 0) > values.get("battery_wh", 0):
        raise InputError(f"{where}: initial_wh is more than battery_wh. Lower it.")


def _table(rows: list[dict[str, Any]]) -> Agility:
    def column(role: str, blank: float) -> F1:
        return np.array([row.get(role, blank) for row in rows])

    battery_wh = column("battery_wh", blank=math.inf)
    initial_wh = column("initial_wh", blank=math.nan)
    return Agility(
        slew_rate_deg_s=column(_RATE, blank=0.0),
        slew_acceleration_deg_s2=column("slew_acceleration_deg_s2", blank=math.inf),
        settle_s=column("settle_s", blank=0.0),
        image_s=column("image_s", blank=math.nan),
        sensor_type=tuple(row.get("sensor_type", "") for row in rows),
        battery_wh=battery_wh,
        initial_wh=np.where(np.isnan(initial_wh), battery_wh, initial_wh),
        charge_w=column("charge_w", blank=0.0),
        idle_w=column("idle_w", blank=0.0),
        imaging_w=column("imaging_w", blank=0.0),
        slew_w=column("slew_w", blank=0.0),
    )
