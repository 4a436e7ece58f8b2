"""A tasking plan: which satellite senses when, and how each target fares."""

from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from baselines.documents import write_document
from baselines.evaluation.players import Entry, Player
from baselines.progress import progress_bar
from baselines.writing import atomic_write, check_writable, write_rows
from satenv import InputError
from satenv.inputs import FilePath
from satenv.scenario import Scenario
from satenv.tasks.weather import WeatherTask

_COLUMNS = ("time", "satellite", "catalog_number", "cost", "target_count", "targets")


class EpisodePlan(NamedTuple):
    """docs/guides/planning.md describes the rows."""

    header: dict[str, Any]
    schedule: list[dict[str, Any]]
    targets: list[dict[str, Any]]

    def save(self, path: FilePath) -> None:
        first, *others = plan_files(path)
        if not others:
            write_document(
                first, "plan", self.header | {"schedule": self.schedule, "targets": self.targets}
            )
            return
        joined = [row | {"targets": "; ".join(row["targets"])} for row in self.schedule]
        with atomic_write(first) as schedule, atomic_write(others[0]) as summary:
            write_rows(schedule, joined, _COLUMNS)
            schedule.flush()  # so that neither file is replaced until both are written
            write_rows(summary, self.targets, ["target"])


def plan_files(path: FilePath) -> list[Path]:
    """The files of a plan, checked to be writable: one of JSON, or two of CSV."""
    path = Path(path)
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"{path}: a plan's name must end in .csv or .json.")
    files = (
        [path] if path.suffix.lower() == ".json" else [path, path.with_stem(f"{path.stem}-targets")]
    )
    for file in files:
        check_writable(file)
    return files


def make_plan(scenario: Scenario, policy: str, seed: int, progress: bool = False) -> EpisodePlan:
    """Run one policy for one episode."""
    player = Player(Entry(policy, policy, scenario, scenario.keywords()))
    env, task, schedule = player.world, player.world.task, []
    has_weather = isinstance(task, WeatherTask)
    looks, gap, longest_gap = np.zeros((3, env.task.setting.target_count), np.int64)
    variance = np.zeros(len(looks))
    with progress_bar("steps", scenario.horizon, show=progress) as advance:
        for interval in player.play(seed):
            if interval is None:
                costs, time, targets = env.live_problem.costs, env.time, env.targets
                if isinstance(task, WeatherTask):
                    sights = task.variance_removed(env.task_state, env.decision)
                else:
                    visible = env.scene.visible
                continue
            before = looks.copy()
            for j in np.flatnonzero(interval.info["selected"]).tolist():
                seen = sights.seen_by(j) if has_weather else np.flatnonzero(visible[j])
                looks[seen] += 1
                satellite = env.constellation.names[j], env.constellation.catalog_numbers[j]
                names = [targets.names[t] for t in seen]
                row = _utc(time), *satellite, float(costs[j]), len(names), names
                schedule.append(dict(zip(_COLUMNS, row, strict=True)))
            gap = np.where(looks > before, 0, gap + 1)
            longest_gap = np.maximum(longest_gap, gap)
            if has_weather:
                variance += np.einsum("tii->t", sights.posteriors(interval.info["selected"]))
            advance(1)

    columns = {
        "target": targets.names,
        "latitude_deg": targets.latitude_deg.tolist(),
        "longitude_deg": targets.longitude_deg.tolist(),
        "weight": targets.weights.tolist(),
        "looks": looks.tolist(),
        "longest_gap_s": (longest_gap * scenario.step_s).tolist(),
    } | ({"mean_mse": (variance / scenario.horizon).tolist()} if has_weather else {})
    summary = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if not has_weather and not visible.size:  # the task does not say who sees which target
        summary = []
    return EpisodePlan(
        {"policy": policy, "seed": seed, "scenario": scenario.as_json()}, schedule, summary
    )


def _utc(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")
