"""Ground stations: places, each with the lowest elevation at which it has contact."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.numbers import is_missing, parse_decimal
from satenv.inputs.files.tables import key, named_column, words
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.ground.coordinates import check_degrees
from satenv.inputs.ground.loading import checked_choices, named_targets, read_located
from satenv.inputs.ground.records import Chosen, Records
from satenv.inputs.ground.targets import Targets
from satenv.inputs.ground.time_columns import time_columns
from satenv.jit import F1

_ANGLE = r"(el|elv|elev|elevation|horizon)"
_LIMIT = r"(min|minimum|lowest|limit|cutoff|threshold)"
_MASK_LABEL = re.compile(
    rf"(?!max).*(mask|{_LIMIT}{_ANGLE}|{_ANGLE}(angle)?{_LIMIT})(angle)?(deg|degrees)?"
)
_SUGGESTIVE_WORD = re.compile(rf"mask|maske|cutoff|angle|deg|degrees|{_ANGLE}")
_HEIGHT = {"m", "km", "ft", "feet", "metres", "meters", "height", "altitude", "alt", "msl", "asl"}
_DEGREE_WORDS = {"deg", "degrees"}
_DEGREES_SUFFIX = re.compile(r"(?i) ?(°|º|deg(rees?)?)$")
_NUMBER = re.compile(r"-?\d+([.,]\d*)?")

_Verdict = Literal["yes", "maybe", "no"]


def load_stations(
    places: Any, columns: Mapping[str, Any] | None, encoding: str | None, timed: bool
) -> Targets:
    """`masks_deg` is NaN where a station has none. With `timed`, columns of times get a warning."""
    located = read_located(places, checked_choices(columns, ("mask",), "station_columns"), encoding)
    records = located.records
    if located.polygons:
        raise InputError(f"{records.where(min(located.polygons))}: a station is a point. Give one.")
    stations, roles, taken = named_targets(located, None)
    mask_column, unread = _mask_column(records, located.chosen, taken)
    if mask_column is not None:
        roles[mask_column] = "elevation mask"
        taken.add(mask_column)
    if timed:
        unread += [column.at for column in time_columns(records, {*taken, *unread})]
    if unread:
        labels = [records.labels[column] for column in unread]
        warnings.warn(
            f"{records.source}: {listed([quoted(label) for label in labels], 40)} may hold "
            "elevation masks or times, and went unread. To use a mask, give "
            "station_columns={'mask': label}. A station has no times. To pass them over, give "
            f"station_columns={{'unused': {labels}}}.",
            InputWarning,
            stacklevel=2,
        )
    stations = stations.with_column_roles(records.labels, roles)
    if mask_column is None:
        return stations
    return replace(stations, masks_deg=_masks_deg(records, mask_column))


def _mask_column(records: Records, chosen: Chosen, taken: set[int]) -> tuple[int | None, list[int]]:
    """The column of the elevation masks, if exactly one is, and the others that may be."""
    if "mask" in chosen:
        label = chosen["mask"]
        return (named_column(records.labels, label, records.source) if label else None), []
    free = (column for column in range(len(records.labels)) if column not in taken)
    verdicts = {column: _holds_masks(records, column) for column in free}
    certain = [column for column, verdict in verdicts.items() if verdict == "yes"]
    mask_column = certain[0] if len(certain) == 1 else None
    possible = [column for column, verdict in verdicts.items() if verdict != "no"]
    return mask_column, [column for column in possible if column != mask_column]


def _holds_masks(records: Records, column: int) -> _Verdict:
    """A height never does."""
    label = records.full_label(column)
    label_words = set(words(label))
    cells = [cell for cell in set(records.texts(column)) if not is_missing(cell)]
    if label_words & _HEIGHT or not cells:
        return "no"
    without_units = [_DEGREES_SUFFIX.sub("", cell) for cell in cells]
    numbers = [parse_decimal(cell) for cell in without_units if _NUMBER.fullmatch(cell)]
    in_degrees = without_units != cells or "°" in label or bool(label_words & _DEGREE_WORDS)
    are_angles = bool(numbers) and (in_degrees or "mask" in key(label) or max(numbers) < 90)
    is_elevation_in_degrees = in_degrees and label_words - _DEGREE_WORDS == {"elevation"}
    if _MASK_LABEL.fullmatch(key(label)) or is_elevation_in_degrees:
        return "yes" if are_angles else "maybe"
    has_suggestive_word = any(map(_SUGGESTIVE_WORD.fullmatch, label_words))
    is_suggested = in_degrees or has_suggestive_word or _MASK_LABEL.search(key(label))
    return "maybe" if "mask" in label_words or (are_angles and is_suggested) else "no"


def _masks_deg(records: Records, column: int) -> F1:
    masks = np.full(len(records.places), np.nan)
    for i, cell in enumerate(records.texts(column)):
        try:
            check_degrees(records.full_label(column))
            masks[i] = np.nan if is_missing(cell) else parse_decimal(_DEGREES_SUFFIX.sub("", cell))
            if masks[i] < 0 or masks[i] >= 90:
                raise ValueError(f"{quoted(cell)} is out of range")
        except ValueError as error:
            cure = "A mask is from 0 to under 90 degrees, or blank for station_elevation_deg."
            raise records.fault(i, column, f"{str(error).rstrip('.')}. {cure}") from None
    return masks
