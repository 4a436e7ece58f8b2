"""One policy's episode as a plan: which satellite senses when, and how each target fares."""

from typing import Any, NamedTuple

import numpy as np

from baselines.evaluation.players import Entry, Player
from baselines.planning.formats import Row
from baselines.planning.report.tables import plan_files, write_plan
from baselines.progress import progress_bar
from satenv.inputs import FilePath, Targets, time_text
from satenv.jit import I1
from satenv.scenario import Scenario
from satenv.tasks.weather import WeatherTask

_COLUMNS = ("time", "satellite", "catalog_number", "cost", "target_count", "targets")


class EpisodePlan(NamedTuple):
    """docs/guides/planning.md describes the rows."""

    header: dict[str, Any]
    schedule: list[Row]
    targets: list[Row]

    def save(self, path: FilePath) -> None:
        write_plan(
            plan_files(path),
            document_kind="plan",
            header=self.header,
            schedule_columns=_COLUMNS,
            schedule=self.schedule,
            summary=self.targets,
        )


class _TargetTotals:
    """For each target, what the steps so far add up to."""

    def __init__(self, count: int) -> None:
        self.looks = np.zeros(count, np.int64)
        self.gap = np.zeros(count, np.int64)  # the steps since its last look
        self.longest_gap = np.zeros(count, np.int64)
        self.summed_mse = np.zeros(count)

    def add_step(self, targets_in_view: list[I1]) -> None:
        """The argument has the targets of each selected satellite."""
        self.gap += 1
        for targets in targets_in_view:
            self.looks[targets] += 1
            self.gap[targets] = 0
        self.longest_gap = np.maximum(self.longest_gap, self.gap)

    def rows(self, targets: Targets, scenario: Scenario, has_weather: bool) -> list[Row]:
        columns = {
            "target": targets.names,
            "latitude_deg": targets.latitude_deg.tolist(),
            "longitude_deg": targets.longitude_deg.tolist(),
            "weight": targets.weights.tolist(),
            "looks": self.looks.tolist(),
            "longest_gap_s": (self.longest_gap * scenario.step_s).tolist(),
        }
        if has_weather:
            columns["mean_mse"] = (self.summed_mse / scenario.horizon).tolist()
        rows = zip(*columns.values(), strict=True)
        return [dict(zip(columns, cells, strict=True)) for cells in rows]


def make_plan(scenario: Scenario, policy: str, seed: int, progress: bool = False) -> EpisodePlan:
    """Run one policy for one episode."""
    player = Player(Entry(policy, policy, scenario, scenario.keywords()))
    env = player.world
    weather = env.task if isinstance(env.task, WeatherTask) else None
    schedule = []
    totals = _TargetTotals(env.task.setting.target_count)
    with progress_bar("steps", scenario.horizon, show=progress) as advance:
        for interval in player.play(seed):
            if interval is None:  # before a decision, whose scene is gone after the step
                costs = env.live_problem.costs
                time = time_text(env.time, "microsecond")
                targets = env.targets
                if weather is None:
                    visible = env.scene.visible
                else:
                    sights = weather.variance_removed(env.task_state, env.decision)
                continue

            selected = np.flatnonzero(interval.info["selected"]).tolist()
            if weather is None:
                targets_in_view = [np.flatnonzero(visible[j]) for j in selected]
            else:
                targets_in_view = [sights.seen_by(j) for j in selected]
                covariances = sights.posteriors(interval.info["selected"])
                totals.summed_mse += np.einsum("tii->t", covariances)  # each one's trace
            totals.add_step(targets_in_view)
            for j, in_view in zip(selected, targets_in_view, strict=True):
                schedule.append(
                    {
                        "time": time,
                        "satellite": env.constellation.names[j],
                        "catalog_number": env.constellation.catalog_numbers[j],
                        "cost": float(costs[j]),
                        "target_count": len(in_view),
                        "targets": [targets.names[target] for target in in_view],
                    }
                )
            advance(1)

    header = {"policy": policy, "seed": seed, "scenario": scenario.as_json()}
    if weather is None and not visible.size:  # the task does not say who sees which target
        return EpisodePlan(header, schedule, [])
    return EpisodePlan(header, schedule, totals.rows(targets, scenario, weather is not None))
