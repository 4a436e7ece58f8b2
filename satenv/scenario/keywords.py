"""The environment's keywords: their defaults and their checks."""

import hashlib
import json
import os
import pickle
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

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
from satenv.tasks.base.task import Keywords, Score, Share, Steps, Task
from satenv.tasks.registry import COST, TASKS, task_of

_PACKING_KEYS = "dtype", "scale_factor", "add_offset"  # they say what a valid range means


class Scenario(Survey):
    """The problem, the agent's interface, and time.

    These belong to every task, and `task_keywords` to one alone. `Mission` checks the `Any` ones.
    """

    file_keywords = (*Survey.file_keywords, "costs", "stations")
    variable_keywords: ClassVar[tuple[str, ...]] = (
        *("budget", "total_budget", "min_fraction", "battery_use", "battery_recharge"),
        *("storage", "downlink", "outage_probability", "outage_steps"),
    )
    space_keywords = (
        *("objective", "constellation", "name_filter", "targets", "action_mode", "observation"),
        *("max_edges", "observe_visibility"),
    )

    selects: ClassVar[bool] = True  # whether a step selects among all the satellites

    objective: str | Callable[..., Any]
    """`"mse"`, `"coverage"`, `"robust"`, `"imaging"`, `"field"`, or your own function from a
    `satenv.Scene` to a set function."""
    task_keywords: Any  # an instance of the task's `Keywords`
    budget: float | None = Field(None, ge=0)
    """The most that one step's selection may cost. Give this or `min_fraction`; either replaces the
    id's constraint."""
    total_budget: float | None = Field(None, ge=0)
    """The most that a whole episode may cost. A step may spend `budget` or what is left of this,
    whichever is less."""
    min_fraction: Share | None = None
    """Sets a threshold in place of a budget: each step must reach this share of what all working
    satellites would give, at the least cost."""
    action_mode: Literal["mask", "scores", "sequential"] = "mask"
    """An action is a flag for each satellite with `"mask"`, a score for each with `"scores"`, or
    one satellite at a time with `"sequential"`."""
    reward_shaping: bool = False
    """In sequential mode, pays each pick its gain even where the reward is minus the MSE. Use it
    only with no discount."""
    over_budget: Literal["trim", "allow", "raise"] = "trim"
    """What becomes of a mask that costs too much. `"trim"` drops the most expensive satellites
    until the rest fit, `"allow"` only reports it, and `"raise"` is an error."""
    observation: Literal["flat", "sets"] = "flat"
    """`"flat"` gives one-dimensional arrays. `"sets"` gives a row for each satellite and each
    target, and the edges between them."""
    max_edges: int | None = Field(None, ge=1)
    """The number of rows of `edges` under `observation="sets"`. By default it is estimated from the
    scenario."""
    observe_visibility: bool = False
    """Adds the matrix of which satellite sees which target to the flat observation."""
    steady_info: bool = False
    """Gives every info the same keys, shapes and types, as Minari and TorchRL need."""
    render_mode: Literal["rgb_array", "human"] | None = None
    """`"rgb_array"` or `"human"`."""

    horizon: Steps
    """The number of steps in an episode."""
    terminate_at_horizon: bool = False
    """Whether the last step terminates the episode. If not, it truncates it."""
    step_s: float = Field(60.0, ge=1e-3)
    """The length of a step, in seconds."""
    start_window_s: float = Field(0.0, ge=0)
    """Each episode starts at a random step within this many seconds after `start`."""

    visibility: Literal["instant", "swept"] = "instant"
    """With `"instant"`, a target is seen if it is in view at the start of the step. With `"swept"`,
    it is seen if it is in view at any moment of the step."""
    costs: Any = None
    """One number, one for each satellite, or a file. With None, each episode draws them uniformly
    from 1 to 2."""
    cost_columns: dict[str, str] | None = None
    """The labels of the `"name"`, `"number"` and `"cost"` columns of a costs file."""

    battery_use: Share = 0.0
    """The share of a full charge that one use takes."""
    battery_recharge: Share = 0.005
    """The share of a full charge that one step in sunlight gives back."""
    storage: float | None = Field(None, ge=1)
    """How many recordings a satellite can hold. With None, there is no limit."""
    downlink: float = Field(0.2, ge=0)
    """How much of one recording a satellite sends in 60 s of contact with a ground station."""
    stations: Any = None
    """The ground stations, as a targets file or as (latitude, longitude) pairs."""
    station_columns: Columns | None = None
    """As `target_columns`, for the file of stations, with the further key `"mask"`."""
    station_elevation_deg: float = Field(10.0, ge=0, lt=90)
    """The elevation mask of each station that has none of its own."""
    outage_probability: Share = 0.0
    """The chance that an outage begins, for each satellite and step."""
    outage_steps: Steps = 20
    """How many steps an outage lasts."""
    randomize: dict[str, list[float]] | None = None
    """Ranges from which each episode draws some keywords, as in `{"budget": (10, 40)}`."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        faults = {
            **self.task_keywords.faults(self),
            'observation="sets" has edges for who sees what. Leave observe_visibility out.': (
                self.observation == "sets" and self.observe_visibility
            ),
            'max_edges needs observation="sets".': self.max_edges and self.observation != "sets",
            "total_budget needs a budget for each step, not min_fraction. Give budget too.": (
                self.selects and self.total_budget is not None and self.budget is None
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
    def all_variable_keywords(self) -> tuple[str, ...]:
        """The numbers that may differ between episodes, the task's included."""
        return self.variable_keywords + self.task_keywords.variable_keywords

    @property
    def score(self) -> Score:
        """The figure that a policy is judged by."""
        return COST if self.budget is None else self.task.score(self.task_keywords)

    def values(self) -> dict[str, Any]:
        """Every keyword that applies, with its value."""
        return {
            name: value for name, value in (*self, *self.task_keywords) if name != "task_keywords"
        }

    def keywords(self) -> dict[str, Any]:
        """The keywords that give this scenario under any id, and from any working folder."""
        files = file_keywords()
        here = Path.cwd()
        return {
            name: beside(here, value) if name in files else value
            for name, value in self.values().items()
        }

    def files(self) -> list[Path]:
        return super().files() + named_files(self.task_keywords)

    def as_json(self) -> dict[str, Any]:
        """The keywords as JSON values. A Python object is given as its name and a hash."""
        return {name: jsonable(value) for name, value in self.values().items()}


