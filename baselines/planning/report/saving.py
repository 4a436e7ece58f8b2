"""The files of a mission's plan, and what its page shows."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from baselines.output.web import require_plotting
from baselines.planning.formats import Row
from baselines.planning.report.geojson import feature_collection
from baselines.planning.report.page_content import PlanPage, Station
from baselines.planning.report.tables import plan_files, with_lists_joined, write_plan
from baselines.planning.solved_plan import SolvedPlan
from baselines.planning.statuses import STATUSES
from baselines.writing import atomic_write, check_writable
from satenv import InputError
from satenv.inputs import Targets

PAGE_SUFFIXES = (".html", ".htm")


def mission_files(path: Path) -> list[Path]:
    """The files that `save_plan` writes, checked to be writable."""
    if path.suffix.lower() in (".csv", ".json"):
        return plan_files(path)
    if path.suffix.lower() != ".geojson":
        raise InputError(f"{path}: a plan's name must end in .csv, .json or .geojson.")
    check_writable(path)
    return [path]


def page_files(report: Path | None) -> list[Path]:
    """The file of the page, if one is wanted, checked to be one that can be drawn and written."""
    if report is None:
        return []
    if report.suffix.lower() not in PAGE_SUFFIXES:
        raise InputError(f"{report}: a report's name must end in .html.")
    check_writable(report)
    require_plotting()
    return [report]


def save_plan(plan: SolvedPlan, files: Sequence[Path]) -> None:
    if files[0].suffix.lower() == ".geojson":
        _save_geojson(plan, files[0])
        return
    write_plan(
        files,
        document_kind=plan.document_kind,
        header=plan.header(),
        schedule_columns=plan.schedule_columns,
        schedule=plan.schedule,
        summary=plan.summary,
    )


def _save_geojson(plan: SolvedPlan, path: Path) -> None:
    collection = feature_collection(
        targets=with_lists_joined(plan.summary),
        shapes=_shapes(plan),
        recordings=with_lists_joined(plan.schedule),
        tracks=plan.tracks(),
    )
    with atomic_write(path) as stream:
        stream.write(json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n")


def page_of(plan: SolvedPlan, command: str) -> PlanPage:
    """This solves the mission again for a few other total budgets."""
    summary = plan.summary
    best_first = sorted(summary, key=lambda row: (STATUSES.index(row["status"]), -row["weight"]))
    assumptions = plan.assumptions if plan.schedule else [plan.why_empty(), *plan.assumptions]
    areas = {
        i: (shape, summary[i]["share_imaged"]) for i, shape in enumerate(_shapes(plan)) if shape
    }
    budgets, values, bounds = np.reshape(plan.budget_curve(), (-1, 3)).T.tolist()
    close_up = plan.close_up()
    return PlanPage(
        title=f"A plan for {plan.title()}",
        totals=plan.labelled_totals(),
        assumptions=assumptions,
        command=command,
        capacity=plan.scenario.storage,
        tracks=plan.tracks(),
        target_names=[row["target"] for row in summary],
        target_lat=np.array([row["latitude_deg"] for row in summary]),
        target_lon=np.array([row["longitude_deg"] for row in summary]),
        target_status=[row["status"] for row in summary],
        target_value=np.array([row["weight"] for row in summary]),
        areas=areas,
        columns=plan.column_sentences(),
        stations=_stations(plan.stations),
        budgets=budgets,
        budget_values=values,
        budget_bounds=bounds,
        spent=plan.spent,
        value=plan.solution.value,
        schedule_header=plan.schedule_columns,
        schedule_rows=_as_text(plan.schedule),
        summary_header=list(summary[0]),
        summary_rows=_as_text(best_first),
        close_up=None if close_up is None else close_up._asdict(),
        **plan.timeline()._asdict(),
    )


def _shapes(plan: SolvedPlan) -> list[Any]:
    """For each row of the summary, shapely's polygons, or None for a point."""
    return [None if record.area is None else record.area.shape for record in plan.records]


def _stations(stations: Targets | None) -> list[Station]:
    if stations is None:
        return []
    latitudes, longitudes = stations.latitude_deg.tolist(), stations.longitude_deg.tolist()
    return list(map(Station, stations.names, latitudes, longitudes))


def _as_text(rows: Sequence[Row]) -> list[list[str]]:
    return [[_cell_text(cell) for cell in row.values()] for row in with_lists_joined(rows)]


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return str(cell)
