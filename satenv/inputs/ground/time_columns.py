"""One rule for a file's times: each column of them goes into the windows, or into a warning.

A column is judged by its cells and by its label. An *end* of a window is one column, or a date's
and a clock time's together, or half of a column of intervals.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice

import numpy as np

from satenv.errors import InputError
from satenv.inputs.files import times
from satenv.inputs.files.numbers import is_missing
from satenv.inputs.files.tables import named_column
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.ground.records import Chosen, Records
from satenv.inputs.ground.time_cells import Column, End, read_end
from satenv.inputs.ground.time_labels import ROLES, Label, holds_zones, read_label
from satenv.inputs.ground.windows import TimeColumn, Windows

_SAMPLE = 200  # distinct cells that a column is judged by
_CLOCK_WORDS = {"time", "clock", "hh", "hora", "heure", "zeit", "uhrzeit"}


_NUMBER = re.compile(r"[+-]?[\d.,]+")
_BARE_CLOCK = re.compile(r"\d{1,6}")
_KINDS_BY_PRECEDENCE = ("interval", "moment", "date", "clock", "zone", "other")
_OTHER_ROLE = {"release": "deadline", "deadline": "release"}


def time_columns(records: Records, taken: Collection[int]) -> list[Column]:
    """Those that hold times, durations or zones. Zones with no time to apply to do not count."""
    free = [_column(records, at) for at in range(len(records.labels)) if at not in taken]
    columns = [column for column in free if column.kind or column.label.is_plain]
    return columns if any(column.kind != "zone" for column in columns) else []


def read_windows(
    records: Records, chosen: Chosen, taken: Collection[int]
) -> tuple[Windows | None, dict[int, str]]:
    """The windows, or None if the file has no times, and the role of each column that they use."""
    named = {
        role: _column(records, named_column(records.labels, label, records.source))
        for role, label in chosen.items()
        if label and role.split()[0] in (*ROLES, "zone")
    }
    detected = time_columns(records, {*taken, *(column.at for column in named.values())})
    if not detected and not named:
        return None, {}
    try:
        ends = _ends(records, detected, named, chosen)
        zones = {role: _zone(records, detected, named, chosen, role) for role in ends}
        roles = {zone.at: "time zone" for zone in zones.values() if zone}
        for role, end in ends.items():
            roles |= {column.at: "window" if column.at in roles else role for column in end}
        declared_absent = {role for role in (*ROLES, "zone") if chosen.get(role) == ""}
        unread = [
            column
            for column in detected
            if column.at not in roles
            and declared_absent.isdisjoint({column.label.role, column.kind})
        ]
        _refuse_half_a_window(records, ends, unread)
        blank = TimeColumn(np.full(len(records.places), math.nan), from_start=True)
        columns = tuple(
            read_end(records, ends, role, zones[role]) if role in ends else blank for role in ROLES
        )
    except InputError as error:
        return Windows(fault=str(error)), {}
    if not ends and not unread:
        return None, roles
    windows = Windows(
        where=f"{records.source}, {records.unit}",
        places=records.places,
        columns=columns,
        warning=_unread_warning(records, unread) if unread else "",
    )
    return windows, roles


def _unread_warning(records: Records, unread: list[Column]) -> str:
    labels = [records.labels[column.at] for column in unread]
    return (
        f"{records.source}: {_names(records, unread)} may hold times, and went unread. To use one, "
        "name it in target_columns as the 'release', 'deadline' or 'zone'. To pass them over, give "
        f"target_columns={{'unused': {labels}}}."
    )


def _column(records: Records, at: int) -> Column:
    label = read_label(records.full_label(at))
    distinct = (cell for cell in dict.fromkeys(records.texts(at)) if not is_missing(cell))
    return Column(at, label, _kind(label, list(islice(distinct, _SAMPLE))))


def _kind(label: Label, cells: list[str]) -> str:
    """As `Column.kind`, from some distinct cells that are not blank."""
    if not cells:
        return ""
    if holds_zones(label, cells):
        return "zone"
    suggests_time = label.of_time or bool(label.role)
    kinds = Counter(filter(None, map(times.kind_of, cells)))
    a_tenth_are_times = 10 * kinds.total() >= len(cells)
    if kinds and (suggests_time or a_tenth_are_times):
        return next(kind for kind in _KINDS_BY_PRECEDENCE if kinds[kind])
    if all(map(_NUMBER.fullmatch, cells)):
        if suggests_time and all(map(times.is_unix_time, cells)):
            return "moment"
        may_be_hour_of_day = "hour" in label.words and not label.is_plain
        if label.in_hours and label.role and not may_be_hour_of_day:
            return "hours"
        if _are_bare_clocks(label, cells):
            return "clock"
        if not label.words.isdisjoint(ROLES):
            return "other"
    return "other" if label.of_time else ""


def _are_bare_clocks(label: Label, cells: Sequence[str]) -> bool:
    """Whether numbers are clock times such as 930. Short ones alone may be hours or minutes."""
    clocks = [cell.removesuffix(".0") for cell in cells]
    if label.words.isdisjoint(_CLOCK_WORDS) or not all(map(_BARE_CLOCK.fullmatch, clocks)):
        return False
    return {"hh", "mm"} <= label.words or any(len(clock) > 2 for clock in clocks)


def _ends(
    records: Records, detected: list[Column], named: dict[str, Column], chosen: Chosen
) -> dict[str, End]:
    """The user's; or else those of plain labels, of one evident pair, or of one interval."""
    candidates = {role: _candidates(detected, role) for role in ROLES}
    ends: dict[str, End] = {}
    for role, other in _OTHER_ROLE.items():
        if role not in named:
            continue
        named_clock = named.get(f"{role} 2")
        end = (named[role], named_clock) if named_clock else _completed(named[role], detected)
        ends[role] = end
        candidates[role] = [end]
        if end[0].kind == "interval" and other not in named:
            candidates[other].append(end)
    for role, other in _OTHER_ROLE.items():
        if role in chosen:
            continue
        other_stems = {_stem(end) for end in _plain(candidates[other]) or candidates[other]}
        paired = [end for end in candidates[role] if _stem(end) in other_stems]
        best = _plain(candidates[role]) or paired
        if len(best) > 1:
            raise InputError(
                f"{records.source}: {_names(records, [end[0] for end in best])} could each be "
                f"the {role}. Keep one, or name it in target_columns, as {{{role!r}: label}}."
            )
        if best:
            ends[role] = best[0]
    return ends