def all_fields() -> dict[str, FieldInfo]:
    """Every keyword: the common ones, and those of all tasks."""
    fields = {
        name: value for name, value in Scenario.model_fields.items() if name != "task_keywords"
    }
    for task in TASKS.values():
        fields |= task.Keywords.model_fields
    return fields


def file_keywords() -> set[str]:
    return {*Scenario.file_keywords}.union(
        *(task.Keywords.file_keywords for task in TASKS.values())
    )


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
    if _is_maps(value):
        return f"<{type(value).__qualname__} {_digest_of_maps(value)[:12]}>"
    try:
        content = cloudpickle.dumps(value)
    except (TypeError, pickle.PicklingError):
        content = os.urandom(16)  # so that it is taken for no other object
    name = getattr(value, "__qualname__", type(value).__qualname__)
    return f"<{name} {hashlib.sha256(content).hexdigest()[:12]}>"


def _is_maps(value: Any) -> bool:
    """Whether it is a `DataArray` or a `Dataset` of xarray, with three dimensions or more."""
    # In this order, since a shapely polygon raises NotImplementedError when asked for `coords`.
    return len(getattr(value, "sizes", ())) > 2 and hasattr(value, "coords")


def _digest_of_maps(maps: Any) -> str:
    """Of the values and their labels. The pickle of a lazily opened array has only its path."""
    arrays = maps.data_vars.values() if hasattr(maps, "data_vars") else [maps]
    digest = hashlib.sha256()
    for array in (*arrays, *maps.coords.values()):
        packing = [str(array.encoding.get(key)) for key in _PACKING_KEYS]
        labels = [str(array.name), dict(array.sizes), str(array.dtype), array.attrs, packing]
        digest.update(json.dumps(jsonable(labels), sort_keys=True).encode())
        if array.size > 2 * limits.MAX_FIELD_VALUES:  # never fitted, even with ERA5's two versions
            continue
        view = array.variable[...]  # so that the array stays lazy
        if view.ndim == 1 and view.dtype.kind in "MO":  # dates may have a zone or a calendar
            digest.update(repr(view.to_index().tolist()).encode())
        elif view.dtype.kind == "O":
            digest.update(repr(view.values.tolist()).encode())
        else:
            digest.update(view.values.tobytes())
    return digest.hexdigest()


def plain(value: Any, keyword: str = "") -> Any:
    """Arrays, tuples and paths as lists, numbers and strings; frames and shapes as dicts."""
    if _is_maps(value):  # they need their labels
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
