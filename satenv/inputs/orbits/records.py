"""What every orbit format is read into, and the checks that all of them share."""

import re
from typing import NamedTuple

from satenv.inputs.files.text import quoted
from satenv.inputs.orbits.brouwer import kozai_motion

MAX_CATALOG_NUMBER = 999_999_999

_ALPHA5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # 10 to 33; I and O are not used
_ALPHA5 = re.compile(rf"[{_ALPHA5_LETTERS}]\d{{4}}", re.ASCII | re.IGNORECASE)
# Ephemeris types.
_KOZAI = 0
_BROUWER = 2
_SGP4_XP = 4
_RANGES = (  # of the fields of ELEMENTS after the epoch
    ("mean motion in revolutions a day", 0.001, 18.0),  # an orbit at sea level makes 17.04
    ("eccentricity", 0.0, 0.9999999),
    ("inclination", 0.0, 180.0),
    ("right ascension of the node", -360.0, 360.0),
    ("argument of perigee", -360.0, 360.0),
    ("mean anomaly", -360.0, 360.0),
    ("drag term B*", -1000.0, 1000.0),
)


class ElementSet(NamedTuple):
    """One record. `name` and `designator` are empty, and `number` 0, where it gives none."""

    name: str
    number: int
    designator: str
    elements: tuple[float, ...]  # in the order of ELEMENTS
    converted: bool = False  # from Brouwer's mean motion


class BadRecord(NamedTuple):
    """A record that cannot be used: where and why, and whose it is as far as that shows."""

    problem: str
    name: str = ""
    number: int = 0


Record = ElementSet | BadRecord


def from_alpha5(text: str) -> int | None:
    """The number that a code such as "A0001" stands for, or None if this is not such a code."""
    if not _ALPHA5.fullmatch(text):
        return None
    return (_ALPHA5_LETTERS.index(text[0].upper()) + 10) * 10_000 + int(text[1:])


def element_set(
    name: str, number: int, designator: str, elements: tuple[float, ...], ephemeris_type: int
) -> ElementSet:
    """The set as SGP4 takes it, or a ValueError."""
    _check_elements(elements, ephemeris_type)
    if ephemeris_type != _BROUWER:
        return ElementSet(name, number, designator, elements)
    day, fraction, motion, eccentricity, inclination_deg, *rest = elements
    motion = kozai_motion(motion, eccentricity, inclination_deg)
    elements = (day, fraction, motion, eccentricity, inclination_deg, *rest)
    return ElementSet(name, number, designator, elements, converted=True)


def _check_elements(elements: tuple[float, ...], ephemeris_type: int) -> None:
    """Raise ValueError, with the cause and the cure, unless SGP4 can take these elements."""
    if ephemeris_type not in (_KOZAI, _BROUWER):
        theory = "SGP4-XP" if ephemeris_type == _SGP4_XP else "another theory"
        raise ValueError(
            f"ephemeris type {quoted(ephemeris_type)} marks elements for {theory}, which SGP4 "
            "cannot use. Get SGP4 elements (type 0)."
        )
    for (label, low, high), value in zip(_RANGES, elements[2:], strict=True):
        if not low <= value <= high:
            raise ValueError(
                f"the {label} is {value:.10g}, outside {low:.7g} to {high:.7g}. Correct it."
            )
