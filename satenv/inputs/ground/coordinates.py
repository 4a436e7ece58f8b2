"""Latitudes and longitudes in a table: which columns hold them, and what their cells mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from satenv.inputs.files.numbers import parse_decimal, plain
from satenv.inputs.files.tables import key, words
from satenv.inputs.files.text import quoted
from satenv.inputs.ground.compass import LETTERS, letters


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
    (
        "longitude",
        "lon",
        "long",
        "lng",
        "longitud",
        "longitudine",
        "lange",
        "laenge",
        "langengrad",
        "xlong",
    ),
    "x",
    ("east", "west"),
)

AXES = (LATITUDE, LONGITUDE)

_DECIMAL_WORDS = {"decimal", "dec", "dd"}
_DEGREE_WORDS = {"deg", "degree", "degrees"}
_UNIT_WORDS = {*_DECIMAL_WORDS, *_DEGREE_WORDS, "in", "wgs", "84", "wgs84"}
_PARTS = {  # what is left of a label without the name of its axis
    "deg": re.compile(r"d|deg(ree)?s?|grad(os?|i)?|degres?|graus?"),
    "min": re.compile(r"m|mm|mn|(arc|dec|decimal)?min(s|ut[eoi][sn]?)?"),
    "sec": re.compile(r"s|ss|(arc|dec|decimal)?(secs?|second[eis]?s?|seg(undos?)?|sek(unden?)?)"),
    "sign": re.compile(r"hem|hemi|hemis[fp]\w*|sign[eo]?|sgn|vorzeichen|n(or)?s|e(or)?w|quadrant"),
}
_SIGN_OF_AXIS = {"h", "dir", "direction", "ref", "ind", "indicator", "card", "cardinal", "suffix"}
_ANGULAR_UNITS = re.compile(
    r"rad(ian(s|e[ns]|t[ie]?)?)?|gons?|grads|grades|gradians?|arc(sec|min)\w*|(micro|milli)deg\w*"
    r"|mrad|mas|semicircles?"
)
_OTHER_UNITS = re.compile(r"km|met(er|re)s?|ft|feet|d+mm+(ss+)?|nmea|e[5-7]|hours")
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
    whole = {i: r for i, r in ranks.items() if label_part(header, i) in ("", "deg")}
    ranks = whole or ranks
    best = min(ranks.values(), default=None)
    return [i for i, rank in ranks.items() if rank == best]


def label_axis(label: str) -> int | None:
    """0 if the label names the latitude, 1 if the longitude, and None if neither."""
    return _without_axis(label)[0]


def label_part(header: Sequence[str], column: int) -> str:
    """The part of an angle that a label announces: "deg", "min", "sec", "sign" or ""."""
    label = header[column]
    axis, rest = _without_axis(label)
    marks = label.translate(_SYMBOLS).replace("''", '"')
    if not rest:
        signs = (("+", "sign"), ("±", "sign"), ('"', "sec"), ("'", "min"), ("°", "deg"))
        found = [part for mark, part in signs if mark in marks]
        return found[0] if len(found) == 1 and (axis is None or found != ["sign"]) else ""
    joined, both = "".join(rest), set(letters(" ".join(w for w in rest if w != "or")))
    part = next((part for part, form in _PARTS.items() if form.fullmatch(joined)), "")
    if part == "min" and any("max" in words(other) for other in header):
        return "min" if joined != "min" or _has_part(header, axis, "sec") else ""
    if joined == "s" and not _has_part(header, axis, "min"):
        return ""  # south
    if (
        both in ({"n", "s"}, {"e", "w"}, {"e", "o"}, {"o", "w"})
        or any(word.startswith("hemis") for word in rest)
        or (axis is not None and joined in _SIGN_OF_AXIS)
    ):
        return "sign"
    return part


def check_degrees(label: str, *, angular: bool = False) -> None:
    """Raise ValueError if a label gives another unit. With `angular`, only units of angle count."""
    parts = words(label)
    french = "grad" in parts and {"latitude", "longitude", "lat", "lon"}.intersection(parts)
    for word in parts:
        if _ANGULAR_UNITS.fullmatch(word) or (not angular and _OTHER_UNITS.fullmatch(word)):
            unit = "radians" if word.startswith("rad") else word
            raise ValueError(f"{quoted(label)} is in {unit}. Convert the values to degrees.")
    if french:
        raise ValueError(
            f"{quoted(label)} may be in grads, 400 to the circle. If so, convert the values to "
            "degrees. Then write 'deg' for 'grad'."
        )


def is_unit(cell: str) -> bool:
    """Whether a cell under a coordinate's label gives its unit or direction, such as "°W"."""
    known = {*_UNIT_WORDS, *LETTERS, "positive", "negative", "dms", "dddd", "ddd", "degn", "dege"}
    forms = (_PARTS["deg"], _ANGULAR_UNITS, _OTHER_UNITS)
    parts = words(cell.replace("º", "°"))
    if cell.strip("()[]").isdigit() or not (parts or "°" in cell.translate(_SYMBOLS)):
        return False
    return all(word in known or any(form.fullmatch(word) for form in forms) for word in parts)


