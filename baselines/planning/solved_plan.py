"""What swath plans and agile plans say alike. docs/guides/planning.md describes the columns."""

from abc import ABC, abstractmethod
from collections import Counter
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from baselines.planning import statuses as reasons
from baselines.planning.posing import Posed
from satenv.geometry import normals
from satenv.inputs import counted
from satenv.jit import F1, F2, I1

Row = dict[str, Any]
_CURES = {
    reasons.OUTBID: "no recording fits the budgets, storage and batteries, or the policy chose "
    "none. Raise --total-budget or budget, or leave --policy out",
    reasons.WORTHLESS: "every target in reach has a weight of 0. Check target_weight",
    reasons.TOO_SHORT: "no pass lasts as long as an image. Lower image_s or time_grid_s",
    reasons.NO_SENSOR: "no satellite has a sensor that a target needs. Check sensor_type",
    reasons.BETWEEN: "every pass falls between the starts of two steps. Leave visibility out",
    reasons.NIGHT: "the only passes are at night. Raise --hours, or lower min_sun_elevation_deg",
    reasons.OUTSIDE: "no pass falls within a target's window. Check start, --hours and the windows",
    reasons.NO_PASS: "no satellite passes over a target. Raise --hours, or check the cone",
}


class Taken(NamedTuple):
    """The requests that are imaged."""

    request: I1
    value: F1
    start_s: F1
    satellite: I1
    recording: I1  # a number that those of one recording share


