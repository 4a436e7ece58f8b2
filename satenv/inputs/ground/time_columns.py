"""One rule for a file's times: each column of them goes into the windows, or into a warning.

A column is judged by its cells and by its label. An *end* of a window is one column, or a date's
and a clock time's together, or half of a column of intervals.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import UTC
from itertools import islice
from typing import NamedTuple

import numpy as np

from satenv.errors import InputError
from satenv.inputs.files import times
from satenv.inputs.files.clocks import clock_form
from satenv.inputs.files.numbers import decimal_marks, is_missing, parse_amount
from satenv.inputs.files.tables import named_column
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.files.zones import parse_zone
from satenv.inputs.ground.records import Chosen, Records
from satenv.inputs.ground.time_labels import ROLES, Label, holds_zones, read_label
from satenv.inputs.ground.windows import TimeColumn, Windows
from satenv.limits import MAX_SPAN_S

_SAMPLE = 200  # distinct cells that a column is judged by
_CLOCK_WORDS = {"time", "clock", "hh", "hora", "heure", "zeit", "uhrzeit"}


class Column(NamedTuple):
    at: int
    label: Label
    kind: str  # as `times.kind_of`, "hours", or "" where only the label suggests a time


End = tuple[Column, ...]


def time_columns(records: Records, taken: Collection[int]) -> list[Column]:
    """Those that hold times, durations or zones. Zones with no time to apply to do not count."""
    found = [_column(records, at) for at in range(len(records.labels)) if at not in taken]
    found = [one for one in found if one.kind or one.label.is_plain]
    return found if any(one.kind != "zone" for one in found) else []


def read_windows(
    records: Records, chosen: Chosen, taken: Collection[int]
) -> tuple[Windows | None, dict[int, str]]:
    """The windows, or None if the file has no times, and the role of each column that they use."""
    named = {
        role: _column(records, named_column(records.labels, label, records.source))
        for role, label in chosen.items()
        if label and role.split()[0] in (*ROLES, "zone")
    }
    found = time_columns(records, {*taken, *(one.at for one in named.values())})
    if not found and not named:
        return None, {}
    try:
        ends = _ends(records, found, named, chosen)
        zones = {role: _zone(records, found, named, chosen, role) for role in ends}
        roles = {zone.at: "time zone" for zone in zones.values() if zone}
        for role, end in ends.items():
            roles |= {one.at: "window" if one.at in roles else role for one in end}
        absent = {role for role in (*ROLES, "zone") if chosen.get(role) == ""}
        left = [c for c in found if c.at not in roles and not absent & {c.label.role, c.kind}]
        _refuse_half_a_window(records, ends, left)
        blank = TimeColumn(np.full(len(records.places), math.nan), True)
        columns = [_times(records, ends, r, zones[r]) if r in ends else blank for r in ROLES]
    except InputError as error:
        return Windows(fault=str(error)), {}
    warning = left and (
        f"{records.source}: {_names(records, left)} may hold times, and went unread. To use one, "
        "name it in target_columns as the 'release', 'deadline' or 'zone'. To pass them over, give "
        f"target_columns={{'unused': {[records.labels[one.at] for one in left]}}}."
    )
    where = f"{records.source}, {records.unit}"
    windows = Windows(where, records.places, tuple(columns), warning=warning or "")
    return windows if ends or left else None, roles


def _column(records: Records, at: int) -> Column:
    label = read_label(records.full_label(at))
    cells = list(
        islice((c for c in dict.fromkeys(records.texts(at)) if not is_missing(c)), _SAMPLE)
    )
    kinds = Counter(filter(None, map(times.kind_of, cells)))
    numeric = bool(cells) and all(re.fullmatch(r"[+-]?[\d.,]+", cell) for cell in cells)
    if cells and holds_zones(label, cells):
        kind = "zone"
    elif kinds and (label.of_time or label.role or 10 * kinds.total() >= len(cells)):
        kind = next(k for k in ("interval", "moment", "date", "clock", "zone", "other") if kinds[k])
    elif numeric and (label.of_time or label.role) and all(map(times.is_unix_time, cells)):
        kind = "moment"
    elif (
        numeric and label.in_hours and label.role and (label.is_plain or "hour" not in label.words)
    ):
        kind = "hours"
    elif numeric and _are_bare_clocks(label, cells):
        kind = "clock"
    else:
        is_doubtful = label.of_time or (numeric and not label.words.isdisjoint(ROLES))
        kind = "other" if cells and is_doubtful else ""
    return Column(at, label, kind)


def _are_bare_clocks(label: Label, cells: Sequence[str]) -> bool:
    """Whether numbers are clock times such as 930. Short ones alone may be hours or minutes."""
    clocks = [cell.removesuffix(".0") for cell in cells]
    if label.words.isdisjoint(_CLOCK_WORDS) or not all(re.fullmatch(r"\d{1,6}", c) for c in clocks):
        return False
    return {"hh", "mm"} <= label.words or any(len(clock) > 2 for clock in clocks)


def _ends(
    records: Records, found: list[Column], named: dict[str, Column], chosen: Chosen
) -> dict[str, End]:
    """The user's; or else those of plain labels, of one evident pair, or of one interval."""
    offers = {role: _offers(found, role) for role in ROLES}
    ends: dict[str, End] = {}
    for role, other in zip(ROLES, ROLES[::-1], strict=True):
        if role in named:
            second = named.get(f"{role} 2")
            own = (named[role], second) if second else _completed(named[role], found)
            offers[role] = [ends.setdefault(role, own)]
            offers[other] += [own] * (own[0].kind == "interval" and other not in named)
    for role, other in zip(ROLES, ROLES[::-1], strict=True):
        plain = [end for end in offers[role] if any(one.label.is_plain for one in end)]
        partners = [end for end in offers[other] if any(one.label.is_plain for one in end)]
        stems = {_stem(end) for end in partners or offers[other]}
        rivals = plain or [end for end in offers[role] if _stem(end) in stems]
        if role not in chosen and len(rivals) > 1:
            raise InputError(
                f"{records.source}: {_names(records, [end[0] for end in rivals])} could each be "
                f"the {role}. Keep one, or name it in target_columns, as {{{role!r}: label}}."
            )
        if role not in chosen and rivals:
            ends[role] = rivals[0]
    return ends


