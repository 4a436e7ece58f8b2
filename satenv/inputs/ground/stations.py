"""Ground stations: places, each with the lowest elevation at which it has contact."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.numbers import is_missing, parse_decimal
from satenv.inputs.files.tables import key, named_column, words
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.ground.coordinates import check_degrees
from satenv.inputs.ground.loading import checked_choices, located, named_targets
from satenv.inputs.ground.records import Records
from satenv.inputs.ground.targets import Targets
from satenv.inputs.ground.time_columns import time_columns
from satenv.jit import F1

_ANGLE = r"(el|elv|elev|elevation|horizon)"
_LIMIT = r"(min|minimum|lowest|limit|cutoff|threshold)"
_MASK = re.compile(
    rf"(?!max).*(mask|{_LIMIT}{_ANGLE}|{_ANGLE}(angle)?{_LIMIT})(angle)?(deg|degrees)?"
)
_MAY_BE = re.compile(rf"mask|maske|cutoff|angle|deg|degrees|{_ANGLE}")
_HEIGHT = {"m", "km", "ft", "feet", "metres", "meters", "height", "altitude", "alt", "msl", "asl"}
_UNIT = re.compile(r"(?i) ?(°|º|deg(rees?)?)$")


def load_stations(
    given: Any, columns: Mapping[str, Any] | None, encoding: str | None, timed: bool
) -> Targets:
    """`masks_deg` is NaN where a station has none. With `timed`, columns of times get a warning."""
    found = located(given, checked_choices(columns, ("mask",), "station_columns"), encoding)
    records, chosen = found.records, found.chosen
    if found.polygons:
        raise InputError(f"{records.where(min(found.polygons))}: a station is a point. Give one.")
    stations, roles, taken = named_targets(found, None)
    doubts = {at: _doubt(records, at) for at in range(len(records.labels)) if at not in taken}
    masks = [at for at, doubt in doubts.items() if doubt == "mask"]
    if "mask" in chosen:
        label, doubts = chosen["mask"], {}
        masks = [named_column(records.labels, label, records.source)] if label else []
    masks = masks if len(masks) == 1 else []
    left = [at for at, doubt in doubts.items() if doubt and at not in masks]
    left += [one.at for one in time_columns(records, {*taken, *masks, *left})] if timed else []
    if labels := [records.labels[at] for at in left]:
        warnings.warn(
            f"{records.source}: {listed([quoted(x) for x in labels], 40)} may hold elevation masks "
            "or times, and went unread. To use a mask, give station_columns={'mask': label}. "
            "A station has no times. To pass them over, give "
            f"station_columns={{'unused': {labels}}}.",
            InputWarning,
            stacklevel=2,
        )
    stations = stations.accounting(records.labels, roles | dict.fromkeys(masks, "elevation mask"))
    return replace(stations, masks_deg=_masks_deg(records, masks[0])) if masks else stations


def _doubt(records: Records, at: int) -> str:
    """Whether a column is a "mask", "may be" one, or is not (""). A height never is."""
    label = records.full_label(at)
    parts, cells = set(words(label)), [c for c in set(records.texts(at)) if not is_missing(c)]
    if parts & _HEIGHT or not cells:
        return ""
    bare = [_UNIT.sub("", cell) for cell in cells]
    numbers = [parse_decimal(cell) for cell in bare if re.fullmatch(r"-?\d+([.,]\d*)?", cell)]
    in_degrees = bare != cells or "°" in label or bool(parts & {"deg", "degrees"})
    is_angle = bool(numbers) and (in_degrees or "mask" in key(label) or max(numbers) < 90)
    if _MASK.fullmatch(key(label)) or (in_degrees and parts - {"deg", "degrees"} == {"elevation"}):
        return "mask" if is_angle else "may be"
    is_suggested = any(map(_MAY_BE.fullmatch, parts)) or _MASK.search(key(label))
    return "may be" if "mask" in parts or (is_angle and (in_degrees or is_suggested)) else ""


def _masks_deg(records: Records, at: int) -> F1:
    masks = np.full(len(records.places), np.nan)
    for i, cell in enumerate(records.texts(at)):
        try:
            check_degrees(records.full_label(at))
            masks[i] = np.nan if is_missing(cell) else parse_decimal(_UNIT.sub("", cell))
            if masks[i] < 0 or masks[i] >= 90:
                raise ValueError(f"{quoted(cell)} is out of range")
        except ValueError as error:
            cure = "A mask is from 0 to under 90 degrees, or blank for station_elevation_deg."
            raise records.fault(i, at, f"{str(error).rstrip('.')}. {cure}") from None
    return masks
