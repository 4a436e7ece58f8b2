"""The flags that describe a real mission, and the keywords that they stand for."""

from collections.abc import Sequence
from typing import Annotated, Any

from cyclopts import Parameter

from baselines.cli.settings import single_settings
from satenv import InputError

Orbits = Annotated[
    list[str] | None,
    Parameter(
        json_list=False,
        help=(
            "Read the satellites from this TLE or OMM file, and repeat the flag for more files. "
            "A Walker pattern such as `60:240/12/1` also works."
        ),
    ),
]
Targets = Annotated[str | None, Parameter(help="Read the targets from this table or GIS file.")]
HalfAngle = Annotated[
    float | None, Parameter(help="Give every sensor a cone of this many degrees from nadir.")
]
Sensors = Annotated[str | None, Parameter(help="Read each satellite's sensor from this table.")]
Hours = Annotated[float | None, Parameter(help="Cover a period of this many hours.")]


def mission_keywords(
    settings: Sequence[str],
    *,
    orbits: list[str] | None,
    targets: str | None,
    half_angle: float | None,
    sensors: str | None,
    total_budget: float | None = None,
) -> dict[str, Any]:
    """The keywords of --set and of the flags. None may be given both ways."""
    keywords = single_settings(settings)
    if "hours" in keywords:
        raise InputError("hours is not a keyword for --set. Give the period as --hours.")
    constellation = orbits[0] if orbits and len(orbits) == 1 else orbits
    for flag, name, value in (
        ("--orbits", "constellation", constellation),
        ("--targets", "targets", targets),
        ("--half-angle", "half_angle_deg", half_angle),
        ("--sensors", "sensors", sensors),
        ("--total-budget", "total_budget", total_budget),
    ):
        if value is not None:
            if name in keywords:
                raise InputError(f"{flag} and --set {name} give the same thing. Keep one.")
            keywords[name] = value
    return keywords
