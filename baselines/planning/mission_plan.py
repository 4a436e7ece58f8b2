"""A solved mission as tables and sentences. docs/planning.md describes the columns."""

from collections import Counter
from datetime import timedelta
from typing import Any

import numpy as np

from baselines.planning import reasons
from baselines.planning.posing import Posed
from baselines.planning.solving import Solver
from baselines.planning.viewing import ground_tracks, views_of
from satenv.geometry import normals
from satenv.inputs import counted
from satenv.jit import F1, F2

Row = dict[str, Any]
COLUMNS = (
    "time", "satellite", "catalog_number", "cost", "target_count", "targets", "window_start",
    "window_end", "off_nadir_deg", "sun_elevation_deg", "value", "storage_used",
)  # fmt: skip
_CURES = {
    reasons.OUTBID: "no recording fits the budgets and reserves, or the policy chose none. "
    "Raise --total-budget or budget, or leave --policy out",
    reasons.WORTHLESS: "every target in reach has a weight of 0. Check target_weight",
    reasons.BETWEEN: "every pass falls between the starts of two steps. Leave visibility out",
    reasons.NIGHT: "the only passes are at night. Raise --hours, or lower min_sun_elevation_deg",
    reasons.OUTSIDE: "no pass falls within a target's window. Check start, --hours and the windows",
    reasons.NO_PASS: "no satellite passes over a target. Raise --hours, or check the cone",
}


