"""The seconds that the cells of one end of a window stand for."""

import math
from collections.abc import Mapping
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from satenv.inputs.files import times
from satenv.inputs.files.clocks import ClockForm, clock_form
from satenv.inputs.files.numbers import decimal_marks, is_missing, parse_amount
from satenv.inputs.files.text import quoted
from satenv.inputs.files.zones import parse_zone
from satenv.inputs.ground.records import Records
from satenv.inputs.ground.time_labels import Label
from satenv.inputs.ground.windows import TimeColumn
from satenv.limits import MAX_SPAN_S


class Column(NamedTuple):
    """One that holds times, or may."""

    at: int  # its position
    label: Label
    kind: str  # as `times.kind_of`, "hours", or "" where only the label suggests a time


End = tuple[Column, ...]  # one column, or a date's and a clock time's


class _Conventions(NamedTuple):
    """What a whole column shows of how its moments are written."""

    labelled_zone: str | None  # as `Label.zone`
    day_first: bool | None
    clock_form: ClockForm


def read_end(
    records: Records, ends: Mapping[str, End], role: str, zone_column: Column | None
) -> TimeColumn:
    """The releases or the deadlines. The other end helps to tell days from months."""
    end = ends[role]
    first = end[0]
    cells = _cells(records, end)
    in_hours = first.label.in_hours and first.kind not in ("moment", "interval") and len(end) == 1
    decimal_mark = _decimal_mark(records, cells) if in_hours else None
    conventions = _Conventions(
        labelled_zone=next((column.label.zone for column in end if column.label.zone != ""), ""),
        day_first=_day_first(records, ends),
        clock_form=clock_form(times.bare_clocks(set(cells)), records.full_label(end[-1].at)),
    )
    is_deadline = role == "deadline"

    def seconds(cell: str, row_zone: str) -> float:
        if is_missing(cell):
            return math.nan
        if in_hours:
            return _hours_s(cell, decimal_mark)
        if first.kind == "interval":
            return _end_of_interval_s(cell, row_zone, is_deadline, conventions)
        return _moment_s(cell, row_zone, is_deadline, conventions)

    row_zones = records.texts(zone_column.at) if zone_column else [""] * len(cells)
    parsed: dict[tuple[str, str], float] = {}
    for index, pair in enumerate(zip(cells, row_zones, strict=True)):
        if pair not in parsed:
            try:
                parsed[pair] = seconds(*pair)
            except ValueError as error:
                raise records.fault(index, first.at, error) from None
    by_record = [parsed[pair] for pair in zip(cells, row_zones, strict=True)]
    return TimeColumn(np.array(by_record), from_start=in_hours)


def _cells(records: Records, end: End) -> list[str]:
    """With each clock time joined to its date."""
    if len(end) == 1:
        return records.texts(end[0].at)
    days, clocks = (records.texts(column.at) for column in end)
    return [
        day if is_missing(clock) else f"{day} {clock.removesuffix('.0')}"
        for day, clock in zip(days, clocks, strict=True)
    ]


def _decimal_mark(records: Records, cells: list[str]) -> str | None:
    marks = decimal_marks(cells) or records.marks()
    return marks.pop() if len(marks) == 1 else None


def _day_first(records: Records, ends: Mapping[str, End]) -> bool | None:
    """None unless the dates show one order and no other."""
    dates = (cell for end in ends.values() for cell in set(records.texts(end[0].at)))
    orders = set(map(times.shows_day_first, dates)) - {None}
    return orders.pop() if len(orders) == 1 else None


def _default_zone(labelled_zone: str | None, row_zone: str) -> tzinfo | None:
    """For a time that has none: the label's, the row's, or UTC. None if it is not known."""
    if labelled_zone:
        return parse_zone(labelled_zone)
    if not is_missing(row_zone):
        return parse_zone(row_zone)
    return None if labelled_zone is None else UTC


def _moment_s(cell: str, row_zone: str, is_deadline: bool, conventions: _Conventions) -> float:
    zone = _default_zone(conventions.labelled_zone, row_zone)
    if not cell:  # the open end of an interval
        return math.nan
    return times.parse_moment(
        cell,
        zone=zone,
        day_first=conventions.day_first,
        day_ends=is_deadline,
        form=conventions.clock_form,
    )


def _end_of_interval_s(
    cell: str, row_zone: str, is_deadline: bool, conventions: _Conventions
) -> float:
    halves = times.halves(cell)
    if halves is None:
        raise ValueError(f"{quoted(cell)} is no interval. Write two ISO times with / between.")
    release, deadline = halves
    wanted, other = (deadline, release) if is_deadline else (release, deadline)
    length_s = times.duration_s(wanted)
    if length_s is None:
        return _moment_s(wanted, row_zone, is_deadline, conventions)
    other_s = _moment_s(other, row_zone, not is_deadline, conventions)
    return other_s + length_s if is_deadline else other_s - length_s


def _hours_s(cell: str, mark: str | None) -> float:
    cure = "Give hours from the episode's start, or leave it blank for no limit."
    try:
        hours = parse_amount(cell, mark)
    except ValueError as error:
        raise ValueError(f"the value {error}. {cure}") from None
    if not 0 <= 3600 * hours <= MAX_SPAN_S:
        cause = "negative" if hours < 0 else "past 100 years"
        raise ValueError(f"{hours:g} is {cause}. {cure}")
    return 3600 * hours
