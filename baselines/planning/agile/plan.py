"""An agile plan, solved and verified, as tables and a timeline."""

from typing import Any

import numpy as np

from baselines.planning import statuses
from baselines.planning.agile.timeline import busiest_minutes, whole_period
from baselines.planning.agile.verifier import Activity, Image, simulate_schedule
from baselines.planning.budget_curve import budget_curve
from baselines.planning.formats import Row, six_figures, two_decimals
from baselines.planning.ground_tracks import ground_tracks
from baselines.planning.posing import PosedMission
from baselines.planning.solved_plan import SolvedPlan, Timeline
from baselines.planning.target_summary import ImagedRequests
from baselines.tasks.agile.bound import bound_conditions
from baselines.tasks.agile.solving import Solution, solve
from satenv.agile import AgileProblem, Reach, find_candidates
from satenv.jit import F2, I1

_CURVE_EFFORT = 0.2  # of the search, for each other total budget


class AgilePlan(SolvedPlan):
    """A plan of single images, with the turns between them."""

    document_kind = "agile-plan"
    rows_label = "Images"
    time_precision = "shortest"
    method = "longest paths and annealing"
    schedule_columns = (
        "satellite", "catalog_number", "target", "target_index", "start", "end", "off_nadir_deg",
        "slew_deg", "slew_s", "sun_elevation_deg", "value", "cost", "storage_used", "battery_wh",
    )  # fmt: skip
    solution: Solution

    def __init__(
        self, posed: PosedMission, problem: AgileProblem, time_limit_s: float | None, progress: bool
    ) -> None:
        super().__init__(posed)
        self._problem = problem
        self._time_limit_s = time_limit_s
        if self.targets.needs is not None:
            self.extra_roles = self.targets.needs.roles
        candidates, reach = find_candidates(problem)
        self._candidates = candidates
        self.solution = solve(problem, candidates, time_limit_s, progress)
        self.assumptions = [text.replace("A recording", "An image") for text in self.assumptions]
        self.assumptions.append(bound_conditions(problem))
        if self.solution.stopped:
            self.assumptions.append("The time limit stopped the search.")

        # These have an entry for each row of the schedule, which is in order of time.
        images = self.solution.images
        by_time = np.argsort(candidates.start_s[candidates.slot[images]], kind="stable")
        self._images = images[by_time]
        self._satellite = candidates.satellite[candidates.slot[self._images]]
        self._start_s = candidates.start_s[candidates.slot[self._images]]
        self._end_s = candidates.end_s[self._images]
        self._request = candidates.request[self._images]

        self._activities = self._verified_activities()
        self.spent = float(problem.costs[self._satellite].sum())
        self.schedule = self._schedule_rows()
        imaged = ImagedRequests(
            request=self._request,
            value=problem.requests.value[self._request],
            start_s=self._start_s,
            satellite=self._satellite,
            recording=np.arange(len(self._images)),
        )
        self.summary = self._summary(problem.requests.target, self._statuses(reach), imaged)

    def header(self) -> dict[str, Any]:
        return super().header() | {
            "time_grid_s": self._problem.grid_s,
            "pointing_margin_deg": self._problem.margin_deg,
        }

    def tracks(self) -> list[F2]:
        length_s = self._end_s - self._start_s
        return ground_tracks(self.setting, self._satellite, self._start_s, length_s)

    def timeline(self) -> Timeline:
        return whole_period(self._problem, self._activities)

    def close_up(self) -> Timeline | None:
        return busiest_minutes(self._problem, self._activities, self._satellite, self._start_s)

    def budget_curve(self) -> list[tuple[float, float, float]]:
        def value_and_bound(total_budget: float) -> tuple[float, float]:
            problem = self._problem._replace(total_budget=total_budget)
            solution = solve(problem, self._candidates, self._time_limit_s, effort=_CURVE_EFFORT)
            return solution.value, solution.bound

        total = self.scenario.total_budget
        return budget_curve(self.solution, self.spent, total, self._problem.costs, value_and_bound)

    def _verified_activities(self) -> list[Activity]:
        images = [
            Image(
                row=i + 1,
                satellite=int(self._satellite[i]),
                request=int(self._request[i]),
                start_s=float(self._start_s[i]),
                end_s=float(self._end_s[i]),
            )
            for i in range(len(self._images))
        ]
        activities, violations = simulate_schedule(self._problem, images)
        if violations:
            raise RuntimeError(
                f"The plan fails verification ({violations[0]}). Please report this."
            )
        return activities

    def _schedule_rows(self) -> list[Row]:
        rows = {}
        for activity in self._activities:
            for i, image in enumerate(activity.images):
                rows[image.row] = self._row(activity, i)
        return [rows[number] for number in sorted(rows)]

    def _row(self, activity: Activity, i: int) -> Row:
        """That of a satellite's i-th image."""
        fleet, requests = self.setting.constellation, self._problem.requests
        image = activity.images[i]
        candidate = self._images[image.row - 1]
        target = int(requests.target[image.request])
        battery = activity.battery
        return {
            "satellite": fleet.names[image.satellite],
            "catalog_number": fleet.catalog_numbers[image.satellite],
            "target": self.targets.names[target],
            "target_index": target,
            "start": self.time(image.start_s),
            "end": self.time(image.end_s),
            "off_nadir_deg": two_decimals(self._candidates.off_nadir_deg(candidate)),
            "slew_deg": two_decimals(activity.slew_deg[i]),
            "slew_s": two_decimals(activity.slew_s[i]),
            "sun_elevation_deg": two_decimals(self._candidates.sun_elevation_deg(candidate)),
            "value": six_figures(requests.value[image.request]),
            "cost": six_figures(self._problem.costs[image.satellite]),
            "storage_used": two_decimals(activity.stored[i]),
            "battery_wh": None if battery is None else two_decimals(battery.at(image.end_s)),
        }

    def _statuses(self, reach: Reach) -> I1:
        """Each request's index in `STATUSES`."""
        values = self._problem.requests.value
        return statuses.first_that_holds(
            {
                statuses.IMAGED: np.isin(np.arange(len(values)), self._request),
                statuses.OUTBID: reach.can_be_imaged & (values > 0),
                statuses.WORTHLESS: reach.can_be_imaged,
                statuses.NO_SENSOR: ~reach.sensor_is_carried,
                statuses.TOO_SHORT: reach.has_lit_pass & ~reach.fits_in_pass,
                statuses.NIGHT: reach.has_usable_pass,
                statuses.NO_PASS: reach.has_pass,  # but only of satellites without its sensor
                statuses.OUTSIDE_WINDOW: reach.window_is_missed,
            }
        )
