"""A plan of whole steps, in each of which a satellite records its swath or does not."""

from typing import Any

import numpy as np

from baselines.planning import statuses as reasons
from baselines.planning.ground_tracks import ground_tracks, views_of
from baselines.planning.posing import Posed
from baselines.planning.solved_plan import Description, Row, Taken, rounded
from baselines.planning.swath.solving import Solver, budget_curve
from satenv.jit import F2

COLUMNS = (
    "time", "satellite", "catalog_number", "cost", "target_count", "targets", "window_start",
    "window_end", "off_nadir_deg", "sun_elevation_deg", "value", "storage_used",
)  # fmt: skip


class MissionPlan(Description):
    kind, header_row, noun = "plan", COLUMNS, "Recordings"

    def __init__(self, posed: Posed, policy: str | None, seed: int, time_limit_s: float) -> None:
        super().__init__(posed)
        self.seed, self.solver = seed, Solver(posed.scenario, seed)
        self.solution = solution = self.solver.solve(policy, time_limit_s)
        self.spent, self.cloudy = self.solver.spent(solution.uses), self.solver.chance < 1
        self.method, episode, images = solution.method, self.solver.episode, solution.images
        self.assumptions += [
            f"Each try has a clear sky with the chance {self.solver.chance:g}, independently, so "
            "values are expectations."
        ] * self.cloudy
        self.assumptions += [
            "With targets_per_step, slews are ignored. For a plan that a satellite can fly, give "
            "slew_rate_deg_s and image_s in its place."
        ] * bool(self.setting.targets_per_step.any())
        self.contact = self.setting.contacts.shares(0, self.scenario.horizon)
        self.stored = self._stored()
        self._views = views_of(self.setting, episode, images)
        self.schedule = self._schedule()
        taken = Taken(
            images.request, images.value, self._views.start_s, images.satellite, images.step
        )
        statuses = reasons.statuses_of(self.setting, episode, images.request)
        self.summary = self.summarise(episode.requests.target, statuses, taken)

    def tracks(self) -> list[F2]:
        step, satellite = np.nonzero(self.solution.uses)
        length_s = np.full(len(step), self.scenario.step_s)
        return ground_tracks(self.setting, satellite, step * length_s, length_s)

    def timeline(self) -> dict[str, Any]:
        return {
            "step_s": self.scenario.step_s,
            "recorded": self.solution.uses,
            "contact": None if self.stations is None else self.contact,
            "stored": None if self.scenario.storage is None else self.stored,
        }

    def curve(self) -> list[tuple[float, float, float]]:
        total, costs = self.solver.outlook.total_budget, self.solver.outlook.costs
        return budget_curve(self.solution, self.spent, total, costs, self.solver.at)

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
                self.time(step * self.scenario.step_s),
                fleet.names[j],
                fleet.catalog_numbers[j],
                rounded(self.solver.outlook.costs[j]),
                len(names),
                names,
                self.time(views.start_s[own].min()),
                self.time(views.end_s[own].max()),
                round(float(views.off_nadir_deg[own].max()), 2),
                round(float(views.sun_elevation_deg[own].min()), 2) + 0.0,
                rounded(images.value[own].sum()),
                round(float(self.stored[step, j]) + 1, 2),
            )
            rows.append(dict(zip(COLUMNS, cells, strict=True)))
        return rows
