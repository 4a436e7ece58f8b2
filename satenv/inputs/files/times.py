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
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:19|2[01])\d\d"
_DATE = (
    rf"(?:{_YEAR}(?:[-/.]\d\d?[-/.]\d\d?|-\d{{3}}(?=T)|\d{{4}}(?=T)|年\d+月\d+日"
    rf"|[- ]{_MONTH}[- ]\d\d?)|\d\d?[-/.]\d\d?[-/.]{_YEAR}|\d\d?/\d\d?/\d\d"
    rf"|{_DAY}\.?[- /]?{_MONTH}[- /,]*(?:{_YEAR}|\d\d)|{_MONTH} {_DAY},? {_YEAR})"
)
_NOT_A_ZONE = r"(?![a-z]+/)"  # "America/Lima" begins with "am"
_CLOCK = (
    rf"(?:\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?{_NOT_A_ZONE})?"
    rf"|\d\d? ?[ap]m{_NOT_A_ZONE})"
)
# HH, HHMM or HHMMSS, or the same less a leading zero. "900-1000" is a span, and has no offset.
_DIGITS = r"(?:\d\d){1,3}(?!\d)|\d(?:\d\d){0,2}(?![\d-])"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_MOMENT = re.compile(
    rf"{_WEEKDAY}({_DATE})(?:(?:T|,? +(?:at )?)({_CLOCK}|{_DIGITS}) *(\S.*)?)?", re.I
)
_DURATION = re.compile(r"P(?=.)(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")
_UNIX = re.compile(r"(1[2-9]\d{8})(\d{3}|\.\d+)?")  # seconds or milliseconds, from 2008 to 2033
_SEPARATOR = re.compile(r"/|--|\s+(?:-|to|until)\s+|['\"]?\s*[,;]\s*['\"]?")
_KINDS = {
    "date": re.compile(rf"{_WEEKDAY}{_DATE}", re.I),
    "moment": _MOMENT,
    "clock": re.compile(rf"{_CLOCK} ?(?:Z|[A-Z]{{3,4}}|{OFFSET}|{ZONE.pattern})?", re.I),
    "other": re.compile(  # a duration, hours of the day, or a time inside something else
        rf"{_DURATION.pattern}|(?i:[\d.]+ ?(?:h|hrs?|hours?|mins?|minutes?|secs?|seconds?|days?|"
        rf"weeks?)(?:,? [\d:.]+)?|{_CLOCK} ?(?:-|to) ?{_CLOCK}|(?:.{{0,20}}\b|[\[{{].*){_DATE}.*)"
    ),
}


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
    for cut in _SEPARATOR.finditer(text[:200]):
        ends = text[: cut.start()].strip(), text[cut.end() :].strip()
        first, last = ("" if end in ("..", "None", "null") else end for end in ends)
        timed = [bool(_MOMENT.fullmatch(end)) for end in (first, last)]
        loose = [not end or bool(_DURATION.fullmatch(end)) for end in (first, last)]
        if all(timed) or (timed[0] and loose[1]) or (timed[1] and loose[0]):
            return first, last
    return None


def duration_s(text: str) -> float | None:
    """Of an ISO duration such as PT12H."""
    if not (match := _DURATION.fullmatch(text)):
        return None
    units_s = (604_800, 86_400, 3600, 60, 1)
    return sum(float(part or 0) * unit for part, unit in zip(match.groups(), units_s, strict=True))


def shows_day_first(cell: str) -> bool | None:
    """For a date in numbers with the year last, which of its day and month must come first."""
    match = re.match(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}", cell)
    first, second = (int(part) > 12 for part in match.groups()) if match else (False, False)
    return None if first == second else first


def bare_clocks(cells: Iterable[str]) -> set[str]:
    """The clock times among these moments that are digits alone."""
    matches = (_MOMENT.fullmatch(plain(cell)) for cell in cells)
    return {match[2] for match in matches if match and match[2] and match[2].isdigit()}


def parse_moment(
    cell: str, zone: tzinfo | None, day_first: bool | None, day_ends: bool, form: ClockForm
) -> float:
    """Seconds since 1970. `zone` is for a time that has none, and None if that is unknown.

    A date alone stands for the whole day: for its start, or with `day_ends` for its end.
    """
    text = plain(cell)
    if unix := _UNIX.fullmatch(text):
        return float(f"{unix[1]}.{(unix[2] or '').lstrip('.')}")
    if re.fullmatch(r"[+-]?\d*[.,]?\d+", text):
        raise ValueError(
            f"{quoted(cell)} has no unit. For hours from the episode's start, label the column "
            f"'{'deadline' if day_ends else 'release'}_h'. Otherwise write {EXAMPLE}."
        )
    if not (match := _MOMENT.fullmatch(text)):
        raise ValueError(
            f"{quoted(cell)} is not understood as a time. Write {EXAMPLE}, or leave it blank for "
            "no limit. If the column is something else, rename it."
        )
    day, clock, own_zone = match.groups("")
    if numbers := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d+)", day):
        if len(numbers[3]) < 4 or (day_first is None and int(numbers[1]) != int(numbers[2])):
            raise ValueError(
                f"{quoted(cell)} has the year last, and no day or month is guessed. "
                f"Write {EXAMPLE}."
            )
        day = "-".join(numbers.group(3, 2, 1) if day_first else numbers.group(3, 1, 2))
    if own_zone[:1].isdigit():
        raise ValueError(
            f"{quoted(cell)} has {quoted(own_zone)} after its clock time. Give an offset its sign, "
            f"or write {EXAMPLE}."
        )
    try:
        if clock.isdigit():
            is_iso = f"T{clock}" in text and len(clock) % 2 == 0
            clock = with_colons(clock, ClockForm() if is_iso else form)
        is_next_day = bool(re.fullmatch(r"24[:0.]*", clock)) or (day_ends and not clock)
        moment = _naive(day, "" if is_next_day else clock) + timedelta(days=is_next_day)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{quoted(cell)} is no time: {error}. Write {EXAMPLE}.") from None
    if own_zone or zone is None:
        if not own_zone:
            raise ValueError(f"{quoted(cell)} is in a zone that is not known. Add one, as +09:00.")
        zone = UTC if own_zone == "Z" else parse_zone(re.sub(r"(?<=[\dZ])\[.*", "", own_zone))
    early, late = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if early != late and clock:
        raise ValueError(f"{quoted(cell)} falls where the clocks change in {zone}. Add its offset.")
    return early


def _naive(day: str, clock: str) -> datetime:
    try:
        return datetime.fromisoformat(f"{day}T{clock or '00'}")
    except ValueError:
        from dateutil import parser

        if re.fullmatch(r"\d{4}-\d{3}", day):
            day = parser.isoparse(day).date().isoformat()
        day = re.sub("[年月]", "-", day).removesuffix("日")
        return parser.parse(f"{day} {clock}", ignoretz=True)
