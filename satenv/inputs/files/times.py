"""Times and intervals as people write them. Each parser raises ValueError with the cause."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo

from satenv.inputs.files.clocks import ClockForm, with_colons
from satenv.inputs.files.numbers import plain
from satenv.inputs.files.text import quoted
from satenv.inputs.files.zones import OFFSET, ZONE, is_evident_zone, parse_zone

EXAMPLE = "an ISO time such as 2026-03-20T14:30Z"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_YEAR = r"(?:19|2[01])\d\d"
_DATE_FORMS = (
    rf"{_YEAR}[-/.]\d\d?[-/.]\d\d?",  # 2026-03-20
    rf"{_YEAR}-\d{{3}}(?=T)",  # 2026-079T
    rf"{_YEAR}\d{{4}}(?=T)",  # 20260320T
    rf"{_YEAR}年\d+月\d+日",
    rf"{_YEAR}[- ]{_MONTH}[- ]\d\d?",  # 2026 Mar 20
    rf"\d\d?[-/.]\d\d?[-/.]{_YEAR}",  # 20.03.2026
    r"\d\d?/\d\d?/\d\d",  # 3/20/26
    rf"{_DAY}\.?[- /]?{_MONTH}[- /,]*(?:{_YEAR}|\d\d)",  # 20 March 2026
    rf"{_MONTH} {_DAY},? {_YEAR}",  # March 20, 2026
)
_DATE = f"(?:{'|'.join(_DATE_FORMS)})"
_NOT_A_ZONE = r"(?![a-z]+/)"  # "America/Lima" begins with "am"
_CLOCK = (
    rf"(?:\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?{_NOT_A_ZONE})?"  # 14:30, 2:30:15.5 pm
    rf"|\d\d? ?[ap]m{_NOT_A_ZONE})"  # 2 pm
)
# HH, HHMM or HHMMSS, or the same less a leading zero. "900-1000" is a span, and has no offset.
_DIGITS = r"(?:\d\d){1,3}(?!\d)|\d(?:\d\d){0,2}(?![\d-])"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_MOMENT = re.compile(
    rf"{_WEEKDAY}(?P<day>{_DATE})"
    rf"(?:(?:T|,? +(?:at )?)(?P<clock>{_CLOCK}|{_DIGITS}) *(?P<zone>\S.*)?)?",
    re.IGNORECASE,
)
_ISO_DURATION = re.compile(
    r"P(?=.)(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?"
)
_ISO_DURATION_UNITS_S = (604_800, 86_400, 3600, 60, 1)  # of its groups
_DURATION_IN_WORDS = (
    r"[\d.]+ ?(?:h|hrs?|hours?|mins?|minutes?|secs?|seconds?|days?|weeks?)(?:,? [\d:.]+)?"
)
_HOURS_OF_THE_DAY = rf"{_CLOCK} ?(?:-|to) ?{_CLOCK}"
_DATE_INSIDE_TEXT = rf"(?:.{{0,20}}\b|[\[{{].*){_DATE}.*"
_UNIX = re.compile(  # seconds or milliseconds, from 2008 to 2033
    r"(?P<seconds>1[2-9]\d{8})(?P<fraction>\d{3}|\.\d+)?"
)
_INTERVAL_SEPARATOR = re.compile(r"/|--|\s+(?:-|to|until)\s+|['\"]?\s*[,;]\s*['\"]?")
_OPEN_ENDS = ("..", "None", "null")
_KINDS = {
    "date": re.compile(rf"{_WEEKDAY}{_DATE}", re.IGNORECASE),
    "moment": _MOMENT,
    "clock": re.compile(rf"{_CLOCK} ?(?:Z|[A-Z]{{3,4}}|{OFFSET}|{ZONE.pattern})?", re.IGNORECASE),
    "other": re.compile(
        rf"{_ISO_DURATION.pattern}"
        rf"|(?i:{_DURATION_IN_WORDS}|{_HOURS_OF_THE_DAY}|{_DATE_INSIDE_TEXT})"
    ),
}
_BARE_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+")
_FULL_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}")
_ANY_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d+)")
_ORDINAL_DATE = re.compile(r"\d{4}-\d{3}")
_END_OF_DAY = re.compile(r"24[:0.]*")
_NAME_AFTER_OFFSET = re.compile(r"(?<=[\dZ])\[.*")  # as in +01:00[Europe/Paris]


def kind_of(cell: str) -> str:
    """One of "interval", "date", "moment", "clock", "zone" and "other", or "" for no time."""
    text = plain(cell)[:400]
    if halves(text):
        return "interval"
    if is_evident_zone(text):
        return "zone"
    return next((kind for kind, form in _KINDS.items() if form.fullmatch(text)), "")


def is_unix_time(text: str) -> bool:
    return _UNIX.fullmatch(text) is not None


def halves(cell: str) -> tuple[str, str] | None:
    """The ends of an interval, as in ISO 8601 and STAC. One may be blank, or a duration."""
    text = plain(cell).strip("[]()'\" ")
    for separator in _INTERVAL_SEPARATOR.finditer(text[:200]):
        ends = text[: separator.start()].strip(), text[separator.end() :].strip()
        first, last = ("" if end in _OPEN_ENDS else end for end in ends)
        has_a_moment = _MOMENT.fullmatch(first) or _MOMENT.fullmatch(last)
        if has_a_moment and _is_end_of_interval(first) and _is_end_of_interval(last):
            return first, last
    return None


def _is_end_of_interval(text: str) -> bool:
    return not text or bool(_MOMENT.fullmatch(text) or _ISO_DURATION.fullmatch(text))


def duration_s(text: str) -> float | None:
    """Of an ISO duration such as PT12H."""
    match = _ISO_DURATION.fullmatch(text)
    if match is None:
        return None
    parts = zip(match.groups("0"), _ISO_DURATION_UNITS_S, strict=True)
    return sum(float(count) * unit_s for count, unit_s in parts)


def shows_day_first(cell: str) -> bool | None:
    """For a date in numbers with the year last, which of its day and month must come first."""
    match = _FULL_YEAR_LAST.match(cell)
    if match is None:
        return None
    first_is_a_day, second_is_a_day = (int(number) > 12 for number in match.groups())
    return None if first_is_a_day == second_is_a_day else first_is_a_day


def bare_clocks(cells: Iterable[str]) -> set[str]:
    """The clock times among these moments that are digits alone."""
    matches = (_MOMENT.fullmatch(plain(cell)) for cell in cells)
    clocks = {match["clock"] for match in matches if match}
    return {clock for clock in clocks if clock and clock.isdigit()}


def parse_moment(
    cell: str, zone: tzinfo | None, day_first: bool | None, day_ends: bool, form: ClockForm
) -> float:
    """Seconds since 1970. `zone` is for a time that has none, and None if that is unknown.

    A date alone stands for the whole day: for its start, or with `day_ends` for its end.
    """
    text = plain(cell)
    if unix := _UNIX.fullmatch(text):
        fraction = (unix["fraction"] or "").lstrip(".")
        return float(f"{unix['seconds']}.{fraction}")
    if _BARE_NUMBER.fullmatch(text):
        label = "deadline_h" if day_ends else "release_h"
        raise ValueError(
            f"{quoted(cell)} has no unit. For hours from the episode's start, label the column "
            f"'{label}'. Otherwise write {EXAMPLE}."
        )
    match = _MOMENT.fullmatch(text)
    if match is None:
        raise ValueError(
            f"{quoted(cell)} is not understood as a time. Write {EXAMPLE}, or leave it blank for "
            "no limit. If the column is something else, rename it."
        )
    day, clock, written_zone = match.groups("")
    day = _with_year_first(day, day_first, cell)
    if written_zone[:1].isdigit():
        raise ValueError(
            f"{quoted(cell)} has {quoted(written_zone)} after its clock time. Give an offset its "
            f"sign, or write {EXAMPLE}."
        )
    try:
        if clock.isdigit():
            is_iso = f"T{clock}" in text and len(clock) % 2 == 0
            clock = with_colons(clock, ClockForm() if is_iso else form)
        if _END_OF_DAY.fullmatch(clock) or (day_ends and not clock):
            moment = _naive(day, "") + timedelta(days=1)
        else:
            moment = _naive(day, clock)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{quoted(cell)} is no time: {error}. Write {EXAMPLE}.") from None
    if written_zone == "Z":
        zone = UTC
    elif written_zone:
        zone = parse_zone(_NAME_AFTER_OFFSET.sub("", written_zone))
    elif zone is None:
        raise ValueError(f"{quoted(cell)} is in a zone that is not known. Add one, as +09:00.")
    early, late = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if early != late and clock:
        raise ValueError(f"{quoted(cell)} falls where the clocks change in {zone}. Add its offset.")
    return early


def _with_year_first(day: str, day_first: bool | None, cell: str) -> str:
    """A date in numbers with the year last, as year-month-day. Any other is unchanged."""
    match = _ANY_YEAR_LAST.fullmatch(day)
    if match is None:
        return day
    first, second, year = match.groups()
    is_ambiguous = day_first is None and int(first) != int(second)
    if len(year) < 4 or is_ambiguous:
        raise ValueError(
            f"{quoted(cell)} has the year last, and no day or month is guessed. Write {EXAMPLE}."
        )
    return f"{year}-{second}-{first}" if day_first else f"{year}-{first}-{second}"


def _naive(day: str, clock: str) -> datetime:
    try:
        return datetime.fromisoformat(f"{day}T{clock or '00'}")
    except ValueError:
        from dateutil import parser

        if _ORDINAL_DATE.fullmatch(day):
            day = parser.isoparse(day).date().isoformat()
        day = day.replace("年", "-").replace("月", "-").removesuffix("日")
        return parser.parse(f"{day} {clock}", ignoretz=True)