def _offers(found: list[Column], role: str) -> list[End]:
    """Each way to read this end of a window. An empty column counts only if it is plainly one."""
    offers: list[End] = []
    for one in found:
        is_end = one.kind in ("moment", "date", "hours", "clock") or one.label.is_plain
        if one.kind == "interval" or (one.label.role == role and is_end and one.kind != "zone"):
            end = _completed(one, found)
            if end not in offers and (len(end) > 1 or one.kind != "clock" or one.label.is_plain):
                offers.append(end)
    return offers


def _completed(one: Column, found: Sequence[Column]) -> End:
    """A date with its clock time, or a clock time with its date, from the best fitting column."""
    wanted = {"date": "clock", "clock": "date"}.get(one.kind)
    others = [other for other in found if other.kind == wanted]
    alike = [other for other in others if other.label[:2] == one.label[:2]]
    shared = [o for o in others if not o.label.role and o.label.stem in ("", one.label.stem)]
    if one.kind == "date":  # a clock time belongs to one date, and follows it
        shared = [other for other in shared if other.at == one.at + 1]
    mates = alike or shared
    if len(mates) != 1:
        return (one,)
    return (one, mates[0]) if one.kind == "date" else (mates[0], one)


def _stem(end: End) -> str:
    own = next((one for one in end if one.label.role), end[0])
    return f"interval {own.at}" if own.kind == "interval" else own.label.stem


