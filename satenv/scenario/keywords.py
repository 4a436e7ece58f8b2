"""The environment's keywords: their presets, their defaults and their checks."""

import hashlib
import os
import pickle
import re
import tomllib
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import cloudpickle
import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from satenv import limits
from satenv.errors import InputError, suggestion
from satenv.geometry.walker import looks_like_walker
from satenv.inputs.files.text import read_text
from satenv.scenario.presets import PRESETS, preset_of

FORMAT_VERSION = 1
_CONSTRAINTS = ("budget", "min_fraction")
_FILE_KEYWORDS = ("constellation", "targets", "costs", "region")
LIST_KEYWORDS = (*_FILE_KEYWORDS, "instruments")  # those for which a list is one value
_TIME_FORM = 'give a time from 1957 to 2200, such as "2026-04-27T12:00:00Z"'

_Share = Annotated[float, Field(ge=0, le=1)]
_Steps = Annotated[int, Field(ge=1, le=limits.MAX_HORIZON)]


def _as_utc(moment: datetime) -> datetime:
    if not 1957 <= moment.year <= 2200:
        raise ValueError(_TIME_FORM)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _no_number(value: Any) -> Any:
    """pydantic would read 2026 or "20260427" as seconds since 1970."""
    if not isinstance(value, date) and not re.match(r"\d{4}-\d\d-", str(value)):
        raise ValueError(_TIME_FORM)
    return value


def _whole_rows(grid_deg: float) -> float:
    if abs(180 / grid_deg - round(180 / grid_deg)) > 1e-6:
        raise ValueError("it must divide 180, as 0.5, 1, 2 and 5 do")
    return grid_deg