def _plain(ends: list[End]) -> list[End]:
    """Those whose label leaves no doubt."""
    return [end for end in ends if any(column.label.is_plain for column in end)]


def _candidates(detected: list[Column], role: str) -> list[End]:
    """Each way to read this end of a window. An empty column counts only if it is plainly one."""
    candidates: list[End] = []
    for column in detected:
        label, kind = column.label, column.kind
        holds_times = kind in ("moment", "date", "hours", "clock")
        may_be_an_end = holds_times or (label.is_plain and kind != "zone")
        if kind == "interval" or (label.role == role and may_be_an_end):
            end = _completed(column, detected)
            is_clock_alone = len(end) == 1 and kind == "clock"
            if end not in candidates and (label.is_plain or not is_clock_alone):
                candidates.append(end)
    return candidates


def _completed(column: Column, detected: Sequence[Column]) -> End:
    """A date with its clock time, or a clock time with its date, from the best fitting column."""
    role, stem = column.label.role, column.label.stem
    wanted_kind = {"date": "clock", "clock": "date"}.get(column.kind)
    others = [other for other in detected if other.kind == wanted_kind]
    alike = [other for other in others if (other.label.role, other.label.stem) == (role, stem)]
    shared = [other for other in others if not other.label.role and other.label.stem in ("", stem)]
    if column.kind == "date":  # a clock time belongs to one date, and follows it
        shared = [other for other in shared if other.at == column.at + 1]
    fitting = alike or shared
    if len(fitting) != 1:
        return (column,)
    return (column, fitting[0]) if column.kind == "date" else (fitting[0], column)


def _stem(end: End) -> str:
    """What the two ends of one window have in common."""
    with_role = next((column for column in end if column.label.role), end[0])
    return f"interval {with_role.at}" if with_role.kind == "interval" else with_role.label.stem


def _zone(
    records: Records, detected: list[Column], named: dict[str, Column], chosen: Chosen, role: str
) -> Column | None:
    if "zone" in chosen:
        return named.get("zone")
    all_zones = [column for column in detected if column.kind == "zone"]
    of_this_end = [column for column in all_zones if column.label.role == role]
    of_both_ends = [column for column in all_zones if not column.label.role]
    zones = of_this_end or of_both_ends
    if len(zones) > 1:
        raise InputError(
            f"{records.source}: {_names(records, zones)} could each be the time zone. Name one in "
            "target_columns, as {'zone': label}, or give {'zone': None}."
        )
    return zones[0] if zones else None


def _refuse_half_a_window(records: Records, ends: dict[str, End], unread: list[Column]) -> None:
    for column in unread:
        role = column.label.role
        may_be_missing_end = role and role not in ends and column.kind != "zone"
        if may_be_missing_end and (ends or role in column.label.words):
            label = quoted(records.labels[column.at])
            raise InputError(
                f"{records.source}: {label} may be the {role}, or be in a "
                f"unit or time zone that is not known. Label times {role!r} and hours from the "
                f"start '{role}_h', or name it in target_columns, as {{{role!r}: label}}. If it is "
                f"something else, give {{{role!r}: None}}."
            )


def _names(records: Records, columns: Sequence[Column]) -> str:
    return listed([quoted(records.labels[column.at]) for column in columns], 40)
