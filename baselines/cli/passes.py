"""`satselect passes`. The function's docstring is its help."""

from pathlib import Path
from typing import Any

from baselines.claims import claim_files
from baselines.cli.mission_flags import HalfAngle, Hours, Orbits, Sensors, Targets, mission_keywords
from baselines.cli.parameters import Settings
from baselines.planning.formats import Row
from baselines.planning.report.pass_table import pass_files, save_passes, target_summary
from baselines.progress import progress_bar
from baselines.writing import protect_inputs
from satenv import InputError
from satenv.inputs import counted, time_text
from satenv.scenario import PassSearch

_SHOWN_TARGETS = 5
_SLOW_TO_WRITE = 100_000  # rows, above which writing them has a progress bar


def passes(
    *,
    out: Path,
    orbits: Orbits = None,
    targets: Targets = None,
    half_angle: HalfAngle = None,
    sensors: Sensors = None,
    hours: Hours = 24.0,
    settings: Settings = None,
) -> None:
    """List every pass of some satellites over some targets, with a summary for each target.

    Parameters
    ----------
    out
        Write the passes to this CSV file. For `NAME.csv`, the summary goes to `NAME-targets.csv`.
    """
    keywords = mission_keywords(
        settings or [], orbits=orbits, targets=targets, half_angle=half_angle, sensors=sensors
    )
    _require_inputs(keywords)
    files = pass_files(out)
    assert hours is not None
    search = PassSearch(hours, keywords)
    protect_inputs(files, [search.survey])
    with claim_files(files):
        with progress_bar("satellites", len(search.constellation)) as advance:
            table = search.table(advance)
        summary = target_summary(search, table)
        count = len(table["start"])
        with progress_bar("rows", count, show=count > _SLOW_TO_WRITE) as advance:
            save_passes(files, table, summary, advance)

    with_passes = [target for target in summary if target["passes"] > 0]
    print(
        f"{count:,} {'pass' if count == 1 else 'passes'} of "
        f"{counted(len(search.constellation), 'satellite')} over {len(with_passes):,} of "
        f"{counted(len(summary), 'target')}, in {hours:g} h from "
        f"{time_text(search.start, 'second')}."
    )
    print(_longest_gaps(summary) if count else _why_empty(search))
    print(f"Wrote {' and '.join(map(str, files))}.")


def _require_inputs(keywords: dict[str, Any]) -> None:
    if "scenario" in keywords:  # which may give any of them
        return
    for flags, names in (
        ("--orbits FILE", ["constellation"]),
        ("--targets FILE", ["targets"]),
        ("--half-angle DEG or --sensors FILE", ["half_angle_deg", "sensors"]),
    ):
        if all(keywords.get(name) is None for name in names):
            raise InputError(f"Passes need {' or '.join(names)}. Give {flags}.")


def _longest_gaps(summary: list[Row]) -> str:
    worst = sorted(summary, key=lambda target: -target["longest_gap_s"])[:_SHOWN_TARGETS]
    lines = [
        f"{target['longest_gap_s'] / 3600:>11,.2f} h {target['passes']:>8,}  {target['target']}"
        for target in worst
    ]
    if len(summary) > len(worst):
        lines.append(f"{'':24}and {len(summary) - len(worst):,} more, with no longer gap")
    return "\n".join([f"{'longest gap':>13} {'passes':>8}  target", *lines])


def _why_empty(search: PassSearch) -> str:
    causes = ["the period may be too short", "the cone too narrow"]
    if search.survey.min_elevation_deg:
        causes.append("min_elevation_deg too high")
    if search.survey.min_sun_elevation_deg is not None or search.survey.sensors is not None:
        causes.append("the Sun below min_sun_elevation_deg at every pass")
    return (
        f"The table is empty: {', '.join(causes)}, or the targets beyond the latitudes that the "
        "orbits reach."
    )
