"""The keywords that say who can see what: orbits, sensors and targets, and their loading.

The environments and the pass table share them.
"""

import re
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from satenv import limits
from satenv.errors import InputError
from satenv.geometry.constellation import Constellation
from satenv.geometry.visibility import Sensors, new_sensors
from satenv.geometry.walker import looks_like_walker, walker
from satenv.inputs.files.sources import files_in
from satenv.inputs.ground.loading import load_targets
from satenv.inputs.ground.targets import Targets, targets_from_pairs
from satenv.inputs.orbits.loading import read_constellation
from satenv.inputs.orbits.staleness import warn_if_stale
from satenv.inputs.sensors import load_sensors
from satenv.jit import I1
from satenv.tasks import Keywords

WALKER_START = datetime(2026, 1, 1, tzinfo=UTC)
_ISO_DATE_START = re.compile(r"\d{4}-\d\d-")
_TIME_FORM = 'give a time from 1957 to 2200, such as "2026-04-27T12:00:00Z"'


def _as_utc(moment: datetime) -> datetime:
    if not 1957 <= moment.year <= 2200:
        raise ValueError(_TIME_FORM)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _no_number(value: Any) -> Any:
    """pydantic would read 2026 or "20260427" as seconds since 1970."""
    if not isinstance(value, date) and not _ISO_DATE_START.match(str(value)):
        raise ValueError(_TIME_FORM)
    return value


Columns = dict[str, str | int | list[str | int] | None]  # labels or positions, by role
_HalfAngle = Annotated[float, Field(gt=0, le=90)]
_HalfAngles = Annotated[
    Annotated[_HalfAngle, Tag("one")] | Annotated[list[_HalfAngle], Tag("each")],
    Discriminator(lambda value: "each" if isinstance(value, list) else "one"),
]


class Survey(Keywords):
    """Orbits, sensors and targets.

    The loaders below check the `Any` ones.
    """

    file_keywords: ClassVar[tuple[str, ...]] = ("constellation", "targets", "sensors")

    start: Annotated[datetime, BeforeValidator(_no_number), AfterValidator(_as_utc)] | None = None
    """The start, in UTC. Without it, a Walker constellation starts on 2026-01-01, and an orbit file
    at its median epoch."""
    constellation: Any
    """A Walker-Delta pattern `"i:T/P/f"` (inclination in degrees, satellites, planes, phasing), a
    Walker-Star pattern `"star:i:T/P/f"`, or one or more TLE or OMM files."""
    altitude_km: float = Field(2000.0, ge=100, le=400_000)
    """The altitude of a Walker constellation."""
    name_filter: str | list[str] | None = None
    """Keeps the satellites of an orbit file whose names match this pattern, or any of a list."""
    skip_bad_records: bool = False
    """Skips bad records in an orbit file with a warning, where they would be an error."""
    ignore_checksums: bool = False
    """Accepts TLEs whose checksums are wrong."""

    half_angle_deg: _HalfAngles | None = None
    """The angle from nadir to the edge of the sensor's cone: one number, or one for each
    satellite."""
    sensors: Any = None
    """A table, a list of dicts or a DataFrame that gives each satellite its own sensor. It replaces
    the id's cone."""
    min_elevation_deg: float = Field(0.0, ge=0, lt=90)
    """How high a satellite must stand above a target's horizon to see it."""
    min_sun_elevation_deg: float | None = Field(None, ge=-90, le=90)
    """How high the Sun must stand at a target. With None, no daylight is needed."""

    targets: Any = 25
    """A number of targets that each episode draws at random, (latitude, longitude) pairs, a file, a
    DataFrame or GIS data."""
    target_columns: Columns | None = None
    """The labels or positions of the columns of a targets file, as in `{"latitude": "Y"}`, where
    they are not evident."""
    target_weight: str | None = None
    """The column that holds the targets' weights. Without it, each weight is 1."""
    area_spacing_km: float | None = Field(None, gt=0)
    """Turns each polygon of a targets file into points that are this far apart."""
    encoding: str | None = None
    """The code page of files that are not Unicode."""

    def files(self) -> list[Path]:
        """The files that the keywords name."""
        return named_files(self)


def named_files(keywords: Keywords) -> list[Path]:
    files = []
    for name in keywords.file_keywords:
        for item in _as_list(getattr(keywords, name)):
            if isinstance(item, str) and not looks_like_walker(item):
                files += files_in(Path(item).expanduser().absolute())
    return files


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def sensors_of(survey: Survey, constellation: Constellation) -> tuple[Sensors, I1]:
    """The sensors, and how many targets each can take in a step, or 0 for all that it sees."""
    if survey.half_angle_deg is None and survey.sensors is None:
        raise InputError("No cone is given, and none is guessed. Give half_angle_deg or sensors.")
    table = load_sensors(
        source=survey.sensors,
        constellation=constellation,
        half_angle_deg=survey.half_angle_deg,
        min_sun_elevation_deg=survey.min_sun_elevation_deg,
        encoding=survey.encoding,
    )
    sensors = new_sensors(
        table.half_angle_deg, table.min_sun_elevation_deg, survey.min_elevation_deg
    )
    return sensors, table.targets_per_step


def refuse_unused(survey: Survey, needs: str, *keywords: str) -> None:
    for keyword in keywords:
        if getattr(survey, keyword) != type(survey).model_fields[keyword].default:
            raise InputError(f"{keyword} applies only to {needs}. Leave it out.")


def constellation_of(survey: Survey, window_s: float) -> tuple[Constellation, datetime]:
    """The satellites and the start. `window_s` is how much later than that a period may begin."""
    source = survey.constellation
    is_walker = isinstance(source, str) and looks_like_walker(source)
    if is_walker or isinstance(source, Constellation):
        refuse_unused(
            survey, "a constellation file", "name_filter", "skip_bad_records", "ignore_checksums"
        )
    if is_walker:
        start = survey.start or WALKER_START
        return walker(source, survey.altitude_km, start), start
    refuse_unused(survey, "a Walker constellation", "altitude_km")
    if not isinstance(source, Constellation):
        if not all(isinstance(path, str) for path in _as_list(source)):
            raise InputError(
                f'constellation={source!r:.80}: give a Walker pattern such as "60:240/12/1", '
                "or the path of a TLE or OMM file."
            )
        source = read_constellation(
            source,
            start=survey.start,
            name_filter=survey.name_filter,
            skip_bad_records=survey.skip_bad_records,
            ignore_checksums=survey.ignore_checksums,
            encoding=survey.encoding,
        )
    start = survey.start or source.median_epoch
    warn_if_stale(source, start, window_s)
    return source, start


def targets_of(survey: Survey) -> Targets | int:
    """The targets, or how many to draw."""
    source = survey.targets
    if isinstance(source, str | dict):
        return load_targets(
            source,
            columns=survey.target_columns,
            weight=survey.target_weight,
            encoding=survey.encoding,
            spacing_km=survey.area_spacing_km,
        )
    refuse_unused(survey, "a targets file", "target_columns", "target_weight", "area_spacing_km")
    if isinstance(source, int | float):
        if not 1 <= source <= limits.MAX_TARGETS or source != int(source):
            raise InputError(
                f"targets={source}: a count is a whole number from 1 to {limits.MAX_TARGETS:,}."
            )
        return int(source)
    return source if isinstance(source, Targets) else targets_from_pairs(source)
