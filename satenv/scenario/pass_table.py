"""The table of all passes of some satellites over some targets."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satenv import limits
from satenv.errors import InputError, as_number
from satenv.geometry.passes import PassFinder, Points, Progress
from satenv.jit import F1
from satenv.scenario.gathering import make_survey
from satenv.scenario.survey import constellation_of, sensors_of, targets_of


def passes(*, hours: float = 24.0, **keywords: Any) -> dict[str, NDArray[Any]]:
    """List every pass of some satellites over some targets, in order of their start.

    Args:
        hours: The length of the period, from `start`.
        **keywords: The environment's keywords for orbits, sensors and targets. `constellation`,
            `targets`, and `half_angle_deg` or `sensors` are needed.

    Returns:
        A dict of arrays of equal length, ready for `pandas.DataFrame`. Times are UTC `datetime64`.

        - `satellite`, `catalog_number`: the satellite's name and number.
        - `target`, `target_index`: the target's name, and its place among the targets, from 0.
        - `start`, `end`: when the target comes into view, and when it leaves.
        - `closest`: the moment of the least off-nadir angle, which on an eccentric orbit is not
          that of the least range.
        - `off_nadir_deg`: the angle at the satellite between the Earth's centre and the target, at
          that moment.
        - `sun_elevation_deg`: the Sun's elevation at the target then, without refraction.
        - `partial`: whether an end of the period, or the satellite's failure, cuts the pass short.

    Example:
        >>> import satenv
        >>> table = satenv.passes(constellation="60:6/3/1", half_angle_deg=30, targets=[(49, 2)])
        >>> len(table["start"]), bool(table["off_nadir_deg"].max() <= 30)
        (24, True)
    """
    return PassSearch(hours, keywords).table()


class PassSearch:
    """The loaded inputs of a pass table."""

    def __init__(self, hours: float, keywords: dict[str, Any]) -> None:
        if not 0 < as_number(hours) <= limits.MAX_PASS_HOURS:
            raise InputError(
                f"hours={hours!r}: give a number above 0 and at most {limits.MAX_PASS_HOURS:,.0f}."
            )
        self.span_s = 3600.0 * as_number(hours)
        self.survey = make_survey(keywords)
        self.constellation, self.start = constellation_of(self.survey, self.span_s)
        self.sensors, _ = sensors_of(self.survey, self.constellation)
        targets = targets_of(self.survey)
        if isinstance(targets, int):
            raise InputError(
                f"targets={targets}: passes need real places. Give a file, or (latitude, "
                "longitude) pairs."
            )
        self.targets = targets

    def table(self, progress: Progress | None = None) -> dict[str, NDArray[Any]]:
        """`progress` is told each time how many more satellites are done."""
        constellation, targets = self.constellation, self.targets
        points = Points(targets.latitude_deg, targets.longitude_deg)
        finder = PassFinder(constellation, self.start)
        unsorted = finder.find(self.sensors, points, 0.0, self.span_s, progress)
        order = np.argsort(unsorted.start_s, kind="stable")
        satellite, target = unsorted.satellite[order], unsorted.point[order]
        return {
            "satellite": np.array(constellation.names, object)[satellite],
            "catalog_number": np.array(constellation.catalog_numbers, np.int64)[satellite],
            "target": np.array(targets.names, object)[target],
            "target_index": target.astype(np.int64),
            "start": moments(self.start, unsorted.start_s[order]),
            "end": moments(self.start, unsorted.end_s[order]),
            "closest": moments(self.start, unsorted.closest_s[order]),
            "off_nadir_deg": unsorted.off_nadir_deg[order],
            "sun_elevation_deg": unsorted.sun_elevation_deg[order],
            "partial": unsorted.partial[order],
        }


def moments(start: datetime, seconds: F1) -> NDArray[np.datetime64]:
    """Seconds after a time in UTC, to the microsecond."""
    elapsed = (seconds * 1e6).astype("timedelta64[us]")
    return np.datetime64(start.replace(tzinfo=None), "us") + elapsed
