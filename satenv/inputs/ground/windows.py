"""When each target is wanted: the release and deadline columns of a targets file."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from satenv.errors import InputError
from satenv.inputs.files.numbers import decimal_marks, is_missing, parse_amount, plain
from satenv.inputs.files.tables import named_column, words
from satenv.inputs.files.text import listed, quoted
from satenv.jit import B1, F1
from satenv.limits import MAX_SPAN_S

ROLES = ("release", "deadline")
_LABELS = {"release": ("release", "windowstart"), "deadline": ("deadline", "due", "windowend")}
_HOURS = {"h", "hr", "hrs", "hour", "hours"}
_FILLERS = {"time", "date", "datetime", "utc", "at", "in"}
_ISO = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)(?:(?:T| +)(\d\d?)(:[\d:.,]+) *(?:Z|UTC|GMT)?([+-][\d:]+)?)?"
)
_EXAMPLE = "an ISO time such as 2026-03-20T14:30Z"


class Records(NamedTuple):
    """The part of a file that windows are read from."""

    source: str
    unit: str  # "line" or "feature"
    places: list[int]
    labels: Sequence[str]
    cells: Callable[[int], list[Any]]  # of a column
    marks: Callable[[], set[str]]  # the decimal marks that the rest of the file shows


class Times(NamedTuple):
    """One column, with NaN where it is blank."""

    seconds: F1
    from_start: bool  # of the episode; otherwise from 1970

    def after(self, start: datetime) -> F1:
        return self.seconds if self.from_start else self.seconds - start.timestamp()


@dataclass(frozen=True, eq=False)
class Windows:
    """A file's releases and deadlines. A fault in them is raised only to one who asks for them."""

    where: str = ""  # the file and its unit
    places: Sequence[int] = ()
    columns: tuple[Times, ...] = ()  # as ROLES
    fault: str = ""

    def after(self, start: datetime) -> tuple[F1, F1]:
        """In seconds from an episode's start. A blank release is 0, and a blank deadline ∞."""
        release_s, deadline_s = self._given(start)
        return np.nan_to_num(release_s), np.where(np.isnan(deadline_s), math.inf, deadline_s)

    def check(self, start: datetime) -> None:
        """Refuse windows that cannot be read, or that are empty in an episode from `start`."""
        release_s, deadline_s = self._given(start)
        if len(empty := np.flatnonzero(deadline_s <= release_s)):
            first, (release, deadline) = empty[0], self.columns
            hours = (release_s[first] - deadline_s[first]) / 3600
            gap = f"{hours:g} h before" if hours else "the same as"
            mixed = release.from_start != deadline.from_start
            note = f", with hours counted from {start:%Y-%m-%d %H:%M} UTC" * mixed
            raise InputError(
                f"{self.where} {self.places[first]}: the deadline is {gap} the release{note}. "
                "Give a later deadline, or leave it blank for none."
            )

    def only(self, shown: B1) -> "Windows":
        """The same, with blanks outside a mask."""
        columns = (Times(np.where(shown, s, math.nan), relative) for s, relative in self.columns)
        return replace(self, columns=tuple(columns))

    def _given(self, start: datetime) -> tuple[F1, F1]:
        if self.fault:
            raise InputError(self.fault)
        return self.columns[0].after(start), self.columns[1].after(start)


def read_windows(records: Records, chosen: Mapping[str, str]) -> Windows | None:
    """None if there are no such columns. `chosen` has the labels that the user named, by role."""
    named = {
        role: named_column(records.labels, chosen[role], records.source)
        for role in ROLES
        if role in chosen
    }
    try:
        found = [named[role] if role in named else _column(records, role) for role in ROLES]
        if found == [None, None]:
            return None
        columns = tuple(_times(records, *pair) for pair in zip(found, ROLES, strict=True))
    except InputError as error:
        return Windows(fault=str(error))
    return Windows(f"{records.source}, {records.unit}", records.places, columns)


def _column(records: Records, role: str) -> int | None:
    parts = [words(label) for label in records.labels]
    cores = ["".join(word for word in part if word not in _HOURS | _FILLERS) for part in parts]
    found = [i for i, core in enumerate(cores) if core in _LABELS[role]]
    if len(found) == 1:
        return found[0]
    cure = f"name the column in target_columns, as {{{role!r}: label}}"
    if found:
        labels = listed([quoted(records.labels[i]) for i in found])
        raise InputError(
            f"{records.source}: {labels} could each be the {role}. Keep one, or {cure}."
        )
    for label, part in zip(records.labels, parts, strict=True):
        if role in part:
            raise InputError(
                f"{records.source}: {quoted(label)} may be the {role}, in a unit or time zone that "
                f"is not known. Label ISO times {role!r} and hours from the start '{role}_h', or "
                f"{cure}. If it is something else, take {role!r} out of its label."
            )
    return None


def _times(records: Records, column: int | None, role: str) -> Times:
    seconds = np.full(len(records.places), math.nan)
    if column is None:
        return Times(seconds, True)
    label, cells = records.labels[column], records.cells(column)
    in_hours = not _HOURS.isdisjoint(words(label))
    marks = (decimal_marks(map(str, cells)) or records.marks()) if in_hours else set()
    mark = marks.pop() if len(marks) == 1 else None
    for i, cell in enumerate(cells):
        try:
            if not is_missing(cell):
                seconds[i] = _hours_s(cell, mark) if in_hours else _moment_s(cell, role)
        except ValueError as error:
            raise InputError(
                f"{records.source}, {records.unit} {records.places[i]}: in {quoted(label)}, {error}"
            ) from None
    return Times(seconds, in_hours)


def _hours_s(cell: Any, mark: str | None) -> float:
    cure = "Give hours from the episode's start, or leave it blank for no limit."
    try:
        hours = parse_amount(cell, mark)
    except ValueError as error:
        raise ValueError(f"the value {error}. {cure}") from None
    if not 0 <= 3600 * hours <= MAX_SPAN_S:
        raise ValueError(f"{hours:g} is {'negative' if hours < 0 else 'past 100 years'}. {cure}")
    return 3600 * hours


def _moment_s(cell: Any, role: str) -> float:
    """A date with no time stands for the whole day, so as a deadline it is the day's end."""
    text = plain(str(cell)).upper()
    if match := _ISO.fullmatch(text):
        year, month, day, hour, rest, offset = match.groups("")
        clock = f"T{hour:0>2}{rest}{offset}" if hour else ""
        try:
            moment = datetime.fromisoformat(f"{year}-{month}-{day}{clock}")
        except ValueError as error:
            raise ValueError(f"{quoted(cell)} is no time: {error}. Write {_EXAMPLE}.") from None
        whole_day = timedelta(days=role == "deadline" and not hour)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() + whole_day.total_seconds()
    if re.fullmatch(r"[+-]?\d*[.,]?\d+", text):
        raise ValueError(
            f"{quoted(cell)} has no unit. For hours from the episode's start, label the column "
            f"'{role}_h'. Otherwise write {_EXAMPLE}."
        )
    if re.match(r"\d\d?[/.-]\d\d?[/.-]\d\d", text):
        raise ValueError(
            f"{quoted(cell)} has the year last, and no day or month is guessed. Write {_EXAMPLE}."
        )
    raise ValueError(
        f"{quoted(cell)} is not understood as a time. Write {_EXAMPLE}, or leave it blank for no "
        f"limit. If the column is not the {role}, rename it."
    )
