"""`satselect verify`. The function's docstring is its help."""

import textwrap
from pathlib import Path

from baselines.cli.mission_flags import HalfAngle, Hours, Orbits, Sensors, Targets, mission_keywords
from baselines.cli.parameters import Settings
from baselines.planning import missions
from baselines.planning.formats import number_text
from satenv.inputs import counted


def verify(
    schedule: Path,
    /,
    *,
    orbits: Orbits = None,
    targets: Targets = None,
    half_angle: HalfAngle = None,
    sensors: Sensors = None,
    hours: Hours = None,
    total_budget: float | None = None,
    time_limit: float | None = None,
    settings: Settings = None,
) -> int:
    """Check a schedule against a mission's rules. The status is 1 if it breaks any.

    Parameters
    ----------
    schedule
        Check this CSV or JSON file. It needs the columns `satellite`, `target`, `start` and `end`,
        or for sensors with no slew rates `satellite` and `time`.
    total_budget
        Let the whole schedule cost at most this much.
    time_limit
        Spend at most this many seconds on finding the bound.
    """
    keywords = mission_keywords(
        settings or [],
        orbits=orbits or None,
        targets=targets,
        half_angle=half_angle,
        sensors=sensors,
        total_budget=total_budget,
    )
    verdict = missions.verify(
        schedule, hours=hours, time_limit_s=time_limit, progress=True, **keywords
    )
    if verdict.value is None:
        print(f"{schedule} is invalid, with {counted(len(verdict.violations), 'violation')}.")
        print("\n".join(f"  {violation}" for violation in verdict.violations))
        return 1
    bound = "" if verdict.bound is None else f", and the bound is {number_text(verdict.bound)}"
    print(f"{schedule} is valid. Its value is {number_text(verdict.value)}{bound}.")
    if verdict.note:
        print(textwrap.fill(verdict.note, width=100))
    return 0
