"""The files of a mission's plan, and its page."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from baselines.documents import write_document
from baselines.output.web import require_plotting
from baselines.planning import statuses as reasons
from baselines.planning.report.episode_plan import plan_files
from baselines.planning.report.geojson import feature_collection
from baselines.planning.report.page_content import PlanPage
from baselines.planning.solved_plan import Description, Row
from baselines.writing import atomic_write, check_writable, write_rows
from satenv import InputError


def mission_files(path: Path) -> list[Path]:
    """The files that `save_plan` writes, checked to be writable."""
    if path.suffix.lower() in (".csv", ".json"):
        return plan_files(path)
    if path.suffix.lower() != ".geojson":
        raise InputError(f"{path}: a plan's name must end in .csv, .json or .geojson.")
    check_writable(path)
    return [path]


def checked_pages(report: Path | None) -> list[Path]:
    if report is None:
        return []
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: a report's name must end in .html.")
    check_writable(report)
    require_plotting()
    return [report]


def save_plan(mission: Description, files: Sequence[Path]) -> None:
    kind = files[0].suffix.lower()
    if kind == ".json":
        tables = {"schedule": mission.schedule, "targets": mission.summary}
        write_document(files[0], mission.kind, mission.header() | tables)
        return
    schedule, summary = _flat(mission.schedule), _flat(mission.summary)
    with atomic_write(files[0]) as first:
        if kind == ".geojson":
            collection = feature_collection(summary, _shapes(mission), schedule, mission.tracks())
            first.write(json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n")
            return
        write_rows(first, schedule, mission.header_row)
        first.flush()  # so that neither file is replaced until both are written
        with atomic_write(files[1]) as second:
            write_rows(second, summary)


def page_of(mission: Description, command: str) -> PlanPage:
    """This solves the mission again for a few other total budgets."""
    scenario, rows, solution = mission.scenario, mission.summary, mission.solution
    stations, places = mission.stations, []
    if stations is not None:
        columns = stations.names, stations.latitude_deg.tolist(), stations.longitude_deg.tolist()
        places = list(zip(*columns, strict=True))
    summary = sorted(
        mission.summary, key=lambda row: (reasons.STATUSES.index(row["status"]), -row["weight"])
    )
    budgets, values, bounds = np.reshape(mission.curve(), (-1, 3)).T.tolist()
    return PlanPage(
        title=f"A plan for {mission.title()}",
        totals=mission.totals(),
        assumptions=([] if mission.schedule else [mission.why_empty()]) + mission.assumptions,
        command=command,
        start=mission.setting.start,
        satellites=mission.setting.constellation.names,
        capacity=scenario.storage,
        tracks=mission.tracks(),
        target_names=[row["target"] for row in rows],
        target_lat=np.array([row["latitude_deg"] for row in rows]),
        target_lon=np.array([row["longitude_deg"] for row in rows]),
        target_status=[row["status"] for row in rows],
        target_value=np.array([row["weight"] for row in rows]),
        areas={i: (s, rows[i]["share_imaged"]) for i, s in enumerate(_shapes(mission)) if s},
        columns=mission.columns(),
        stations=places,
        budgets=budgets,
        budget_values=values,
        budget_bounds=bounds,
        spent=mission.spent,
        value=solution.value,
        schedule_header=mission.header_row,
        schedule_rows=_texts(mission.schedule),
        summary_header=list(summary[0]),
        summary_rows=_texts(summary),
        **mission.timeline(),
    )


def _shapes(mission: Description) -> list[Any]:
    """For each row of the summary, its polygons, or None."""
    return [area and area.shape for _, area in mission.groups]


def _flat(rows: Sequence[Row]) -> list[Row]:
    return [{k: "; ".join(v) if isinstance(v, list) else v for k, v in row.items()} for row in rows]


def _texts(rows: Sequence[Row]) -> list[list[str]]:
    return [
        [
            f"{cell:.12g}" if isinstance(cell, float) else "" if cell is None else str(cell)
            for cell in row.values()
        ]
        for row in _flat(rows)
    ]
