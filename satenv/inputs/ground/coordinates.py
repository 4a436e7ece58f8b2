"""Latitudes and longitudes in a table: which columns hold them, and what their cells mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from satenv.inputs.files.numbers import parse_decimal, plain
from satenv.inputs.files.tables import key, words
from satenv.inputs.files.text import quoted


class Axis(NamedTuple):
    role: str
    labels: tuple[str, ...]
    letter: str  # its label in a plain x and y table
    hemispheres: tuple[str, str]  # positive, negative


LATITUDE = Axis(
    "latitude",
    ("latitude", "lat", "latitud", "latitudine", "breite", "breitengrad", "ylat"),
    "y",
    ("north", "south"),
)
LONGITUDE = Axis(
    "longitude",
    ("longitude", "lon", "long", "lng", "longitud", "longitudine", "lange", "langengrad", "xlong"),
    "x",
    ("east", "west"),
)

_DECIMAL_WORDS = {"decimal", "dec", "dd"}
_DEGREE_WORDS = {"deg", "degree", "degrees"}
_UNIT_WORDS = {*_DECIMAL_WORDS, *_DEGREE_WORDS, "in", "wgs", "84", "wgs84"}
_PART = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_HEMISPHERE = r"(north|south|east|west|[nsew])?"
_ANGLE = re.compile(
    rf"{_HEMISPHERE} ?([+-])? ?{_PART}(?:(?: ?(?:°|deg|:) ?| ){_PART}"
    rf"(?:(?: ?[':] ?| ){_PART})?)? ?(?:°|deg|degrees|'|''|\")? ?{_HEMISPHERE}"
)
_SYMBOLS = str.maketrans("º˚′’´″”", "°°'''\"\"")


def axis_columns(header: Sequence[str], axis: Axis) -> list[int]:
    """The columns with the best claim to hold this axis. More than one means a tie."""
    ranks = {i: rank for i, label in enumerate(header) if (rank := _rank(label, axis)) is not None}
    best = min(ranks.values(), default=None)
    return [i for i, rank in ranks.items() if rank == best]


def check_decimal_degrees(header: Sequence[str], column: int, axis: Axis) -> None:
    """Raise ValueError if the header shows that the column is not the whole angle in degrees."""
    label = set(words(header[column]))
    if label & {"rad", "radians"}:
        raise ValueError(f"{quoted(header[column])} is in radians")
    beside = set(words(header[column + 1])) if column + 1 < len(header) else set()
    if label & _DEGREE_WORDS and beside & {"min", "minutes"} and beside.intersection(axis.labels):
        raise ValueError(f"the {axis.role} is split into columns of degrees and minutes")


def label_sign(label: str, axis: Axis) -> int:
    """-1 for a column that counts degrees south or west, such as "Longitude (°W)"; else 1."""
    positive, negative = axis.hemispheres
    named = set(words(label)) - _UNIT_WORDS - set(axis.labels)
    if named & {positive, positive[0]} or not named & {negative, negative[0]}:
        return 1
    # "West longitude" may as well be the western edge of something; only a unit is beyond doubt.
    return -1 if words(label)[-1] in (negative, negative[0]) else 1


def parse_angle(cell: str, axis: Axis, sign: int = 1) -> float:
    """Degrees from "-33.9", "33,9 S", "S33.9°" or "33°54'00\\"S". `sign` is for bare numbers."""
    try:
        return sign * parse_decimal(cell)
    except ValueError:
        parts = _ANGLE.fullmatch(" ".join(plain(cell.translate(_SYMBOLS)).lower().split()))
    if parts is None or (parts[1] and parts[6]):
        raise ValueError(
            f"the {axis.role} {quoted(cell)} is not an angle. Write degrees such as -33.9 or "
            "33.9 S, or delete the row."
        )
    given = [parse_decimal(part) for part in parts.group(3, 4, 5) if part]
    if any(part >= 60 for part in given[1:]) or not all(p.is_integer() for p in given[:-1]):
        raise ValueError(f"the {axis.role} {quoted(cell)} has bad minutes or seconds. Correct it.")
    degrees = sum(part / 60**place for place, part in enumerate(given))
    if letter := (parts[1] or parts[6] or "")[:1]:
        if letter not in (name[0] for name in axis.hemispheres):
            raise ValueError(
                f"the {axis.role} is {quoted(cell)}, so latitude and longitude look swapped. "
                "Swap the columns' labels."
            )
        sign = 1 if letter == axis.hemispheres[0][0] else -1
        if sign < 0 and parts[2]:
            raise ValueError(
                f"the {axis.role} {quoted(cell)} has both a sign and a hemisphere. Keep one."
            )
    return sign * (-degrees if parts[2] == "-" else degrees)


def _rank(label: str, axis: Axis) -> int | None:
    """0 for "Latitude (decimal degrees)", 1 for "Lat", 2 for "site_lat", 3 for "Y"."""
    if len(label) > 60:
        return None
    parts = words(label)
    directions = {*axis.hemispheres, *(name[0] for name in axis.hemispheres)}
    rest = [word for word in parts if word not in _UNIT_WORDS and word not in directions]
    joined = re.sub(r"^decimal|(dd|deg)$", "", "".join(rest))
    if joined in axis.labels:
        return 0 if _DECIMAL_WORDS.intersection(parts) else 1
    adjective = "long" in rest[:-1]  # "long name", "long term mean"
    if len(rest) <= 3 and not adjective and any(word in axis.labels for word in rest):
        return 2
    return 3 if joined == axis.letter or key(label) == f"point{axis.letter}" else None
