"""Latitudes and longitudes in a table: which columns hold them, and what their cells mean."""

import re
from collections.abc import Sequence
from enum import IntEnum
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
_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_HEMISPHERE = r"north|south|east|west|[nsew]"
_ANGLE = re.compile(
    rf"(?P<before>{_HEMISPHERE})? ?(?P<sign>[+-])? ?(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?(?:°|deg|:) ?| )(?P<minutes>{_NUMBER})"
    rf"(?:(?: ?[':] ?| )(?P<seconds>{_NUMBER}))?)?"
    rf" ?(?:°|deg|degrees|'|''|\")? ?(?P<after>{_HEMISPHERE})?"
)
_SYMBOLS = str.maketrans("º˚′’´″”", "°°'''\"\"")
_PART_OF_SYMBOL = (("+", "sign"), ("±", "sign"), ('"', "sec"), ("'", "min"), ("°", "deg"))
_OPPOSITE_LETTERS = ({"n", "s"}, {"e", "w"}, {"e", "o"}, {"o", "w"})
_UNIT_WITH_LETTER = re.compile(r"(?i)(deg|°)([nsew])\b")  # as in "degW"
_STATES_MINUS = re.compile(r"[(\[=]\s*-|-\s*[)\]]")  # as in "(W = -)"
_DECIMAL_OR_DEGREE_AFFIX = re.compile(r"^decimal|(dd?|deg)$")
_LONGEST_LABEL = 60


class _Rank(IntEnum):
    """How plainly a label names an axis, the best first."""

    DECIMAL = 0  # "Latitude (decimal degrees)"
    NAME = 1  # "Lat"
    PART_OF_LABEL = 2  # "site_lat"
    LETTER = 3  # "Y"


def axis_columns(header: Sequence[str], axis: Axis) -> list[int]:
    """The columns with the best claim to hold this axis. More than one means a tie."""
    ranks = {}
    for column, label in enumerate(header):
        rank = _rank(label, axis)
        if rank is not None:
            ranks[column] = rank
    of_degrees = [column for column in ranks if label_part(header, column) in ("", "deg")]
    columns = of_degrees or list(ranks)
    best = min((ranks[column] for column in columns), default=None)
    return [column for column in columns if ranks[column] == best]


def label_axis(label: str) -> int | None:
    """0 if the label names the latitude, 1 if the longitude, and None if neither."""
    return _without_axis(label)[0]


def label_part(header: Sequence[str], column: int) -> str:
    """The part of an angle that a label announces: "deg", "min", "sec", "sign" or ""."""
    label = header[column]
    axis, rest = _without_axis(label)
    if not rest:
        return _part_by_symbol(label, names_an_axis=axis is not None)
    joined = "".join(rest)
    part = next((part for part, form in _PARTS.items() if form.fullmatch(joined)), "")
    if part == "min" and any("max" in words(other) for other in header):
        is_minimum = joined == "min" and not _has_part(header, axis, "sec")
        return "" if is_minimum else "min"
    is_south = joined == "s" and not _has_part(header, axis, "min")
    if is_south:
        return ""
    compass_letters = set(letters(" ".join(word for word in rest if word != "or")))
    if (
        compass_letters in _OPPOSITE_LETTERS
        or any(word.startswith("hemis") for word in rest)
        or (axis is not None and joined in _SIGN_OF_AXIS)
    ):
        return "sign"
    return part


def _part_by_symbol(label: str, *, names_an_axis: bool) -> str:
    """In "Lat ±", the sign is that of the angles themselves."""
    symbols = label.translate(_SYMBOLS).replace("''", '"')
    parts = [part for symbol, part in _PART_OF_SYMBOL if symbol in symbols]
    if len(parts) != 1 or (names_an_axis and parts == ["sign"]):
        return ""
    return parts[0]


def check_degrees(label: str, *, angular: bool = False) -> None:
    """Raise ValueError if a label gives another unit. With `angular`, only units of angle count."""
    parts = words(label)
    may_be_grads = "grad" in parts and {"latitude", "longitude", "lat", "lon"}.intersection(parts)
    for word in parts:
        if _ANGULAR_UNITS.fullmatch(word) or (not angular and _OTHER_UNITS.fullmatch(word)):
            unit = "radians" if word.startswith("rad") else word
            raise ValueError(f"{quoted(label)} is in {unit}. Convert the values to degrees.")
    if may_be_grads:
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


