"""What swath plans and agile plans say alike. docs/guides/planning.md describes the columns."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple, Protocol

import numpy as np

from baselines.planning.formats import Row, number_text, six_figures
from baselines.planning.posing import PosedMission
from baselines.planning.statuses import STATUSES, why_empty
from baselines.planning.target_summary import ImagedRequests, records_of, summary_rows
from satenv.inputs import Precision, Targets, counted, time_text
from satenv.jit import F2, I1


class Values(Protocol):
    """What the solution of either solver has."""

    @property
    def value(self) -> float: ...

    @property
    def bound(self) -> float: ...

    @property
    def greedy(self) -> float: ...


class Timeline(NamedTuple):
    """What N satellites do in T steps. `PlanPage` has the same fields, and describes them."""

    start: datetime
    step_s: float
    satellites: Sequence[str]
    recorded: np.ndarray
    contact: np.ndarray | None
    stored: np.ndarray | None
    slewing: np.ndarray | None = None
    battery: np.ndarray | None = None
    counts: np.ndarray | None = None


class SolvedPlan(ABC):
    """A solved mission as tables and sentences."""

    document_kind: str  # of its JSON file
    schedule_columns: tuple[str, ...]
    rows_label: str  # what the rows of its schedule are, such as "Images"
    time_precision: Precision
    method: str
    solution: Values
    spent: float
    schedule: list[Row]
    summary: list[Row]
    cloudy = False  # so that values are expectations
    seed = 0

    def __init__(self, posed: PosedMission) -> None:
        self.scenario = posed.scenario
        self.setting = posed.mission.setting
        assert isinstance(self.setting.targets, Targets)
        self.targets: Targets = self.setting.targets
        self.records = records_of(self.targets)
        self.stations = posed.mission.stations
        self.assumptions = posed.assumptions + self._assumptions_from_files()
        self.extra_roles: Mapping[str, str] = {}  # of targets' columns that only this plan reads

    @abstractmethod
    def tracks(self) -> list[F2]:
        """The ground beneath each row of the schedule."""

    @abstractmethod
    def timeline(self) -> Timeline:
        """The whole period."""

    def close_up(self) -> Timeline | None:
        """The busiest part of the period, for a plan whose timeline is too coarse to show it."""
        return None

    @abstractmethod
    def budget_curve(self) -> list[tuple[float, float, float]]:
        """Total budgets round the plan's, each with the value of a schedule and with a bound."""

    @property
    def gap(self) -> float:
        """The share of the bound by which the value falls short of it."""
        value, bound = self.solution.value, self.solution.bound
        return round(1 - value / bound, 9) if bound > 0 else 0.0

    def header(self) -> dict[str, Any]:
        """All of its JSON file but the two tables."""
        return {
            "policy": self.method,
            "seed": self.seed,
            "scenario": self.scenario.as_json(),
            "start": self.time(0),
            "assumptions": self.assumptions,
            "columns": self.column_sentences(),
            "totals": self.totals(),
        }

    def totals(self) -> dict[str, Any]:
        return {
            "value": six_figures(self.solution.value),
            "bound": six_figures(self.solution.bound),
            "gap": six_figures(self.gap),
            "greedy_value": six_figures(self.solution.greedy),
            "spent": six_figures(self.spent),
            "expected": self.cloudy,
        }

    def labelled_totals(self) -> list[tuple[str, str]]:
        """Pairs of a label and a text, for the terminal and the page."""
        value_label = "Expected value" if self.cloudy else "Value"
        bound_label = "Bound on any expectation" if self.cloudy else "Bound"
        spent = number_text(self.spent)
        if self.scenario.total_budget is not None:
            spent += f" of {number_text(self.scenario.total_budget)}"
        totals = [
            (value_label, number_text(self.solution.value)),
            (bound_label, number_text(self.solution.bound)),
            ("Proven gap", f"{self.gap:.2%}"),
            (f"Greedy's {value_label.lower()}", number_text(self.solution.greedy)),
            ("Method", self.method),
            (self.rows_label, f"{len(self.schedule):,}"),
            ("Spent", spent),
        ]
        counts = Counter(row["status"] for row in self.summary)
        for status in STATUSES:
            if counts[status]:
                totals.append((status.capitalize(), counted(counts[status], "target")))
        return totals

    def title(self) -> str:
        satellites = counted(self.setting.satellites, "satellite")
        return f"{satellites} over {counted(len(self.records), 'target')}"

    def period(self) -> str:
        return f"{self.scenario.horizon * self.scenario.step_s / 3600:g} h from {self.time(0)}"

    def column_sentences(self) -> list[str]:
        """Which columns of the files were read as what, and which were left."""
        sentences = _column_sentences("targets", self.targets, self.extra_roles)
        if self.stations is not None:
            sentences += _column_sentences("stations", self.stations, {})
        return sentences

    def why_empty(self) -> str:
        return why_empty(row["status"] for row in self.summary)

    def time(self, seconds: float) -> str:
        """The text of a time, which is given from the period's start."""
        moment = self.setting.start + timedelta(seconds=float(seconds))
        return time_text(moment, self.time_precision)

    def _summary(
        self, target_of_request: I1, status_of_request: I1, images: ImagedRequests
    ) -> list[Row]:
        return summary_rows(
            self.targets,
            target_of_request=target_of_request,
            status_of_request=status_of_request,
            images=images,
            satellite_names=self.setting.constellation.names,
            time_text=self.time,
        )

    def _assumptions_from_files(self) -> list[str]:
        sentences = []
        if (self.targets.weights == 1).all():
            sentences.append("Every target is worth 1; target_weight names a column of values.")
        if self.targets.areas:
            sentences.append(
                f"A polygon is planned as points {self.scenario.area_spacing_km or 0:g} km apart, "
                "which share its value."
            )
        if self.scenario.start is None:
            sentences.append("The period starts at the elements' median epoch.")
        return sentences


def _column_sentences(noun: str, places: Targets, extra_roles: Mapping[str, str]) -> list[str]:
    columns = [(label, extra_roles.get(label, role)) for label, role in places.columns]
    read = [f"{label!r} as the {role}" for label, role in columns if role]
    unread = [repr(label) for label, role in columns if label and not role]
    sentences = []
    if read:
        sentences.append(f"Of the {noun}' columns, it read {', '.join(read)}.")
    if unread:
        sentences.append(f"Of the {noun}' columns, it left {', '.join(unread)}.")
    return sentences