class MissionPlan:
    """Solves a posed mission, and describes the result."""

    def __init__(self, posed: Posed, policy: str | None, seed: int, time_limit_s: float) -> None:
        self.scenario, self.solver = posed.scenario, Solver(posed.scenario, seed)
        self.solution = self.solver.solve(policy, time_limit_s)
        self.setting, self.targets = self.solver.setting, self.solver.episode.targets
        self.spent, self.cloudy = self.solver.spent(self.solution.uses), self.solver.chance < 1
        self.assumptions = posed.assumptions + self._found_assumptions()
        self.stations = self.solver.env.simulation.mission.stations
        self.groups = _groups(self.targets)
        self.contact = self.setting.contacts.shares(0, self.scenario.horizon)
        self.stored = self._stored()
        self._views = views_of(self.setting, self.solver.episode, self.solution.images)
        self.schedule, self.summary = self._schedule(), self._summary()

    def tracks(self) -> list[F2]:
        """One for each row of the schedule."""
        return ground_tracks(self.setting, *np.nonzero(self.solution.uses))

    def header(self) -> Row:
        solution = self.solution
        figures = {"value": solution.value, "bound": solution.bound, "gap": solution.gap}
        figures |= {"greedy_value": solution.greedy, "spent": self.spent}
        return {
            "policy": solution.method,
            "seed": self.solver.seed,
            "scenario": self.scenario.as_json(),
            "start": self._time(0),
            "assumptions": self.assumptions,
            "columns": self.columns(),
            "totals": {name: _rounded(x) for name, x in figures.items()}
            | {"expected": self.cloudy},
        }

    def title(self) -> str:
        satellites = counted(self.setting.satellites, "satellite")
        return f"{satellites} over {counted(len(self.groups), 'target')}"

    def columns(self) -> list[str]:
        """Sentences that say which columns of the files were read as what, and which were left."""
        sentences = []
        for noun, places in (("targets", self.targets), ("stations", self.stations)):
            columns = places.columns if places else ()
            if read := [f"{label!r} as the {role}" for label, role in columns if role]:
                sentences.append(f"Of the {noun}' columns, it read {', '.join(read)}.")
            if left := [repr(label) for label, role in columns if label and not role]:
                sentences.append(f"Of the {noun}' columns, it left {', '.join(left)}.")
        return sentences

    def period(self) -> str:
        return f"{self.scenario.horizon * self.scenario.step_s / 3600:g} h from {self._time(0)}"

    def totals(self) -> list[tuple[str, str]]:
        solution, total = self.solution, self.scenario.total_budget
        counts = Counter(row["status"] for row in self.summary)
        expected = "Expected value" if self.cloudy else "Value"
        return [
            (expected, _number(solution.value)),
            ("Bound on any expectation" if self.cloudy else "Bound", _number(solution.bound)),
            ("Proven gap", f"{solution.gap:.2%}"),
            (f"Greedy's {expected.lower()}", _number(solution.greedy)),
            ("Method", solution.method),
            ("Recordings", f"{len(self.schedule):,}"),
            ("Spent", _number(self.spent) + ("" if total is None else f" of {_number(total)}")),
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
            f"Each try has a clear sky with the chance {self.solver.chance:g}, independently, so "
            "values are expectations.": self.cloudy,
        }
        return [text for text, holds in sentences.items() if holds]

    def _time(self, seconds: float) -> str:
        """To a tenth of a second."""
        moment = self.setting.start + timedelta(seconds=float(seconds) + 0.05)
        return f"{moment:%Y-%m-%dT%H:%M:%S}.{moment.microsecond // 100_000}Z"

    def _stored(self) -> F2:
        """(steps + 1, N) the recordings that each satellite holds as each step starts."""
        sent = self.contact * self.scenario.downlink * self.scenario.step_s / 60
        change = np.vstack([np.zeros(self.setting.satellites), self.solution.uses - sent])
        total = change.cumsum(axis=0)
        return total - np.minimum.accumulate(total, axis=0)

    def _schedule(self) -> list[Row]:
        images, fleet = self.solution.images, self.setting.constellation
        views = self._views
        target = self.solver.episode.requests.target[images.request]
        firsts = np.array([own.start for own, _ in self.groups])
        target = firsts[np.searchsorted(firsts, target, "right") - 1]  # an area is named once
        slots, rows = images.step * len(fleet) + images.satellite, []
        for step, j in np.argwhere(self.solution.uses).tolist():
            own = slice(*np.searchsorted(slots, step * len(fleet) + j + np.arange(2)))
            in_order = target[own][np.argsort(views.start_s[own], kind="stable")]
            names = [self.targets.names[t] for t in dict.fromkeys(in_order.tolist())]
            cells = (
                self._time(step * self.scenario.step_s),
                fleet.names[j],
                fleet.catalog_numbers[j],
                _rounded(self.solver.outlook.costs[j]),
                len(names),
                names,
                self._time(views.start_s[own].min()),
                self._time(views.end_s[own].max()),
                round(float(views.off_nadir_deg[own].max()), 2),
                round(float(views.sun_elevation_deg[own].min()), 2) + 0.0,
                _rounded(images.value[own].sum()),
                round(float(self.stored[step, j]) + 1, 2),
            )
            rows.append(dict(zip(COLUMNS, cells, strict=True)))
        return rows

    def _summary(self) -> list[Row]:
        episode, images, targets = self.solver.episode, self.solution.images, self.targets
        counts = np.zeros((len(targets), len(reasons.STATUSES)), int)
        statuses = reasons.statuses_of(self.setting, episode, images.request)
        np.add.at(counts, (episode.requests.target, statuses), 1)
        of_target: list[list[int]] = [[] for _ in targets.names]
        for i, t in enumerate(episode.requests.target[images.request].tolist()):
            of_target[t].append(i)
        rows = []
        for own, area in self.groups:
            shares = np.ones(1) if area is None else area.shares
            taken, tally = sorted(i for one in of_target[own] for i in one), counts[own].sum(axis=0)
            t = own.start + (0 if area is None else _middle(targets, own, shares))
            visits = [(self._views.start_s[i], images.satellite[i], images.step[i]) for i in taken]
            if area is not None:  # one for each recording, however many points it holds
                visits = sorted({visit[1:]: visit for visit in sorted(visits)[::-1]}.values())
            row = {
                "target": targets.names[t],
                "latitude_deg": float(targets.latitude_deg[t]),
                "longitude_deg": float(targets.longitude_deg[t]),
                "weight": float(targets.weights[t]) if area is None else _sum(targets.weights[own]),
                "status": reasons.STATUSES[int(np.argmax(tally > 0))],
                "imaged_at": [self._time(start_s) for start_s, _, _ in visits],
                "imaged_by": [self.setting.constellation.names[j] for _, j, _ in visits],
                "value": _rounded(images.value[taken].sum()),
                "requests": int(tally.sum()),
                "missed": [
                    f"{count} {status}"
                    for status, count in zip(reasons.STATUSES[1:], tally[1:], strict=True)
                    if count
                ],
            }
            if targets.areas:
                imaged = shares @ (counts[own, 0] > 0)
                row |= {"points": len(shares), "share_imaged": _rounded(float(imaged))}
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


def _rounded(number: float) -> float:
    """To six figures, but never into the digits before the point."""
    return float(round(number) if number >= 1e5 else f"{number:.6g}")


def _number(number: float) -> str:
    return f"{number:,.0f}" if number >= 1e5 else f"{number:,.6g}"
