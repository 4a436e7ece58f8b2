"""The rows of a sensors table, from a file, a list of dicts or a DataFrame."""

import difflib
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from satenv.errors import InputError, suggestion
from satenv.geometry.constellation import Constellation
from satenv.inputs.files.numbers import is_missing, parse_amount, parse_decimal
from satenv.inputs.files.sources import read_table
from satenv.inputs.files.tables import find_table, key, likely_header, words
from satenv.inputs.files.text import FilePath, listed, quoted
from satenv.inputs.satellite_keys import RowKey, key_columns, keys_of, match_rows

HALF_ANGLE = "half_angle_deg"
SWATH = "swath_km"
SUN = "min_sun_elevation_deg"
TARGETS = "targets_per_step"
AGILE = (
    "slew_rate_deg_s", "slew_acceleration_deg_s2", "settle_s", "image_s", "sensor_type",
    "battery_wh", "initial_wh", "charge_w", "idle_w", "imaging_w", "slew_w",
)  # fmt: skip

_DEGREES = "((in)?deg(s|rees?)?)?"
_LABELS = {
    HALF_ANGLE: f"(sensor|cone)?half(cone)?angle{_DEGREES}",
    SWATH: "(ground)?swath(width)?(in)?(km|kilomet(er|re)s?)",
    SUN: f"min(imum)?(sun|solar)elev(ation)?(angle)?{_DEGREES}",
    TARGETS: "(max)?targetsperstep",
}
_MEANT_FOR_SENSOR = re.compile(  # in a label's words, joined by spaces
    r"angle|swath|fov|field ?of|nadir|footprint|zenith|daylight|per ?step"  # anywhere
    r"|\b(min|max)?(sun|solar)(?! ?(sync|panel|array))"  # the Sun, but not the orbit or the power
    r"|\b(half|cone|elev|width|agil|night)"  # at the start of a word
    r"|\b(for|sza|targets)$"  # as the last word: field of regard, solar zenith angle
)
_DEGREES_SUFFIX = re.compile("(°|deg(rees?)?)$")
_MEANINGS = (
    f"{HALF_ANGLE} (from nadir to the cone's edge), {SWATH} (the full width), {SUN} or {TARGETS}"
)


class SensorRow(NamedTuple):
    place: str  # such as "line 3"
    satellites: list[int]
    values: dict[str, float]  # for each column that the table has; NaN for a blank
    others: list[tuple[str, Any]]  # the other labels, with their cells


def read_sensor_rows(
    source: Any, constellation: Constellation, encoding: str | None
) -> tuple[str, list[SensorRow]]:
    """What to call the table in a message, and its rows for the constellation's satellites."""
    if isinstance(source, str | os.PathLike):
        return str(source), _from_file(source, constellation, encoding)
    source = as_sensor_dicts(source)
    is_list = isinstance(source, list | tuple) and len(source) > 0
    if not is_list or not all(isinstance(entry, Mapping) for entry in source):
        raise InputError(
            f"sensors={source!r:.80}: give the path of a table, a list of dicts such as "
            "[{'name': 'FLOCK*', 'swath_km': 32}], or a DataFrame with such columns."
        )
    return "sensors", _from_dicts(source, constellation)


def as_sensor_dicts(value: Any) -> Any:
    """A DataFrame of sensors as dicts, and such a dict with None for NaN. The rest is unchanged."""
    if hasattr(value, "columns") and hasattr(value, "reset_index"):
        frame = value.reset_index() if value.index.name not in (None, *value.columns) else value
        if _is_header(frame.columns):
            cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
            _columns([str(label) for label in frame.columns], "sensors")  # a dict hides repeats
            return [as_sensor_dicts(dict(zip(frame.columns, row, strict=True))) for row in cells]
    elif isinstance(value, Mapping) and _is_header(value):
        return {label: _plain_cell(cell) for label, cell in value.items()}
    return value


def _from_file(
    path: FilePath, constellation: Constellation, encoding: str | None
) -> list[SensorRow]:
    text, path = read_table(path, encoding, _is_header)
    table = find_table(text, str(path), _is_header)
    if table is None:
        line, header = likely_header(text)
        raise InputError(
            f"{path}, line {line}: no header with a satellite's name or number and a sensor. The "
            f"row reads {listed([quoted(cell) for cell in header], 12)}. Add a header such as "
            f"'name,{HALF_ANGLE}' or 'name,{SWATH}'."
        )
    columns = _columns(table.header, f"{path}, line {table.header_line}")
    rows = list(table.rows())
    keys = keys_of(rows, key_columns(table.header), constellation)
    for place, name, number in keys:
        if not name and not number:
            raise InputError(
                f"{path}, {place}: the row names no satellite. Give a name or a catalogue number, "
                "or delete the row."
            )
    matches = match_rows(keys, constellation, str(path), patterns=True)
    kept = [(row, match) for row, match in zip(rows, matches, strict=True) if match]
    swaths = {}
    if SWATH in columns:  # the one column that may have thousands separators
        with_swath = [row for row, _ in kept if not is_missing(row.cells[columns[SWATH]])]
        for row in with_swath:
            row.cells[columns[SWATH]] = row.cells[columns[SWATH]].removesuffix("km")
        amounts = table.amounts(with_swath, columns[SWATH])
        swaths = {row.line: amount for row, amount in zip(with_swath, amounts, strict=True)}
    sensor_rows = []
    for row, match in kept:
        cells: dict[str, Any] = {role: row.cells[column] for role, column in columns.items()}
        if row.line in swaths:
            cells[SWATH] = swaths[row.line]
        place = f"line {row.line}"
        others = [(label, row.cells[i]) for i, label in enumerate(table.header) if not _role(label)]
        sensor_rows.append(SensorRow(place, match, _values(cells, f"{path}, {place}"), others))
    return sensor_rows