def _zone(
    records: Records, found: list[Column], named: dict[str, Column], chosen: Chosen, role: str
) -> Column | None:
    if "zone" in chosen:
        return named.get("zone")
    zones = [one for one in found if one.kind == "zone"]
    zones = [z for z in zones if z.label.role == role] or [z for z in zones if not z.label.role]
    if len(zones) > 1:
        raise InputError(
            f"{records.source}: {_names(records, zones)} could each be the time zone. Name one in "
            "target_columns, as {'zone': label}, or give {'zone': None}."
        )
    return zones[0] if zones else None


def _refuse_half_a_window(records: Records, ends: dict[str, End], left: list[Column]) -> None:
    for one in left:
        role = one.label.role
        if role and role not in ends and one.kind != "zone" and (ends or role in one.label.words):
            raise InputError(
                f"{records.source}: {quoted(records.labels[one.at])} may be the {role}, or be in a "
                f"unit or time zone that is not known. Label times {role!r} and hours from the "
                f"start '{role}_h', or name it in target_columns, as {{{role!r}: label}}. If it is "
                f"something else, give {{{role!r}: None}}."
            )


def _times(records: Records, ends: dict[str, End], role: str, zone: Column | None) -> TimeColumn:
    first, *clock = ends[role]
    cells = records.texts(first.at)
    if clock:
        pairs = zip(cells, records.texts(clock[0].at), strict=True)
        cells = [
            day if is_missing(time) else f"{day} {time.removesuffix('.0')}" for day, time in pairs
        ]
    in_hours = first.label.in_hours and first.kind not in ("moment", "interval") and not clock
    marks = (decimal_marks(cells) or records.marks()) if in_hours else set()
    dated = (cell for end in ends.values() for cell in set(records.texts(end[0].at)))
    orders = set(map(times.shows_day_first, dated)) - {None}
    mark = marks.pop() if len(marks) == 1 else None
    day_first = orders.pop() if len(orders) == 1 else None
    form = clock_form(times.bare_clocks(set(cells)), records.full_label(ends[role][-1].at))
    zones = records.texts(zone.at) if zone else [""] * len(cells)
    labelled = next((c.label.zone for c in ends[role] if c.label.zone != ""), "")

    def moment_s(cell: str, own_zone: str, is_deadline: bool) -> float:
        name = labelled or (labelled if is_missing(own_zone) else own_zone)
        given = parse_zone(name) if name else None if name is None else UTC
        return times.parse_moment(cell, given, day_first, is_deadline, form) if cell else math.nan

    def seconds(cell: str, own_zone: str) -> float:
        if is_missing(cell):
            return math.nan
        if in_hours:
            return _hours_s(cell, mark)
        if first.kind != "interval":
            return moment_s(cell, own_zone, role == "deadline")
        if (both := times.halves(cell)) is None:
            raise ValueError(f"{quoted(cell)} is no interval. Write two ISO times with / between.")
        own, other = both if role == "release" else both[::-1]
        if (length_s := times.duration_s(own)) is None:
            return moment_s(own, own_zone, role == "deadline")
        return moment_s(other, own_zone, role == "release") + length_s * (
            -1 if role == "release" else 1
        )

    known: dict[tuple[str, str], float] = {}
    for index, pair in enumerate(zip(cells, zones, strict=True)):
        try:
            known[pair] = known[pair] if pair in known else seconds(*pair)
        except ValueError as error:
            raise records.fault(index, first.at, error) from None
    return TimeColumn(np.array([known[pair] for pair in zip(cells, zones, strict=True)]), in_hours)


def _hours_s(cell: str, mark: str | None) -> float:
    cure = "Give hours from the episode's start, or leave it blank for no limit."
    try:
        hours = parse_amount(cell, mark)
    except ValueError as error:
        raise ValueError(f"the value {error}. {cure}") from None
    if not 0 <= 3600 * hours <= MAX_SPAN_S:
        raise ValueError(f"{hours:g} is {'negative' if hours < 0 else 'past 100 years'}. {cure}")
    return 3600 * hours


def _names(records: Records, columns: Sequence[Column]) -> str:
    return listed([quoted(records.labels[one.at]) for one in columns], 40)