def label_sign(label: str, axis: Axis, o: str, cells: Sequence[str]) -> int:
    """-1 for a column that counts degrees south or west, such as "Longitude (°W)"; else 1.

    `o` is the letter that "O" stands for, if that is known. A label in doubt raises ValueError.
    """
    positive, negative = (name[0] for name in axis.hemispheres)
    text = re.sub(r"(?i)(deg|°)([nsew])\b", r" \2", label.replace("º", "°"))
    parts = [word for word in words(text) if word not in _UNIT_WORDS]
    named = [LETTERS.get(word, "") for word in parts]
    if axis is LONGITUDE and "o" in named and not o:
        raise ValueError(f"in {quoted(label)}, 'O' may be west or east. Write W or E.")
    named = [o if letter == "o" else letter for letter in named]
    if negative not in named or positive in named:
        return 1
    if {"negative", "neg"}.intersection(parts) or re.search(r"[(\[=]\s*-|-\s*[)\]]", label):
        return 1
    if "positive" in parts:
        return -1
    bare = [plain(cell) for cell in cells if not re.search("[a-z]", cell)]
    minus = [cell.startswith("-") for cell in bare]
    # "West longitude" may as well be the western edge of something; only a unit is beyond doubt.
    is_last = named[-1] == negative
    if is_last and not (minus and all(minus)):
        return -1
    if not is_last and (any(minus) or not minus):
        return 1
    raise ValueError(
        f"{quoted(label)} leaves the sign of {quoted(bare[0])} in doubt. Label it '{axis.role}' if "
        f"{axis.hemispheres[1]} is negative, or '{axis.role} (positive {axis.hemispheres[1]})'."
    )


def is_angle(cell: str, axis: Axis | None = None) -> bool:
    """Whether the cell is written as an angle; given an axis, as one within its range."""
    for each in AXES if axis is None else (axis,):
        try:
            return abs(parse_angle(cell, each)) <= 90 or axis is not LATITUDE
        except ValueError:
            continue
    return False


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


def _without_axis(label: str) -> tuple[int | None, list[str]]:
    """The axis that a label names, and its words after that name."""
    parts = [word for word in words(label[:80].removeprefix("GPS")) if not word.isdigit()]
    for number, axis in enumerate(AXES):
        for i, word in enumerate(parts):
            if word in axis.labels:
                before = [w for w in parts[:i] if any(f.fullmatch(w) for f in _PARTS.values())]
                return number, parts[i + 1 :] or before
        for name in axis.labels if len(parts) == 1 else ():
            rest = parts[0].removeprefix(name)
            known = rest in _SIGN_OF_AXIS or any(f.fullmatch(rest) for f in _PARTS.values())
            if rest != parts[0] and known:
                return number, [rest]
    return None, parts


def _has_part(header: Sequence[str], axis: int | None, part: str) -> bool:
    split = map(_without_axis, header)
    return any(own == axis and _PARTS[part].fullmatch("".join(rest)) for own, rest in split)


def _rank(label: str, axis: Axis) -> int | None:
    """0 for "Latitude (decimal degrees)", 1 for "Lat", 2 for "site_lat", 3 for "Y"."""
    if len(label) > 60:
        return None
    parts = words(label.removeprefix("GPS"))
    directions = {*axis.hemispheres, *(name[0] for name in axis.hemispheres)}
    rest = [word for word in parts if word not in _UNIT_WORDS and word not in directions]
    joined = re.sub(r"^decimal|(dd?|deg)$", "", "".join(rest))
    if joined in axis.labels:
        return 0 if _DECIMAL_WORDS.intersection(parts) else 1
    adjective = "long" in rest[:-1]  # "long name", "long term mean"
    if len(rest) <= 3 and not adjective and any(word in axis.labels for word in rest):
        return 2
    return 3 if joined == axis.letter or key(label) == f"point{axis.letter}" else None
