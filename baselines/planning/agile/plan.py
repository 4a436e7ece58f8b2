"""An agile plan, solved and verified, as tables and a timeline."""

import math
from datetime import timedelta
from typing import Any

import numpy as np

from baselines.planning.agile.solving import solve
from baselines.planning.agile.verifier import Flight, Image, fly
from baselines.planning.ground_tracks import ground_tracks
from baselines.planning.posing import Posed
from baselines.planning.solved_plan import Description, Row, Taken, rounded
from baselines.planning.swath.solving import budget_curve
from satenv.agile.candidates import survey
from satenv.agile.problem import AgileProblem
from satenv.agile.reserves import time_within
from satenv.jit import F1, F2

COLUMNS = (
    "satellite", "catalog_number", "target", "target_index", "start", "end", "off_nadir_deg",
    "slew_deg", "slew_s", "sun_elevation_deg", "value", "cost", "storage_used", "battery_wh",
)  # fmt: skip
_TIMELINE_STEPS, _CLOSE_UP_S = 2880, 600.0
_CURVE_EFFORT = 0.2


def bound_terms(problem: AgileProblem) -> str:
    has_batteries = bool(np.isfinite(problem.agility.battery_wh).any())
    return (
        f"The bound is for starts on a grid of {problem.grid_s:g} s, with a pointing margin of "
        f"{problem.margin_deg:g}°. It leaves out {'the batteries and ' * has_batteries}each "
        "satellite's first turn."
    )