def _from_dicts(
    entries: Sequence[Mapping[Any, Any]], constellation: Constellation
) -> list[SensorRow]:
    rows = [_by_role(entry, f"sensors, row {i}") for i, entry in enumerate(entries, 1)]
    keys = [
        RowKey(f"row {i}", _text(row.get("name")), _text(row.get("number")))
        for i, row in enumerate(rows, 1)
    ]
    matches = match_rows(keys, constellation, "sensors", patterns=True)
    roles = [role for role in _LABELS if any(role in row for row in rows)]
    sensor_rows = []
    for (place, _, _), satellites, row in zip(keys, matches, rows, strict=True):
        if satellites:
            values = _values({role: row.get(role) for role in roles}, f"sensors, {place}")
            others = [(role, row[role]) for role in AGILE if role in row]
            sensor_rows.append(SensorRow(place, satellites, values, others))
    return sensor_rows


def _by_role(entry: Mapping[Any, Any], where: str) -> dict[str, Any]:
    """A dict's values under "name", "number" and the sensor's roles. Other keys are refused."""
    row: dict[str, Any] = {}
    for label, cell in entry.items():
        role = _role_in_dict(str(label))
        if role is None:
            hint = suggestion(str(label), ["name", "catalog_number", *_LABELS, *AGILE])
            raise InputError(f"{where}: unknown key {quoted(label)}. {hint}")
        if role in row:
            raise InputError(f"{where}: {quoted(label)} gives the {role} again. Keep one key.")
        row[role] = _plain_cell(cell)
    if not _text(row.get("name")) and not _text(row.get("number")):
        raise InputError(f"{where}: it names no satellite. Give a 'name' or a 'catalog_number'.")
    return row


def _role_in_dict(label: str) -> str | None:
    for role, columns in key_columns([label]).items():
        if columns:
            return "number" if role == "serial" else role
    return _role(label) or next((role for role in AGILE if key(role) == key(label)), None)


def _is_header(cells: Iterable[Any]) -> bool:
    labels = [str(cell) for cell in cells]
    has_sensor = any(
        _seems_to_describe_sensor(label) or key(label) == key(AGILE[0]) for label in labels
    )
    return any(key_columns(labels).values()) and has_sensor


def _role(label: str) -> str | None:
    return next((role for role, form in _LABELS.items() if re.fullmatch(form, key(label))), None)


def _seems_to_describe_sensor(label: str) -> bool:
    if _role(label) or _MEANT_FOR_SENSOR.search(" ".join(words(label))):
        return True
    known = [key(role) for role in _LABELS]
    return bool(difflib.get_close_matches(key(label)[:40], known, n=1, cutoff=0.75))


def _columns(header: Sequence[str], where: str) -> dict[str, int]:
    """The sensor's columns. One that only seems so is refused, since it was meant to be used."""
    columns: dict[str, int] = {}
    for i, label in enumerate(header):
        role = _role(label)
        if role in columns:
            raise InputError(
                f"{where}: {quoted(header[columns[role]])} and {quoted(label)} both give {role}. "
                "Keep one."
            )
        if role:
            columns[role] = i
        elif _seems_to_describe_sensor(label):
            raise InputError(
                f"{where}: the column {quoted(label)} seems to describe the sensor, but its "
                f"meaning or unit is not one that is read. Give it as {_MEANINGS}, or delete it."
            )
    return columns


def _values(cells: Mapping[str, Any], where: str) -> dict[str, float]:
    values = dict.fromkeys(cells, math.nan)
    for role, cell in cells.items():
        if is_missing(cell):
            continue
        if isinstance(cell, str) and role in (HALF_ANGLE, SUN):
            cell = _DEGREES_SUFFIX.sub("", cell)
        try:
            value = parse_decimal(cell) if role in (HALF_ANGLE, SUN) else parse_amount(cell, None)
        except ValueError as error:
            raise InputError(
                f"{where}: for {role}, the value {error}. Write a plain number, or leave it blank."
            ) from None
        allowed, is_allowed = {
            HALF_ANGLE: ("an angle above 0 and at most 90", 0 < value <= 90),
            SWATH: ("a width above 0", value > 0),
            SUN: ("an angle from -90 to 90, or a blank for radar", abs(value) <= 90),
            TARGETS: (
                "a whole number from 1 to a billion, or a blank for no limit",
                1 <= value <= 1e9 and value.is_integer(),
            ),
        }[role]
        if not is_allowed:
            raise InputError(f"{where}: {role} is {value:g}. Give {allowed}.")
        values[role] = value
    return values


def _plain_cell(cell: Any) -> Any:
    cell = cell.tolist() if isinstance(cell, np.generic | np.ndarray) else cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():  # pandas, in a column with blanks
        cell = int(cell)
    return "" if cell is None else str(cell).strip()
