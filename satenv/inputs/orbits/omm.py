"""The fields of a CCSDS Orbit Mean-Elements Message (502.0-B-3), whatever form they came in."""

import calendar
import re
from collections.abc import Callable, Iterable
from datetime import date
from functools import lru_cache
from typing import TypeVar

from satenv.geometry.constellation import SGP4_EPOCH
from satenv.inputs.files.numbers import is_missing, parse_decimal, parse_whole, plain
from satenv.inputs.files.tables import key
from satenv.inputs.files.text import clean_name, quoted
from satenv.inputs.orbits.records import (
    MAX_CATALOG_NUMBER,
    BadRecord,
    Record,
    element_set,
    from_alpha5,
)

T = TypeVar("T")
Fields = dict[str, object]

MEAN_ELEMENTS = (  # in the order of ELEMENTS
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
)
_SGP4_METADATA = {  # the values that SGP4 can work with; a field that is absent passes
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP4/SDP4", "SDP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
_OTHERS = ("OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", "EPHEMERIS_TYPE", "EPOCH_MICROSECONDS")
_KEYWORDS = {key(k): k for k in ("EPOCH", "BSTAR", *MEAN_ELEMENTS, *_SGP4_METADATA, *_OTHERS)}
_UNITS = {
    "MEAN_MOTION": "rev/day",
    "INCLINATION": "deg",
    "RA_OF_ASC_NODE": "deg",
    "ARG_OF_PERICENTER": "deg",
    "MEAN_ANOMALY": "deg",
    "BSTAR": "1/er",
}
_EPOCH = re.compile(
    r"(?P<year>\d{4})[-/.](?:(?P<month>\d\d?)[-/.](?P<day>\d\d?)|(?P<day_of_year>\d{3}))[T ]+"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>(?:[0-5]\d|60)(?:[.,]\d*)?) *"
    r"(?:Z|UTC|(?P<sign>[+-])(?P<zone_hours>[01]\d):?(?P<zone_minutes>[0-5]\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_YEARS = range(1957, 2200)


@lru_cache(maxsize=1024)
def keyword(label: str) -> str | None:
    """The OMM keyword that a label spells in any case, or None for one that is not needed."""
    return _KEYWORDS.get(key(label))


def known_fields(pairs: Iterable[tuple[str, object]]) -> Fields:
    """The values that are needed, by keyword."""
    return {name: value for label, value in pairs if (name := keyword(label))}


def with_units(name: str, value: str, units: str) -> str:
    """The value alone if its units are the standard's. Others stay on, so that it is refused."""
    if not units or name not in _UNITS or units.strip().lower() == _UNITS[name]:
        return value
    return f"{value} [{units}, not {_UNITS[name]}]"


def omm_record(fields: Fields, where: str) -> Record:
    """The set that these fields give, or what is wrong with them. No BSTAR means no drag."""
    name = _text(fields, "OBJECT_NAME")
    designator = _text(fields, "OBJECT_ID")
    number = 0
    try:
        number = _value(fields, "NORAD_CAT_ID", _catalog_number, default=0)
        for field, accepted in _SGP4_METADATA.items():
            stated = _text(fields, field)
            if stated and stated.upper() not in accepted:
                raise ValueError(
                    f"{field} is {quoted(stated)}, but SGP4 can only use {accepted[0]}. "
                    "Get SGP4 elements, such as CelesTrak's or Space-Track's."
                )
        day, fraction = _value(fields, "EPOCH", _epoch)
        if "." not in str(fields["EPOCH"]):  # Space-Track's older tables give the rest apart
            microseconds = _value(fields, "EPOCH_MICROSECONDS", parse_whole, default=0) % 10**6
            fraction += microseconds / 86_400e6
        elements = (
            day,
            fraction,
            *[_value(fields, field, parse_decimal) for field in MEAN_ELEMENTS],
            _value(fields, "BSTAR", parse_decimal, default=0.0),
        )
        ephemeris_type = _value(fields, "EPHEMERIS_TYPE", parse_whole, default=0)
        return element_set(name, number, designator, elements, ephemeris_type)
    except ValueError as error:
        whose = f" ({quoted(name)})" if name else ""
        return BadRecord(f"{where}{whose}: {error}", name, number)


def _text(fields: Fields, field: str) -> str:
    value = fields.get(field)
    return "" if value is None else clean_name(str(value))


def _value(fields: Fields, field: str, parse: Callable[[object], T], default: T | None = None) -> T:
    value = fields.get(field)
    if is_missing(value):
        if default is None:
            raise ValueError(f"{field} has no value, and SGP4 needs one. Add it.")
        return default
    try:
        return parse(value)
    except ValueError as error:
        raise ValueError(f"{field} {error}. Correct it.") from None


def _catalog_number(value: object) -> int:
    if " " in str(value).strip():
        raise ValueError(f"{quoted(value)} has a blank inside it")
    number = from_alpha5(str(value).strip()) or parse_whole(value)
    if number > MAX_CATALOG_NUMBER:
        raise ValueError(f"{quoted(value)} has more than nine digits")
    return number


def _epoch(value: object) -> tuple[float, float]:
    """Whole days since SGP4_EPOCH and the fraction of a day, from either CCSDS form of a time."""
    parts = _EPOCH.fullmatch(plain(str(value)))
    if parts is None:
        raise ValueError(
            f"{quoted(value)} is not a time such as 2026-04-27T09:25:55.104 or 2026-117T09:25:55 "
            "(spreadsheets often rewrite this column)"
        )
    year = int(parts["year"])
    if year not in _YEARS:
        raise ValueError(f"{quoted(value)} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
    try:
        if parts["month"]:
            ordinal = date(year, int(parts["month"]), int(parts["day"])).toordinal()
        elif 1 <= int(parts["day_of_year"]) <= (366 if calendar.isleap(year) else 365):
            ordinal = date(year, 1, 1).toordinal() + int(parts["day_of_year"]) - 1
        else:
            raise ValueError
    except ValueError:
        raise ValueError(f"{quoted(value)} is not a day of the calendar") from None
    minutes = int(parts["hour"]) * 60 + int(parts["minute"])
    if parts["sign"]:
        offset_minutes = int(parts["zone_hours"]) * 60 + int(parts["zone_minutes"] or 0)
        minutes -= offset_minutes if parts["sign"] == "+" else -offset_minutes
    carried_days, seconds = divmod(minutes * 60 + float(parts["second"].replace(",", ".")), 86_400)
    return ordinal - SGP4_EPOCH.toordinal() + carried_days, seconds / 86_400