class AgilePlan(Description):
    kind, header_row, noun, method = "agile-plan", COLUMNS, "Images", "longest paths and annealing"

    def __init__(
        self, posed: Posed, problem: AgileProblem, time_limit_s: float | None, progress: bool
    ) -> None:
        super().__init__(posed)
        self.problem, self.roles = problem, self.targets.needs.roles if self.targets.needs else {}
        self._candidates, angles_deg, statuses = survey(problem)
        self._limit_s, c = time_limit_s, self._candidates
        self.solution = solve(problem, c, time_limit_s, progress)
        self.assumptions = [x.replace("A recording", "An image") for x in self.assumptions]
        self.assumptions.append(bound_terms(problem))
        self.assumptions += ["The time limit stopped the search."] * self.solution.stopped

        chosen = self.solution.images
        chosen = chosen[np.argsort(c.start_s[c.slot[chosen]], kind="stable")]
        satellite, start_s = c.satellite[c.slot[chosen]], c.start_s[c.slot[chosen]]
        request, rows, end_s = c.request[chosen], np.arange(1, len(chosen) + 1), c.end_s[chosen]
        images = list(map(Image, *(x.tolist() for x in (rows, satellite, request, start_s, end_s))))
        self._flights, violations = fly(problem, images)
        if violations:
            raise RuntimeError(
                f"The plan fails verification ({violations[0]}). Please report this."
            )
        self._spans = satellite, start_s, end_s - start_s
        self.spent = float(problem.costs[satellite].sum())
        found = dict(row for one in self._flights for row in self._rows(one, angles_deg[chosen]))
        self.schedule = [found[row] for row in rows.tolist()]
        statuses[request] = 0
        taken = Taken(request, problem.requests.value[request], start_s, satellite, rows)
        self.summary = self.summarise(problem.requests.target, statuses, taken)

    def header(self) -> Row:
        grid = {"time_grid_s": self.problem.grid_s, "pointing_margin_deg": self.problem.margin_deg}
        return super().header() | grid

    def time(self, seconds: float) -> str:
        """Exactly, with no more digits than it takes."""
        moment = self.setting.start + timedelta(seconds=float(seconds))
        return f"{moment:%Y-%m-%dT%H:%M:%S.%f}".rstrip("0").rstrip(".") + "Z"

    def tracks(self) -> list[F2]:
        return ground_tracks(self.setting, *self._spans)

    def curve(self) -> list[tuple[float, float, float]]:
        def at(total_budget: float) -> tuple[float, float]:
            problem = self.problem._replace(total_budget=total_budget)
            solution = solve(problem, self._candidates, self._limit_s, effort=_CURVE_EFFORT)
            return solution.value, solution.bound

        total = self.scenario.total_budget
        return budget_curve(self.solution, self.spent, total, self.problem.costs, at)

    def timeline(self) -> dict[str, Any]:
        span_s, (satellite, start_s, _) = self.problem.span_s, self._spans
        whole = self._drawn(np.linspace(0, span_s, _TIMELINE_STEPS + 1), self._flights)
        if span_s <= _CLOSE_UP_S or not len(start_s):
            return whole
        following = np.searchsorted(start_s, start_s + _CLOSE_UP_S - 60) - np.arange(len(start_s))
        first_s = float(np.clip(start_s[following.argmax()] - 30, 0, span_s - _CLOSE_UP_S))
        busy = np.unique(satellite[(start_s >= first_s) & (start_s < first_s + _CLOSE_UP_S)])
        times = first_s + np.linspace(0, _CLOSE_UP_S, _TIMELINE_STEPS + 1)
        close_up = self._drawn(times, [self._flights[j] for j in busy], busy)
        close_up["start"] = self.setting.start + timedelta(seconds=first_s)
        close_up["satellites"] = [self.setting.constellation.names[j] for j in busy]
        return whole | {"close_up": close_up}

    def _drawn(self, times: F1, flights: list[Flight], which: Any = slice(None)) -> dict[str, Any]:
        def during(spells: F2) -> Any:
            return np.diff(time_within(spells, times)) > 0

        rows = []
        for flight, full in zip(flights, self.problem.agility.battery_wh[which], strict=True):
            spans = np.reshape([(one.start_s, one.end_s) for one in flight.images], (-1, 2))
            starts, made = spans[:, 0], np.searchsorted(spans[:, 0], times, "right")
            sent = self.problem.sent_per_s * time_within(flight.contacts, np.append(starts, times))
            held = np.append(0, flight.stored + sent[: len(starts)])[made] - sent[len(starts) :]
            level = (
                np.interp(times, *flight.battery.T) / full if full < math.inf else times * np.nan
            )
            turning = during(np.column_stack([starts - flight.slew_s, starts]))
            rows.append(
                (
                    during(spans),
                    turning,
                    during(flight.contacts),
                    held.clip(0),
                    level,
                    made[-1] - made[0],
                )
            )
        recorded, slewing, contact, stored, battery, counts = map(
            np.transpose, zip(*rows, strict=True)
        )
        return {
            "step_s": (times[-1] - times[0]) / (len(times) - 1),
            "recorded": recorded,
            "slewing": slewing,
            "contact": None if self.stations is None else contact,
            "stored": None if self.scenario.storage is None else stored,
            "battery": None if np.isnan(battery).all() else battery,
            "counts": counts,
        }

    def _rows(self, flight: Flight, angles_deg: F2) -> list[tuple[int, Row]]:
        fleet, requests, rows = self.setting.constellation, self.problem.requests, []
        for i, (row, j, request, start_s, end_s) in enumerate(flight.images):
            target, (off_nadir, sun) = int(requests.target[request]), angles_deg[row - 1]
            figures = off_nadir, flight.slew_deg[i], flight.slew_s[i], sun
            cells = (
                *(fleet.names[j], fleet.catalog_numbers[j], self.targets.names[target], target),
                *(self.time(start_s), self.time(end_s)),
                *(round(float(figure), 2) + 0.0 for figure in figures),
                *(rounded(requests.value[request]), rounded(self.problem.costs[j])),
                round(float(flight.stored[i]), 2),
                round(float(np.interp(end_s, *flight.battery.T)), 2)
                if len(flight.battery)
                else None,
            )
            rows.append((row, dict(zip(COLUMNS, cells, strict=True))))
        return rows
