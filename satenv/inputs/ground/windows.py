"""When each target is wanted."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from satenv.errors import InputError, InputWarning
from satenv.jit import B1, F1, I1


class TimeColumn(NamedTuple):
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
    columns: tuple[TimeColumn, ...] = ()  # the releases and the deadlines
    fault: str = ""
    warning: str = ""  # of the file's times that were not read

    def after(self, start: datetime) -> tuple[F1, F1]:
        """Arrays of the releases and of the deadlines, in seconds from `start`.

        A blank release is 0, and a blank deadline ∞. A time with no zone is taken to be in UTC.
        For example, `load_targets("orders.csv").windows.after(datetime(2026, 4, 27, 12))`.
        """
        self._warn()
        return self.seconds(start if start.tzinfo else start.replace(tzinfo=UTC))

    def seconds(self, start: datetime) -> tuple[F1, F1]:
        """As `after`, with no warning."""
        release_s, deadline_s = self._with_blanks_as_nan(start)
        return np.nan_to_num(release_s), np.where(np.isnan(deadline_s), math.inf, deadline_s)

    def check(self, start: datetime) -> None:
        """Refuse windows that cannot be read, or that are empty in an episode from `start`."""
        release_s, deadline_s = self._with_blanks_as_nan(start)
        self._warn()
        empty = np.flatnonzero(deadline_s <= release_s)
        if len(empty):
            first = empty[0]
            release, deadline = self.columns
            hours = (release_s[first] - deadline_s[first]) / 3600
            gap = f"{hours:g} h before" if hours else "the same as"
            note = ""
            if release.from_start != deadline.from_start:
                note = f", with hours counted from {start:%Y-%m-%d %H:%M} UTC"
            raise InputError(
                f"{self.where} {self.places[first]}: the deadline is {gap} the release{note}. "
                "Give a later deadline, or leave it blank for none."
            )

    def at(self, rows: I1) -> "Windows":
        places = [self.places[i] for i in rows] if self.places else ()
        columns = (TimeColumn(seconds[rows], from_start) for seconds, from_start in self.columns)
        return replace(self, places=places, columns=tuple(columns))

    def only(self, shown: B1) -> "Windows":
        """The same, with blanks outside a mask."""
        columns = (
            TimeColumn(np.where(shown, seconds, math.nan), from_start)
            for seconds, from_start in self.columns
        )
        return replace(self, columns=tuple(columns))

    def _warn(self) -> None:
        if self.warning:
            warnings.warn(self.warning, InputWarning, stacklevel=3)

    def _with_blanks_as_nan(self, start: datetime) -> tuple[F1, F1]:
        if self.fault:
            raise InputError(self.fault)
        release, deadline = self.columns
        return release.after(start), deadline.after(start)
