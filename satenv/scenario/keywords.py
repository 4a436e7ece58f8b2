"""The environment's keywords: their defaults and their checks."""

import hashlib
import os
import pickle
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

import cloudpickle
import numpy as np
from pydantic import (
    Field,
    model_validator,
)
from pydantic.fields import FieldInfo

from satenv import limits
from satenv.errors import refuse_masked
from satenv.geometry.walker import looks_like_walker
from satenv.inputs.ground.frames import as_data
from satenv.inputs.sensor_rows import as_sensor_dicts
from satenv.scenario.survey import Columns, Survey, named_files
from satenv.tasks.registry import COST, TASKS, task_of
from satenv.tasks.task import Keywords, Score, Share, Steps, Task


class Scenario(Survey):
    """The keywords of every task, and beside them those of this task alone.

    docs/environments.md describes them. `Mission` checks the `Any` ones.
    """

    file_keywords = (*Survey.file_keywords, "costs", "stations")
    variable_keywords = (
        *("budget", "total_budget", "min_fraction", "battery_use", "battery_recharge"),
        *("storage", "downlink", "outage_probability", "outage_steps"),
    )
    space_keywords = (
        *("objective", "constellation", "name_filter", "targets", "action_mode", "observation"),
        *("max_edges", "observe_visibility"),
    )

    objective: str | Callable[..., Any]
    task_keywords: Any  # an instance of the task's `Keywords`
    budget: float | None = Field(None, ge=0)
    total_budget: float | None = Field(None, ge=0)
    min_fraction: Share | None = None
    action_mode: Literal["mask", "scores", "sequential"] = "mask"
    reward_shaping: bool = False
    over_budget: Literal["trim", "allow", "raise"] = "trim"
    observation: Literal["flat", "sets"] = "flat"
    max_edges: int | None = Field(None, ge=1)
    observe_visibility: bool = False
    steady_info: bool = False
    render_mode: Literal["rgb_array", "human"] | None = None

    horizon: Steps
    terminate_at_horizon: bool = False
    step_s: float = Field(60.0, ge=1e-3)
    start_window_s: float = Field(0.0, ge=0)

    visibility: Literal["instant", "swept"] = "instant"
    costs: Any = None
    cost_columns: dict[str, str] | None = None

    battery_use: Share = 0.0
    battery_recharge: Share = 0.005
    storage: float | None = Field(None, ge=1)
    downlink: float = Field(0.2, ge=0)
    stations: Any = None
    station_columns: Columns | None = None
    station_elevation_deg: float = Field(10.0, ge=0, lt=90)
    outage_probability: Share = 0.0
    outage_steps: Steps = 20
    randomize: dict[str, list[float]] | None = None  # the two ends of each keyword's range

    @model_validator(mode="after")
    def _agree(self) -> Self:
        faults = {
            **self.task_keywords.faults(self),
            'observation="sets" has edges for who sees what. Leave observe_visibility out.': (
                self.observation == "sets" and self.observe_visibility
            ),
            'max_edges needs observation="sets".': self.max_edges and self.observation != "sets",
            "total_budget needs a budget for each step, not min_fraction. Give budget too.": (
                self.total_budget is not None and self.budget is None
            ),
            f"start_window_s must be at most {limits.MAX_HORIZON:,} steps.": (
                self.start_window_s / self.step_s > limits.MAX_HORIZON
            ),
            "horizon × step_s, with start_window_s, must be at most 100 years.": (
                self.horizon * self.step_s + self.start_window_s > limits.MAX_SPAN_S
            ),
        }
        for fault, present in faults.items():
            if present:
                raise ValueError(fault)
        return self

    @property
    def task(self) -> type[Task]:
        return task_of(self.objective)

    @property
    def score(self) -> Score:
        """The figure that a policy is judged by."""
        return COST if self.budget is None else self.task.score(self.task_keywords)

    def values(self) -> dict[str, Any]:
        """Every keyword that applies, with its value."""
        return {k: v for k, v in (*self, *self.task_keywords) if k != "task_keywords"}

    def keywords(self) -> dict[str, Any]:
        """The keywords that give this scenario under any id, and from any working folder."""
        files, here = file_keywords(), Path.cwd()
        return {k: beside(here, v) if k in files else v for k, v in self.values().items()}

    def files(self) -> list[Path]:
        return super().files() + named_files(self.task_keywords)

    def as_json(self) -> dict[str, Any]:
        """The keywords as JSON values. A Python object is given as its name and a hash."""
        return {name: jsonable(value) for name, value in self.values().items()}


def all_fields() -> dict[str, FieldInfo]:
    """Every keyword: the common ones, and those of all tasks."""
    fields = {k: v for k, v in Scenario.model_fields.items() if k != "task_keywords"}
    for task in TASKS.values():
        fields |= task.Keywords.model_fields
    return fields


def file_keywords() -> set[str]:
    return {*Scenario.file_keywords}.union(*(t.Keywords.file_keywords for t in TASKS.values()))


def is_list_keyword(name: str) -> bool:
    """Whether a list is one value of a keyword, and not a sweep over several."""
    models: list[type[Keywords]] = [Scenario, *(task.Keywords for task in TASKS.values())]
    return any(name in (*model.file_keywords, *model.list_keywords) for model in models)


def jsonable(value: Any) -> Any:
    """A keyword's value in JSON's types."""
    value = plain(value)
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [jsonable(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    if value is None or isinstance(value, str | int | float):
        return value
    try:
        content = cloudpickle.dumps(value)
    except (TypeError, pickle.PicklingError):
        content = os.urandom(16)  # so that it is taken for no other object
    name = getattr(value, "__qualname__", type(value).__qualname__)
    return f"<{name} {hashlib.sha256(content).hexdigest()[:12]}>"


def plain(value: Any, keyword: str = "") -> Any:
    """Arrays, tuples and paths as lists, numbers and strings; frames and shapes as dicts."""
    if len(getattr(value, "sizes", ())) > 2:  # xarray's maps, which need their labels
        return value
    refuse_masked(value, keyword or "An array")
    is_places = keyword in ("targets", "stations", "region")
    value = as_data(value, keyword) if is_places else as_sensor_dicts(value)
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def beside(folder: Path, value: Any) -> Any:
    """Paths in a scenario file are relative to that file."""
    if isinstance(value, list):
        return [beside(folder, item) for item in value]
    if isinstance(value, str) and not looks_like_walker(value) and "://" not in value:
        return str(folder / Path(value).expanduser())
    return value