def label_sign(label: str, axis: Axis, letter_of_o: str, cells: Sequence[str]) -> int:
    """-1 for a column that counts degrees south or west, such as "Longitude (°W)"; else 1.

    `letter_of_o` is what "O" stands for, if that is known. A label in doubt raises ValueError.
    """
    positive, negative = (name[0] for name in axis.hemispheres)
    text = _UNIT_WITH_LETTER.sub(r" \2", label.replace("º", "°"))
    parts = [word for word in words(text) if word not in _UNIT_WORDS]
    named = [LETTERS.get(word, "") for word in parts]
    if axis is LONGITUDE and "o" in named and not letter_of_o:
        raise ValueError(f"in {quoted(label)}, 'O' may be west or east. Write W or E.")
    named = [letter_of_o if letter == "o" else letter for letter in named]
    if negative not in named or positive in named:
        return 1
    if {"negative", "neg"}.intersection(parts) or _STATES_MINUS.search(label):
        return 1
    if "positive" in parts:
        return -1
    unlettered = [plain(cell) for cell in cells if not re.search("[a-z]", cell)]
    have_minus = [cell.startswith("-") for cell in unlettered]
    # "West longitude" may as well be the western edge of something; only a unit is beyond doubt.
    is_unit_of_label = named[-1] == negative
    if not unlettered:
        return -1 if is_unit_of_label else 1
    if is_unit_of_label and not all(have_minus):
        return -1
    if not is_unit_of_label and any(have_minus):
        return 1
    _, hemisphere = axis.hemispheres
    raise ValueError(
        f"{quoted(label)} leaves the sign of {quoted(unlettered[0])} in doubt. Label it "
        f"'{axis.role}' if {hemisphere} is negative, or '{axis.role} (positive {hemisphere})'."
    )


def is_angle(cell: str, axis: Axis | None = None) -> bool:
    """Whether the cell is written as an angle; given an axis, as one within its range."""
    for candidate in AXES if axis is None else (axis,):
        try:
            degrees = parse_angle(cell, candidate)
        except ValueError:
            continue
        return axis is not LATITUDE or abs(degrees) <= 90
    return False


def parse_angle(cell: str, axis: Axis, sign: int = 1) -> float:
    """Degrees from "-33.9", "33,9 S", "S33.9°" or "33°54'00\\"S". `sign` is for bare numbers."""
    try:
        return sign * parse_decimal(cell)
    except ValueError:
        text = " ".join(plain(cell.translate(_SYMBOLS)).lower().split())
    angle = _ANGLE.fullmatch(text)
    if angle is None or (angle["before"] and angle["after"]):
        raise ValueError(
            f"the {axis.role} {quoted(cell)} is not an angle. Write degrees such as -33.9 or "
            "33.9 S, or delete the row."
        )
    parts = [parse_decimal(part) for part in angle.group("degrees", "minutes", "seconds") if part]
    only_last_has_fraction = all(part.is_integer() for part in parts[:-1])
    if any(part >= 60 for part in parts[1:]) or not only_last_has_fraction:
        raise ValueError(f"the {axis.role} {quoted(cell)} has bad minutes or seconds. Correct it.")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    hemisphere = angle["before"] or angle["after"]
    if hemisphere:
        positive, negative = (name[0] for name in axis.hemispheres)
        if hemisphere[0] not in (positive, negative):
            raise ValueError(
                f"the {axis.role} is {quoted(cell)}, so latitude and longitude look swapped. "
                "Swap the columns' labels."
            )
        sign = 1 if hemisphere[0] == positive else -1
        if sign < 0 and angle["sign"]:
            raise ValueError(
                f"the {axis.role} {quoted(cell)} has both a sign and a hemisphere. Keep one."
            )
    return sign * (-degrees if angle["sign"] == "-" else degrees)


def _without_axis(label: str) -> tuple[int | None, list[str]]:
    """The axis that a label names, and its words after that name."""
    parts = [word for word in words(label[:80].removeprefix("GPS")) if not word.isdigit()]
    for number, axis in enumerate(AXES):
        for i, word in enumerate(parts):
            if word in axis.labels:
                return number, parts[i + 1 :] or list(filter(_names_a_part, parts[:i]))
        if len(parts) == 1:  # its words may be run together, as in "latmin"
            for name in axis.labels:
                rest = parts[0].removeprefix(name)
                if rest != parts[0] and (rest in _SIGN_OF_AXIS or _names_a_part(rest)):
                    return number, [rest]
    return None, parts


def _names_a_part(word: str) -> bool:
    return any(form.fullmatch(word) for form in _PARTS.values())


def _has_part(header: Sequence[str], axis: int | None, part: str) -> bool:
    return any(
        named_axis == axis and _PARTS[part].fullmatch("".join(rest))
        for named_axis, rest in map(_without_axis, header)
    )


def _rank(label: str, axis: Axis) -> _Rank | None:
    if len(label) > _LONGEST_LABEL:
        return None
    parts = words(label.removeprefix("GPS"))
    directions = {*axis.hemispheres, *(name[0] for name in axis.hemispheres)}
    rest = [word for word in parts if word not in _UNIT_WORDS and word not in directions]
    joined = _DECIMAL_OR_DEGREE_AFFIX.sub("", "".join(rest))
    if joined in axis.labels:
        return _Rank.DECIMAL if _DECIMAL_WORDS.intersection(parts) else _Rank.NAME
    long_is_adjective = "long" in rest[:-1]  # "long name", "long term mean"
    if len(rest) <= 3 and not long_is_adjective and any(word in axis.labels for word in rest):
        return _Rank.PART_OF_LABEL
    if joined == axis.letter or key(label) == f"point{axis.letter}":
        return _Rank.LETTER
    return None
