"""A swath plan, solved, as tables and a timeline."""

import numpy as np

from baselines.planning.budget_curve import budget_curve
from baselines.planning.formats import Row, six_figures, two_decimals
from baselines.planning.ground_tracks import ground_tracks
from baselines.planning.posing import PosedMission
from baselines.planning.solved_plan import SolvedPlan, Timeline
from baselines.planning.swath.solving import Solution, Solver
from baselines.planning.swath.statuses import statuses_of
from baselines.planning.swath.views import Views, views_of
from baselines.planning.target_summary import ImagedRequests
from baselines.scheduling.reserves import deficits
from satenv.engine import Supply
from satenv.jit import F2, I1


class SwathPlan(SolvedPlan):
    """A plan of whole steps, in each of which a satellite records its swath or does not."""

    document_kind = "plan"
    rows_label = "Recordings"
    time_precision = "tenth"
    schedule_columns = (
        "time", "satellite", "catalog_number", "cost", "target_count", "targets", "window_start",
        "window_end", "off_nadir_deg", "sun_elevation_deg", "value", "storage_used",
    )  # fmt: skip
    solution: Solution

    def __init__(
        self, posed: PosedMission, policy: str | None, seed: int, time_limit_s: float
    ) -> None:
        super().__init__(posed)
        self.seed = seed
        self._solver = Solver(posed.scenario, seed)
        self.solution = self._solver.solve(policy, time_limit_s)
        self.method = self.solution.method
        self.spent = self._solver.spent(self.solution.uses)
        self.cloudy = self._solver.chance < 1
        if self.cloudy:
            self.assumptions.append(
                f"Each try has a clear sky with the chance {self._solver.chance:g}, independently, "
                "so values are expectations."
            )
        if self.setting.targets_per_step.any():
            self.assumptions.append(
                "With targets_per_step, slews are ignored. For a plan that a satellite can fly, "
                "give slew_rate_deg_s and image_s in its place."
            )
        self._contact = self.setting.contacts.shares(0, self.scenario.horizon)
        self._stored = self._storage_levels()

        episode, images = self._solver.episode, self.solution.images
        views = views_of(self.setting, episode, images)
        self.schedule = self._schedule_rows(views)
        imaged = ImagedRequests(
            request=images.request,
            value=images.value,
            start_s=views.start_s,
            satellite=images.satellite,
            recording=images.step,
        )
        statuses = statuses_of(self.setting, episode, images.request)
        self.summary = self._summary(episode.requests.target, statuses, imaged)

    def tracks(self) -> list[F2]:
        step, satellite = np.nonzero(self.solution.uses)
        length_s = np.full(len(step), self.scenario.step_s)
        return ground_tracks(self.setting, satellite, step * length_s, length_s)

    def timeline(self) -> Timeline:
        return Timeline(
            start=self.setting.start,
            step_s=self.scenario.step_s,
            satellites=self.setting.constellation.names,
            recorded=self.solution.uses,
            contact=None if self.stations is None else self._contact,
            stored=None if self.scenario.storage is None else self._stored,
        )

    def budget_curve(self) -> list[tuple[float, float, float]]:
        total, costs = self._solver.outlook.total_budget, self._solver.outlook.costs
        return budget_curve(self.solution, self.spent, total, costs, self._solver.at)

    def _storage_levels(self) -> F2:
        """(steps + 1, N) the recordings that each satellite holds as each step starts.

        That is how far its free storage is below the capacity, whatever the capacity may be.
        """
        sent = self._contact * self.scenario.downlink * self.scenario.step_s / 60
        idle_step = (0, 1), (0, 0)  # one more, whose start is the episode's end
        empty = np.zeros(self.setting.satellites)
        storage = Supply("storage", empty, capacity=0.0, use=1.0, refill=np.pad(sent, idle_step))
        return deficits(storage, np.pad(self.solution.uses, idle_step))

    def _schedule_rows(self, views: Views) -> list[Row]:
        images, fleet = self.solution.images, self.setting.constellation
        named_target = self._first_points(self._solver.episode.requests.target[images.request])
        slot_of_image = images.step * len(fleet) + images.satellite
        rows = []
        for step, satellite in np.argwhere(self.solution.uses).tolist():
            slot = step * len(fleet) + satellite
            its_images = slice(*np.searchsorted(slot_of_image, [slot, slot + 1]))
            by_time = np.argsort(views.start_s[its_images], kind="stable")
            targets = dict.fromkeys(named_target[its_images][by_time].tolist())  # each once
            rows.append(
                {
                    "time": self.time(step * self.scenario.step_s),
                    "satellite": fleet.names[satellite],
                    "catalog_number": fleet.catalog_numbers[satellite],
                    "cost": six_figures(self._solver.outlook.costs[satellite]),
                    "target_count": len(targets),
                    "targets": [self.targets.names[target] for target in targets],
                    "window_start": self.time(views.start_s[its_images].min()),
                    "window_end": self.time(views.end_s[its_images].max()),
                    "off_nadir_deg": two_decimals(views.off_nadir_deg[its_images].max()),
                    "sun_elevation_deg": two_decimals(views.sun_elevation_deg[its_images].min()),
                    "value": six_figures(images.value[its_images].sum()),
                    "storage_used": two_decimals(self._stored[step, satellite] + 1),
                }
            )
        return rows

    def _first_points(self, target: I1) -> I1:
        """The first point of each target's record, so that an area is named once."""
        firsts = np.array([record.points.start for record in self.records])
        return firsts[np.searchsorted(firsts, target, "right") - 1]