class Scenario(BaseModel):
    """Every keyword, as docs/environments.md describes it. `Mission` checks the `Any` ones."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    objective: Literal["mse", "coverage", "robust"] | Callable[..., Any]
    budget: float | None = Field(None, ge=0)
    min_fraction: _Share | None = None
    tasks: int = Field(5, ge=1, le=64)
    reward: Literal["objective", "squared_error"] = "objective"
    action_mode: Literal["mask", "scores", "sequential"] = "mask"
    reward_shaping: bool = False
    over_budget: Literal["trim", "allow", "raise"] = "trim"
    observe_visibility: bool = False
    render_mode: Literal["rgb_array", "human"] | None = None

    horizon: _Steps
    terminate_at_horizon: bool = False
    step_s: float = Field(60.0, ge=1e-3)
    start: Annotated[datetime, BeforeValidator(_no_number), AfterValidator(_as_utc)] | None = None
    start_window_s: float = Field(0.0, ge=0)

    constellation: Any
    altitude_km: float = Field(2000.0, ge=100, le=400_000)
    name_filter: str | None = None
    skip_bad_records: bool = False
    half_angle_deg: float = Field(gt=0, le=90)
    min_elevation_deg: float = Field(0.0, ge=0, lt=90)
    costs: Any = None
    cost_columns: dict[str, str] | None = None
    instruments: Any = "full"

    targets: Any = 25
    target_columns: dict[str, str] | None = None
    target_weight: str | None = None
    encoding: str | None = None
    grid_deg: Annotated[
        float, Field(ge=limits.MIN_GRID_DEG, le=90), AfterValidator(_whole_rows)
    ] = 2.0
    region: Any = None

    kappa: float = Field(0.005, ge=0)
    process_noise: float = Field(0.1, ge=0)
    measurement_noise: float = Field(2.0, ge=1e-6)
    estimator: Literal["compiled", "filterpy"] = "compiled"
    dynamics: Callable[..., Any] | None = None

    battery_use: _Share = 0.0
    battery_recharge: _Share = 0.005
    outage_probability: _Share = 0.0
    outage_steps: _Steps = 20
    alert_probability: _Share = 0.0
    alert_steps: _Steps = 10
    alert_weight: float = Field(10.0, ge=1, le=1e9)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        faults = {
            'dynamics needs estimator="filterpy".': self.dynamics and self.estimator != "filterpy",
            'reward="squared_error" needs objective="mse" and a budget.': (
                self.reward == "squared_error" and (self.objective != "mse" or self.budget is None)
            ),
            'region limits coverage, so it needs objective="coverage" or "robust".': (
                self.region is not None and self.objective not in ("coverage", "robust")
            ),
            "kappa × step_s, the Lorenz time of a step, must be at most 1,000. Lower either.": (
                self.kappa * self.step_s > 1000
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

    def keywords(self) -> dict[str, Any]:
        """The keywords that give this scenario under any id, and from any working folder."""
        return {k: _beside(Path.cwd(), v) if k in _FILE_KEYWORDS else v for k, v in self}

    def files(self) -> list[Path]:
        """The files that the keywords name."""
        values = [self.keywords()[name] for name in _FILE_KEYWORDS]
        items = [
            item for value in values for item in (value if isinstance(value, list) else [value])
        ]
        return [
            Path(item) for item in items if isinstance(item, str) and not looks_like_walker(item)
        ]

    def as_json(self) -> dict[str, Any]:
        """The keywords as JSON values. A Python object is given as its name and a hash."""
        return {name: jsonable(value) for name, value in self}


def make_scenario(preset: str, keywords: Mapping[str, Any]) -> Scenario:
    """A preset, overridden by the file named by `scenario`, overridden by the other keywords."""
    direct = {name: _plain(value) for name, value in keywords.items()}
    path = direct.pop("scenario", None)
    layers = [("", direct)] if path is None else [(f"{path}: ", _read_file(path)), ("", direct)]
    merged: dict[str, Any] = dict(PRESETS[preset_of(preset)])
    for source, layer in layers:
        _check_names(source, layer)
        if any(layer.get(name) is not None for name in _CONSTRAINTS):
            merged |= dict.fromkeys(_CONSTRAINTS)
        merged |= {k: v for k, v in layer.items() if v is not None or k not in _CONSTRAINTS}
    try:
        return Scenario(**merged)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if not first["loc"]:
            raise InputError(cause) from None
        name = str(first["loc"][0])
        source = "" if name in direct else layers[0][0]
        raise InputError(f"{source}{name}={merged[name]!r:.80}: {cause}.") from None


def jsonable(value: Any) -> Any:
    """A keyword's value in JSON's types."""
    value = _plain(value)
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


def _check_names(source: str, layer: Mapping[str, Any]) -> None:
    fields = Scenario.model_fields
    for name, value in layer.items():
        if name not in fields:
            known = [k for k in (*fields, "scenario") if k != name]
            raise InputError(f"{source}Unknown keyword {name!r}. {suggestion(name, known)}")
        if isinstance(value, bool) and fields[name].annotation is not bool:
            raise InputError(f"{source}{name}={value}: this keyword is not a yes or no.")
    if all(layer.get(name) is not None for name in _CONSTRAINTS):
        raise InputError(f"{source}Give budget or min_fraction, not both.")


def _plain(value: Any) -> Any:
    """Arrays, tuples and paths as lists, numbers and strings."""
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _read_file(path: Any) -> dict[str, Any]:
    if not isinstance(path, str):
        raise InputError(f"scenario={path!r:.80}: give the path of a TOML file.")
    try:
        entries = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not TOML: {error}. Write lines such as budget = 25, "
            "with text in quotes."
        ) from None
    keywords = {name.lower(): value for name, value in entries.items()}
    if len(keywords) < len(entries):
        raise InputError(f"{path}: a keyword stands twice, in different letter cases. Keep one.")
    version = keywords.pop("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path}: format_version is {version!r}, and this satenv reads {FORMAT_VERSION}. "
            "Upgrade satenv."
        )
    if not keywords:
        raise InputError(f"{path}: the file sets no keyword. Write lines such as budget = 25.")
    for name in keywords.keys() & _FILE_KEYWORDS:
        keywords[name] = _beside(Path(path).parent, keywords[name])
    return keywords


def _beside(folder: Path, value: Any) -> Any:
    """Paths in a scenario file are relative to that file."""
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    if isinstance(value, str) and not looks_like_walker(value) and "://" not in value:
        return str(folder / Path(value).expanduser())
    return value
