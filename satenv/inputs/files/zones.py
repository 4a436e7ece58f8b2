"""Time zones as people write them."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from satenv.inputs.files.numbers import plain
from satenv.inputs.files.text import quoted

# Abbreviations that have one meaning, in hours east. Others name several zones, or a whole year.
ZONES = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "ZULU": 0, "CEST": 2, "EEST": 3, "MSK": 3, "SAST": 2,
    "SGT": 8, "HKT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEDT": 11, "NZDT": 13, "BRT": -3,
    "EDT": -4, "MDT": -6, "PDT": -7, "HST": -10,
}  # fmt: skip
# In the IANA database, but people write the first six in summer too, and the rest name no place.
_AMBIGUOUS_NAMES = {"CET", "EET", "MET", "WET", "EST", "MST", "Factory", "localtime"}
_REGION = (
    r"(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)"
)
OFFSET = r"([+-])(\d\d?)(?::?(\d\d))?"  # the sign, the hours and the minutes
ZONE = re.compile(
    rf"{_REGION}/[\w/+-]+"  # Asia/Tokyo
    rf"|\b(?i:UTC|GMT) ?{OFFSET}"  # UTC+9
    r"|(?<!\w)[+-]\d\d:\d\d"  # +09:00
)
_NAME_WITH_SLASH_OR_DIGIT = re.compile(r"[A-Za-z]+[/\d][A-Za-z][\w/+-]+")  # Canada/Yukon, EST5EDT
_UTC_BEFORE_OFFSET = re.compile(r"(?i)^(UTC|GMT|Z) ?(?=[+-])")
_DECIMAL_HOURS = re.compile(r"[+-]?\d\d?[.,](0*|50*|750*)")
_OFFSET_MINUTES = (0, 30, 45)  # the only ones in use


def iana_name(text: str) -> str | None:
    """The database's spelling of a zone's name in any case, or None if it is no such name."""
    return _names_by_lower_case().get(text.lower().replace(" ", "_"))


def is_evident_zone(text: str) -> bool:
    """Whether text can only be meant as a zone. "Japan" and "Chile/Peru" may be places."""
    if text in ("UTC", "GMT") or ZONE.fullmatch(text):
        return True
    return bool(_NAME_WITH_SLASH_OR_DIGIT.fullmatch(text) and iana_name(text))


def parse_zone(text: str) -> tzinfo:
    """From a name such as Asia/Tokyo, or an offset east of UTC such as +09:00, UTC+9 or 5.5."""
    text = plain(text).strip("[]()")
    hours = ZONES.get(text.upper(), _offset_hours(_UTC_BEFORE_OFFSET.sub("", text)))
    if hours is not None and -12 <= hours <= 14:
        return timezone(timedelta(hours=hours))
    if name := iana_name(text):
        return ZoneInfo(name)
    raise ValueError(
        f"{quoted(text)} is not understood as a time zone. Write an offset such as +09:00, or a "
        "name such as Asia/Tokyo."
    )


def _offset_hours(text: str) -> float | None:
    """From +09:00, 9 or 5.5. Three digits, as in +130, could be two offsets and are neither."""
    if _DECIMAL_HOURS.fullmatch(text):
        return float(text.replace(",", "."))
    offset = re.fullmatch(OFFSET, text if text.startswith(("+", "-")) else f"+{text}")
    if offset is None:
        return None
    sign, hours, minutes = offset.groups("0")
    if int(minutes) not in _OFFSET_MINUTES or len(text.lstrip("+-")) == 3:
        return None
    size = int(hours) + int(minutes) / 60
    return -size if sign == "-" else size


@cache
def _names_by_lower_case() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - _AMBIGUOUS_NAMES}