class Description(ABC):
    """A solved mission as tables and sentences."""

    kind: str  # of its JSON document
    header_row: tuple[str, ...]  # of the schedule
    noun: str  # for the rows of the schedule
    method: str
    solution: Any  # with a `value`, a `bound` and what `greedy` gets
    spent: float
    schedule: list[Row]
    summary: list[Row]
    cloudy, seed = False, 0

    def __init__(self, posed: Posed) -> None:
        self.scenario, self.setting = posed.scenario, posed.mission.setting
        self.targets: Any = self.setting.targets
        self.stations, self.groups = posed.mission.stations, _groups(self.targets)
        self.assumptions: list[str] = posed.assumptions + self._found_assumptions()
        self.roles: dict[str, str] = {}  # of the targets' columns that only this plan reads

    @abstractmethod
    def tracks(self) -> list[F2]:
        """The ground beneath each row of the schedule."""

    @abstractmethod
    def timeline(self) -> dict[str, Any]:
        """The fields of `PlanPage` that the timeline is drawn from."""

    @abstractmethod
    def curve(self) -> list[tuple[float, float, float]]:
        """Total budgets round the plan's, each with the value of a schedule and with a bound."""

    @property
    def gap(self) -> float:
        """The share of the bound by which the value falls short of it."""
        value, bound = self.solution.value, self.solution.bound
        return round(1 - value / bound, 9) if bound > 0 else 0.0

    def header(self) -> Row:
        solution = self.solution
        figures = {"value": solution.value, "bound": solution.bound, "gap": self.gap}
        figures |= {"greedy_value": solution.greedy, "spent": self.spent}
        return {
            "policy": self.method,
            "seed": self.seed,
            "scenario": self.scenario.as_json(),
            "start": self.time(0),
            "assumptions": self.assumptions,
            "columns": self.columns(),
            "totals": {name: rounded(x) for name, x in figures.items()} | {"expected": self.cloudy},
        }

    def title(self) -> str:
        satellites = counted(self.setting.satellites, "satellite")
        return f"{satellites} over {counted(len(self.groups), 'target')}"

    def columns(self) -> list[str]:
        """Sentences that say which columns of the files were read as what, and which were left."""
        sentences = []
        for noun, places in (("targets", self.targets), ("stations", self.stations)):
            roles = self.roles if places is self.targets else {}
            columns = [(x, roles.get(x, role)) for x, role in (places.columns if places else ())]
            if read := [f"{label!r} as the {role}" for label, role in columns if role]:
                sentences.append(f"Of the {noun}' columns, it read {', '.join(read)}.")
            if left := [repr(label) for label, role in columns if label and not role]:
                sentences.append(f"Of the {noun}' columns, it left {', '.join(left)}.")
        return sentences

    def period(self) -> str:
        return f"{self.scenario.horizon * self.scenario.step_s / 3600:g} h from {self.time(0)}"

    def totals(self) -> list[tuple[str, str]]:
        solution, total = self.solution, self.scenario.total_budget
        counts = Counter(row["status"] for row in self.summary)
        expected = "Expected value" if self.cloudy else "Value"
        return [
            (expected, number_text(solution.value)),
            ("Bound on any expectation" if self.cloudy else "Bound", number_text(solution.bound)),
            ("Proven gap", f"{self.gap:.2%}"),
            (f"Greedy's {expected.lower()}", number_text(solution.greedy)),
            ("Method", self.method),
            (self.noun, f"{len(self.schedule):,}"),
            (
                "Spent",
                number_text(self.spent) + ("" if total is None else f" of {number_text(total)}"),
            ),
            *(
                (s.capitalize(), counted(counts[s], "target"))
                for s in reasons.STATUSES
                if counts[s]
            ),
        ]

    def why_empty(self) -> str:
        nearest = min((row["status"] for row in self.summary), key=reasons.STATUSES.index)
        return f"The plan is empty: {_CURES[nearest]}."

    def _found_assumptions(self) -> list[str]:
        sentences = {
            "Every target is worth 1; target_weight names a column of values.": (
                self.targets.weights == 1
            ).all(),
            f"A polygon is planned as points {self.scenario.area_spacing_km or 0:g} km apart, "
            "which share its value.": bool(self.targets.areas),
            "The period starts at the elements' median epoch.": self.scenario.start is None,
        }
        return [text for text, holds in sentences.items() if holds]

    def time(self, seconds: float) -> str:
        """To a tenth of a second."""
        moment = self.setting.start + timedelta(seconds=float(seconds) + 0.05)
        return f"{moment:%Y-%m-%dT%H:%M:%S}.{moment.microsecond // 100_000}Z"

    def summarise(self, target_of: I1, statuses: I1, images: Taken) -> list[Row]:
        """A row for each record of the targets' file. The first two are for each request."""
        targets = self.targets
        counts = np.zeros((len(targets), len(reasons.STATUSES)), int)
        np.add.at(counts, (target_of, statuses), 1)
        of_target: list[list[int]] = [[] for _ in targets.names]
        for i, t in enumerate(target_of[images.request].tolist()):
            of_target[t].append(i)
        rows = []
        for own, area in self.groups:
            shares = np.ones(1) if area is None else area.shares
            taken, tally = sorted(i for one in of_target[own] for i in one), counts[own].sum(axis=0)
            t = own.start + (0 if area is None else _middle(targets, own, shares))
            visits = [(images.start_s[i], images.satellite[i], images.recording[i]) for i in taken]
            if area is not None:  # one for each recording, however many points it holds
                visits = sorted({visit[1:]: visit for visit in sorted(visits)[::-1]}.values())
            row = {
                "target": targets.names[t],
                "latitude_deg": float(targets.latitude_deg[t]),
                "longitude_deg": float(targets.longitude_deg[t]),
                "weight": float(targets.weights[t]) if area is None else _sum(targets.weights[own]),
                "status": reasons.STATUSES[int(np.argmax(tally > 0))],
                "imaged_at": [self.time(start_s) for start_s, _, _ in visits],
                "imaged_by": [self.setting.constellation.names[j] for _, j, _ in visits],
                "value": rounded(images.value[taken].sum()),
                "requests": int(tally.sum()),
                "missed": [
                    f"{count} {status}"
                    for status, count in zip(reasons.STATUSES[1:], tally[1:], strict=True)
                    if count
                ],
            }
            if targets.areas:
                imaged = shares @ (counts[own, 0] > 0)
                row |= {"points": len(shares), "share_imaged": rounded(float(imaged))}
            rows.append(row)
        return rows


def _groups(targets: Any) -> list[tuple[slice, Any]]:
    """The targets that each record of the file became, and its area if it is one."""
    areas, groups, at = {area.points.start: area for area in targets.areas}, [], 0
    while at < len(targets):
        groups.append((areas[at].points if at in areas else slice(at, at + 1), areas.get(at)))
        at = groups[-1][0].stop
    return groups


def _middle(targets: Any, own: slice, shares: F1) -> int:
    """Which of an area's points is nearest to its centre."""
    ups = normals(targets.latitude_deg[own], targets.longitude_deg[own])
    return int(np.argmax(ups @ (shares @ ups)))


def _sum(weights: F1) -> float:
    """Without the rounding that sharing a value out has left."""
    return float(f"{weights.sum():.12g}")


def rounded(number: float) -> float:
    """To six figures, but never into the digits before the point."""
    return float(round(number) if number >= 1e5 else f"{number:.6g}")


def number_text(number: float) -> str:
    return f"{number:,.0f}" if number >= 1e5 else f"{number:,.6g}"
