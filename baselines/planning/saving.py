"""The files of a mission's plan, and its page."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from baselines.documents import write_document
from baselines.planning import reasons
from baselines.planning.episode_plan import plan_files
from baselines.planning.geojson import feature_collection
from baselines.planning.mission_plan import COLUMNS, Row, Tasking
from baselines.planning.page_content import PlanPage
from baselines.writing import atomic_write, check_writable, write_rows
from satenv import InputError


def tasking_files(path: Path) -> list[Path]:
    """The files that `save_tasking` writes, checked to be writable."""
    if path.suffix.lower() in (".csv", ".json"):
        return plan_files(path)
    if path.suffix.lower() != ".geojson":
        raise InputError(f"{path}: a plan's name must end in .csv, .json or .geojson.")
    check_writable(path)
    return [path]


def save_tasking(tasking: Tasking, files: Sequence[Path]) -> None:
    kind = files[0].suffix.lower()
    if kind == ".json":
        tables = {"schedule": tasking.schedule, "targets": tasking.summary}
        write_document(files[0], "plan", tasking.header() | tables)
        return
    schedule, summary = _flat(tasking.schedule), _flat(tasking.summary)
    with atomic_write(files[0]) as first:
        if kind == ".geojson":
            collection = feature_collection(summary, _shapes(tasking), schedule, tasking.tracks())
            first.write(json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n")
            return
        write_rows(first, schedule, COLUMNS)
        first.flush()  # so that neither file is replaced until both are written
        with atomic_write(files[1]) as second:
            write_rows(second, summary)


def page_of(tasking: Tasking, command: str) -> PlanPage:
    """This solves the mission again for a few other total budgets."""
    scenario, rows, solution = tasking.scenario, tasking.summary, tasking.solution
    stations, places = tasking.stations, []
    if stations is not None:
        columns = stations.names, stations.latitude_deg.tolist(), stations.longitude_deg.tolist()
        places = list(zip(*columns, strict=True))
    summary = sorted(
        tasking.summary, key=lambda row: (reasons.STATUSES.index(row["status"]), -row["weight"])
    )
    budgets, values, bounds = np.reshape(tasking.solver.curve(solution), (-1, 3)).T.tolist()
    return PlanPage(
        title=f"A plan for {tasking.title()}",
        totals=tasking.totals(),
        assumptions=([] if tasking.schedule else [tasking.why_empty()]) + tasking.assumptions,
        command=command,
        start=tasking.setting.start,
        step_s=scenario.step_s,
        satellites=tasking.setting.constellation.names,
        recorded=solution.uses,
        contact=None if stations is None else tasking.contact,
        stored=None if scenario.storage is None else tasking.stored,
        capacity=scenario.storage,
        tracks=tasking.tracks(),
        target_names=[row["target"] for row in rows],
        target_lat=np.array([row["latitude_deg"] for row in rows]),
        target_lon=np.array([row["longitude_deg"] for row in rows]),
        target_status=[row["status"] for row in rows],
        target_value=np.array([row["weight"] for row in rows]),
        areas={i: (s, rows[i]["share_imaged"]) for i, s in enumerate(_shapes(tasking)) if s},
        columns=tasking.columns(),
        stations=places,
        budgets=budgets,
        budget_values=values,
        budget_bounds=bounds,
        spent=tasking.spent,
        value=solution.value,
        schedule_header=COLUMNS,
        schedule_rows=_texts(tasking.schedule),
        summary_header=list(summary[0]),
        summary_rows=_texts(summary),
    )


def _shapes(tasking: Tasking) -> list[Any]:
    """For each row of the summary, its polygons, or None."""
    return [area and area.shape for _, area in tasking.groups]


def _flat(rows: Sequence[Row]) -> list[Row]:
    return [{k: "; ".join(v) if isinstance(v, list) else v for k, v in row.items()} for row in rows]


def _texts(rows: Sequence[Row]) -> list[list[str]]:
    return [
        [f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in row.values()]
        for row in _flat(rows)
    ]
